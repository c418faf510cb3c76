import numpy as np
import pandas as pd
import pytest

from camuv.analysis.signs import with_signs
from camuv.data.checks import check_table
from camuv.graph import CausalGraph, Edge

SIGNS = {
    "against its correlation": (lambda x, z: 4 * z - x, "-"),
    "weak": (lambda x, z: x / 5 + z, "+"),
    "step": (lambda x, z: 5.0 * (x > 0), "+"),
    "gated": (lambda x, z: 3 * x * (z > 0), "+"),
    "turning": (lambda x, z: x**2, "~"),
    "reversed by another": (lambda x, z: 2 * x * np.sign(z), "~"),
}


@pytest.mark.parametrize("rows", [800, 3000])
@pytest.mark.parametrize("case", SIGNS)
def test_a_sign_is_that_of_the_true_function(case, rows):
    function, sign = SIGNS[case]
    z, a, b = np.random.default_rng(0).normal(size=(3, rows))
    x = z / 2 + a
    table = check_table(pd.DataFrame({"x": x, "z": z, "y": function(x, z) + b}))
    graph = CausalGraph(table.names, (Edge("x", "y"), Edge("z", "y", sign="-")))
    assert [edge.sign for edge in with_signs(graph, table).edges] == [sign, "-"]


def test_a_category_of_three_levels_has_no_sign_and_is_held():
    rng = np.random.default_rng(0)
    site, (a, b) = rng.integers(3, size=600), rng.normal(size=(2, 600))
    frame = pd.DataFrame({"site": site, "x": 2 * site + a, "y": 6 * site - a + b})
    graph = CausalGraph(("x", "y", "site"), (Edge("x", "y"), Edge("site", "y")))
    signed = with_signs(graph, check_table(frame, context=["site"]))
    assert [edge.sign for edge in signed.edges] == ["-", None]
