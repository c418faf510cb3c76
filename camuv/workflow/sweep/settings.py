"""A sweep's settings, checked, and which of them an earlier go has finished."""

import hashlib
import json
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from uuid import uuid4

from hydra.core.utils import env_override
from omegaconf import DictConfig, open_dict

from camuv.errors import InputError
from camuv.workflow.config.added_keys import without_added_defaults
from camuv.workflow.config.composer import Composer
from camuv.workflow.config.job import Job
from camuv.workflow.config.overrides import key_of, value_of
from camuv.workflow.config.schema import Tracking
from camuv.workflow.config.targets import source_files
from camuv.workflow.job.fitter import Fitter
from camuv.workflow.job.outputs import Record

# These change how a job runs, never what it finds.
_INCIDENTAL = ("tracking", "n_jobs", "memory_mb")
# Raise this to the current version only when stored results must not be reused, as after a change
# of a default. Every sweep then runs all its jobs again.
_RESULTS_VALID_SINCE = "0.1.0"


@dataclass
class Setting:
    """One point of a sweep. `job` is None if its config was refused, and `record` until it ends."""

    number: int
    values: dict[str, Any]
    overrides: list[str]
    job: Job | None = None
    key: str = ""
    record: Record | None = None

    @property
    def label(self) -> str:
        return " ".join(f"{key}={value}" for key, value in self.values.items()) or "the only job"


@dataclass
class SweepPlan:
    """`config` is that of the first sound setting, and speaks for the sweep as a whole."""

    folder: Path
    keys: list[str]
    config: DictConfig
    tracking: Tracking
    settings: list[Setting] = field(default_factory=list)

    @property
    def jobs(self) -> list[Job]:
        return [setting.job for setting in self.settings if setting.job]


def plan_sweep(composer: Composer) -> SweepPlan:
    """Compose and check every setting. A bad one costs only itself, unless all are bad."""
    keys, all_overrides = composer.settings()
    settings, first = [], None
    hashes: dict[Path, str] = {}
    for number, overrides in enumerate(all_overrides):
        values = {key_of(o): value_of(o) for o in overrides if key_of(o) in keys}
        setting = Setting(number, values, overrides)
        settings.append(setting)
        try:
            config = composer.compose(overrides)
            with open_dict(config):
                config.hydra.job.id, config.hydra.job.num = str(number), number
            root = composer.folder(first or config, "hydra.sweep.dir")
            folder = root / composer.folder(config, "hydra.sweep.subdir")
            job = composer.job(config, folder, composer.command.repeat_job(overrides))
            with env_override(job.environment):
                Fitter(job)
        except InputError as error:
            setting.record = Record.failure(time.time(), error)
            continue
        setting.job, setting.key, first = job, _key(job, hashes), first or config
    if first is None:
        errors = dict.fromkeys(setting.record.error for setting in settings if setting.record)
        raise InputError("\n".join(list(errors)[:5]))
    plan = SweepPlan(
        composer.folder(first, "hydra.sweep.dir"), keys, first, composer.tracking(first), settings
    )
    folders = {job.folder for job in plan.jobs}
    if len(folders) < len(plan.jobs) or plan.folder in folders:
        raise InputError(
            "hydra.sweep.subdir must give each job a folder of its own. Leave it unset."
        )
    return plan


def earlier_results(plan: SweepPlan) -> dict[int, tuple[Record, Path]]:
    """The finished jobs in the sweep's folder that still hold, by the number of their setting.

    They are matched by config and data, not by place: adding a value to a sweep renumbers its jobs.
    """
    folders = {job.folder for job in plan.jobs} | set(plan.folder.iterdir())
    records = [(Record.load(folder), folder) for folder in sorted(folders)]
    finished = {
        (r.key, r.data_fingerprint): (r, folder) for r, folder in records if r and r.finished
    }
    keys = {key for key, _ in finished}
    fingerprints: dict[str, str] = {}
    found = {}
    for setting in plan.settings:
        if setting.job and setting.key in keys:
            # A user's own source may read what no key names, so look at the table itself too.
            config = setting.job.config
            source = json.dumps([config["data"], config["seed"], setting.job.environment])
            if source not in fingerprints:
                fingerprints[source] = _data_fingerprint(setting.job)
            if match := finished.get((setting.key, fingerprints[source])):
                found[setting.number] = match
    return found


def _data_fingerprint(job: Job) -> str:
    try:
        with env_override(job.environment):
            return Fitter(job).data_fingerprint
    except Exception:  # The job will meet the same error, and report it.
        return "unreadable"


def _key(job: Job, hashes: dict[Path, str]) -> str:
    """A hash of the config, the input files, the user's own classes and the results' version."""
    files = [*job.inputs.values(), *map(Path, source_files(job.config))]
    for path in set(files) - hashes.keys():
        hashes[path] = _file_hash(path)
    config = {key: value for key, value in job.config.items() if key not in _INCIDENTAL}
    decisive = [
        without_added_defaults(config),
        [hashes[path] for path in files],
        _RESULTS_VALID_SINCE,
    ]
    return hashlib.sha256(json.dumps(decisive, sort_keys=True).encode()).hexdigest()[:32]


def _file_hash(path: Path) -> str:
    """What cannot be read twice, such as a pipe, never matches."""
    try:
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        pass
    return uuid4().hex
