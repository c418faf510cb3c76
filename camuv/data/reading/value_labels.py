"""From the codes and value labels of a statistics program to scales, categories and numbers."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from camuv.data.labels import shortened, tidy
from camuv.data.reading.notation import missing_codes
from camuv.data.reading.options import Options
from camuv.errors import quoted
from camuv.graph.records.notes import Note

_NO_ANSWER = re.compile(
    r"(don['’]?t|do not|does not) know.*|dk|n/?a|no (answer|response|data)|missing.*|unknown"
    r"|not (applicable|asked|answered|known|stated|available|ascertained)|inapplicable|iap"
    r"|prefer not to \w+|refused to \w+|wei(ß|ss) nicht|keine angabe|ne sait pas|no sabe",
    re.IGNORECASE,
)
# Also a real outcome, so it counts only where its code stands apart.
_REFUSAL = re.compile(r"refus(ed|al)|declined", re.IGNORECASE)
# SPSS marks any variable with few values as nominal unless told otherwise, scales included.
_GRADED = re.compile(
    r"\d|\b(strongly|very|somewhat|slightly|extremely|neither|neutral|(dis)?agree|(dis)?satisfied"
    r"|never|rarely|sometimes|often|always|low|medium|high|mild|moderate|severe|poor|fair|good)\b",
    re.IGNORECASE,
)


@dataclass
class Labelled:
    """A table of codes, each column's labels by code, and the columns marked as nominal."""

    frame: pd.DataFrame
    labels: Mapping[str, Mapping[Any, str]] = field(default_factory=dict)
    nominal: frozenset[str] = frozenset()


def apply_labels(table: Labelled, options: Options, notes: list[str]) -> pd.DataFrame:
    """Scales become ordered categoricals. Codes stay where they say more than their order."""
    frame = table.frame
    unanswered, scales, unordered = [], [], []
    for name, given in table.labels.items():
        if frame[name].dtype.kind not in "fiu":
            continue
        labels = {
            float(code): tidy(text) for code, text in given.items() if not isinstance(code, str)
        }
        codes = frame[name].astype(float)
        listed = {word.casefold() for word in options.missing}
        gone = [code for code, text in labels.items() if text.casefold() in listed]
        codes = codes.mask(codes.isin([*gone, *missing_codes(options)]))
        if options.default_missing and (found := _non_answers(codes, labels)):
            unanswered.append(f"'{name}' ({quoted(labels[code] for code in found)})")
            codes = codes.mask(codes.isin(found))
        frame[name] = codes
        used = np.unique(codes.dropna()).tolist()
        if len(used) < 2 or not all(labels.get(code) for code in used):
            continue
        levels = sorted(code for code in labels if used[0] <= code <= used[-1])
        texts = [labels[code] for code in levels]
        graded = 2 * sum(bool(_GRADED.search(text)) for text in texts) >= len(texts)
        ordered = name not in table.nominal or graded or len(used) == 2
        even = len(used) == 2 or np.ptp(np.diff(levels)) == 0
        if len(set(texts)) == len(texts) and (even or not ordered):
            places = pd.Index(levels).get_indexer(codes)
            frame[name] = pd.Categorical.from_codes(places, texts, ordered=ordered)
            if not ordered:
                unordered.append(name)
                continue
        if len(used) > 2:
            ends = f"{shortened(texts[0], 20)} … {shortened(texts[-1], 20)}"
            scales.append(f"'{name}' ({ends})")
    if unanswered:
        advice = "data.default_missing=false"
        text = f"Labels that mean no answer count as missing in {_listed(unanswered)}."
        notes.append(Note(f"{text} To keep them, set {advice}.", "no_answer_labels", [advice]))
    if scales:
        text = f"Labelled values keep the order of their codes in {_listed(scales)}."
        cure = "If a column's values have no order, name it in data.context."
        notes.append(Note(f"{text} {cure}", "value_labels"))
    if unordered:
        text = f"The file marks {quoted(unordered)} as nominal: categories without an order."
        notes.append(Note(text, "value_labels"))
    return frame


def _non_answers(codes: pd.Series, labels: dict[float, str]) -> list[float]:
    """The codes in use whose label says that there is no value, though none is declared missing."""
    used = np.unique(codes.dropna())
    labelled = [code for code in sorted(labels) if code in used]
    found = [code for code in labelled if _NO_ANSWER.fullmatch(labels[code])]
    refusals = [code for code in labelled if _REFUSAL.fullmatch(labels[code])]
    answers = np.setdiff1d(used, found + refusals)
    if len(answers) < 2:
        return []
    return found + [code for code in refusals if found or np.abs(answers - code).min() > 1]


def _listed(items: list[str], most: int = 6) -> str:
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if items[most:] else "")
