"""`camuv --log FOLDER`: logs runs and sweeps from what they left on disk, fitting nothing."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from uuid import UUID

import yaml
from omegaconf import OmegaConf

from camuv.errors import InputError, quoted
from camuv.workflow.config.command import Command
from camuv.workflow.config.composer import Composer
from camuv.workflow.config.job import Job
from camuv.workflow.config.overrides import value_of
from camuv.workflow.config.primary import read_config, saved_choices
from camuv.workflow.config.schema import Tracking
from camuv.workflow.console import FAULT, shell_line
from camuv.workflow.job.logged import single_run
from camuv.workflow.job.outputs import RECORD, Record
from camuv.workflow.sweep.logged import SweepRuns
from camuv.workflow.sweep.settings import Setting
from camuv.workflow.sweep.summary import SUMMARY_FILES
from camuv.workflow.tracking import Tracker
from camuv.workflow.tracking.runs import Run


def log_folders(command: Command) -> int:
    """Only the command names the store: a folder from elsewhere cannot choose where it is sent."""
    keys = [word for word in command.words if re.match(r"\+*tracking(\.\w+)?=", word)]
    folders = [Path(word).expanduser() for word in command.words if word not in keys]
    if not folders:
        raise InputError("--log needs the folder of a run or a sweep.")
    with Composer(replace(command, words=tuple(keys))) as composer:
        tracking = composer.tracking(composer.master)
    if not tracking.enabled:
        raise InputError("--log cannot go with tracking=none.")
    runs = [run for folder in folders for run in _runs(folder, tracking)]
    with Tracker(tracking) as tracker:
        for run in runs:
            tracker.log(replace(run, late=True))
    return FAULT if tracker.failed else 0


def _runs(folder: Path, tracking: Tracking) -> list[Run]:
    try:
        if (folder / "sweep.json").is_file():
            return list(_sweep_runs(folder, tracking.run_name))
        if record := Record.load(folder):
            job, overrides = _saved_job(folder)
            return [single_run(job, record, overrides, tracking.run_name or _saved_name(job))]
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, yaml.YAMLError) as error:
        raise InputError(f"The records in '{folder}' are damaged: {error!r}.") from None
    inner = sorted(folder.glob("*/*.json")) if folder.is_dir() else []
    found = [file.parent for file in inner if file.name in (RECORD, "sweep.json")]
    hint = f" Did you mean {quoted(found, 3)}?" if found else ""
    raise InputError(
        f"'{folder}' is not the folder of a run or a sweep, or lacks some of its files.{hint}"
    )


def _sweep_runs(folder: Path, name: str | None) -> Iterator[Run]:
    sweep = json.loads((folder / "sweep.json").read_bytes())
    places = sorted(file.parent for file in folder.rglob(RECORD))
    records = {place: record for place in places if (record := Record.load(place))}
    by_key = {record.key: place for place, record in records.items()}
    settings = []
    for number, (label, key) in enumerate(sweep["jobs"]):
        _, *words = re.split(r"(?:^| )([\w./@-]+)=", label)
        pairs = zip(words[::2], words[1::2], strict=True)
        setting = Setting(number, {name: value_of(f"{name}={text}") for name, text in pairs}, [])
        usual = folder / str(number)
        if place := usual if usual in records and records[usual].key == key else by_key.get(key):
            setting.record = records[place]
            setting.job, setting.overrides = _saved_job(place)
        settings.append(setting)
    ended = [(s, s.job, s.record) for s in settings if s.job and s.record]
    if not ended:
        raise InputError(f"No job of the sweep in '{folder}' has ended. Run it again.")
    name = name or _saved_name(ended[0][1])
    runs = SweepRuns(settings, folder, sweep["command"], UUID(sweep["id"]).hex, name)
    runs.parent = replace(runs.parent, started=min(record.started for *_, record in ended))
    yield runs.parent
    yield from (runs.child(setting, record) for setting, _, record in ended)
    whole = all(setting.record and setting.record.finished for setting in settings)
    files = filter(Path.is_file, (folder / file for file in SUMMARY_FILES))
    last = max(record.ended for *_, record in ended)
    yield runs.summary("FINISHED" if whole else "FAILED", last, files)


def _saved_job(folder: Path) -> tuple[Job, list[str]]:
    """A job and its overrides, from Hydra's records. Without those, it has no parameters."""
    if not (found := next(folder.glob("*/overrides.yaml"), None)):
        return Job({"data": {}}, {"data": folder.resolve().name}, folder, "", ()), []
    file = found.with_name("config.yaml")
    # A saved config has every `${` escaped, and resolving takes the escapes out.
    config = OmegaConf.to_container(OmegaConf.create(read_config(file)), resolve=True)
    assert isinstance(config, dict)
    job = Job(
        {str(key): value for key, value in config.items()},
        saved_choices(found.parent),
        folder,
        shell_line(["camuv", "--config-path", str(found.parent)]),
        (),
        {file.as_posix(): file.read_text(encoding="utf-8")},
    )
    return job, yaml.safe_load(found.read_bytes())


def _saved_name(job: Job) -> str | None:
    return job.config.get("tracking", {}).get("run_name")
