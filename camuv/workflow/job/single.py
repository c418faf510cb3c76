"""A single run: fit, write, show, and only then track."""

import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from hydra.core.utils import env_override

from camuv import report
from camuv.errors import InputError
from camuv.report.plots.picture import shortcomings
from camuv.workflow.config.composer import Composer
from camuv.workflow.config.job import Job
from camuv.workflow.console import FAULT, describe, say
from camuv.workflow.job.fitter import Fit, Fitter, figure_of
from camuv.workflow.job.logged import single_run
from camuv.workflow.job.outputs import Record, prepare_folder, write_results
from camuv.workflow.tracking import Tracker


def run_single(composer: Composer) -> int:
    folder = composer.folder(composer.master, "hydra.run.dir")
    job = composer.job(composer.master, folder, composer.command.repeat())
    with env_override(job.environment):
        return _run_and_track(composer, job)


def _run_and_track(composer: Composer, job: Job) -> int:
    folder, tracking = job.folder, composer.tracking(composer.master)
    fitter = Fitter(job)
    naming = composer.overrides, tracking.run_name
    prepare_folder(folder, "hydra.run.dir", job.inputs.values())
    started = time.time()
    with Tracker(tracking) as tracker:
        try:
            with report.progress_bar() as progress:
                fit = fitter.run(progress)
            record = _write_and_show(job, fit, started)
        except BaseException as error:
            with suppress(OSError):
                folder.rmdir()
            # A table that is refused makes no run, just as a wrong key makes none.
            if not isinstance(error, InputError):
                tracker.log(single_run(job, Record.failure(started, error), *naming))
            raise
        tracker.log(single_run(job, record, *naming))
    if not record.finished:
        return FAULT
    report.print_next(fit.graph, job.command, check=fit.check, total=fit.total)
    return 0


def _write_and_show(job: Job, fit: Fit, started: float) -> Record:
    try:
        files = write_results(job, fit, full=True)
        record = Record.success(started, fit, files)
        record.save(job.folder)
    except BaseException as error:
        _show(job, fit)
        _say_where_the_graph_is(job, fit)
        if not isinstance(error, OSError):
            raise
        say(f"Error: {describe(error)} Free some space, or set hydra.run.dir to another folder.")
        return Record.failure(started, error)
    _show(job, fit, folder=job.folder, files=files)
    for text in shortcomings(fit.graph, figure_of(job)[0]):
        say(f"Warning about the figure: {text}")
    return record


def _show(job: Job, fit: Fit, **written: Any) -> None:
    report.print_result(
        fit.graph,
        scores=fit.metrics,
        check=fit.check,
        total=fit.total,
        topics=fit.topics,
        **written,
    )


def _say_where_the_graph_is(job: Job, fit: Fit) -> None:
    """Not every file was written. If graph.json is among the missing, put it somewhere else."""
    path = job.folder / "graph.json"
    with suppress(OSError):
        if not path.is_file() or type(fit.graph).load(path) != fit.graph:
            path = Path(tempfile.mkdtemp(prefix="camuv-")) / "graph.json"
            fit.graph.save(path)
        say(f"The graph is saved in {path}, but other files are missing.")
