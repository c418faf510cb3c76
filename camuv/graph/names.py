"""Names of lagged copies, and matching the names that people type to a table's."""

import re
import unicodedata
from collections.abc import Collection

from camuv.errors import InputError, suggest

_TIMED = re.compile(r"(.+)\[t(?:-([1-9]\d*))?\]", re.DOTALL)
_TETRADS_LAG = re.compile(r"(.+):(0|[1-9]\d{0,3})", re.DOTALL)


def lagged_name(name: str, lag: int) -> str:
    """The name of a column `lag` steps ago."""
    return f"{name}[t-{lag}]" if lag else name


def split_lag(name: str) -> tuple[str, int | None]:
    """The column and the lag in "a[t-2]" or "a[t]". A plain name has the lag `None`."""
    timed = _TIMED.fullmatch(name)
    return (timed[1], int(timed[2] or 0)) if timed else (name, None)


def find_name(name: str, known: Collection[str]) -> str | None:
    """The known name that is meant. Tetrad writes _ or . for a space, and accents vary in form."""
    if name in known:
        return name
    alike = [other for other in known if _folded(other) == _folded(name)]
    return alike[0] if len(alike) == 1 else None


def find_column(name: str, known: Collection[str]) -> str | None:
    """The known column that is meant, or its lagged copy, whether that is known or not."""
    if found := find_name(name, known):
        return found
    stem, lag = split_lag(with_plain_lag(name, known))
    found = find_name(stem, known)
    return found and lagged_name(found, lag or 0)


def with_plain_lag(name: str, known: Collection[str]) -> str:
    """Tetrad's "a:1" as "a[t-1]", unless it is a column's own name."""
    timed = _TETRADS_LAG.fullmatch(name)
    if not timed or find_name(name, known) or not (find_name(timed[1], known) or "*" in name):
        return name
    return lagged_name(timed[1], int(timed[2])) if int(timed[2]) else f"{timed[1]}[t]"


def _folded(name: str) -> str:
    return re.sub(r"[\s_.]+", "_", unicodedata.normalize("NFC", name).strip())


def unknown_names(
    source: str, names: list[str], known: Collection[str], cure: str = ""
) -> InputError:
    """The error for names in `source` that the table lacks, with the nearest to each."""
    problems = [f"'{name}' is not a column. {suggest(name, known)}" for name in names[:8]]
    if len(names) > 8:
        problems.append(f"{len(names) - 8} more names are unknown.")
    gap = "\n  " if len(problems) > 1 else " "
    return InputError(gap.join([f"In {source}:", *problems, *filter(None, [cure])]))
