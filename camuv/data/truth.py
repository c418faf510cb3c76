"""True graphs, and tables that come with one."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING

from camuv.graph.paths import reachable

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Truth:
    """True edges as (cause, effect), and true hidden pairs, or `None` where they are not known.

    A simulator also says what lies behind the hidden pairs: the columns that each of the
    `hidden_causes` acts on, the edges that are `mediated` by a hidden variable, and the pairs that
    are `confounded` by a hidden cause of those two alone. Equality ignores these three.
    """

    edges: frozenset[tuple[str, str]]
    hidden_pairs: frozenset[frozenset[str]] | None = None
    hidden_causes: tuple[frozenset[str], ...] | None = field(default=None, compare=False)
    mediated: frozenset[tuple[str, str]] | None = field(default=None, compare=False)
    confounded: frozenset[frozenset[str]] | None = field(default=None, compare=False)


@dataclass(frozen=True, eq=False)
class Dataset:
    """A table, with its true graph where that is known.

    `hidden_values` has the table's rows, and a column for each of `truth.hidden_causes`. A table
    of experiments names its `condition` column, its `reference`, and each condition's `targets`.
    """

    frame: "pd.DataFrame"
    truth: Truth | None = None
    notes: tuple[str, ...] = ()
    hidden_values: "pd.DataFrame | None" = None
    condition: str | None = None
    reference: str | None = None
    targets: Mapping[str, tuple[str, ...]] | None = None


def observed_truth(edges: Iterable[tuple[str, str]], observed: Iterable[str]) -> Truth:
    """What a graph over all variables implies for the observed ones.

    An edge is a directed path with no other observed variable on it. A hidden pair has an
    unobserved causal path (UCP) or an unobserved backdoor path (UBP). A pair can be both.
    """
    seen = set(observed)
    parents: defaultdict[str, set[str]] = defaultdict(set)
    for cause, effect in edges:
        parents[effect].add(cause)

    def upstream(starts: set[str], links: Mapping[str, set[str]]) -> set[str]:
        return starts.union(*(reachable(start, links) for start in starts))

    through_hidden = defaultdict(set, {a: parents[a] for a in parents.keys() - seen})
    direct = {(a, b) for b in seen for a in upstream(parents[b], through_hidden) & seen if a != b}
    # The noises that no regression removes from a variable. By the proof of Lemma 1, a pair has
    # a UCP or a UBP exactly when it shares one.
    left = {name: {name} | upstream(parents[name] - seen, parents) for name in seen}
    hidden = {frozenset((a, b)) for a, b in combinations(seen, 2) if left[a] & left[b]}
    return Truth(frozenset(direct), frozenset(hidden))
