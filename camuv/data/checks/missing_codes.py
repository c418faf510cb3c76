"""Values that stand in for missing ones: codes such as -999, and piles at the mean or median."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from statistics import median

import numpy as np
from numpy.typing import NDArray

from camuv.data.checks.working_table import Floats, Mask, WorkingTable, typed
from camuv.data.declared_missing import Missing as Missing
from camuv.data.declared_missing import declared_missing as declared_missing
from camuv.data.declared_missing import without_codes as without_codes
from camuv.errors import quoted
from camuv.graph.records.notes import Note

_Counts = NDArray[np.intp]

# Nines with any last digit, repeated sevens and eights, and the negative codes of surveys.
_USUAL_CODE = re.compile(r"-?(9+[6-9]?(\.9+)?|8{2,}|7{2,}|6{3,})|8|-[1-8]")
_NINES = re.compile(r"-?9{2,}(\.9+)?|-9")
_FEW_LEVELS = 10
_MOST_CODES = 5
_RARE = 4  # zeros for each other cell
_NEIGHBOURS = 10  # on each side, so that heaping on multiples of 5 or 10 is no pile
_MOST_NOTES = 5


def note_codes(working: WorkingTable, rows: Mask | None = None) -> None:
    """Warn of each value that looks like a stand-in, judging by `rows` if they are given."""
    apart: dict[float, list[str]] = defaultdict(list)
    piles: list[tuple[str, float, str]] = []
    # An experiment may hold a column at one value, far from its usual ones.
    rows = working.undisturbed if rows is None else working.undisturbed & rows
    for name, column in zip(working.names, working.original, strict=True):
        if name in working.randomised:
            continue
        cells = np.sort(column[rows])
        cells = cells[np.isfinite(cells)]
        starts = np.flatnonzero(np.r_[True, cells[1:] != cells[:-1]])
        if len(starts) < 3 or (len(starts) == len(cells) and not _ends_in_nines(cells)):
            continue
        values, counts = cells[starts], np.diff(starts, append=len(cells))
        with np.errstate(all="ignore"):
            first, last = _ordinary_span(values, counts)
            inner = list(_piles(values[first:last], counts[first:last]))
        outer = [*values[:first].tolist(), *values[last:].tolist()]
        points = _scale_points(values, counts) if outer or inner else []
        for value in outer:
            if value not in points:
                apart[value].append(name)
        piles += [(name, value, kind) for value, kind in inner if value not in points]
    if apart or piles:
        _warn(working, apart, sorted(piles))


def _scale_points(values: Floats, counts: _Counts) -> list[float]:
    """The commonest values, if they divide the range evenly: a rating with some cells between."""
    places = (values - values[0]) / (values[-1] - values[0])
    for steps in range(3, 7):
        nearest = np.abs(places - np.linspace(0, 1, steps + 1)[:, None]).argmin(axis=1)
        even = np.allclose(places[nearest] * steps, np.arange(steps + 1), rtol=0, atol=0.01)
        common = counts[nearest].min() >= np.delete(counts, nearest).max(initial=0)
        if even and common and 2 * counts[nearest].sum() > counts.sum():
            return list(values[nearest].tolist())
    return []


def _ends_in_nines(cells: Floats) -> bool:
    return _looks_like(_NINES, cells[0]) or _looks_like(_NINES, cells[-1])


def _looks_like(pattern: re.Pattern[str], value: float) -> bool:
    return pattern.fullmatch(_spelled(value)) is not None


def _spelled(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")


def _ordinary_span(values: Floats, counts: _Counts) -> tuple[int, int]:
    """The slice of the distinct values that is left without the codes at either end."""
    first, last = 0, len(values)
    for _ in range(_MOST_CODES):
        low = _codes_at_start(values[first:last], counts[first:last])
        first += low
        high = _codes_at_start(values[first:last][::-1], counts[first:last][::-1])
        last -= high
        if not low and not high:
            break
    return first, last


def _codes_at_start(values: Floats, counts: _Counts) -> int:
    """How many of the first values are codes. Several, such as 97, 98 and 99, may lie together."""
    for size in range(1, min(_MOST_CODES, len(values) - 2) + 1):
        usual = _looks_like(_USUAL_CODE, values[size - 1])
        if size > 1 and not usual:
            break
        edge, count = float(values[size - 1]), int(counts[:size].sum())
        if _stands_apart(edge, count, usual, values[size:], counts[size:]):
            return size
        if not usual:
            break
    return 0


def _stands_apart(value: float, count: int, usual: bool, rest: Floats, counts: _Counts) -> bool:
    """`rest` holds the other distinct values, the nearest first."""
    gap = abs(rest[0] - value)
    if value == 0 and count > _RARE * counts.sum():
        return False  # a dose that few were given, or the size of a rare event
    if count < 2:
        return _looks_like(_NINES, value) and abs(value) > 9 and gap > abs(rest[-1] - rest[0])
    # The far end may be a code itself.
    if len(rest) > 3 and abs(rest[-1] - rest[-2]) > abs(rest[-2] - rest[0]):
        rest, counts = rest[:-1], counts[:-1]
    if len(rest) < _FEW_LEVELS:
        return _off_the_scale(value, count, usual, rest, counts)
    adjacent = gap <= 2 * np.abs(np.diff(rest[:6])).min()
    if usual and value < 0 <= min(rest[0], rest[-1]) and count >= 3:
        # The column's own tail may just reach below zero, but thins out as it does.
        return bool(not adjacent or count > 1.5 * counts[0] + 5)
    if adjacent:
        return False
    below = np.cumsum(counts)
    quarter, three_quarters = below.searchsorted([below[-1] / 4, 3 * below[-1] / 4])
    near = min(int(below.searchsorted(_NEIGHBOURS)), len(rest) - 1)
    marks = np.r_[value, rest[[near, quarter, three_quarters]], rest[:6]]
    scales = [marks]
    # A long upper tail has wide gaps, and round numbers recur in it.
    if value > rest[0] and rest[-1] >= 0 and not usual:
        scales.append(np.log(marks + rest[-2]))
    # In interquartile ranges. A few equal values may be chance, and many zeros may be true ones.
    wary = count < 5 or (value == 0 and 6 * count > below[-1])
    distance = 0.1 if usual else 3 if count == 2 else 0.9 if wary else 0.5
    for code, tenth, one, other, *nearest in scales:
        gap, step = abs(nearest[0] - code), median(abs(a - b) for a, b in pairwise(nearest))
        # In an exponential tail, the gap after the last k values is about its scale over k.
        tail_scale = max(abs(tenth - nearest[0]) / math.log(_NEIGHBOURS), step)
        least = distance * abs(other - one)
        if gap <= max(least, 2.5 * step) or gap * min(count, 20) < 12 * tail_scale:
            return False
    return True


def _off_the_scale(value: float, count: int, usual: bool, rest: Floats, counts: _Counts) -> bool:
    """For items, small counts and designed levels, which have no tail to judge by."""
    gap, span, steps = abs(rest[0] - value), abs(rest[-1] - rest[0]), np.abs(np.diff(rest))
    even = np.allclose(steps, steps[0])
    if not usual:
        return bool(gap > 20 * span or (even and len(rest) > 3 and count > 2 and gap >= span))
    # The tail of a count skips values too, but thins out before it does.
    return bool(gap > span or (even and gap >= 2 * steps[0] and count >= 5))


def _piles(values: Floats, counts: _Counts) -> Iterator[tuple[float, str]]:
    """Values inside the column's range that recur far more than their neighbours."""
    if len(values) < 3 or counts[1:-1].max() < 3:
        return
    total = int(counts.sum())
    size = np.abs(values).max()
    scaled = values / size
    mean = scaled @ counts / total
    spread = math.sqrt((scaled - mean) ** 2 @ counts / total)
    below = np.cumsum(counts)
    whole = values == np.rint(values)
    beside = np.minimum(counts[:-2], counts[2:])
    odd = ~whole[1:-1] if whole.sum() == len(whole) - 1 else False
    for k in np.flatnonzero(odd | (counts[1:-1] > np.maximum(2 * beside + 2, total / 101))) + 1:
        value, count = float(values[k]), int(counts[k])
        others = total - count
        # Changes and balances are often exactly 0. Only among z-scores is that a filled-in mean.
        if value == 0 and not _are_z_scores(mean * size, spread * size, total, others):
            continue
        off_mean = abs(scaled[k] - mean) * total / others / spread
        # A mean put among whole numbers shows itself however seldom it occurs.
        if count >= 3 and off_mean < 0.1 and whole.sum() == len(whole) - 1 and (2 * value) % 1:
            yield value, "its mean"
        elif _is_spike(counts, int(k)) and not _is_heaped(values, counts, int(k)):
            off_median = abs((below[k] - count) / others - 0.5)
            loose = value != 0 or 2 * count < total
            if off_mean < (0.2 if loose else 0.005) and off_mean <= 2.5 * off_median + 0.01:
                yield value, "its mean"
            elif (
                loose
                and 2 < k < len(values) - 3
                and off_median < 0.08 + counts[k - 1 : k + 2 : 2].max() / others
            ):
                yield value, "its median"
            elif _looks_like(_NINES, value):
                yield value, "a usual code"


def _are_z_scores(mean: float, spread: float, total: int, others: int) -> bool:
    """Whether the column, with or without its zeros, was standardised.

    Its mean is then far closer to 0 than the standard error that chance leaves.
    """
    scaled = (abs(spread * f - 1) for f in (1, math.sqrt(total / others)))
    return abs(mean) * total / math.sqrt(others) < 0.06 and min(scaled) < 0.005 + 1 / others


def _is_spike(counts: _Counts, k: int) -> bool:
    count, others = counts[k], counts.sum() - counts[k]
    if len(counts) < _FEW_LEVELS or count < max(5, others / 100):
        return False
    # A pile at either end is a floor or a ceiling, and says nothing about the values between.
    around = np.r_[counts[max(k - _NEIGHBOURS, 1) : k], counts[k + 1 : -1][:_NEIGHBOURS]]
    usual = around.max()
    return bool(usual < others / 6 and count > max(2 * usual, usual + 4 * math.sqrt(usual)))


def _is_heaped(values: Floats, counts: _Counts, k: int) -> bool:
    """Whether some cells were rounded more than others, so that each round number has a pile."""
    spikes = [j for j in np.flatnonzero(6 * counts > counts[k]).tolist() if j != k]
    others = values[[j for j in spikes if counts[j] > 3 * np.median(counts)]]
    below, above = values[k] - others[others < values[k]], others[others > values[k]] - values[k]
    return any(np.isclose(below, step).any() for step in above[:_NEIGHBOURS])


def _warn(
    working: WorkingTable, apart: dict[float, list[str]], piles: list[tuple[str, float, str]]
) -> None:
    suspects = defaultdict(set, {value: set(names) for value, names in apart.items()})
    for name, value, _ in piles:
        suspects[value].add(name)
    entries, cells = [], {}
    for value, names in sorted(suspects.items()):
        counts = dict(zip(working.names, (working.original == value).sum(axis=1), strict=True))
        cells[value] = counts
        # The same value may be a true one in another column, or a label.
        elsewhere = any(count and name not in names for name, count in counts.items())
        if elsewhere or any(_spelled(value) in label.levels for label in working.labels):
            entries += [f"{name}:{_spelled(value)}" for name in sorted(names)]
        else:
            entries.append(_spelled(value))
    advice = working.adding("missing", entries)

    found = [
        f"{quoted(sorted(names), 50)} {'holds' if len(names) == 1 else 'hold'} {_spelled(value)} "
        f"in {_cells(sum(cells[value][name] for name in names))}, far from the other values."
        for value, names in sorted(apart.items())
    ]
    if found:
        text = (
            f"{_some(found)} A code that is taken for a measurement makes false links. "
            f"If it stands for a missing value, set {typed(advice)}."
        )
        working.warn(Note(text, "missing_code", [advice], found[0]))
    found = [
        f"'{name}' has a pile of {_cells(cells[value][name])} at {_spelled(value)}, {kind}."
        for name, value, kind in piles
    ]
    if found:
        text = (
            f"{_some(found)} Gaps that were filled with one value make false links. "
            f"If these cells were missing, set {typed(advice)}."
        )
        working.warn(Note(text, "filled_pile", [advice], found[0]))


def _cells(count: int) -> str:
    return f"{count:,} cell{'' if count == 1 else 's'}"


def _some(sentences: list[str]) -> str:
    rest = len(sentences) - _MOST_NOTES
    return " ".join(sentences[:_MOST_NOTES]) + (f" There are {rest} more." if rest > 0 else "")
