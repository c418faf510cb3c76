"""Following the links of a graph that is held as each node's neighbours."""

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
