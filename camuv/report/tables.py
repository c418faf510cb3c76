"""Scores and sweeps as rows of text, the same in the terminal and on the page."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

from camuv.graph.text import decimal

if TYPE_CHECKING:
    import pandas as pd

_MEASURES = {"precision": "precision", "recall": "recall", "f1": "F"}
_LABELS = {
    "hidden": "hidden pairs",
    "summary": "summary graph",
    "ceiling": "identifiable edges",
    "ceiling/recall": "share of true edges that the paper's method can identify",
    "best_guess/shd": "distance of the best guess",
    "hidden_causes/right": "share of fits that count hidden causes right",
    "hidden_causes/error": "miscount of hidden causes",
    "count/doubted_edges": "number of edges in doubt",
    "count/open_links": "number of open directions",
    "count/hidden_causes": "number of hidden causes",
    "count/warnings": "number of warnings",
    "count/edges": "number of edges",
    "count/hidden_pairs": "number of hidden pairs",
    "count/missing": "number of missing links",
    "count/reversed": "number of reversed edges",
    "count/unsupported": "number of unsupported edges",
    "count/untestable": "number of untestable claims",
    "effect/estimate": "total effect",
    "effect/lower": "lower end of its 95 % interval",
    "effect/upper": "upper end of its 95 % interval",
    "edges/shd": "structural Hamming distance",
    "fit_seconds": "seconds to fit",
    "cpu_seconds": "CPU seconds",
}
_MEANINGS = {
    "edges": "Precision is the share of what was found that is true, and recall the share of the "
    "truth that was found. F is their harmonic mean: 1 is perfect. Edges in doubt count too.",
    "best_guess": "The best guess takes every pair that is more likely linked than not, in its "
    "likelier direction.",
}
_FOREMOST = ("edges/", "best_guess/")
_DULL_AT_ZERO = ("count/doubted_edges", "count/open_links", "count/hidden_causes", "count/warnings")
_BOOKKEEPING = {"job", "trials", "seed"}


class Rows(NamedTuple):
    header: list[str]
    body: list[list[str]]


def label(name: str) -> str:
    """A metric's name in words: "hidden/f1" is "hidden pairs: F"."""
    words = {**_LABELS, **_MEASURES}
    parts = [name] if name in words else name.split("/")
    return ": ".join(words.get(part, part.replace("_", " ")) for part in parts)


def is_rate(name: str) -> bool:
    """Is this a precision, a recall or an F?"""
    return name.rpartition("/")[2] in _MEASURES


def is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def setting(value: Any) -> str:
    """A swept value, as it would be typed."""
    if is_missing(value):
        return "null"
    if isinstance(value, list | tuple):
        return f"[{','.join(map(setting, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key}: {setting(item)}' for key, item in value.items())}}}"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def setting_label(row: Mapping[str, Any], keys: Sequence[str]) -> str:
    return ", ".join(f"{key}={setting(row[key])}" for key in keys)


def without_intervals(names: Sequence[str]) -> list[str]:
    ends = {f"{name}_{end}" for name in names for end in ("low", "high")}
    return [name for name in names if name not in ends]


def metrics_of(summary: "pd.DataFrame", keys: Sequence[str]) -> list[str]:
    """The columns of a sweep's summary that measure something."""
    numeric = summary.infer_objects().select_dtypes("number").dropna(axis="columns", how="all")
    return [name for name in without_intervals([*numeric]) if name not in {*keys, *_BOOKKEEPING}]


def telling_metrics(summary: "pd.DataFrame", keys: Sequence[str]) -> list[str]:
    """All but the ceiling, the CPU time, empty counts, and scores that leans do not change."""
    names = metrics_of(summary, keys)
    twins = {name: name.replace("edges_with_leans/", "edges/") for name in names}
    same = all(
        twin in summary and summary[name].equals(summary[twin]) for name, twin in twins.items()
    )
    dull = ("ceiling/", "cpu_seconds", *(["edges_with_leans/"] if same else []))
    dull += tuple(name for name in _DULL_AT_ZERO if name in names and not summary[name].any())
    telling = [name for name in names if not name.startswith(dull)] or names
    return sorted(telling, key=lambda name: (not is_rate(name), not name.startswith(_FOREMOST)))


def score_meanings(names: Iterable[str]) -> str:
    """What the scores of these names are."""
    groups = {name.rpartition("/")[0] for name in names if is_rate(name)}
    groups |= {"edges"} if groups else set()
    return " ".join(meaning for group, meaning in _MEANINGS.items() if group in groups)


def estimate(values: Mapping[str, Any], name: str) -> str:
    """A value, with its interval if it has one."""
    value, low, high = (values.get(name + end) for end in ("", "_low", "_high"))
    if is_missing(value):
        return "–"
    if not isinstance(value, Real):
        return str(value)
    if name.startswith("effect/"):  # It is in the user's units, so it can be of any size.
        return f"{value:.4g}" if "risk_ratio" in name else f"{value:+.4g}"
    if is_missing(low) or is_missing(high) or low == high:
        is_count = not is_rate(name) and float(value).is_integer()
        return f"{value:.0f}" if is_count else decimal(float(value))
    return f"{decimal(float(value))} ({decimal(low)}–{decimal(high)})"


def score_rows(scores: Mapping[str, float]) -> tuple[Rows, str]:
    """A grid of precision, recall and F, and a sentence with the other scores."""
    # One graph's counts are in its headline. Their means over trials are worth showing.
    names = [
        name
        for name in without_intervals([*scores])
        if not name.startswith(("cpu_seconds", "effect/"))
        and (not name.startswith("count/") or f"{name}_low" in scores)
    ]
    # The ceiling describes the truth, and a search can pass it. So it gets no row among the scores.
    names = [name for name in names if name not in ("ceiling/precision", "ceiling/f1")]
    gridded = [name for name in names if is_rate(name) and name != "ceiling/recall"]
    body = [
        [label(group), *(estimate(scores, f"{group}/{measure}") for measure in _MEASURES)]
        for group in dict.fromkeys(name.rpartition("/")[0] for name in gridded)
    ]
    if plain := [row[1:] for row in body if row[0] == "edges"]:
        body = [row for row in body if row != ["edges with leans", *plain[0]]]
    others = [f"{label(name)}: {estimate(scores, name)}" for name in names if name not in gridded]
    sentence = "; ".join(others)
    return Rows(["", *_MEASURES.values()], body), sentence[:1].upper() + sentence[1:]


def summary_rows(summary: "pd.DataFrame", keys: Sequence[str], metrics: Sequence[str]) -> Rows:
    body = [
        [*(setting(row[key]) for key in keys), *(estimate(row, name) for name in metrics)]
        for row in summary.to_dict("records")
    ]
    return Rows([*keys, *map(label, metrics)], body)
