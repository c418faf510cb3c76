"""Which row each node of a drawing goes in, and in what order (Sugiyama's first steps)."""

from bisect import bisect, insort
from collections import defaultdict
from collections.abc import Mapping, Sequence
from graphlib import TopologicalSorter
from typing import NamedTuple

from camuv.graph.paths import reachable

Neighbours = Mapping[int, list[int]]


class Arc(NamedTuple):
    """A line between two nodes. A directed one points down, unless it closes a cycle."""

    source: int
    target: int
    directed: bool


def assign_levels(widths: Mapping[int, float], arcs: Sequence[Arc], room: float) -> dict[int, int]:
    """Short lines, no line within a row, and no row wider than `room`."""
    parents: Neighbours = {node: [] for node in widths}
    children: Neighbours = {node: [] for node in widths}
    linked: Neighbours = {node: [] for node in widths}
    for source, target, directed in arcs:
        linked[source].append(target)
        linked[target].append(source)
        if directed and source != target and source not in reachable(target, children):
            parents[target].append(source)
            children[source].append(target)

    levels: dict[int, int] = {}
    used: dict[int, float] = defaultdict(float)

    def is_free(node: int, level: int) -> bool:
        fits = used[level] < 1 or used[level] + widths[node] <= room
        return fits and all(levels.get(other) != level for other in linked[node])

    order = list(TopologicalSorter(parents).static_order())
    for node in order:
        level = max((levels[parent] + 1 for parent in parents[node]), default=0)
        while not is_free(node, level):
            level += 1
        levels[node] = level
        used[level] += widths[node]

    depth = max(levels.values())
    for node in 2 * [*reversed(order), *order]:
        used[levels[node]] -= widths[node]
        top = max((levels[parent] + 1 for parent in parents[node]), default=0)
        bottom = min((levels[child] - 1 for child in children[node]), default=depth)
        # On a tie a cause sinks towards its effects, which lets its own causes follow.
        _, _, levels[node] = min(
            (
                sum(abs(level - levels[other]) for other in linked[node]),
                -level if children[node] else level,
                level,
            )
            for level in range(top, bottom + 1)
            if level == levels[node] or is_free(node, level)
        )
        used[levels[node]] += widths[node]

    rank = {level: i for i, level in enumerate(sorted(set(levels.values())))}
    return {node: rank[level] for node, level in levels.items()}


def untangle(rows: list[list[int]], above: Neighbours, below: Neighbours) -> list[list[int]]:
    """Reorder each row for few crossings. Lines join adjacent rows only."""
    place = {node: i for row in rows for i, node in enumerate(row)}
    best, fewest = [row[:] for row in rows], _crossings(rows, below, place)
    # A large drawing gets fewer sweeps, which keeps the time nearly level.
    for sweep in range(max(4, min(16, 4000 // len(place)))):
        if not fewest:
            break
        fixed = below if sweep % 2 else above
        for row in reversed(rows) if sweep % 2 else rows:
            _sort_by_neighbours(row, fixed, place)
        for row in 2 * rows:
            _swap_neighbours(row, (above, below), place, on_tie=sweep % 4 == 2)
        if (count := _crossings(rows, below, place)) < fewest:
            best, fewest = [row[:] for row in rows], count
    return best


def _sort_by_neighbours(row: list[int], fixed: Neighbours, place: dict[int, int]) -> None:
    movable = [node for node in row if fixed[node]]
    movable.sort(key=lambda node: sum(place[other] for other in fixed[node]) / len(fixed[node]))
    queue = iter(movable)
    row[:] = [next(queue) if fixed[node] else node for node in row]
    place.update((node, i) for i, node in enumerate(row))


def _swap_neighbours(
    row: list[int], sides: Sequence[Neighbours], place: dict[int, int], on_tie: bool
) -> None:
    for i in range(len(row) - 1):
        left, right = row[i], row[i + 1]
        gain = 0
        for side in sides:
            for a in side[left]:
                for b in side[right]:
                    gain += (place[a] > place[b]) - (place[a] < place[b])
        if gain > 0 or (on_tie and gain == 0):
            row[i], row[i + 1] = right, left
            place[right], place[left] = i, i + 1


def _crossings(rows: list[list[int]], below: Neighbours, place: dict[int, int]) -> int:
    total = 0
    for row in rows:
        ends: list[int] = []
        for node in row:
            for end in sorted(place[other] for other in below[node]):
                total += len(ends) - bisect(ends, end)
                insort(ends, end)
    return total
