"""An MLflow run in plain values, which can be sent to the process that logs it."""

import hashlib
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import camuv
from camuv.workflow.credentials import hide_in_uri

# The metrics that a comparison shows first. Only runs with a known truth have the scores.
HEADLINE = (
    "effect/estimate",
    "effect/lower",
    "effect/upper",
    "count/missing",
    "count/reversed",
    "count/unsupported",
    "count/untestable",
    "edges/f1",
    "edges/precision",
    "best_guess/f1",
    "summary/f1",
    "hidden/f1",
    "count/edges",
    "count/hidden_pairs",
    "count/warnings",
    "fit_seconds",
)
# The tags that hold a run's answers in words.
ANSWERS = ("total_effect", "total_effect.doubts", "response", "check", "changes")


@dataclass(frozen=True)
class Run:
    """An MLflow run in plain values. `files` are paths, and `texts` are contents by file name.

    The runs of one sweep share a `sweep_id`. Its children have a `job_id`, and its parent has none.
    `name_parts` make up the name, and the store may put them in another order. `swept` are the
    parameters that a parent varies. A `late` run may be in the store already.
    """

    name: str
    status: str
    started: float
    ended: float | None = None
    params: dict[str, str] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)
    files: list[str] = field(default_factory=list)
    texts: dict[str, str] = field(default_factory=dict)
    sweep_id: str = ""
    job_id: str = ""
    name_parts: list[str] = field(default_factory=list)
    swept: list[str] = field(default_factory=list)
    late: bool = False


def as_params(values: Mapping[str, Any]) -> dict[str, str]:
    """MLflow refuses many characters in a key, and one bad key loses its whole batch."""
    keys = {
        key: re.sub(r"[^\w.-]|\.(?=\.)", "_", unicodedata.normalize("NFC", key))[:250]
        for key in values
    }
    uses = Counter(keys.values())
    params = {}
    for key, value in values.items():
        name = keys[key]
        if name != key and uses[name] > 1:
            name = f"{name[:240]}-{hashlib.sha256(ascii(key).encode()).hexdigest()[:8]}"
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        params[name] = hide_in_uri(text)[:6000]
    return params


def is_database(uri: str) -> bool:
    """Whether MLflow writes to this store by SQL, and not through a tracking server."""
    return bool(re.match(r"(sqlite|postgresql|mysql|mssql)(\+\w+)?://", uri))


def common_tags(command: str, folder: str) -> dict[str, str]:
    return {"camuv.version": camuv.__version__, "camuv.command": command, "camuv.folder": folder}
