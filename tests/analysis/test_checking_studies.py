"""Graph checks on each kind of study: interactions, categories, trials, experiments and scales."""

import numpy as np
import pandas as pd
import pytest

from camuv import InputError, check_graph
from camuv.report import write_check
from tests.analysis.test_checking import complaints


def noise(count, rows=600, seed=0):
    return np.random.default_rng(seed).normal(size=(count, rows))


def open_directions(check):
    return {claim.between for claim in check.untestable if claim.claim == "direction"}


@pytest.mark.parametrize(
    ("graph", "missing"),
    [([], {"coat", "oven"}), ([("oven", "y")], {"coat"}), ([("oven", "y"), ("coat", "y")], set())],
)
def test_an_effect_that_another_column_reverses_is_noticed(graph, missing):
    e = noise(4)
    coat, oven = np.sign(e[:2])
    frame = pd.DataFrame({"coat": coat, "oven": oven, "y": 3 * coat * oven + e[2], "z": e[3]})
    found = {said for said in complaints(check_graph(frame, graph)) if said[0] == "missing"}
    assert found == {("missing", name, "y") for name in missing}


def test_a_backward_chain_of_normal_columns_is_not_borne_out():
    frame = pd.DataFrame(noise(4).cumsum(axis=0).T, columns=list("abcd"))
    check = check_graph(frame, "d -> c -> b -> a")
    assert not complaints(check)
    assert open_directions(check) == {("d", "c"), ("c", "b"), ("b", "a")}
    assert any("direction" in doubt for doubt in check.total_effect("c", "a", 0, 1).doubts)


def test_a_wholly_backward_graph_has_reversed_edges_and_no_missing_link():
    a, b, *e = np.random.default_rng(0).uniform(-1, 1, (5, 800))
    c = 2 * a**2 + np.sin(2 * b) + 0.5 * e[0]
    d = np.cos(2 * c) + 0.5 * e[1]
    frame = pd.DataFrame({"a": a, "b": b, "c": c, "d": d, "e": d**2 + 0.4 * e[2]})
    backward = [("c", "a"), ("c", "b"), ("d", "c"), ("e", "d")]
    assert complaints(check_graph(frame, backward)) == {("reversed", *edge) for edge in backward}


def jobs():
    e = noise(7)
    job = (e[1:5] + np.outer([1, -1, 0, 0.3], e[0])).argmax(axis=0)
    pay = np.array([0, 0, 2, -1])[job] + e[5]
    names = np.array(["clerk", "nurse", "pilot", "smith"])
    return pd.DataFrame({"age": e[0], "job": names[job], "pay": pay, "luck": e[6]})


@pytest.mark.parametrize(
    ("graph", "expected"),
    [
        ("age -> job -> pay", set()),
        ("job -> pay", {("missing", "age", "job")}),
        ("age -> job", {("missing", "job", "pay")}),
        ("age -> job -> pay\nluck -> job", {("unsupported", "luck", "job")}),
    ],
)
def test_a_category_is_checked_as_a_cause_and_as_an_effect(graph, expected):
    assert complaints(check_graph(jobs(), graph)) == expected


def test_the_arms_of_a_trial_have_effects_and_no_causes():
    e, arm = noise(2), np.arange(600) % 3
    labels = np.array(["placebo", "a", "b"])[arm]
    frame = pd.DataFrame({"arm": labels, "x": e[0], "y": e[0] + (arm == 1) + e[1]})
    (link,) = check_graph(frame, "x -> y", randomised=["arm"]).missing
    assert (link.lean, link.explanation) == (("arm", "y"), "edge")
    check = check_graph(frame, "x -> y <- arm", randomised=["arm"])
    assert not complaints(check)
    assert ("arm", "y") not in open_directions(check)
    assert check.total_effect("arm", "y", "placebo", "a").estimate == pytest.approx(1, abs=0.3)
    for graph in ("x -> arm", "arm <-> y"):
        with pytest.raises(InputError, match="nothing causes a column in data"):
            check_graph(frame, graph, randomised=["arm"])


def test_an_experiment_makes_no_false_link_and_tells_a_direction():
    e, run = noise(3, 903), np.repeat(["rest", "set b", "shift c", "blip"], [500, 200, 200, 3])
    b = np.where(run == "set b", 3 + 0.5 * e[1], e[0] + e[1])
    frame = pd.DataFrame({"a": e[0], "b": b, "c": b + e[2] + 4 * (run == "shift c"), "run": run})
    design = {"condition": "run", "targets": {"set b": ["b"], "shift c": ["c"]}}
    check = check_graph(frame, "a -> b -> c", **design)
    assert not complaints(check)
    assert not open_directions(check)
    assert any("leave out 'blip'" in note for note in check.graph.notes)
    assert ("reversed", "c", "b") in complaints(check_graph(frame, "c -> b -> a", **design))


def scales(edge=0.0, cross=0.0):
    e = noise(16, 800)
    factors = 0.6 * e[0] + 0.8 * e[1:4]
    items = 0.7 * factors.repeat(4, axis=0) + 0.7 * e[4:]
    items[5] += edge * items[0]
    items[2] += cross * factors[2]
    return pd.DataFrame(items.T, columns=[f"{s}{k}" for s in "abc" for k in range(4)])


LOADINGS = "".join(f"({s.upper()}) -> {s}{k}\n" for s in "abc" for k in range(4))
RELATED = "(A) <-> (B)\n(A) <-> (C)\n(B) <-> (C)\n"


@pytest.mark.parametrize("related", [RELATED, "(G) -> (A)\n(G) -> (B)\n(G) -> (C)\n"])
def test_correlated_hidden_causes_are_tested_and_pass(related):
    check = check_graph(scales(), LOADINGS + related)
    assert (complaints(check), check.untestable) == (set(), ())
    assert check.tested >= 66
    for link in check.graph.hidden_links:
        assert link.correlation == pytest.approx(0.36, abs=0.12)


@pytest.mark.parametrize(
    ("options", "graph", "expected"),
    [
        ({"edge": 0.5}, LOADINGS + RELATED, {("missing", "a0", "b1")}),
        ({"cross": 0.5}, LOADINGS + RELATED, {("missing", "(C)", "a2")}),
        ({}, LOADINGS + RELATED + "(C) -> a2", {("unsupported", "(C)", "a2")}),
        ({}, LOADINGS + "(A) <-> (B)\n(A) <-> (C)", {("missing", "(B)", "(C)")}),
    ],
    ids=["edge", "cross-loading", "idle loading", "correlation"],
)
def test_each_fault_of_a_factor_model_draws_its_own_complaint(options, graph, expected, tmp_path):
    check = check_graph(scales(**options), graph)
    assert complaints(check) == expected
    write_check(tmp_path, check, full=False)
    assert f">{min(expected)[0]}</text>" in (tmp_path / "graph.svg").read_text()


def test_an_edge_into_a_category_that_shifts_its_cause_is_not_borne_out():
    site = np.arange(600) % 3
    frame = pd.DataFrame({"site": np.array(list("pqr"))[site], "x": noise(1)[0] + 2 * (site == 1)})
    (edge,) = check_graph(frame, "x -> site").graph.edges
    assert edge.doubts
