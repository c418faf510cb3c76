import shlex
from dataclasses import replace

import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser

from camuv import CausalGraph, Edge
from camuv.graph.pairs import PairChances
from camuv.graph.records.notes import Note
from camuv.report.next_command import next_command, next_step
from tests.graph.examples import SMALL, WEIGHED

WORDS = ["camuv", "my search=x's.csv", "search=order", "+search.fdr=0.1", "alpha=0.05"]


@pytest.mark.parametrize(
    ("advice", "kept"),
    [
        (["search=auto", "data.lags=auto"], [*WORDS[:2], WORDS[4]]),
        (["alpha=1e-04"], WORDS[:4]),
        (["data.missing=[0,9.5]"], WORDS),
        (["search.hidden_causes=1"], WORDS),
        (["data.subject=patient's id $(ls)"], WORDS),
        ([], []),
    ],
)
def test_the_advice_replaces_what_it_contradicts(advice, kept):
    assert shlex.split(next_command(shlex.join(WORDS), advice)) == [*kept, *advice]


def noted(graph, kind, advice, warning=False):
    note = (Note("Something is odd.", kind, advice),)
    return replace(graph, notes=note, warnings=note * warning)


SIGNED = replace(WEIGHED, edges=tuple(replace(edge, sign="+") for edge in WEIGHED.edges))
TRIAL = replace(SIGNED, settings={"search": "auto", "randomised": ["rain"]})


@pytest.mark.parametrize(
    ("graph", "done", "advice"),
    [
        (noted(SMALL, "dependent_rows", ["data.lags=auto"], True), "", "data.lags=auto"),
        (SMALL, "", "search=auto"),
        (noted(SIGNED, "likely_condition", ["data.condition=run"]), "", "data.condition=run"),
        # Only the user can know that a column was randomised.
        (noted(SIGNED, "two_values", ["data.randomised=[x]"]), "", "cause=soil effect=crop"),
        (TRIAL, "", "cause=rain effect=soil"),
        (TRIAL, "asked", "bootstrap=20"),
        (SMALL, "checked", "check=null search=auto"),
    ],
)
def test_the_next_step_suits_the_result(graph, done, advice):
    assert " ".join(next_step(graph, checked=done == "checked", asked=done == "asked")[1]) == advice


def test_leaving_a_check_leaves_its_settings():
    line = next_command("camuv t.csv check=g.txt fdr=0.1 seed=2", ["check=null"])
    assert line == "camuv t.csv seed=2 check=null"


@pytest.mark.parametrize("name", ["rain, mm", "it's", "x[1]", "null", "größe"])
def test_the_next_question_names_any_column(name):
    graph = CausalGraph(
        (name, "y"),
        (Edge(name, "y", sign="+"),),
        probabilities=(PairChances((name, "y"), 0.9, 0.0, 0.0),),
    )
    line = next_command("camuv t.csv", next_step(graph, checked=False, asked=False)[1])
    (cause,) = OverridesParser.create().parse_overrides(shlex.split(line)[2:3])
    assert cause.value() == name
