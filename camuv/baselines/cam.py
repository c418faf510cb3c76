"""CAM: causal additive models by greedy order search (Bühlmann, Peters and Ernest 2014)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from camuv.baselines._findings import extend, paths
from camuv.baselines._neighbours import likely_parents
from camuv.errors import InputError, check_number
from camuv.protocols import Evidence, Finding, Floats, Problem, Residual

_ROWS_PER_PARENT = 20


@dataclass(frozen=True)
class CAM:
    """Screen neighbours, add the edges that raise a Gaussian likelihood most, then prune.

    It assumes additive effects and no hidden variable. `screen` turns the first step on.
    `term_degrees` is the degrees of freedom that pruning charges for one cause: 1 suits a linear
    regressor.
    """

    screen: bool = True
    term_degrees: float = 7.0

    supports: ClassVar[frozenset[str]] = frozenset({"knowledge", "lags"})
    unused_parts: ClassVar = ("test",)

    def __post_init__(self) -> None:
        if not isinstance(self.screen, bool):
            raise InputError(f"search.screen must be true or false; got {self.screen!r}.")
        check_number("search.term_degrees", self.term_degrees, 1, 100)

    def run(self, problem: Problem) -> Finding:
        candidates = problem.allowed
        if self.screen:
            candidates = likely_parents(problem.data, problem.allowed)
        edges = _add_edges(problem, candidates)
        finding = Finding()
        for cause, effect in np.argwhere(edges).tolist():
            evidence = self._test_term(problem, cause, effect, _parents(edges, effect))
            if evidence.p_values["term"] < problem.alpha or problem.required[cause, effect]:
                finding.edges[cause, effect] = evidence
        return finding

    def _test_term(
        self, problem: Problem, cause: int, effect: int, parents: frozenset[int]
    ) -> Evidence:
        from scipy.special import fdtrc

        full = _variance(problem, effect, parents)
        gain = max(_variance(problem, effect, parents - {cause}) - full, 0.0)
        spare = max(len(problem.data) - 1 - self.term_degrees * len(parents), 1)
        p = fdtrc(self.term_degrees, spare, gain / self.term_degrees / (full / spare))
        return Evidence(
            {"term": float(p)},
            gain / (gain + full),
            "CAM tested how much this cause adds to the fit of the effect's other candidates.",
        )


def _add_edges(problem: Problem, candidates: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Add the best edge that closes no cycle, until none is left."""
    edges = problem.required.copy()
    reach = paths(edges)
    most_parents = max(len(problem.data) // _ROWS_PER_PARENT, 1)

    def gains_of(effect: int) -> Floats:
        gains = np.full(problem.size, -np.inf)
        parents = _parents(edges, effect)
        if len(parents) < most_parents:
            before = _variance(problem, effect, parents)
            causes = candidates[:, effect] & ~edges[:, effect] & ~reach[effect]
            for cause in np.flatnonzero(causes).tolist():
                gains[cause] = np.log(before / _variance(problem, effect, parents | {cause}))
        return gains

    gains = np.column_stack([gains_of(effect) for effect in range(problem.size)])
    while np.isfinite(gains).any():
        problem.progress("Adding edges", int(edges.sum()), None)
        cause, effect = divmod(int(gains.argmax()), problem.size)
        edges[cause, effect] = True
        extend(reach, cause, effect)
        gains[:, effect] = gains_of(effect)
        gains[reach.T] = -np.inf
    return edges


def _parents(edges: NDArray[np.bool_], effect: int) -> frozenset[int]:
    return frozenset(np.flatnonzero(edges[:, effect]).tolist())


def _variance(problem: Problem, effect: int, parents: frozenset[int]) -> float:
    # The floor keeps an exact fit from dividing by zero.
    return max(float(problem.residuals.values(Residual(effect, parents)).var()), 1e-24)
