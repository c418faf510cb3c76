"""Categories, flags, context and pure interactions."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

from camuv import CAMUV, Knowledge, check_graph
from camuv.graph.links import links_of
from camuv.model.categories import Category
from camuv.model.columns import Column
from camuv.model.score import LocalScore


def fit(columns, **settings):
    return CAMUV(search="auto", **settings).fit(pd.DataFrame(columns)).graph_


def arrows(graph):
    return {(edge.cause, edge.effect) for edge in graph.edges}


def choice(x, slopes, rng):
    return (np.outer(x, slopes) + rng.gumbel(size=(len(x), len(slopes)))).argmax(axis=1)


def test_a_category_scores_as_scikit_learns_multinomial_logit():
    rng = np.random.default_rng(0)
    x = rng.normal(size=2000)
    level = choice(x, [0, 1.5, -1, 0.5], rng)
    score = LocalScore(
        [Column(x, rng), Category(level * 1.0, x[:, None], rng)], np.zeros((2000, 0))
    )
    chances = LogisticRegression(C=1e4).fit(x[:, None], level).predict_proba(x[:, None])
    shares = np.tile(np.bincount(level) / 2000, (2000, 1))
    gain = 2000 * (log_loss(level, shares) - log_loss(level, chances))
    assert gain - 8 < score.local_score(1, [0]) < gain
    assert score.local_score(1, []) == pytest.approx(0, abs=1e-6)


def test_a_category_is_a_cause_and_an_effect_and_no_confounder():
    rng = np.random.default_rng(1)
    a, e, f = rng.normal(size=(3, 1500))
    level = choice(a, [0, 1.5, -1, 0.5, -2], rng)
    columns = {
        "a": a,
        "j": np.array(["smith", "nurse", "clerk", "pilot", "baker"])[level],
        "x": np.array([0, 2, -1, -2, 1.5])[level] + e,
        "y": np.array([2, 0, 1, -2, -1])[level] + f,
    }
    graph = fit(columns)
    assert {(e.cause, e.effect) for e in graph.edges} == {("j", "x"), ("j", "y")}
    # A lone cause fits as well as an effect, as in discriminant analysis. Its tier settles that.
    assert [{*mark.between} for mark in graph.marks] == [{"a", "j"}]
    assert ("a", "j") in fit(columns, knowledge=Knowledge(tiers=[["a"], ["j"]])).best_guess()
    assert graph.forms["j"] == "unordered categories"
    renamed = fit(columns | {"j": np.array(["z", "q", "a", "m", "k"])[level]})
    assert renamed.best_guess() == graph.best_guess()


def test_unrelated_categories_get_no_link():
    rng, links = np.random.default_rng(2), 0
    for count in (3, 6, 12):
        columns = {f"x{k}": rng.normal(size=600) for k in range(5)}
        columns |= {f"c{k}": rng.choice(list("qwrtpsdfghjk")[:count], 600) for k in range(2)}
        graph = fit(columns)
        assert {"c0", "c1"} <= set(graph.variables)
        links += len(links_of(graph))
    assert links <= 1


@pytest.mark.parametrize("others", [1, 20])
@pytest.mark.parametrize("yes_no", [False, True])
def test_an_effect_that_another_column_reverses_is_found(others, yes_no):
    rng = np.random.default_rng(3)
    a, b, noise = rng.integers(2, size=600), rng.uniform(-1, 1, 600), rng.normal(size=600)
    y = 3 * (2 * a - 1) * b + noise
    columns = {f"x{k}": rng.normal(size=600) for k in range(others)}
    graph = fit(columns | {"a": a, "b": b, "y": y > 0 if yes_no else y})
    # With a yes/no outcome, any two of the three tell the third about as well.
    assert {name for arrow in graph.best_guess() for name in arrow} == {"a", "b", "y"}
    assert yes_no or set(graph.best_guess()) == {("a", "y"), ("b", "y")}


def test_a_random_flag_gets_no_sure_arrow_into_it():
    rng, reversed_arrows = np.random.default_rng(4), 0
    for rows, share in [(1000, 0.1), (1000, 0.05), (50, 0.4)] * 7:
        flag, (noise, other) = rng.random(rows) < share, rng.normal(size=(2, rows))
        reversed_arrows += ("y", "t") in arrows(fit({"t": flag, "y": flag + noise, "z": other}))
    assert reversed_arrows <= 1


def test_context_directs_a_linear_gaussian_chain():
    rng = np.random.default_rng(5)
    c, (e, f) = rng.integers(3, size=1000), rng.normal(size=(2, 1000))
    graph = fit({"c": c, "x": c + e, "y": c + e + f}, context=["c"])
    assert arrows(graph) == {("c", "x"), ("x", "y")}
    assert all(edge.confidence >= 0.85 for edge in graph.edges)


@pytest.mark.parametrize("levels", [3, 14])
def test_context_allows_for_subjects(levels):
    rng, subject, false = np.random.default_rng(6), np.repeat(np.arange(42), 12), 0
    for _ in range(3):
        columns = {f"x{k}": rng.normal(size=42)[subject] + rng.normal(size=504) for k in range(6)}
        columns |= {"id": subject, "c": rng.permutation(np.arange(42) % levels)[subject]}
        false += len(fit(columns, subject="id", context=["c"]).edges)
    assert false <= 1


def test_knowledge_that_lets_a_column_act_on_context_draws_a_warning():
    rng = np.random.default_rng(7)
    age, noise = rng.normal(size=(2, 300))
    columns = {"age": age, "school": np.digitize(age + noise, [-1, 1]), "pay": rng.random(300)}
    tiers = Knowledge(tiers=[["age"], ["school"], ["pay"]])
    graph = fit(columns, context=["school"], knowledge=tiers)
    assert [graph.note(text).kind for text in graph.warnings] == ["context_has_causes"]


def test_a_link_across_tiers_is_unsure_and_never_open():
    rng, marks = np.random.default_rng(8), []
    for size in np.linspace(0.12, 0.3, 12):
        x, noise = rng.normal(size=(2, 200))
        tiers = Knowledge(tiers=[["y"], ["x"]])
        marks += fit({"x": x, "y": size * x + noise}, knowledge=tiers).marks
    assert marks
    assert {(mark.between, mark.ordered) for mark in marks} == {(("y", "x"), True)}


def test_tiers_do_not_make_a_hidden_common_cause_a_sure_arrow():
    rng, sure = np.random.default_rng(9), 0
    for _ in range(6):
        u, e, f = rng.uniform(-1, 1, (3, 1000))
        tiers = Knowledge(tiers=[["x"], ["y"]])
        sure += len(fit({"x": u + e, "y": u + f}, knowledge=tiers).edges)
    assert sure <= 1


def test_an_edge_through_a_hidden_mediator_carries_a_hidden_path():
    x, e, f, g = np.random.default_rng(10).uniform(-1, 1, (4, 2000))
    graph = fit({"x": x, "y": (2 * x + e) ** 2 + f, "z": x**2 + 0.3 * g})
    assert {(e.cause, e.effect): e.hidden_path for e in graph.edges} == {
        ("x", "y"): True,
        ("x", "z"): False,
    }


def test_settings_that_auto_never_reads_are_named():
    x, y = np.random.default_rng(11).normal(size=(2, 100))
    graph = fit({"x": x, "y": y}, regressor="linear", noise="location_scale")
    assert "did not use regressor=linear or noise=location_scale" in " ".join(graph.notes)
    assert "noise" not in graph.settings


def test_a_table_of_categories_alone_is_searched_and_checked():
    rng = np.random.default_rng(3)
    a, c = rng.integers(3, size=(2, 900))
    b = np.where(rng.random(900) < 0.6, a, rng.integers(3, size=900))
    words = np.array(["agree", "unsure", "disagree"])
    frame = pd.DataFrame({"a": words[a], "b": words[b], "c": words[c]})
    graph = CAMUV(search="auto").fit(frame).graph_
    assert [{*pair} for pair in graph.best_guess()] == [{"a", "b"}]
    assert [note.about for note in graph.note_records if note.kind == "shared_levels"] == [
        ("a", "b", "c")
    ]
    assert [{*own.between} for own in check_graph(frame, "a -> c").missing] == [{"a", "b"}]
