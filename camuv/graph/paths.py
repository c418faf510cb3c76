"""Following the links of a graph."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

Node = TypeVar("Node", bound=Hashable)


def reachable(
    start: Node, links: Mapping[Node, Iterable[Node]] | Sequence[Iterable[Node]]
) -> set[Node]:
    """The nodes reached from `start`: its ancestors, if `links` holds each one's parents.

    `start` is among them only if a path leads back to it. A sequence is indexed by node.
    """
    found: set[Node] = set()
    todo: list[Any] = [start]
    while todo:
        new = set(links[todo.pop()]) - found
        found |= new
        todo.extend(new)
    return found


def core(pairs: list[tuple[Node, Node]], least: int) -> list[tuple[Node, Node]]:
    """The pairs of the largest set of nodes in which each has `least` partners or more."""
    while True:
        partners = Counter(node for pair in pairs for node in pair)
        kept = [(a, b) for a, b in pairs if min(partners[a], partners[b]) >= least]
        if len(kept) == len(pairs):
            return kept
        pairs = kept
