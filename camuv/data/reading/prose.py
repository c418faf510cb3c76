"""Telling the sentences above a table from its header and its rows."""

import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import TypeVar

from camuv.data.reading.cells import is_number

SAMPLE_ROWS = 300
_MOST_ROWS = 10 * SAMPLE_ROWS
# Words that sentences need and that name no column: "from", "to" and "in" do.
_FILLERS = frozenset(
    {"the", "of", "and", "are", "is", "was", "were", "this", "these", "with", "for"}
)
_OPENING = re.compile(r"\w+:|\d+[.)]|[-*•]")
_Line = TypeVar("_Line")


def past_prose(lines: Iterator[_Line], text: Callable[[_Line], str]) -> list[_Line]:
    """The first lines, and as many more as it takes to end among rows of numbers."""
    sample: list[_Line] = []
    while len(sample) < _MOST_ROWS and (more := list(islice(lines, SAMPLE_ROWS))):
        sample += more
        last = [re.split(r'[\s,;|"]+', text(line)[:2000].strip()) for line in sample[-40:]]
        if sum(any(map(is_number, words)) or not any(words) for words in last) >= 36:
            break
    return sample


def is_prose(cells: list[str], width: int, spaced: bool) -> bool:
    """Whether trimmed cells are a sentence that the delimiter cut up. The table is `width` wide."""
    filled = [cell for cell in cells if cell]
    if len(filled) < 2:
        return False
    if spaced:
        opens = _OPENING.fullmatch(filled[0]) and not filled[1].endswith(":")
        ends = filled[-1].endswith(":") or (filled[-1].endswith(".") and len(cells) != width)
        fillers = _FILLERS.intersection([filled[0].lower(), *filled[1:]])
        return bool(opens or ends or fillers)
    # Names may be whole questions, so only a sentence that runs on through the cells counts.
    words = " ".join(filled).lower().split()
    fillers = _FILLERS.intersection(words)
    if len(cells) < width - 1:
        return len(words) > 2 * len(filled) and bool(fillers)
    runs_on = filled[0][0].isupper() and not filled[-1][0].isupper()
    return runs_on and filled[-1].endswith((".", ":")) and len(words) > 5 and bool(fillers)
