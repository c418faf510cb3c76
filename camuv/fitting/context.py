"""Edges from the context, which every regression has been adjusted for."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from camuv.data.ranks import ranks
from camuv.independence._null import chi2_log_tail
from camuv.model.rows import effective_shares
from camuv.protocols import Chances, Evidence, Finding, Problem, Verdict
from camuv.residuals.groups import combine

_REASON = "Context is a cause only; a rank test of the residual across its levels decided."
_LIKELY, _SURE = 0.5, 0.85


class Factor(NamedTuple):
    """A context column. For each block, `coded` has its columns and `codes` each row's level."""

    place: int
    coded: Sequence[tuple[int, ...]]
    codes: Sequence[NDArray[np.intp]]


def add_context_edges(
    finding: Finding,
    problem: Problem,
    factor: Factor,
    allowed: NDArray[np.bool_],
    required: NDArray[np.bool_],
) -> None:
    """Decide each edge from the factor. The matrices cover the variables and then the context."""
    # A search that gives chances has left alpha as it was, whatever the subjects.
    causes, weighed = _causes(finding, problem.size), bool(finding.forms)
    for j in np.flatnonzero(allowed[factor.place, : problem.size]).tolist():
        verdict, pair = _context_effect(problem, factor, j, causes[j], weighed), (factor.place, j)
        linked, chance = verdict.p < problem.alpha or required[pair], None
        if weighed:
            chance = 1.0 if required[pair] else _chance(verdict)
            finding.chances[pair] = Chances(chance, 0.0, 0.0)
        p_values = {"dependence" if linked else "residual": verdict.p}
        evidence = Evidence(p_values, verdict.strength, _REASON, confidence=chance)
        if chance is None or not _LIKELY <= chance < _SURE:
            linked = linked if chance is None else chance >= _SURE
            (finding.edges if linked else finding.absent)[pair] = evidence
        else:
            finding.marks[pair] = "---"
            finding.ordered.add(pair)


def _chance(verdict: Verdict) -> float:
    """From odds of 1 to 3, and Sellke, Bayarri and Berger's bound on the Bayes factor."""
    log_p = min(max(verdict.log_p, -50), -1)
    return round(min(1 / (1 + 3 * math.exp(1 + log_p) * -log_p), 0.995), 4)


def _causes(finding: Finding, size: int) -> list[list[int]]:
    links = [*finding.edges, *(e.lean for e in finding.hidden.values() if e.lean)]
    for (i, j), chances in finding.chances.items():
        if chances.forward + chances.backward >= _LIKELY:
            links.append((i, j) if chances.forward >= chances.backward else (j, i))
    causes: list[list[int]] = [[] for _ in range(size)]
    for cause, effect in dict.fromkeys(links):
        if cause < size:
            causes[effect].append(cause)
    return causes


def _context_effect(
    problem: Problem, factor: Factor, effect: int, parents: list[int], clustered: bool
) -> Verdict:
    """Does `effect` differ between a factor's levels, given its parents and the other context?

    The test is Kruskal and Wallis's, on the residual that is not adjusted for this factor.
    """
    verdicts, codes, inflation = [], factor.codes, 1.0
    if problem.subjects is not None and clustered:
        both = np.column_stack([np.concatenate(codes), problem.data[:, effect]])
        inflation = 1 / float(effective_shares(both, None, problem.subjects)[0, 1])
    for block, own, levels in zip(problem.blocks, factor.coded, codes, strict=True):
        others = (*sorted(parents), *(j for j in block.adjusted if j not in own))
        ranked = ranks(block.residual(effect, others) if others else block.data[:, effect])
        ranked -= ranked.mean()
        between = (np.bincount(levels, ranked) ** 2 / np.maximum(np.bincount(levels), 1)).sum()
        share = float(between / max(ranked @ ranked, 1e-12)) if own else 0.0
        verdicts.append(
            Verdict(chi2_log_tail((len(ranked) - 1) * share / inflation, len(own)), share**0.5)
        )
    rows = sum(map(len, codes))
    return combine(verdicts, [len(levels) / rows for levels in codes])
