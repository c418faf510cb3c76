"""What a user's own parts are given, and what they may declare."""

import numpy as np
import pandas as pd
import pytest

from camuv import CAMUV, InputError, simulate
from camuv.independence import Hsic
from camuv.protocols import Finding, Problem
from camuv.search import OrderSearch


class Spy:
    supports = ("groups",)

    def run(self, problem):
        self.problem = problem
        return Finding()


class Forwarding:
    def __getattr__(self, name):
        return getattr(Hsic(), name)


@pytest.fixture
def grouped():
    frame = pd.DataFrame(np.random.default_rng(0).uniform(size=(250, 3)), columns=list("abc"))
    return frame.assign(site=["u"] * 100 + ["v"] * 150)


def test_a_search_finds_the_blocks_the_test_the_budget_and_the_cores(grouped):
    spy, test = Spy(), Hsic(1.0)
    CAMUV(search=spy, test=test, group="site", memory_mb=3, n_jobs=2).fit(grouped)
    problem = spy.problem
    assert (type(problem), problem.test) == (Problem, test)
    assert (problem.budget, problem.n_jobs) == (3 * 2**20, 2)
    assert sorted(len(block.data) for block in problem.blocks) == [100, 150]
    for block, rows in zip(problem.blocks, problem.split(problem.data), strict=True):
        np.testing.assert_array_equal(block.data, rows)


def test_a_search_may_name_the_parts_that_it_does_not_use(grouped):
    class Untested(Spy):
        unused_parts = ("test",)

    plain, untested = (CAMUV(search=s, group="site").fit(grouped) for s in (Spy(), Untested()))
    assert plain.graph_.settings.keys() - untested.graph_.settings.keys() == {"test"}


def test_a_test_may_refuse_the_rows_of_the_largest_group(grouped):
    class Small(Forwarding):
        def check_rows(self, rows):
            raise InputError(f"{rows} rows are too many.")

    with pytest.raises(InputError, match="150 rows"):
        CAMUV(test=Small(), group="site").fit(grouped)


def test_the_score_tests_run_beside_a_test_that_allows_them():
    class Allowing(Forwarding):
        allows_score_tests = True

    frame = simulate("gp", 200, 5).frame
    built_in, allowing, forwarding = (
        CAMUV(search="order", test=test).fit(frame).graph_.absent_pairs
        for test in (Hsic(), Allowing(), Forwarding())
    )
    assert allowing == built_in
    assert "level" in allowing[0].p_values
    assert "level" not in forwarding[0].p_values


def test_the_order_search_says_what_a_bare_problem_lacks():
    none = np.zeros((2, 2), bool)
    with pytest.raises(TypeError, match=r"problem\.blocks"):
        OrderSearch().run(Problem(np.zeros((9, 2)), None, 0.01, ~none, none))
