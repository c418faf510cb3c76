"""Words and numbers as people read them."""

import re
from collections.abc import Sequence

from camuv.graph.fields import GraphFields
from camuv.graph.links import Link, links_of
from camuv.graph.names import lagged_name

# Control characters steer a terminal and are illegal in XML; overrides reverse the text after them.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u202d\u202e\ud800-\udfff\ufffe\uffff]")
SIGN_WORDS: dict[str | None, str] = {"+": "raises", "-": "lowers", "~": "mixed"}


def visible(text: str) -> str:
    """The text as typed, with each control character spelt out as Python would."""
    return _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], text)


def counted(number: int, noun: str, *, zero: str = "no") -> str:
    """Such as "1 row", "1,200 rows" or "no rows"."""
    amount = f"{number:,}" if number else zero
    return f"{amount} {noun}{'' if number == 1 else 's'}"


def listed(words: Sequence[str], sep: str = ", ") -> str:
    last = " and " if sep == ", " else f"{sep}and "
    return last.join(filter(None, [sep.join(words[:-1]), *words[-1:]]))


def some(names: Sequence[str], most: int, sep: str = ", ") -> str:
    """The first few names, and how many more there are."""
    rest = len(names) - most
    return listed([*names[:most], f"{rest:,} more"] if rest > 1 else names, sep)


def decimal(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:.3f}" if 0 < abs(value) < 0.01 else f"{value:.2f}"


def percent(share: float | None) -> str:
    return "" if share is None else f"{share:.0%}"


def chance(value: float | None) -> str:
    """A probability, which is never rounded to certainty."""
    return {"100%": ">99%", "0%": "<1%"}.get(percent(value), percent(value))


def p_value(p: float | None) -> str:
    if p is None:
        return ""
    if p < 1e-99:
        return "<1e-99"
    return f"{p:.0e}" if p < 0.001 else f"{p:.2g}"


def p_phrase(p: float) -> str:
    """Such as "p = 0.03" or "p < 1e-99"."""
    text = p_value(p)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"


def headline(graph: GraphFields, links: Sequence[Link] | None = None) -> str:
    """Such as "7 edges, 2 edges in doubt and 2 hidden pairs among 10 variables".

    Given the `links` of its summary graph, it counts those, among series.
    """
    own = links_of(graph) if links is None else links
    edges = [link for link in own if link.kind == "edge"]
    doubted, marks = sum(bool(edge.doubts) for edge in edges), [k for k in own if k.is_mark]
    kinds = [
        ("edge", "", len(edges) - doubted, not doubted),
        ("edge", " in doubt", doubted, False),
        ("unsure link", "", sum(mark.ordered for mark in marks), False),
        ("link", " with the direction open", sum(mark.is_open for mark in marks), False),
        (
            "hidden pair",
            "",
            sum(k.kind == "hidden" for k in own),
            not (marks or graph.hidden_causes),
        ),
        ("other link", "", sum(not mark.is_tentative for mark in marks), False),
        ("hidden cause", "", len(graph.hidden_causes), False),
    ]
    counts = [counted(n, noun) + rest for noun, rest, n, if_none in kinds if n or if_none]
    size = len(graph.variables) - len(lagged_copies(graph))
    among = counted(size, "variable") if links is None else f"{size:,} series"
    text = f"{listed(counts)} among {among}"
    return text[0].upper() + text[1:]


def lagged_copies(graph: GraphFields) -> set[str]:
    """The variables that stand for an earlier value of another."""
    lags = range(1, int(graph.settings.get("lags") or 0) + 1)
    names = set(graph.variables)
    return {lagged_name(name, lag) for name in names for lag in lags} & names


def context_columns(graph: GraphFields) -> set[str]:
    context = graph.settings.get("context") or ()
    return {context} if isinstance(context, str) else set(context)
