"""The paper's search on samples: its shortcuts, its options, and what must not matter."""

from collections import Counter
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from camuv import CAMUV, InputError, simulate
from camuv.independence import Hsic
from camuv.protocols import Evidence, Finding, Residual, Verdict
from camuv.regressors import Spline
from camuv.residuals.cache import BoundedCache
from camuv.search import CamuvSearch
from camuv.search._rules import Rule

FAMILIES = ("paper", "gp", "sigmoid")
SEARCHES = ["camuv", "order"]


class PlainSearch:
    """Algorithms 1 and 2 with no shortcut: every subset is examined again in every pass."""

    def run(self, problem):
        self.test, self.cut = problem.residuals.test, np.log(problem.alpha)
        self.parents = parents = [frozenset()] * problem.size
        size = 2
        while size <= 3:
            sets = combinations(range(problem.size), size)
            if passed := [merit for members in sets if (merit := self.examine(set(members)))]:
                _, _, sink, *causes = max(passed)
                parents[sink] |= set(causes)
            size = 2 if passed else size + 1
        for i in list(nx.topological_sort(self.dag())):
            while spare := [(v, j) for j in parents[i] if (v := self.h(j, i)).log_p >= self.cut]:
                parents[i] -= {max(spare)[1]}

        finding = Finding({edge: Evidence() for edge in self.dag().edges})
        for i, j in combinations(range(problem.size), 2):
            if i not in parents[j] and j not in parents[i] and self.h(i, j).log_p < self.cut:
                finding.hidden[i, j] = Evidence()
        return finding

    def dag(self):
        return nx.DiGraph(dict(enumerate(map(list, self.parents)))).reverse()

    def h(self, j, i):
        return self.test(Residual(i, self.parents[i] - {j}), Residual(j, self.parents[j]))

    def e(self, sink, members):
        others = members - {sink}
        own = (Residual(j, self.parents[j]) for j in others)
        return self.test(Residual(sink, self.parents[sink] | others), *own).log_p

    def examine(self, members):
        (rival, _), (e, sink) = sorted((self.e(i, members), i) for i in members)[-2:]
        causes = sorted(members - {sink})
        h = max(self.h(j, sink).log_p for j in causes)
        if e < self.cut or h >= self.cut or not self.parents[sink].isdisjoint(causes):
            return None
        if any(nx.has_path(self.dag(), sink, j) for j in causes):
            return None
        return e - rival, -h, sink, *causes


def verdicts(frame, **options):
    graph = CAMUV(**options).fit(frame).graph_
    hidden = {(pair.between, pair.lean) for pair in graph.hidden_pairs}
    return {(edge.cause, edge.effect) for edge in graph.edges}, hidden


@pytest.mark.parametrize("seed", range(9))
def test_the_shortcuts_give_the_graph_of_the_plain_search(seed):
    frame = simulate(FAMILIES[seed % 3], 400, 7, edge_probability=0.45, seed=seed).frame
    assert verdicts(frame) == verdicts(frame, search=PlainSearch())


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("seed", range(6))
def test_neither_row_order_nor_column_order_nor_units_matter(search, seed):
    rng = np.random.default_rng(seed)
    frame = simulate(FAMILIES[seed % 3], 300, seed=seed).frame
    frame = frame.round(1) if seed % 2 else frame
    other = frame * 10 ** rng.uniform(-6, 6, 10)
    other = (other + 50 * other.std()).iloc[rng.permutation(300), rng.permutation(10)]
    edges, hidden = verdicts(frame, search=search)
    assert (edges, hidden) == verdicts(other, search=search)
    assert nx.is_directed_acyclic_graph(nx.DiGraph(list(edges)))


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("test", ["hsic", "hyppo"])
@pytest.mark.parametrize("regressor", ["spline", "pygam", "linear", "sklearn"])
def test_every_regressor_works_with_every_test(regressor, test, search):
    a, b, c = np.random.default_rng(1).uniform(-1, 1, (3, 400))
    frame = pd.DataFrame({"a": a, "b": a + b, "c": c})
    assert verdicts(frame, regressor=regressor, test=test, search=search) == ({("a", "b")}, set())


@pytest.mark.parametrize("search", SEARCHES)
def test_no_regression_or_test_is_computed_twice(search):
    seen = Counter()

    class Regressor:
        def prepare(self, data):
            self.inner = Spline().prepare(data)
            return self

        def residual(self, target, predictors):
            seen[target, predictors] += 1
            return self.inner.residual(target, predictors)

    class Test:
        def prepare(self, values):
            seen[values.tobytes()] += 1
            return values.tobytes(), Hsic().prepare(values)

        def test(self, first, others):
            seen[frozenset([first[0], frozenset(name for name, _ in others)])] += 1
            return Hsic().test(first[1], [prepared for _, prepared in others])

    CAMUV(search=search, regressor=Regressor(), test=Test()).fit(simulate().frame)
    assert len(seen) > 100
    assert set(seen.values()) == {1}


def test_the_store_drops_what_was_used_longest_ago():
    store = BoundedCache(budget=25)
    store.put("a", 1, 10)
    store.put("b", 2, 10)
    store.get("a")
    store.put("c", 3, 10)
    assert [store.get(key) for key in "abc"] == [1, None, 3]


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("options", [{"memory_mb": 0.5}, {"n_jobs": 2}])
def test_the_memory_budget_and_the_cores_leave_the_graph_as_it_is(search, options):
    frame = simulate("gp", 20_000, 5).frame
    graphs = [CAMUV(search=search, **o).fit(frame).graph_ for o in ({}, options)]
    assert graphs[0].to_dict() == graphs[1].to_dict()


def test_requests_that_cannot_finish_are_refused():
    rng = np.random.default_rng(0)
    with pytest.raises(InputError, match="Use test=hsic"):
        CAMUV(test="hyppo").fit(rng.normal(size=(100_000, 3)))
    with pytest.raises(InputError, match=r"subsets.*search=order"):
        CAMUV(search=CamuvSearch(max_set_size=8)).fit(rng.normal(size=(200, 100)))


def test_the_control_of_false_discoveries_is_benjamini_and_hochbergs():
    from scipy.stats import false_discovery_control

    p_values = np.random.default_rng(0).uniform(size=200) ** np.repeat([1, 6], 100)
    tests = [Verdict(np.log(p), 1.0) for p in p_values]
    rule = Rule(0.5).among(tests, 0.05)
    assert [rule.dependent(v) for v in tests] == list(false_discovery_control(p_values) < 0.05)


def test_the_options_for_large_tables():
    noise = np.random.default_rng(0).normal(size=(40_000, 2))
    weak = noise @ [[1, 0.04], [0, 1]]
    assert any(verdicts(weak))
    assert not any(verdicts(weak, search=CamuvSearch(min_strength=0.08)))
    wide = noise.reshape(-1, 40)[:300]
    plain, controlled = (verdicts(wide, search=CamuvSearch(fdr=q))[1] for q in (None, 0.05))
    assert len(controlled) < len(plain)
