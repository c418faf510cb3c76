"""What MLflow is told about a job."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from camuv.workflow.config.job import Job
from camuv.workflow.config.schema import flatten
from camuv.workflow.credentials import hide_in_uri
from camuv.workflow.job.answers import Answers, answers_in
from camuv.workflow.job.outputs import Record
from camuv.workflow.tracking.runs import Run, as_params, common_tags

# What a run's name starts with anyway, and what cannot change a result.
_UNNAMED = re.compile(r"[+~]*(hydra\b|tracking\b|(data|data\.path|search|alpha|n_jobs|memory_mb)=)")


def single_run(job: Job, record: Record, overrides: Sequence[str], name: str | None) -> Run:
    """Unless it has a name, a run is called by its data, search, alpha, and what else was set."""
    if name:
        return job_run(job, record, name)
    alpha = job.config.get("alpha")
    parts = [job.title, job.choices.get("search"), alpha and f"alpha={alpha}", *changes(overrides)]
    named = [part for part in parts if part]
    return replace(job_run(job, record, " ".join(named)), name_parts=named)


def changes(overrides: Sequence[str]) -> list[str]:
    """The overrides that belong in a name, without the group that they would all start with."""
    words = [hide_in_uri(word.lstrip("+")) for word in overrides if not _UNNAMED.match(word)]
    return [re.sub(r"^\w+\.", "", word) for word in words]


def job_run(job: Job, record: Record, name: str) -> Run:
    tags = {
        "data.name": job.title,
        "data.fingerprint": record.data_fingerprint,
        "error": record.error,
        **_said(answers_in(job.folder, record)),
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


def _said(answers: Answers) -> dict[str, str]:
    """The tags that hold a job's answers in words. The run's page shows them as its description."""
    tags = {"check": answers.check}
    for topic in answers.topics:
        tags[topic.name] = " ".join(topic.sentences)
        tags[f"{topic.name}.doubts"] = " ".join(topic.doubts)
    tags["mlflow.note.content"] = as_plain_text(tags.values())
    return tags | {"warnings": " ".join(answers.graph.warnings if answers.graph else ())}


def as_plain_text(paragraphs: Iterable[str]) -> str:
    """Indented, so that Markdown leaves it as it is."""
    folded = (textwrap.fill(text, 100) for text in paragraphs if text)
    return textwrap.indent("\n\n".join(folded), "    ")


def job_params(job: Job) -> dict[str, str]:
    values = flatten({key: value for key, value in job.config.items() if key != "tracking"})
    # The option's name says as much as the path of a built-in class.
    values = {
        k: v for k, v in values.items() if not (k.endswith("._target_") and v.startswith("camuv."))
    }
    return as_params(
        {group: name for group, name in job.choices.items() if group != "tracking"} | values
    )
