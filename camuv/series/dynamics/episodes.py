"""Whether the evidence for a link recurs, or comes from a few events that reach both series."""

import numpy as np

from camuv.series.dynamics.equations import Equation
from camuv.series.dynamics.rounds import Rounds
from camuv.series.dynamics.selection import Model
from camuv.series.history import Indices, residuals, standardised

EPISODIC = 0.6  # the highest chance of a link whose evidence does not recur

_STRETCHES = 40  # few enough to be about independent
_RECURRING = 5.0
_STIRRED, _STIRRED_ODDS, _STIRRED_SCALE = 0.3, 25.0, 5.0


class Episodes:
    """Two series are stirred together if they are restless at the same times."""

    def __init__(self, rounds: Rounds) -> None:
        spreads, rows = rounds.spreads, len(rounds.setting.rows)
        logs, varied = standardised(np.log(spreads)), np.ptp(spreads, axis=1) > spreads.min(axis=1)
        self._stirred = (logs @ logs.T / rows > _STIRRED) & np.outer(varied, varied)
        np.fill_diagonal(self._stirred, False)
        self._slow = rounds.slow
        self._stretches = np.arange(rows) * min(_STRETCHES, rows // 2) // rows

    def recurring_odds(
        self, equation: Equation, model: Model, terms: Indices, log_odds: float
    ) -> float:
        """The log odds that one cause's terms, which have these `log_odds`, are more than that."""
        pair = [int(equation.sources[terms[0]]), equation.target]
        is_prompt = all(equation.terms[k].last <= 1 for k in terms)
        if is_prompt and self._slow[pair].all() and self._stirred[pair].any():
            return -np.inf  # To slow series, one step apart is at once.
        odds = self._clustered_gain(equation, model, terms) - _RECURRING
        if self._stirred[pair[0], pair[1]]:
            return min(odds, (log_odds - _STIRRED_ODDS) / _STIRRED_SCALE)
        return odds

    def _clustered_gain(self, equation: Equation, model: Model, terms: Indices) -> float:
        """The terms' gain with a standard error that is clustered by stretches of time.

        Where the model holds, it is about their gain in likelihood. Where all their evidence comes
        from k events, such as floods, it is about k / 2, however large the events are.
        """
        slopes, own = equation.slopes(model), np.isin(np.arange(len(equation.terms)), terms)
        others = equation.columns[:-1][model.inside & ~own]
        part = equation.fitted(slopes * own)
        for rows in equation.setting.groups:
            part[rows] = residuals(part[None, rows], others[:, rows], equation.weights[rows])[0]
        products = equation.weights * part * (part + equation.residual(slopes))
        sums = np.bincount(self._stretches, products)
        return float(len(sums) * sums.mean() ** 2 / (2 * sums.var(ddof=1) + 1e-300))
