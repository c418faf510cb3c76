"""What the data say of the cause's own effects. Adjusting for one would hide some of the total."""

import numpy as np
from scipy.special import expit, logit

from camuv.analysis.totals.regression.terms import Stepwise, Terms
from camuv.model.rows import Indices, Mask
from camuv.protocols import Floats

# The variance of an effect on the column, in squared standard errors, and the prior of each.
_SIZES, _PRIORS = np.array([1.0, 8.0, 100.0]), np.array([0.4, 0.4, 0.2])
_OF_A_BEND = 0.1
_UNAFFECTED = 0.35
_UNRELATED, _RELATED = 2.0, 5.0  # in standard errors


def chances_of_being_affected(
    terms: Terms, outcome: Floats, given: Mask, asked: Mask, priors: Floats
) -> Floats:
    """For each variable, and 0 for those not `asked` about.

    Each is judged given those that were found unaffected before it, the best balanced first.
    """
    fit, chances = Stepwise(terms, outcome), np.zeros(len(asked))
    fit.add_all([k for v in np.flatnonzero(given).tolist() for k in terms.of(v, 3)])

    def log_odds(variable: int) -> float:
        return float(logit(priors[variable])) + _log_bayes_factor(fit, terms, variable)

    for variable in sorted(np.flatnonzero(asked).tolist(), key=log_odds):
        chances[variable] = expit(log_odds(variable))
        if chances[variable] < _UNAFFECTED:
            fit.add_all(terms.of(variable, 3))
    return chances


def signs_of_colliding(terms: Terms, outcome: Floats, given: Mask) -> Indices:
    """For each variable, how many others are unrelated to the cause until it is adjusted for.

    Such a variable is no ancestor of the cause, unless two paths cancel (Claassen and Heskes).
    """
    fit, counts = Stepwise(terms, outcome), np.zeros(len(given), np.intp)
    fit.add_all([k for v in np.flatnonzero(given).tolist() for k in terms.of(v, 3)])
    owners = [v for v in range(len(given)) if len(terms.of(v, 1)) == 1]
    owners = [v for v in owners if not fit.is_spanned(terms.of(v, 1)[0])]
    if terms.cause not in owners:
        return counts
    moments = fit.moments(np.array([terms.of(v, 1)[0] for v in owners]))
    between = moments / np.sqrt(np.outer(moments.diagonal(), moments.diagonal()))
    with_cause, error = between[owners.index(terms.cause)], len(terms.rows) ** -0.5
    # Entry [z, w] is w's standardised coefficient, when the cause is regressed on w and z.
    spare = np.maximum(1 - between**2, 1e-6)
    coefficients = (with_cause - between * with_cause[:, None]) / spare
    related = np.abs(coefficients) * np.sqrt(spare) > _RELATED * error
    counts[owners] = (related & (np.abs(with_cause) < _UNRELATED * error)).sum(axis=1)
    return counts


def _log_bayes_factor(fit: Stepwise, terms: Terms, variable: int) -> float:
    """If the column is affected, it is expected to move as its link to the outcome implies.

    A column that goes with the outcome, and stays put while the cause moves that, is upstream.
    """

    def unspanned(own: Indices) -> list[int]:
        return [k for k in own.tolist() if not fit.is_spanned(k)]

    causes, columns = unspanned(terms.of(terms.cause, 3)), unspanned(terms.of(variable, 1))
    if not (causes and columns) or fit.is_spanned(fit.outcome):
        return 0.0
    moments = fit.moments(np.array([*causes, *columns, fit.outcome]))
    x, z = slice(len(causes)), slice(len(causes), -1)
    whiten = np.zeros_like(moments)
    for own in (x, z, slice(-1, None)):
        block = moments[own, own]
        whiten[own, own] = np.linalg.inv(
            np.linalg.cholesky(block + 1e-6 * np.diag(block.diagonal()))
        )
    correlations = whiten @ moments @ whiten.T
    scores = correlations[:, x] * max(len(terms.rows) - len(fit.chosen), 1) ** 0.5
    is_line = terms.degrees[0, causes] == 1
    link = correlations[z, -1:].clip(-0.99, 0.99) * is_line
    variances = (1 - link**2) * (1 + _SIZES[:, None, None] * np.where(is_line, 1, _OF_A_BEND))
    logs = scores[z] ** 2 - (scores[z] - link * scores[-1]) ** 2 / variances - np.log(variances)
    each = logs.sum(axis=(1, 2)) / 2
    return float(each.max() + np.log(_PRIORS @ np.exp(each - each.max())))
