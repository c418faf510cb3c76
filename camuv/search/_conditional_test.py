"""A test of independence given one variable, which no additive regression can stand in for."""

import numpy as np
from numpy.polynomial.legendre import legvander

from camuv.data.ranks import ranks
from camuv.independence._null import chi2_log_tail
from camuv.protocols import Floats

_DEGREE = 3


def conditional_log_p(first: Floats, second: Floats, given: Floats | None = None) -> float:
    """The log p-value of "`first` is independent of `second`, given `given`".

    Polynomials of the two variables' ranks are freed of a smooth function of `given`. Under
    independence their products then have mean zero, whatever `given` does to their spread.
    """
    rows = len(first)
    smooth = np.ones((rows, 1))
    if given is not None:
        smooth = _polynomials(given, min(round(1.5 * rows ** (1 / 3)), 30))
    both = np.hstack([_polynomials(values, _DEGREE)[:, 1:] for values in (first, second)])
    both -= smooth @ np.linalg.lstsq(smooth, both)[0]
    products = (both[:, :_DEGREE, None] * both[:, None, _DEGREE:]).reshape(rows, -1)
    # The score statistic: how much of a column of ones the products explain.
    weights, _, freedom, _ = np.linalg.lstsq(products, np.ones(rows), rcond=1e-8)
    return chi2_log_tail(float(products.sum(axis=0) @ weights), int(freedom))


def _polynomials(values: Floats, degree: int) -> Floats:
    return legvander((2 * ranks(values) - 1) / len(values) - 1, degree).astype(float, copy=False)
