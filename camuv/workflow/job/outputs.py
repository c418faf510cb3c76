"""A job's folder: its results, and job.json, which is written last and says how the job ended."""

import json
import os
import tempfile
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

import pandas as pd

from camuv import report
from camuv.errors import InputError
from camuv.files import write_whole
from camuv.report.methods import RunFacts, as_markdown, methods
from camuv.report.spreadsheet import spare_path
from camuv.report.tables import setting
from camuv.workflow.config.added_keys import changed_settings
from camuv.workflow.config.job import Job
from camuv.workflow.console import describe
from camuv.workflow.credentials import hide, hide_in_uri
from camuv.workflow.job.fitter import Fit, figure_of

RECORD = "job.json"
# The results that could pass for a table, a true graph or prior knowledge.
_LIKE_INPUTS = {
    "changes.csv",
    "loadings.csv",
    "response.csv",
    "arrows_between_series.csv",
    "hidden_links.csv",
    "next_experiments.csv",
    "check.csv",
    "total_effect.csv",
    "edges.csv",
    "effects.csv",
    "hidden_causes.csv",
    "trials.csv",
    "summary.csv",
    "pairs.csv",
    "graph.json",
}


@dataclass(frozen=True)
class Record:
    """`status` is MLflow's word for the end. `key` stands for all that decides the result."""

    status: str
    started: float
    ended: float
    key: str = ""
    data_fingerprint: str = ""
    drew_several: bool = False
    metrics: dict[str, float] = field(default_factory=dict)
    trials: list[dict[str, float]] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    error: str = ""
    mistake: bool = False

    @property
    def finished(self) -> bool:
        return self.status == "FINISHED"

    @classmethod
    def success(cls, started: float, fit: Fit, files: Iterable[Path], key: str = "") -> Self:
        return cls(
            "FINISHED",
            started,
            time.time(),
            key,
            fit.data_fingerprint,
            fit.drew_several,
            fit.metrics,
            fit.trials,
            [file.name for file in files],
        )

    @classmethod
    def failure(cls, started: float, error: BaseException, key: str = "") -> Self:
        if isinstance(error, KeyboardInterrupt):
            return cls("KILLED", started, time.time(), key, error="Interrupted.")
        mistake = isinstance(error, InputError)
        return cls(
            "FAILED", started, time.time(), key, error=hide(describe(error)), mistake=mistake
        )

    @classmethod
    def load(cls, folder: Path) -> Self | None:
        """The folder's record, if it has a sound one whose files are all there."""
        try:
            record = cls(**json.loads((folder / RECORD).read_bytes()))
            whole = all(
                Path(name).name == name and (folder / name).is_file() for name in record.files
            )
        except (OSError, ValueError, TypeError):
            return None
        return record if whole else None

    def save(self, folder: Path) -> None:
        write_json(folder / RECORD, asdict(self))


def prepare_folder(folder: Path, key: str, inputs: Iterable[Path]) -> None:
    """Make sure, before any work, that results can go to `folder` and will replace no input."""
    for path in inputs:
        if path.name in _LIKE_INPUTS and path.resolve().parent == folder.resolve():
            raise InputError(f"The results would replace '{path}'. Set {key} to another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(b"room?")
    except OSError as error:
        raise InputError(
            f"Cannot write to '{folder}': {error.strerror}. Set {key} to another folder."
        ) from None


def clear_results(folder: Path) -> None:
    """Remove an earlier job's files, and nothing else, so that two results never mix."""
    try:
        names = set(json.loads((folder / RECORD).read_bytes())["files"])
    except (OSError, ValueError, TypeError, KeyError):
        return
    remove_results(folder, [RECORD, *names.intersection(os.listdir(folder))])


def remove_results(folder: Path, names: Iterable[str]) -> None:
    """A CSV that a spreadsheet holds open stays, and `write_csv` then writes beside it."""
    for path in (folder / name for name in names):
        if path.suffix != ".csv":
            path.unlink(missing_ok=True)
            continue
        for file in (path, spare_path(path)):
            with suppress(PermissionError):
                file.unlink(missing_ok=True)


def write_config(job: Job) -> None:
    for name, text in job.config_files.items():
        (job.folder / name).parent.mkdir(parents=True, exist_ok=True)
        write_whole(job.folder / name, text)


def write_results(job: Job, fit: Fit, *, full: bool) -> list[Path]:
    """Write the most precious first. `full` adds the report and the effect curves."""
    job.folder.mkdir(parents=True, exist_ok=True)
    clear_results(job.folder)
    fit.graph.save(job.folder / "graph.json")
    files = [job.folder / "graph.json", write_json(job.folder / "metrics.json", fit.metrics)]
    if len(fit.trials) > 1:
        table = trial_table(fit.trials, job.config["seed"])
        files.append(report.write_csv(job.folder / "trials.csv", table))
    if fit.graph.hidden_causes and not fit.check:
        files.append(report.write_csv(job.folder / "hidden_causes.csv", fit.model.hidden_causes_))
    write_config(job)
    if fit.total:
        files.append(write_json(job.folder / "total_effect.json", fit.total.to_dict()))
    if fit.total and (response := fit.response):
        said = {"cause": response.cause, "effect": response.effect, "answer": response.summary}
        files.append(write_json(job.folder / "response.json", said | {"doubts": response.doubts}))
    paragraphs = methods(fit.graph, _facts(job, fit), fit.total)
    files.append(write_whole(job.folder / "methods.md", as_markdown(paragraphs)))
    figure, pdf = figure_of(job)
    shared: dict[str, Any] = {"total": fit.total, "title": job.title, "command": job.command}
    shared |= {"full": full, "methods": "\n\n".join(paragraphs)}
    if fit.check:
        if pdf:
            files.append(report.plot_check(fit.check).save(job.folder / "graph.pdf"))
        files += report.write_topics(job.folder, fit.topics, pictures=full)
        return files + report.write_check(job.folder, fit.check, **shared)
    return files + report.write_result(
        job.folder,
        fit.graph,
        curves=fit.model.effect_curves() if full else (),
        truth=fit.truth,
        scores=fit.metrics,
        topics=fit.topics,
        figure=figure,
        pdf=pdf,
        **shared,
    )


def _facts(job: Job, fit: Fit) -> RunFacts:
    # Keys that cannot change the result, that the paragraph gives in words, or that went unused.
    silent = {"tracking", "n_jobs", "memory_mb", "figure", "seed", "data.path"}
    silent |= {"search", "regressor", "test", "noise"} - fit.graph.settings.keys()
    changed = changed_settings(job.config, job.choices)
    if changed.get("data") == "file":
        del changed["data"]
    changed |= {key: path.name for key, path in job.inputs.items()}
    is_file = "data.path" in job.inputs
    return RunFacts(
        source=f"'{job.title}'" if is_file else f"the data source '{job.title}'",
        rows=fit.rows_read,
        seed=job.config["seed"],
        settings=[
            hide_in_uri(f"{key}={setting(value)}")
            for key, value in changed.items()
            if silent.isdisjoint({key, key.partition(".")[0]})
        ],
        trials=len(fit.trials),
        least_chance=getattr(fit.model.search, "min_confidence", None),
        checked=fit.check is not None,
        followed=fit.response is not None,
    )


def trial_table(trials: Iterable[Mapping[str, float]], seed: int) -> pd.DataFrame:
    return pd.DataFrame([{"trial": t, "seed": seed + t, **row} for t, row in enumerate(trials)])


def write_json(path: Path, content: Any) -> Path:
    return write_whole(path, json.dumps(content, indent=2) + "\n")
