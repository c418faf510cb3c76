"""A sweep: plan, reuse, launch, summarise, and track as one parent run with a child per setting."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import UUID, uuid4

from filelock import FileLock, Timeout
from hydra.core.utils import env_override

from camuv.errors import InputError
from camuv.workflow.config.composer import Composer
from camuv.workflow.console import FAULT, MISTAKE, say
from camuv.workflow.job.outputs import Record, prepare_folder, write_json
from camuv.workflow.sweep.launching import launch, place_files, read_files
from camuv.workflow.sweep.logged import SweepRuns
from camuv.workflow.sweep.settings import Setting, SweepPlan, earlier_results, plan_sweep
from camuv.workflow.sweep.summary import summarise
from camuv.workflow.tracking import Tracker


def run_sweep(composer: Composer) -> int:
    plan = plan_sweep(composer)
    inputs = {path for job in plan.jobs for path in job.inputs.values()}
    prepare_folder(plan.folder, "hydra.sweep.dir", inputs)
    # The variables may choose the store. Each job sets its own as well.
    variables = env_override(plan.jobs[0].environment)
    with variables, _alone_in(plan.folder), Tracker(plan.tracking) as tracker:
        return _Sweep(composer, plan, tracker).run()


class _Sweep:
    def __init__(self, composer: Composer, plan: SweepPlan, tracker: Tracker) -> None:
        self.composer, self.plan, self.tracker = composer, plan, tracker
        self.command = composer.command.repeat()
        self.announced = False
        self.reuse()
        self.runs = SweepRuns(
            plan.settings, plan.folder, self.command, self.identity(), plan.tracking.run_name
        )
        self.title = self.runs.title

    def run(self) -> int:
        plan, status, files = self.plan, "FAILED", []
        try:
            try:
                self.start()
                launch(self.composer, plan, self.ended)
            except KeyboardInterrupt:
                status = "KILLED"
                self.say_how_to_resume("Stopping.")
                with suppress(OSError):
                    files = summarise(plan, self.title, self.command, show=False)
                raise
            except Exception as error:  # The launcher itself failed, or one of its workers died.
                for setting in plan.settings:
                    if not setting.record:
                        self.ended(setting, Record.failure(time.time(), error, setting.key))
            files = summarise(plan, self.title, self.command)
            failed = [s.record for s in plan.settings if s.record and not s.record.finished]
            if not failed:
                status = "FINISHED"
                return 0
            self.say_how_to_resume(f"Error: {len(failed)} failed.")
            return MISTAKE if all(record.mistake for record in failed) else FAULT
        finally:
            self.tracker.log(self.runs.summary(status, time.time(), files))

    def reuse(self) -> None:
        found = earlier_results(self.plan)
        moves = []
        for setting in self.plan.settings:
            if setting.job and setting.number in found:
                setting.record, folder = found[setting.number]
                if folder != setting.job.folder:
                    moves.append((setting.job, setting.record, read_files(setting.record, folder)))
        # Only now, since one job's new folder may be another's old one.
        for move in moves:
            place_files(*move)

    def start(self) -> None:
        settings = self.plan.settings
        reused = sum(bool(setting.record and setting.record.finished) for setting in settings)
        again = f", of which {reused} finished earlier and will be reused" if reused else ""
        say(f"A sweep of {len(settings)} jobs{again}, in {self.plan.folder}")
        for setting in settings:
            if setting.record:
                self.track(setting, setting.record)
                if not setting.record.finished:
                    say(f"Cannot run {setting.label}: {setting.record.error}")

    def ended(self, setting: Setting, record: Record) -> None:
        setting.record = record
        done = sum(bool(other.record) for other in self.plan.settings)
        how = (
            f"{record.ended - record.started:.1f} s"
            if record.finished
            else f"failed: {record.error}"
        )
        say(f"[{done}/{len(self.plan.settings)}] {setting.label}: {how}")
        self.track(setting, record)

    def track(self, setting: Setting, record: Record) -> None:
        if not self.announced:
            self.announced = True
            self.tracker.log(self.runs.parent)
        self.tracker.log(self.runs.child(setting, record))

    def identity(self) -> str:
        """The id of the earlier go at this sweep, if nothing that it finished has changed."""
        path = self.plan.folder / "sweep.json"
        jobs = [[setting.label, setting.key] for setting in self.plan.settings]
        identity = uuid4().hex
        with suppress(OSError, ValueError, KeyError, TypeError):
            earlier = json.loads(path.read_bytes())
            pairs = zip(earlier["jobs"], jobs, self.plan.settings, strict=True)
            if all(_continues(then, now, setting) for then, now, setting in pairs):
                identity = UUID(earlier["id"]).hex
        write_json(path, {"id": identity, "command": self.command, "jobs": jobs})
        return identity

    def say_how_to_resume(self, opening: str) -> None:
        settings = self.plan.settings
        kept = sum(bool(setting.record and setting.record.finished) for setting in settings)
        line = self.composer.command.repeat(f"hydra.sweep.dir={self.plan.folder}")
        say(f"{opening} {kept} of {len(settings)} jobs finished. To run only the others:\n  {line}")


def _continues(then: list[str], now: list[str], setting: Setting) -> bool:
    """Whether a setting either keeps its earlier result, or had none."""
    if then[0] != now[0]:
        return False
    if setting.record and setting.record.finished:
        return then == now
    earlier = Record.load(setting.job.folder) if setting.job else None
    return not (earlier and earlier.finished) if setting.job else then == now


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"Another sweep is running in '{folder}'. Wait for it, or set another hydra.sweep.dir."
        ) from None
    try:
        yield
    finally:
        lock.release()
