"""What the user knows before seeing the data."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from graphlib import CycleError, TopologicalSorter
from itertools import product
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from camuv.decoding import read_text
from camuv.errors import InputError
from camuv.graph.knowledge.files import parse_knowledge
from camuv.graph.names import find_column, split_lag, unknown_names, with_plain_lag


@dataclass(frozen=True)
class Knowledge:
    """Forbidden and required edges, as (cause, effect), and tiers from earliest to latest.

    Nothing causes a variable in an earlier tier. In a time series, tiers and required edges are
    about one time step, while a forbidden edge is forbidden at every lag; "a[t-1]" or "a[t]" as
    the cause names one lag, as does Tetrad's "a:1". Knowledge that contradicts itself raises
    `InputError`.
    """

    forbidden: Sequence[tuple[str, str]] = ()
    required: Sequence[tuple[str, str]] = ()
    tiers: Sequence[Sequence[str]] = ()

    def __post_init__(self) -> None:
        tiers = tuple(_names(tier) for tier in _items(self.tiers, "tiers"))
        object.__setattr__(self, "forbidden", _edges(self.forbidden, "forbidden"))
        object.__setattr__(self, "required", _edges(self.required, "required"))
        object.__setattr__(self, "tiers", tiers)
        self._check_consistent()

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a YAML file, or a knowledge file of Tetrad's."""
        text = read_text(Path(path).expanduser(), "knowledge file")
        try:
            return cls(**parse_knowledge(text))
        except InputError as error:
            raise InputError(f"Cannot use the knowledge file '{path}'. {error}") from None

    def matrices(self, names: Sequence[str]) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """The allowed and the required edges; entry [i, j] is about names[i] → names[j].

        A name that is not among `names` raises `InputError`.
        """
        index = {name: i for i, name in enumerate(names)}
        places = self._places(index)
        copies: dict[int, list[int]] = {i: [] for i in index.values()}
        for name, i in index.items():
            stem, lag = split_lag(name)
            if lag and stem in index:
                copies[index[stem]].append(i)

        allowed = ~np.eye(len(names), dtype=bool)
        for cause, effect in self.forbidden:
            causes = places[cause]
            if split_lag(with_plain_lag(cause, index))[1] is None:
                causes = causes + [copy for i in causes for copy in copies[i]]
            allowed[np.ix_(causes, places[effect])] = False
        # Tiers and patterns can contradict in ways that only the names themselves show.
        meant = Knowledge(
            required=[
                (names[i], names[j])
                for cause, effect in self.required
                for i, j in product(places[cause], places[effect])
            ],
            tiers=[[names[i] for name in tier for i in places[name]] for tier in self.tiers],
        )
        earlier: list[int] = []
        for tier in meant.tiers:
            members = [index[name] for name in tier]
            allowed[np.ix_(members, earlier)] = False
            earlier += members
        required = np.zeros_like(allowed)
        for cause, effect in meant.required:
            if not allowed[index[cause], index[effect]]:
                raise _contradiction(cause, effect)
            required[index[cause], index[effect]] = True
        return allowed, required

    def _places(self, index: dict[str, int]) -> dict[str, list[int]]:
        """The places that each name stands for: one, unless it is a pattern such as x*."""
        places, cure = {}, ""
        groups = (*self.tiers, *self.forbidden, *self.required)
        for name in dict.fromkeys(name for group in groups for name in group):
            found = find_column(name, index)
            if found is not None and found not in index:
                cure = f"For '{name}', set data.lags to {split_lag(found)[1]} or more."
            pattern = with_plain_lag(name, index)
            places[name] = [index[found]] if found in index else _matching(pattern, index)
        if unknown := [name for name, found in places.items() if not found]:
            raise unknown_names("the knowledge", unknown, index, cure)
        return places

    def _check_consistent(self) -> None:
        level: dict[str, int] = {}
        for number, tier in enumerate(self.tiers):
            for name in tier:
                if level.setdefault(name, number) != number:
                    raise InputError(f"'{name}' is in two tiers. Keep it in one.")
        forbidden = set(self.forbidden)
        sorter: TopologicalSorter[str] = TopologicalSorter()
        for cause, effect in self.required:
            if (cause, effect) in forbidden:
                raise _contradiction(cause, effect)
            sorter.add(effect, cause)
        try:
            order = {name: place for place, name in enumerate(sorter.static_order())}
        except CycleError as error:
            cycle = " → ".join(f"'{name}'" for name in error.args[1])
            raise InputError(f"The required edges form a cycle: {cycle}. Drop one.") from None

        # For each name, the required path to it that starts in the latest tier.
        latest = {name: (level.get(name, -1), [name]) for name in order}
        for cause, effect in sorted(self.required, key=lambda edge: order[edge[0]]):
            start, path = latest[cause]
            if start > level.get(effect, start):
                why = f", since '{effect}' is in an earlier tier than '{path[0]}'"
                raise _contradiction(*path, effect, why=why)
            latest[effect] = max(latest[effect], (start, [*path, effect]))


def _matching(pattern: str, index: dict[str, int]) -> list[int]:
    """The places of the names that fit a pattern with Tetrad's wildcard, *."""
    if "*" not in pattern:
        return []
    lag = split_lag(pattern)[1]
    glob = pattern.removesuffix("[t]").replace("[", "[[]").replace("?", "[?]")
    return [
        i
        for name, i in index.items()
        if fnmatchcase(name, glob) and (split_lag(name)[1] or 0) == (lag or 0)
    ]


def _contradiction(*path: str, why: str = "") -> InputError:
    arrows = " → ".join(f"'{name}'" for name in path)
    return InputError(f"{arrows} is both required and forbidden{why}. Drop one of the rules.")


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | dict)


def _items(given: Any, what: str) -> list[Any]:
    if given is None:
        return []
    if not _is_list(given) or (what == "tiers" and isinstance(given, set | frozenset)):
        raise InputError(f"'{what}' must be a list, not {given!r}.")
    return list(given)


def _names(given: Any) -> tuple[str, ...]:
    names = list(given) if _is_list(given) else [given]
    if not all(isinstance(name, str | int | float | np.number) for name in names):
        raise InputError(f"Expected names of columns, not {given!r}.")
    return tuple(map(str, names))


def _edges(given: Any, what: str) -> tuple[tuple[str, str], ...]:
    edges = []
    for edge in _items(given, what):
        names = _names(edge)
        if len(names) != 2 or isinstance(edge, set | frozenset):
            raise InputError(f"Each {what} edge must be a pair (cause, effect), not {edge!r}.")
        edges.append((names[0], names[1]))
    return tuple(dict.fromkeys(edges))
