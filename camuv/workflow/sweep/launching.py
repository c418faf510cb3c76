"""Running a sweep's jobs, in this process or through one of Hydra's launchers."""

import os
import signal
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import chdir, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from hydra._internal.callbacks import Callbacks
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.utils import env_override
from hydra.types import HydraContext
from omegaconf import DictConfig, open_dict

from camuv import report
from camuv.errors import InputError
from camuv.files import write_whole
from camuv.protocols import Progress
from camuv.workflow.config.composer import Composer
from camuv.workflow.config.job import Job
from camuv.workflow.config.overrides import escape_interpolations, quote
from camuv.workflow.credentials import hide
from camuv.workflow.job.fitter import Fitter
from camuv.workflow.job.outputs import Record, clear_results, write_config, write_results
from camuv.workflow.sweep.settings import Setting, SweepPlan

Ended = Callable[[Setting, Record], None]


def launch(composer: Composer, plan: SweepPlan, ended: Ended) -> None:
    """Run the settings that have no record, and call `ended` as each one ends."""
    waiting = [
        (setting, setting.job) for setting in plan.settings if setting.job and not setting.record
    ]
    for _, job in waiting:
        clear_results(job.folder)
    if plan.config.hydra.runtime.choices["hydra/launcher"] == "basic":
        for setting, job in waiting:
            with report.progress_bar() as progress:
                record = run_job(job, setting.key, progress)
            ended(setting, record)
        return
    os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
    batches = [waiting]
    while batches:
        batch = [(setting, job) for setting, job in batches.pop() if not setting.record]
        try:
            if batch:
                _launch_workers(composer, plan, batch, ended)
        except BrokenExecutor:
            # A worker died, and joblib does not say whose it was. Halve the jobs until it shows.
            if len(batch) > 1:
                batches += [batch[len(batch) // 2 :], batch[: len(batch) // 2]]
            elif not batch[0][0].record:
                died = ChildProcessError("its process died; it may have run out of memory")
                ended(batch[0][0], Record.failure(time.time(), died))


def run_job(job: Job, key: str, progress: Progress | None = None) -> Record:
    """Run one job of a sweep. Whatever goes wrong ends up in its record."""
    started = time.time()
    try:
        with env_override(job.environment):
            fit = Fitter(job).run(progress)
            record = Record.success(started, fit, write_results(job, fit, full=False), key)
        record.save(job.folder)
    except (Exception, SystemExit) as error:
        record = Record.failure(started, error, key)
        with suppress(OSError):
            job.folder.mkdir(parents=True, exist_ok=True)
            write_config(job)
            if not record.mistake:
                write_whole(job.folder / "error.txt", hide(traceback.format_exc()))
                record = replace(record, files=["error.txt"])
            record.save(job.folder)
    return record


def read_files(record: Record, folder: Path) -> dict[str, bytes]:
    return {name: (folder / name).read_bytes() for name in record.files}


def place_files(job: Job, record: Record, files: dict[str, bytes]) -> None:
    """Put into a job's folder a result that was made in another, or on another machine."""
    job.folder.mkdir(parents=True, exist_ok=True)
    clear_results(job.folder)
    for name, content in files.items():
        write_whole(job.folder / name, content)
    write_config(job)
    record.save(job.folder)


@dataclass(frozen=True)
class _Task:
    """What a launcher calls in its workers. It holds no tracking address: only the parent logs."""

    jobs: Sequence[tuple[Job, str]]
    cores: int
    parent: int

    def __call__(self, config: DictConfig) -> tuple[Record, dict[str, bytes]]:
        from threadpoolctl import threadpool_limits

        if os.getpid() != self.parent and threading.current_thread() is threading.main_thread():
            # Ctrl-C reaches every process of the group. The parent ends the workers, quietly.
            signal.signal(signal.SIGINT, signal.SIG_IGN)
        job, key = self.jobs[HydraConfig.get().job.num]
        asked = job.config["n_jobs"]
        share = self.cores if asked < 0 else min(asked, self.cores)
        job = replace(job, config=job.config | {"n_jobs": share})
        home = job.module_folders[0]
        with chdir(home if home.is_dir() else "."), threadpool_limits(self.cores):
            record = run_job(job, key)
            return record, read_files(record, job.folder)


def cores_per_job(launcher: DictConfig, jobs: int) -> int:
    """The cores that each job may use while the others run."""
    from joblib import cpu_count, effective_n_jobs

    if "n_jobs" in launcher:
        return max(cpu_count() // min(effective_n_jobs(launcher.n_jobs), jobs), 1)
    # submitit's word for it, then Ray's.
    cores = launcher.get("cpus_per_task") or launcher.get("ray", {}).get("remote", {}).get(
        "num_cpus"
    )
    return max(int(cores or 1), 1)


def _launch_workers(
    composer: Composer, plan: SweepPlan, waiting: list[tuple[Setting, Job]], ended: Ended
) -> None:
    settings = composer.launcher(plan.config)
    if settings.get("n_jobs") == 0:
        raise InputError(
            "hydra.launcher.n_jobs cannot be 0. Give a number of cores, or -1 for all."
        )
    jobs = [(job, setting.key) for setting, job in waiting]
    task = _Task(jobs, cores_per_job(settings, len(jobs)), os.getpid())
    # A launcher composes a config for each job, and makes it a folder. Ours are ready, so it gets
    # an empty config, with no password in it, and a folder that is there already.
    folder = escape_interpolations(str(plan.folder.absolute()))
    bare = [f"hydra.sweep.dir={quote(folder)}", "hydra.sweep.subdir=.", "hydra.output_subdir=null"]
    master = composer.empty()
    master.hydra.launcher, master.hydra.sweep.dir = settings, folder
    if (start := master.hydra.launcher.get("ray", {}).get("init", {})).get("address"):
        # The launcher would fill in a size, which Ray refuses for a cluster that is running.
        with open_dict(start):
            start.setdefault("object_store_memory", None)
    launcher = Plugins.instance().instantiate_launcher(
        hydra_context=HydraContext(composer.loader, Callbacks(master)),
        task_function=task,
        config=master,
    )
    stop = threading.Event()

    def collect() -> None:
        for setting, job in waiting:
            if not setting.record and (record := Record.load(job.folder)):
                ended(setting, record)

    def watch() -> None:
        # A launcher returns nothing until its last job ends, so look for the jobs' records.
        while not stop.wait(0.5):
            collect()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        returns = launcher.launch([bare] * len(jobs), initial_job_idx=0)
    finally:
        stop.set()
        watcher.join()
        collect()
    for (setting, job), returned in zip(waiting, returns, strict=True):
        if not setting.record:  # Its worker does not share this machine's folders.
            record, files = returned.return_value
            place_files(job, record, files)
            ended(setting, record)
