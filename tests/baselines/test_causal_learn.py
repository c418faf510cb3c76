import threading

import numpy as np
import pandas as pd
import pytest

from camuv import CAMUV, Knowledge
from camuv.baselines import PC, RCD
from camuv.baselines._findings import acyclic_finding
from camuv.data.sources.simulation import simulate
from camuv.errors import InputError
from camuv.protocols import Problem


def links(frame, search, **options):
    graph = CAMUV(search=search, **options).fit(frame).graph_
    assert not graph.hidden_pairs
    marks = [(m.between if m.kind == "o->" else sorted(m.between), m.kind) for m in graph.marks]
    return {f"{e.cause}-->{e.effect}" for e in graph.edges} | {k.join(pair) for pair, k in marks}


@pytest.mark.parametrize(
    ("search", "expected"),
    [
        ("pc", "a-->c b-->c c-->d d-->e"),
        ("fci", "ao->c bo->c c-->d d-->e"),
        ("rcd", "a-->c b-->c c-->d d-->e"),
    ],
)
def test_reads_each_end_the_right_way_round_and_prints_nothing(
    linear_collider, search, expected, capfd
):
    assert links(linear_collider, search) == set(expected.split())
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("search", "kind"), [("pc", "---"), ("fci", "o-o")])
def test_an_undecided_chain_is_kept_as_marks(linear_collider, search, kind):
    assert links(linear_collider[["c", "d", "e"]], search) == {f"c{kind}d", f"d{kind}e"}


@pytest.mark.parametrize("search", ["fci", "rcd"])
def test_a_hidden_cause_is_a_mark_and_no_hidden_pair(search):
    a, b, c, d, u = np.random.default_rng(0).exponential(size=(5, 600))
    frame = pd.DataFrame({"a": a, "b": b + a + 2 * u, "c": c + d + 2 * u, "d": d})
    assert "b<->c" in links(frame, search)


def test_pc_carries_knowledge_on_to_other_edges(linear_collider):
    knowledge = Knowledge(forbidden=[("d", "c")])
    assert links(linear_collider[["c", "d", "e"]], "pc", knowledge=knowledge) == {"c-->d", "d-->e"}


def test_pc_takes_a_progress_bar_that_cannot_be_copied(linear_collider):
    class Bar:
        def __init__(self):
            self.lock, self.calls = threading.Lock(), 0

        def __call__(self, *step):
            self.calls += 1

    bar = Bar()
    links(linear_collider, "pc", progress=bar)
    assert bar.calls


def test_edges_on_a_cycle_become_undirected():
    finding = acyclic_finding([(0, 1), (1, 2), (2, 0), (2, 3)], {}, np.zeros((4, 4), bool), "")
    assert list(finding.edges) == [(2, 3)]
    assert finding.marks == dict.fromkeys([(0, 1), (1, 2), (0, 2)], "---")
    assert "cycle" in finding.notes[0]


@pytest.mark.parametrize("seed", [1, 2])
def test_rcd_gives_the_answer_of_stock_causal_learn(seed):
    from causallearn.search.FCMBased import lingam

    from camuv.baselines._quick_rcd import QuickRCD

    data = simulate(n_rows=260, n_variables=7, seed=seed).frame.to_numpy()
    stock, quick = lingam.RCD().fit(data), QuickRCD(2, 0.01, lambda *step: None).fit(data)
    assert any(stock.ancestors_list_)
    assert quick.ancestors_list_ == stock.ancestors_list_
    np.testing.assert_allclose(quick.adjacency_matrix_, stock.adjacency_matrix_)


@pytest.mark.parametrize("rows", [30, 128, 300])
def test_rcds_blocked_hsic_equals_causal_learns(rows):
    from causallearn.search.FCMBased.lingam.hsic import hsic_test_gamma

    from camuv.baselines._quick_rcd import Kernel, hsic_p

    x, y = np.random.default_rng(rows).normal(size=(2, rows))
    y += 0.15 * x**2
    assert hsic_p(Kernel(x), Kernel(y)) == pytest.approx(hsic_test_gamma(x, y)[1], rel=1e-8)


@pytest.mark.parametrize(("shape", "cure"), [((100_000, 3), "camuv"), ((200, 150), "order")])
def test_rcd_refuses_what_cannot_finish(shape, cure):
    none = np.zeros((shape[1],) * 2, bool)
    with pytest.raises(InputError, match=f"search={cure}"):
        RCD().run(Problem(np.zeros(shape), None, 0.01, ~none, none))


@pytest.mark.parametrize("search", ["pc", "fci"])
def test_a_dense_table_is_refused_before_its_tests_are_run(search, monkeypatch):
    monkeypatch.setattr("camuv.baselines._fisher_z.MAX_TESTS", 1000)
    noise = np.random.default_rng(0).normal(size=(300, 21))
    with pytest.raises(InputError, match="densely linked"):
        links(noise[:, 1:] + noise[:, :1], search)


@pytest.mark.filterwarnings("ignore:The number of features")
def test_more_columns_than_rows_are_refused():
    none = np.zeros((40, 40), bool)
    with pytest.raises(InputError, match="more rows than columns"):
        PC().run(Problem(np.random.default_rng(0).normal(size=(30, 40)), None, 0.01, ~none, none))


def test_the_settings_name_no_part_that_went_unused():
    table = np.random.default_rng(0).uniform(size=(100, 3))
    assert set(CAMUV(search="pc").fit(table).graph_.settings) == {"search", "alpha", "rows"}
