"""lingam's `CAMUV` interface, so that a script moves over by changing its import."""

import re
import warnings
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from camuv import estimator
from camuv.data.checks import column_names
from camuv.errors import InputError, check_number
from camuv.graph import AbsentPair, CausalGraph, Edge, HiddenPair, Knowledge
from camuv.independence.fcorr import FCorrelation
from camuv.protocols import Evidence, Finding, Problem, Residual
from camuv.search import CamuvSearch

__all__ = ["CAMUV"]

_Pair = TypeVar("_Pair", Edge, HiddenPair, AbsentPair)


@dataclass(frozen=True)
class _AmongNeighbours(CamuvSearch):
    """As in lingam, a pair is hidden only if its two columns themselves depend on each other."""

    def run(self, problem: Problem) -> Finding:
        finding = super().run(problem)
        for i, j in list(finding.hidden):
            verdict = problem.residuals.test(Residual(i), Residual(j))
            if verdict.p >= problem.alpha:
                left = finding.hidden.pop((i, j))
                reason = (
                    "The two columns themselves pass as independent, which settles it in lingam."
                )
                finding.absent[i, j] = Evidence(left.p_values, left.strength, reason)
        return finding


class CAMUV:
    """CAM-UV with the arguments and conventions of `lingam.CAMUV`.

    After `fit`, `adjacency_matrix_[j, i]` is 1 if column i causes column j, and NaN both ways for
    a hidden pair. `graph_` is the `CausalGraph`, with the evidence.

    Args:
        alpha: The level of the HSIC tests.
        num_explanatory_vals: The largest set of variables tried at once. The paper uses 3.
        independence: "hsic", or "fcorr" for the F-correlation.
        ind_corr: With "fcorr", an F-correlation below this counts as independence.
        prior_knowledge: Pairs (i, j) of column numbers, each saying that i does not cause j.
    """

    def __init__(
        self,
        alpha: float = 0.01,
        num_explanatory_vals: int = 2,
        independence: str = "hsic",
        ind_corr: float = 0.5,
        prior_knowledge: Any = None,
    ) -> None:
        check_number("num_explanatory_vals", num_explanatory_vals, 1, whole=True)
        check_number("ind_corr", ind_corr, 0)
        if independence not in ("hsic", "fcorr"):
            raise InputError(f"independence must be 'hsic' or 'fcorr'; got {independence!r}.")
        self._forbidden = _index_pairs(prior_knowledge)
        self._ind_corr = ind_corr if independence == "fcorr" else None
        search = _AmongNeighbours(max_set_size=max(num_explanatory_vals, 2))
        self._model = estimator.CAMUV(alpha, search)
        if self._ind_corr is not None:
            self._model.set_params(alpha=FCorrelation.ALPHA, test=FCorrelation(ind_corr))
        self._model._check_params()

    def fit(self, X: Any) -> Self:
        """Fit to rows × columns. Whatever the checks leave out or assume is given as a warning."""
        names = column_names(X)
        usable = [pair for pair in self._forbidden if min(pair) >= 0 and max(pair) < len(names)]
        notes = [
            f"prior_knowledge {pair} was ignored: the columns are numbered 0 to {len(names) - 1}."
            for pair in self._forbidden
            if pair not in usable
        ]
        forbidden = [(names[i], names[j]) for i, j in usable if i != j]
        self._model.knowledge = Knowledge(forbidden=forbidden) if forbidden else None
        graph = self._model.fit(X).graph_
        graph = replace(graph, settings={**graph.settings, "search": "camuv"})
        if self._ind_corr is not None:
            graph = _by_threshold(graph, self._ind_corr)
        self.graph_ = graph

        places = [names.index(name) for name in graph.variables]
        self.adjacency_matrix_: NDArray[np.float64] = np.zeros((len(names), len(names)))
        self.adjacency_matrix_[np.ix_(places, places)] = graph.to_lingam()
        notes += graph.notes
        if unused := sorted(set(range(len(names))) - set(places)):
            notes.append(
                f"The rows and columns {unused} of adjacency_matrix_ are 0 because those "
                "variables were left out, not because they have no links."
            )
        for note in notes:
            warnings.warn(note, stacklevel=2)
        return self


def _index_pairs(given: Any) -> list[tuple[int, int]]:
    try:
        pairs = [(i, j) for i, j in (() if given is None else given)]
        if pairs == (whole := [(int(i), int(j)) for i, j in pairs]):
            return whole
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        "prior_knowledge must list pairs of column numbers, such as [(0, 3)] to say that column 0 "
        "does not cause column 3. For names, use camuv.CAMUV(knowledge=...)."
    )


def _by_threshold(graph: CausalGraph, threshold: float) -> CausalGraph:
    """Without the stand-ins for p-values that the search was given."""
    reason = f"The strength is an F-correlation, and {threshold:g} or more counts as dependence."

    def plain(pairs: tuple[_Pair, ...]) -> tuple[_Pair, ...]:
        return tuple(replace(pair, p_values={}, reason=reason) for pair in pairs)

    settings = {key: value for key, value in graph.settings.items() if key != "alpha"}
    return replace(
        graph,
        edges=tuple(
            replace(edge, doubts=tuple(re.sub(r" \(p [=<] \S+\)", "", d) for d in edge.doubts))
            for edge in plain(graph.edges)
        ),
        hidden_pairs=plain(graph.hidden_pairs),
        absent_pairs=plain(graph.absent_pairs),
        settings=settings | {"test": "fcorr", "ind_corr": float(threshold)},
    )
