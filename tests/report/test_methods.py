"""methods.md says what a run did, and nothing else."""

import re
from dataclasses import replace

import pytest
from markdown_it import MarkdownIt

from camuv import CausalGraph
from camuv.report.methods import RunFacts, as_markdown, methods
from tests.graph.examples import HOSTILE

RUN = RunFacts("'t.csv'", 500, 7, least_chance=0.9)


def text_of(run=RUN, **settings):
    graph = CausalGraph(("a", "b"), settings={"rows": 500, "alpha": 0.01, **settings})
    return methods(graph, run)


@pytest.mark.parametrize(
    ("settings", "phrase"),
    [
        ({"bootstrap": 50}, "on 50 subsamples"),
        ({"transform": "log"}, "logarithms"),
        ({"subject": "id"}, "the subjects are independent"),
        ({"randomised": ["a"]}, "'a' had been assigned at random"),
        ({"knowledge": True}, "Prior knowledge"),
        ({"test": "hsic"}, "Gretton"),
        ({"rows": 480}, "480 of the 500 rows of 't.csv' (20 dropped)"),
        ({"search": "auto"}, "probability was at least 0.9"),
        ({"search": "pc"}, "no confounder is unmeasured"),
    ],
)
def test_a_step_is_described_only_if_it_was_taken(settings, phrase):
    assert phrase in text_of(**{"search": "camuv"} | settings)[0]
    assert phrase not in " ".join(text_of(search="camuv"))


@pytest.mark.parametrize(
    "search", ["auto", "camuv", "camuv_x", "order", "cam", "resit", "pc", "fci", "rcd", "Mine"]
)
def test_the_references_are_the_works_cited(search):
    paragraph, *references = text_of(search=search, test="hyppo")
    cited = set(re.findall(r"\((\w+)[\w .]+, (\d{4})\)", paragraph))
    assert cited
    assert {re.match(r"(\w+),.*?\((\d{4})\)", entry).groups() for entry in references} == cited


def test_names_stay_text():
    names = [*HOSTILE, "_a_", "soil_moisture", "*b*", "`c`", "[x](y)", "&amp;", "a[t-1]", "~~d~~"]
    paragraph, *_ = paragraphs = text_of(replace(RUN, settings=names), search="camuv")
    source = as_markdown(paragraphs)
    parts = MarkdownIt("commonmark").enable("strikethrough").parse(source)[4].children
    assert [(part.type, part.content) for part in parts] == [("text", paragraph)]
    assert "soil_moisture" in source
