"""Words and numbers as people read them."""

import re

from camuv.graph.fields import GraphFields
from camuv.graph.names import lagged_name

# Control characters steer a terminal and are illegal in XML; overrides reverse the text after them.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u202d\u202e\ud800-\udfff\ufffe\uffff]")


def visible(text: str) -> str:
    """The text as typed, with each control character spelt out as Python would."""
    return _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], text)


def counted(number: int, noun: str, *, zero: str = "no") -> str:
    """Such as "1 row", "1,200 rows" or "no rows"."""
    amount = f"{number:,}" if number else zero
    return f"{amount} {noun}{'' if number == 1 else 's'}"


def listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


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


def headline(graph: GraphFields) -> str:
    """Such as "7 edges, 2 edges in doubt and 2 hidden pairs among 10 variables"."""
    doubted = sum(bool(edge.doubts) for edge in graph.edges)
    counts = []
    if doubted < len(graph.edges) or not doubted:
        counts.append(counted(len(graph.edges) - doubted, "edge"))
    if doubted:
        counts.append(f"{counted(doubted, 'edge')} in doubt")
    if graph.marks and graph.has_probabilities:
        counts.append(f"{counted(len(graph.marks), 'link')} with the direction open")
    if graph.hidden_pairs or not (graph.marks or graph.hidden_causes):
        counts.append(counted(len(graph.hidden_pairs), "hidden pair"))
    if graph.marks and not graph.has_probabilities:
        counts.append(counted(len(graph.marks), "other link"))
    if graph.hidden_causes:
        counts.append(counted(len(graph.hidden_causes), "hidden cause"))
    variables = counted(len(graph.variables) - len(lagged_copies(graph)), "variable")
    text = f"{listed(counts)} among {variables}"
    return text[0].upper() + text[1:]


def lagged_copies(graph: GraphFields) -> set[str]:
    """The variables that stand for an earlier value of another."""
    lags = range(1, int(graph.settings.get("lags") or 0) + 1)
    names = set(graph.variables)
    return {lagged_name(name, lag) for name in names for lag in lags} & names


def context_columns(graph: GraphFields) -> set[str]:
    context = graph.settings.get("context") or ()
    return {context} if isinstance(context, str) else set(context)
