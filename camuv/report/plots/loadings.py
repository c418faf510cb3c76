"""The loadings of hidden causes, as a heat map."""

from collections.abc import Sequence

from camuv.graph import CausalGraph, HiddenCause
from camuv.graph.drawing.shapes import (
    BLUE,
    FAINT,
    INK,
    MUTED,
    PAPER,
    VERMILION,
    Box,
    Group,
    Scene,
    Shape,
    Text,
    shorten,
    text_width,
)
from camuv.report.plots.picture import Picture

_SIZE, _ROW, _MARGIN, _LEAST_CELL = 12.0, 20.0, 14.0, 48.0
_WIDEST_NAME = 200.0
_MOST_CAUSES = 8  # side by side; more get further blocks below, each with only its own items
_DARK = 0.7  # the loading from which a cell's text is white


def loaded_columns(causes: Sequence[HiddenCause]) -> list[str]:
    """Each column under the cause that it follows most, and there the largest loading first."""
    ranks: dict[str, list[tuple[int, float]]] = {}
    for k, cause in enumerate(causes):
        for name, loading in cause.loadings.items():
            ranks.setdefault(name, []).append((k, -abs(loading)))
    return sorted(ranks, key=lambda name: min(ranks[name], key=lambda rank: rank[1]))


def plot_loadings(graph: CausalGraph) -> Picture:
    """A row for each column of the table, and a column for each hidden cause."""
    causes, shapes, width, top = graph.hidden_causes, [], 0.0, _MARGIN
    for start in range(0, len(causes), _MOST_CAUSES):
        block, block_width, height = _block(causes[start : start + _MOST_CAUSES])
        shapes.append(Group(block, offset=(_MARGIN, top)))
        width, top = max(width, block_width), top + height + _MARGIN
    return Picture(Scene(width + 2 * _MARGIN, top, shapes, "The loadings of the hidden causes"))


def _block(causes: Sequence[HiddenCause]) -> tuple[list[Shape], float, float]:
    names = loaded_columns(causes)
    left = max((text_width(_short(name), _SIZE) for name in names), default=0) + 8
    cell = max(_LEAST_CELL, *(text_width(_short(cause.name), _SIZE) + 12 for cause in causes))
    shapes: list[Shape] = [
        Text(left - 8, (row + 1.5) * _ROW, _short(name), _SIZE, anchor="end")
        for row, name in enumerate(names)
    ]
    for k, cause in enumerate(causes):
        x, loadings = left + (k + 0.5) * cell, {**cause.minor_loadings, **cause.loadings}
        shapes.append(Text(x, _ROW / 2, _short(cause.name), _SIZE))
        for row, name in enumerate(names):
            y, loading = (row + 1.5) * _ROW, loadings.get(name, 0.0)
            shapes.append(Box(x, y, cell, _ROW, _colour(loading), FAINT))
            if name in loadings:
                ink = PAPER if abs(loading) >= _DARK else INK if name in cause.loadings else MUTED
                shapes.append(Text(x, y, f"{loading:+.2f}", _SIZE - 1, ink))
    return shapes, left + len(causes) * cell, (len(names) + 1) * _ROW


def _short(name: str) -> str:
    return shorten(name, _SIZE, _WIDEST_NAME)


def _colour(loading: float) -> str:
    """From white to a full hue. The step at `_DARK` keeps both inks readable."""
    size = min(abs(loading), 1.0)
    share = 0.8 * size if size < _DARK else 0.6 + 0.4 * size
    full = bytes.fromhex((BLUE if loading > 0 else VERMILION)[1:])
    return "#" + bytes(round(255 - share * (255 - channel)) for channel in full).hex()
