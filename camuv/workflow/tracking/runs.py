"""An MLflow run in plain values, which can be sent to the process that logs it."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import camuv
from camuv.workflow.credentials import hide_in_uri


@dataclass(frozen=True)
class Run:
    """An MLflow run in plain values. `files` are paths, and `texts` are contents by file name.

    The runs of one sweep share a `sweep_id`. Its children have a `job_id`, and its parent has none.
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


def as_params(values: Mapping[str, Any]) -> dict[str, str]:
    """MLflow refuses many characters in a key, and one bad key loses its whole batch."""
    return {
        re.sub(r"[^\w.-]|\.(?=\.)", "_", key, flags=re.ASCII)[:250]: hide_in_uri(
            value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        )[:6000]
        for key, value in values.items()
    }


def common_tags(command: str, folder: str) -> dict[str, str]:
    return {"camuv.version": camuv.__version__, "camuv.command": command, "camuv.folder": folder}
