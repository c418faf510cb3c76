"""From probabilities to what is stated: sure arrows, open links, hidden pairs and absent pairs."""

import math

import numpy as np
from numpy.typing import NDArray

from camuv.graph.paths import reachable
from camuv.graph.records.notes import Note
from camuv.protocols import Chances, Evidence, Finding, Floats, LatentCause, Problem
from camuv.search._rules import Pair
from camuv.search.auto.evidence.chances import Links
from camuv.search.auto.evidence.features import Strengths
from camuv.search.auto.floor import LEAST_HIDDEN, LIKELY, with_floor

_NEGLIGIBLE = 0.01
_MOST_NAMED = 3
_UNDER_ONE_CAUSE = 0.95  # the least chance of a hidden path between two effects of a hidden cause
_MOST_FOR_ABSENT = 200  # variables; on wider tables, a pair near 0 is not listed at all

_EXPLAINED = "A hidden cause, or two correlated ones, act on both; no further link is likely."
_CONFOUNDED = "Something unmeasured may move them together, and no link of their own is likely."


def finding_of(
    problem: Problem,
    links: Links,
    hidden_paths: Floats,
    strengths: Strengths,
    causes: list[LatentCause],
    related: list[list[int]],
    min_confidence: float,
) -> Finding:
    """`related` has the variables that each set of linked hidden causes acts on."""
    edge, mediated, confounded, own_hidden = (matrix.round(4) for matrix in (*links, hidden_paths))
    explained = _within(related, problem.size)
    # Two past values are never reported as a pair, however alike they are.
    common = explained | _within([sorted(problem.past)], problem.size)
    edge, own_hidden, raised = with_floor(
        edge, confounded, own_hidden * ~explained, strengths, problem.allowed, common
    )
    edge = edge.round(4)
    # Only `confounded` knows of causes of many columns that were not fitted. They make no pairs.
    hidden = np.maximum(own_hidden, np.where(explained, _UNDER_ONE_CAUSE, confounded))
    sure = _without_cycles(edge, min_confidence)

    notable = np.maximum(edge + edge.T, hidden) >= _NEGLIGIBLE
    listed = notable | (problem.size <= _MOST_FOR_ABSENT)
    listed[np.ix_(sorted(problem.past), sorted(problem.past))] = False
    finding = Finding(hidden_causes=causes)
    for i, j in np.argwhere(np.triu(listed, 1)).tolist():
        a, b = pair = (i, j) if edge[i, j] >= edge[j, i] else (j, i)
        forward, backward = float(edge[a, b]), float(edge[b, a])
        strength = float(strengths.link[pair])
        backward = min(backward, math.floor(1e4 * (1 - forward)) / 1e4)
        if notable[pair]:
            parts = mediated[a, b] + mediated[b, a], confounded[pair]
            shares = (float(min(part, hidden[pair])) for part in parts)
            finding.chances[pair] = Chances(forward, backward, float(hidden[pair]), *shares)
        linked, has_path = forward + backward >= LIKELY, own_hidden[pair] >= LEAST_HIDDEN
        if pair in sure:
            finding.edges[pair] = Evidence(strength=strength, confidence=forward)
        elif has_path and not (linked and forward + backward >= confounded[pair]):
            strength = max(strength, float(strengths.left[pair]))
            finding.hidden[pair] = Evidence(strength=strength)
        elif linked:
            finding.marks[pair] = "---"
            if not problem.allowed[b, a]:
                finding.ordered.add(pair)
        else:
            reason = _CONFOUNDED if confounded[pair] >= LIKELY else None
            reason = _EXPLAINED if explained[pair] else reason
            finding.absent[pair] = Evidence(strength=strength, reason=reason)
        if has_path and pair not in finding.hidden:
            finding.hidden_paths.add(pair)
    finding.notes += _floor_note(problem, raised)
    return finding


def _floor_note(problem: Problem, raised: list[Pair]) -> list[str]:
    if not raised or not problem.names:
        return []
    pairs = sorted(sorted((problem.names[a], problem.names[b])) for a, b in raised)
    named = ", ".join(f"'{a}' and '{b}'" for a, b in pairs[:_MOST_NAMED])
    more = f", and {len(pairs) - _MOST_NAMED} more" * (len(pairs) > _MOST_NAMED)
    text = (
        f"Some pairs are listed because the data plainly connect them, though no one explanation "
        f"is likely: {named}{more}. The link may belong to a similar column, or to a cause of both."
    )
    return [Note(text, "unexplained_dependence", about=dict.fromkeys(n for p in pairs for n in p))]


def _within(groups: list[list[int]], size: int) -> NDArray[np.bool_]:
    explained = np.zeros((size, size), bool)
    for group in groups:
        explained[np.ix_(group, group)] = True
    return explained


def _without_cycles(edge: Floats, least: float) -> set[Pair]:
    """The edges with that chance or more. Of those in a cycle, the least sure is left open."""
    parents: list[set[int]] = [set() for _ in edge]
    for cause, effect in sorted(
        np.argwhere(edge >= least).tolist(), key=lambda p: -edge[p[0], p[1]]
    ):
        if effect not in reachable(cause, parents):
            parents[effect].add(cause)
    return {(cause, effect) for effect, own in enumerate(parents) for cause in own}
