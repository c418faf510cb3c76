"""A scene as SVG, with its text kept as text."""

from collections.abc import Sequence
from html import escape

from camuv.graph.drawing.shapes import (
    DASH,
    PAPER,
    Box,
    Dots,
    Group,
    Line,
    Point,
    Polygon,
    Scene,
    Shape,
    Text,
)
from camuv.graph.text import visible


def svg(scene: Scene) -> str:
    """Attributes carry all the style, so that nothing leaks into a notebook or a page."""
    width, height = round(scene.width), round(scene.height)
    size = f'width="{width}" height="{height}"'
    if across := scene.millimetres:
        size = f'width="{across:g}mm" height="{across * height / width:.2f}mm"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} '
        f'viewBox="0 0 {width} {height}" role="img" aria-label="{_text(scene.title)}" '
        "font-family=\"Helvetica, Arial, 'Liberation Sans', sans-serif\">\n"
        f'<rect width="{width}" height="{height}" fill="{PAPER}"/>\n'
        + "\n".join(map(_element, scene.shapes))
        + "\n</svg>\n"
    )


def _text(text: str) -> str:
    return escape(visible(text))


def _points(points: Sequence[Point]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)


def _element(shape: Shape) -> str:
    match shape:
        case Line(points, colour, width, dashed, curved):
            dash = f' stroke-dasharray="{DASH[0]:g} {DASH[1]:g}"' if dashed else ""
            path = f"M{_points(points[:1])}{'C' if curved else 'L'}{_points(points[1:])}"
            return (
                f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width:.1f}"{dash}/>'
            )
        case Polygon(points, fill, outline):
            return f'<polygon points="{_points(points)}" fill="{fill}" stroke="{outline}"/>'
        case Box(x, y, width, height, fill, outline, radius):
            paint = f'fill="{fill}" stroke="{outline or "none"}"'
            return (
                f'<rect x="{x - width / 2:.1f}" y="{y - height / 2:.1f}" width="{width:.1f}" '
                f'height="{height:.1f}" rx="{radius:g}" {paint}/>'
            )
        case Dots(points, colour, radius, opacity):
            # One path of round caps is a tenth the size of a circle for each point.
            path = "".join(f"M{x:.0f} {y:.0f}h0" for x, y in points)
            return (
                f'<path d="{path}" stroke="{colour}" stroke-width="{2 * radius:g}" '
                f'stroke-linecap="round" stroke-opacity="{opacity:g}"/>'
            )
        case Text(x, y, text, size, colour, anchor):
            spaces = ' style="white-space:pre"' if "  " in text else ""
            return (
                f'<text x="{x:.1f}" y="{y + 0.35 * size:.1f}" font-size="{size:g}" '
                f'fill="{colour}" text-anchor="{anchor}"{spaces}>{_text(text)}</text>'
            )
        case Group(shapes, title, data, offset):
            options = "".join(f' data-{key}="{_text(value)}"' for key, value in data.items())
            if any(offset):
                options += f' transform="translate({_points([offset])})"'
            tooltip = f"<title>{_text(title)}</title>" if title else ""
            return f"<g{options}>{tooltip}{''.join(map(_element, shapes))}</g>"
