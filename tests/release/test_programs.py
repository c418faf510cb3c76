"""A program written against a release keeps working, and gets the same results."""

import pkgutil
from functools import cache
from importlib import import_module
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from camuv import CAMUV
from camuv.protocols import Evidence, Finding, Residual, Verdict
from camuv.workflow.cli import main
from tests.release import record

NAMES = {release: record.load(release, "names.json") for release in record.RELEASES}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def breaks(old, new):
    """Why a call that suited the old parameters may fail with the new ones, or mean otherwise."""
    faults = []
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            faults.append(f"{name} is gone")
            continue
        new_place, new_kind, new_default = now.pop(name)
        if new_kind not in (kind, "POSITIONAL_OR_KEYWORD"):
            faults.append(f"{name} is now {new_kind}")
        elif kind in POSITIONAL and new_place != place:
            faults.append(f"{name} has moved")
        if default not in (None, new_default):
            faults.append(f"{name} defaults to {new_default}, not {default}")
    added = [name for name, (_, kind, d) in now.items() if d is None and "VAR_" not in kind]
    return faults + [f"{name} is new and required" for name in added]


@pytest.mark.parametrize(
    ("new", "sound"),
    [
        (lambda a, b=1, *, c=2: 0, True),
        (lambda a, b=1, d=3, *, e=4, c=2, **more: 0, True),
        (lambda a=0, b=1, c=2: 0, True),
        (lambda a, d=3, b=1, *, c=2: 0, False),
        (lambda a, b=2, *, c=2: 0, False),
        (lambda a, b, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, b=1, *, c=2, d: 0, False),
        (lambda a, b=1: 0, False),
    ],
)
def test_only_optional_parameters_may_be_added(new, sound):
    old = record.parameters(lambda a, b=1, *, c=2: 0)
    assert (not breaks(old, record.parameters(new))) == sound


@pytest.mark.parametrize(
    ("release", "path"), [case for case in record.cases("names.json") if ":" not in case[1]]
)
def test_a_name_keeps_its_signature_and_members(release, path):
    target, names = pkgutil.resolve_name(path), NAMES[release]
    if names[path] is not None:
        assert breaks(names[path], record.parameters(target)) == []
    for key, old in names.items():
        owner, _, name = key.partition(":")
        if owner == path and name:
            assert name in record.members(target)
            if old is not None:
                assert breaks(old, record.parameters(getattr(target, name))) == [], name


@pytest.mark.parametrize("release", record.RELEASES)
def test_a_star_import_keeps_its_names(release):
    public = {"camuv", *(f"camuv.{name}" for name in record.MODULES.split())}
    places = [path.rpartition(".") for path in NAMES[release] if ":" not in path]
    listed = [(module, name) for module, _, name in places if module in public]
    assert [(m, name) for m, name in listed if name not in import_module(m).__all__] == []


@pytest.mark.parametrize(("release", "words"), record.cases("configs.json"))
def test_a_config_keeps_its_keys_defaults_and_targets(release, words):
    old, now = record.load(release, "configs.json")[words], composed(words)
    assert {key: now.get(key, "is gone") for key in old} == old


@cache
def composed(words):
    return record.config(*words.split())


@pytest.mark.parametrize(
    ("words", "shown"),
    [
        ("-h", "Usage"),
        ("--help", "Usage"),
        ("--version", "camuv "),
        ("-c job --resolve -cd .", "alpha: 0.01"),
        ("--multirun alpha=0.2,0.3 --cfg job --config-dir .", "alpha: 0.2"),
        ("--cfg hydra", "sweeper:"),
    ],
)
def test_the_flags_work(words, shown, capsys):
    assert main(words.split()) == 0
    assert shown in capsys.readouterr().out


@pytest.mark.parametrize(("release", "name"), record.cases("simulations.json"))
def test_a_seed_simulates_the_same_table(release, name):
    old, new = record.load(release, "simulations.json")[name], record.simulated(release, name)
    assert new.pop("numbers") == pytest.approx(old.pop("numbers"), abs=1e-6)
    assert new == old


@pytest.mark.parametrize(("release", "case"), record.cases("searches.json"))
def test_a_search_finds_the_same_graph(release, case):
    assert record.searched(case) == record.load(release, "searches.json")[case]


class Quadratic:
    """A regressor with no more than the release asked of one. So are the test and search below."""

    def prepare(self, data):
        self.data = data
        return self

    def residual(self, target, predictors):
        causes, column = self.data[:, predictors], self.data[:, target]
        design = np.column_stack([np.ones(len(column)), causes, causes**2])
        return column - design @ np.linalg.lstsq(design, column)[0]


class Moments:
    def prepare(self, values):
        return np.array([values, values**2])

    def test(self, first, others):
        largest = np.abs(np.corrcoef(first, np.vstack(others))[:2, 2:]).max()
        return Verdict(min(0.0, 2 - first.shape[1] * largest**2 / 2), largest)


class PairByPair:
    def run(self, problem):
        test, finding = problem.residuals.test, Finding()
        for pair in combinations(range(problem.size), 2):
            for i, j in (pair, pair[::-1]):
                before, after = (test(Residual(i), Residual(j, frozenset(on))) for on in ([], [i]))
                if before.p < problem.alpha <= after.p:
                    finding.edges[i, j] = Evidence({"dependence": before.p}, before.strength)
        return finding


@pytest.mark.parametrize("search", ["camuv", "order", PairByPair()], ids=["camuv", "order", "own"])
def test_a_users_own_parts_work(search):
    dose, noise, other = np.random.default_rng(0).uniform(-1, 1, (3, 500))
    frame = pd.DataFrame({"dose": dose, "response": 3 * dose**2 + noise, "other": other})
    graph = CAMUV(search=search, regressor=Quadratic(), test=Moments()).fit(frame).graph_
    assert record.verdicts(graph) == {"edges": ["dose -> response"], "hidden": [], "leans": []}
