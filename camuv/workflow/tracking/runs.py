"""What MLflow is told about a job or a sweep."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import camuv
from camuv.workflow.config.schema import flatten
from camuv.workflow.credentials import hide_in_uri

if TYPE_CHECKING:
    from camuv.workflow.config.job import Job
    from camuv.workflow.job.outputs import Record

# What a run's name starts with anyway, and what cannot change a result.
_UNNAMED = re.compile(r"[+~]*(hydra\b|tracking\b|(data|data\.path|search|alpha|n_jobs|memory_mb)=)")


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


def single_name(job: "Job", overrides: Sequence[str]) -> str:
    """The data, the search, alpha, and whatever else the user changed."""
    changed = [hide_in_uri(word.lstrip("+")) for word in overrides if not _UNNAMED.match(word)]
    return " ".join([job.title, job.choices["search"], f"alpha={job.config['alpha']}", *changed])


def job_run(job: "Job", record: "Record", name: str) -> Run:
    tags = {
        "data.name": job.title,
        "data.fingerprint": record.data_fingerprint,
        "error": record.error,
    }
    configs = {
        Path(path).name: text
        for path, text in job.config_files.items()
        if path.endswith("/config.yaml")
    }
    return Run(
        name,
        record.status,
        record.started,
        record.ended,
        params=job_params(job),
        metrics=record.metrics,
        tags=common_tags(job.command, str(job.folder.absolute()))
        | {k: v for k, v in tags.items() if v},
        files=[str((job.folder / file).absolute()) for file in record.files],
        texts=configs,
    )


def job_params(job: "Job") -> dict[str, str]:
    values = flatten({key: value for key, value in job.config.items() if key != "tracking"})
    # The option's name says as much as the path of a built-in class.
    values = {
        k: v for k, v in values.items() if not (k.endswith("._target_") and v.startswith("camuv."))
    }
    return as_params(
        {group: name for group, name in job.choices.items() if group != "tracking"} | values
    )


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
