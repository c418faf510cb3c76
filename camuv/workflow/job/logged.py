"""What MLflow is told about a job."""

import re
from collections.abc import Sequence
from pathlib import Path

from camuv.workflow.config.job import Job
from camuv.workflow.config.schema import flatten
from camuv.workflow.credentials import hide_in_uri
from camuv.workflow.job.outputs import Record
from camuv.workflow.tracking.runs import Run, as_params, common_tags

# What a run's name starts with anyway, and what cannot change a result.
_UNNAMED = re.compile(r"[+~]*(hydra\b|tracking\b|(data|data\.path|search|alpha|n_jobs|memory_mb)=)")


def single_name(job: Job, overrides: Sequence[str]) -> str:
    """The data, the search, alpha, and whatever else the user changed."""
    changed = [hide_in_uri(word.lstrip("+")) for word in overrides if not _UNNAMED.match(word)]
    return " ".join([job.title, job.choices["search"], f"alpha={job.config['alpha']}", *changed])


def job_run(job: Job, record: Record, name: str) -> Run:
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


def job_params(job: Job) -> dict[str, str]:
    values = flatten({key: value for key, value in job.config.items() if key != "tracking"})
    # The option's name says as much as the path of a built-in class.
    values = {
        k: v for k, v in values.items() if not (k.endswith("._target_") and v.startswith("camuv."))
    }
    return as_params(
        {group: name for group, name in job.choices.items() if group != "tracking"} | values
    )
