"""From a search's chances and hidden causes to the graph, its file, its scores and its words."""

import pickle

import numpy as np
import pandas as pd
import pytest

from camuv import CAMUV, CausalGraph, InputError
from camuv.data.truth import Truth
from camuv.evaluation import score
from camuv.protocols import Chances, Evidence, Finding, LatentCause


class Known:
    """Tells the columns a to e by their skew. Its hidden cause is a copy of a."""

    def run(self, problem):
        a, b, c, d, e = np.argsort((problem.data**3).mean(axis=0)).tolist()
        return Finding(
            edges={(b, a): Evidence(confidence=0.97)},
            marks={(b, c): "---"},
            hidden={(d, e): Evidence()},
            chances={
                (b, a): Chances(0.97, 0.01, 0.04),
                (b, c): Chances(0.3, 0.6, 0.0),
                (d, e): Chances(0.2, 0.1, 0.8, mediator=0.1, common_cause=0.7),
            },
            hidden_causes=[LatentCause((a, c, d), problem.data[:, a], problem.data[:, b] ** 2)],
            forms={a: "learned scale"},
        )


@pytest.fixture(scope="module")
def frame():
    uniform = np.random.default_rng(0).uniform(size=(5, 600))
    powers = {"c": 3, "a": 0.4, "e": 30, "b": 1, "d": 9}
    columns = {name: u**power for (name, power), u in zip(powers.items(), uniform, strict=True)}
    return pd.DataFrame(columns, index=np.arange(600) * 7)


@pytest.fixture(scope="module")
def graph(frame):
    return CAMUV(search=Known(), bootstrap=3).fit(frame).graph_


def test_chances_are_turned_with_their_names(graph):
    found = [(pair.between, pair.forward, pair.backward) for pair in graph.probabilities]
    assert found == [(("a", "b"), 0.01, 0.97), (("b", "c"), 0.3, 0.6), (("d", "e"), 0.2, 0.1)]
    assert graph.best_guess() == (("b", "a"), ("c", "b"))
    assert (graph.marks[0].stability, graph.marks[0].lean_stability) == (1, 1)


def test_the_words(graph):
    assert "c --- b  (linked, direction open; chance 90%; → 60%, ← 30%)" in str(graph)
    assert "hidden 1 acts on a, c and d" in str(graph)
    assert "'a' (learned scale)" in graph.explain("a", "b")
    assert "likelier a hidden common cause (70%)" in graph.explain("e", "d")
    assert "'hidden 1'" in graph.explain("a", "d")
    assert "no link" not in graph.explain("b", "c")


def test_the_scores(graph):
    edges = frozenset({("b", "a"), ("b", "c"), ("d", "e")})
    metrics = score(graph, Truth(edges, frozenset(), hidden_causes=()))
    assert (metrics["best_guess/f1"], metrics["best_guess/shd"]) == (0.4, 2)
    assert (metrics["hidden_causes/right"], metrics["hidden_causes/error"]) == (0, 1)


def test_it_is_stored_whole(graph, tmp_path):
    assert CausalGraph.load(graph.save(tmp_path / "graph.json")) == graph
    assert pickle.loads(pickle.dumps(graph)) == graph


@pytest.mark.parametrize(
    "damage",
    [
        {"forms": ["a"]},
        {"forms": {"z": "sums"}},
        {"warnings": "one text"},
        {"hidden_causes": [{"name": "hidden 1", "effects": ["z"]}]},
        {"probabilities": [{"between": ["a", "b"], "forward": 0.5}]},
    ],
)
def test_a_damaged_file_is_refused(graph, damage):
    with pytest.raises(InputError, match=next(iter(damage))):
        CausalGraph.from_dict(graph.to_dict() | damage)


def test_estimates_come_back_in_the_users_rows(frame):
    gappy = frame.assign(b=frame.b.mask(frame.index == 14))
    estimates = CAMUV(search=Known(), incomplete="drop").fit(gappy).hidden_causes_
    assert list(estimates["row"][:3]) == [1, 2, 4]
    joined = gappy.join(estimates).dropna()
    assert joined["hidden 1"].corr(joined.a) == pytest.approx(1)
    assert joined["hidden 1 sd"].corr((joined.b - joined.b.mean()) ** 2) == pytest.approx(1)


def test_a_note_names_what_the_estimate_follows(frame):
    def clues(table):
        graph = CAMUV(search=Known(), columns=list("abcde")).fit(table).graph_
        return " ".join(note for note in graph.notes if note.startswith("The estimate"))

    rng = np.random.default_rng(1)
    near = frame.a + rng.normal(0, 0.08, 600)
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(near.rank(), "D")
    assert "'site'" in clues(frame.assign(site=pd.qcut(near, 4, labels=list("wxyz")).astype(str)))
    assert "'day'" in clues(frame.assign(day=days.dt.strftime("%Y-%m-%d")))
    assert "'wave'" in clues(frame.assign(wave=np.abs(near - 0.3)))
    assert "the row number" in clues(frame.loc[near.sort_values().index])
    unrelated = {"x": rng.normal(size=600), "id": [f"p{k}" for k in range(600)], "gap": np.nan}
    assert not clues(frame.assign(**unrelated, copy=2 * frame.a))
    assert not clues(frame.sort_values("a"))
