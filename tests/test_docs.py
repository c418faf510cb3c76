"""The manual's examples run and print what it shows, its links hold, and it stays short."""

import importlib
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

sys.path.append(str(Path(__file__).resolve().parents[1] / "scripts"))

from doc_examples import BLOCK, PAGES, ROOT, has_examples, run

MANUAL = [page for page in PAGES if page.name != "CONTRIBUTING.md"]


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def readme(names, shown):
    truth = (ROOT / "examples" / "greenhouse-truth.txt").read_text().splitlines()
    assert {f"{e.cause} -> {e.effect}" for e in names["model"].graph_.edges} == {*truth}


def tutorial(names, shown):
    truth = (ROOT / "examples" / "greenhouse-truth.txt").read_text().splitlines()
    assert {f"{a} -> {b}" for a, b in re.findall(r"(\w+) +→ +(\w+)", shown)} == {*truth}
    assert len(re.findall(r"interval\s+\+[1-9]", shown)) == 2


def trial(names, shown):
    words = " ".join(shown.split())
    for arm, true in ("app", 12), ("coach", 30):
        low, high = re.search(rf"'{arm}' gives \S+ \((\S+) to (\S+)\)", words).groups()
        assert float(low) < true < float(high)


def questionnaire(names, shown):
    assert re.search(r"sleepless +→ +late", shown)
    assert re.search(r"anxiety +\S+ +worried \+.*calm -", shown)


def experiments(names, shown):
    assert re.search(r"fault +acid +\S+ +\S+\n", shown)
    assert re.findall(r"(\w+) +→ +\w+", shown) == ["acid", "biomass", "feed"]
    assert re.search(r"oxygen +--- +stirring|stirring +--- +oxygen", shown)


def series(names, shown):
    assert len(re.findall(r" \d h +sure", shown)) == 4
    assert not re.search(r"visitors .*%", shown)


def check(names, shown):
    assert "1 missing link, 1 reversed edge and 1 unsupported edge" in shown


# What a page's prose says of its outputs, which refreshing them does not rewrite.
CLAIMS = {
    "README.md": readme,
    "tutorial.md": tutorial,
    "trial.md": trial,
    "questionnaire.md": questionnaire,
    "experiments.md": experiments,
    "series.md": series,
    "check.md": check,
}


@pytest.mark.parametrize("page", [*filter(has_examples, PAGES)], ids=lambda page: page.name)
def test_the_examples_print_what_is_shown(page, tmp_path):
    text, names = run(page, tmp_path)
    assert text == page.read_text(encoding="utf-8"), "run scripts/refresh_docs.py"
    if page.name in CLAIMS:
        CLAIMS[page.name](names, text)


def test_an_outdated_output_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text('```python\nprint(1 + 1)\n```\n\n```text title="Output"\n3\n```\n')
    assert run(page, tmp_path)[0] == page.read_text().replace("3", "2")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", prose(path), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_pages_that_code_names_exist():
    patterns = ("camuv/**/*.py", "camuv/**/*.html", "conf/**/*.yaml", "scripts/**/*.py")
    texts = (file.read_text(encoding="utf-8") for own in patterns for file in ROOT.glob(own))
    named = {name for text in texts for name in re.findall(r"\bdocs/[\w/-]+\.md", text)}
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_readme_lists_every_page():
    pages = [page.relative_to(ROOT).as_posix() for page in PAGES[2:] if page.name != "index.md"]
    assert [page for page in pages if page not in prose(PAGES[0])] == []


def test_the_stated_defaults_are_those_of_the_configs():
    defaults = set()
    for file in (ROOT / "conf").rglob("*.yaml"):
        group = "" if file.parent.name == "conf" else f"{file.parent.name}."
        flat = pd.json_normalize(yaml.safe_load(file.read_text(encoding="utf-8"))).iloc[0]
        defaults |= {(group + key, value) for key, value in flat.items() if np.isscalar(value)}
    page = prose(ROOT / "docs" / "reference" / "configuration.md")
    stated = re.findall(r"`([\w.]+)`: (\d[\d.,]*\b|[a-z]+(?=,| \|))", page)
    assert len(stated) > 20
    assert {(key, yaml.safe_load(value.replace(",", ""))) for key, value in stated} <= defaults


def test_the_manual_is_short():
    words = {page: len(page.read_text(encoding="utf-8").split()) for page in MANUAL}
    assert sum(words.values()) <= 18_000
    assert sum(count for page, count in words.items() if page.parent.name == "guide") <= 6_200


def test_the_public_modules_have_the_names_that_they_list_and_a_reference():
    promise = prose(ROOT / "docs" / "architecture.md").partition("## What is public")[2]
    modules = [importlib.import_module(name) for name in re.findall(r"`(camuv[.\w]*)`", promise)]
    assert len(modules) > 10
    assert all(hasattr(module, name) for module in modules for name in module.__all__)
    reference = prose(ROOT / "docs" / "reference" / "python.md")
    assert all(f"::: {module.__name__}\n" in reference for module in modules[1:])
