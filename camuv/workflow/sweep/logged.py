"""What MLflow is told about a sweep: a parent that sums it up, and a child for each setting."""

import re
import textwrap
import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from camuv.workflow.config.overrides import key_of
from camuv.workflow.job.logged import as_plain_text, changes, job_params, job_run
from camuv.workflow.job.outputs import Record
from camuv.workflow.sweep.settings import Setting
from camuv.workflow.tracking.runs import ANSWERS, HEADLINE, Run, as_params, common_tags

_MOST_CHARACTERS = 4800  # A tag takes 5,000 on every store.


class SweepRuns:
    """`parent` is the run as the sweep starts. At least one of `settings` must have a job."""

    def __init__(
        self,
        settings: Sequence[Setting],
        folder: Path,
        command: str,
        identity: str,
        name: str | None,
    ) -> None:
        self._settings = settings
        self._children: dict[int, Run] = {}
        jobs = [setting.job for setting in settings if setting.job]
        titles = ", ".join(dict.fromkeys(job.title for job in jobs))
        self.title = jobs[0].choices.get("experiment") or titles[:100]
        swept = {
            key: list(dict.fromkeys(setting.values.get(key) for setting in settings))
            for key in settings[0].values
        }
        self._shared_folders = {key: _shared_folder(values) for key, values in swept.items()}
        first, *others = map(job_params, jobs)
        common = {k: v for k, v in first.items() if all(other.get(k) == v for other in others)}
        fixed = [word for word in settings[0].overrides if key_of(word) not in swept]
        parts = [f"{_short(swept)} sweep".strip(), self.title, *changes(fixed)]
        self.parent = Run(
            name or " ".join(parts),
            "RUNNING",
            time.time(),
            params=common | as_params(swept),
            tags=common_tags(command, str(folder.absolute())),
            sweep_id=identity,
            name_parts=[] if name else parts,
            swept=list(as_params(swept))[:20],
        )

    def child(self, setting: Setting, record: Record) -> Run:
        """The UI cuts names short, so the job's number and values come before their keys."""
        values = [str(v).removeprefix(self._shared_folders[k]) for k, v in setting.values.items()]
        name = f"#{setting.number} {', '.join(values)}".strip()
        name += f" ({_short(setting.values)})" if values else ""
        if setting.job:
            run = job_run(setting.job, record, name)
        else:
            params, tags = as_params(setting.values), {"error": record.error}
            run = Run(name, record.status, record.started, record.ended, params, tags=tags)
        run = replace(run, sweep_id=self.parent.sweep_id, job_id=str(setting.number))
        self._children[setting.number] = run
        return run

    def summary(self, status: str, ended: float, files: Iterable[Path]) -> Run:
        """The parent at the end. Its metrics have keys of their own, unlike any job's."""
        children = [run for _, run in sorted(self._children.items())]
        finished = [run for run in children if run.status == "FINISHED"]
        metrics: dict[str, float] = {
            "sweep/jobs": len(self._settings),
            "sweep/finished": len(finished),
        }
        shown = [name for name in HEADLINE if any(name in run.metrics for run in finished)]
        # Effects may answer different questions, so they are not averaged.
        for name in (name for name in shown if not name.startswith("effect/")):
            values = [run.metrics[name] for run in finished if name in run.metrics]
            spread = {"min": min(values), "mean": fmean(values), "max": max(values)}
            metrics |= {f"sweep/{name}_{kind}": value for kind, value in spread.items()}
        tags = {}
        for tag in (*ANSWERS, "warnings"):
            if own := [run for run in children if tag in run.tags]:
                place = f"In {len(own)} of {len(children)} jobs. In {own[0].name}"
                tags[tag] = f"{place}: {own[0].tags[tag]}"
        said = as_plain_text(textwrap.shorten(tags.get(tag, ""), 500) for tag in ANSWERS)
        table = _table(children, shown, _MOST_CHARACTERS - len(said))
        tags["mlflow.note.content"] = "\n\n".join(filter(None, [said, table]))
        return replace(
            self.parent,
            status=status,
            ended=ended,
            metrics=metrics,
            tags=self.parent.tags | tags,
            files=[str(file.absolute()) for file in files],
        )


def _short(keys: Iterable[str]) -> str:
    return ", ".join(key.rpartition(".")[2] for key in keys)


def _shared_folder(values: Iterable[object]) -> str:
    """The start, up to a slash, that all of a key's values have."""
    texts = [str(value) for value in values]
    folders = [texts[0][: slash.end()] for slash in re.finditer(r"[/\\]", texts[0])]
    return max((f for f in folders if all(text.startswith(f) for text in texts)), default="")


def _table(runs: Sequence[Run], metrics: Sequence[str], room: int) -> str:
    """A line for each job, as far as a tag has room. Indented, Markdown leaves it as it is."""
    rows = [["job", *metrics]]
    for run in runs:
        numbers = [f"{run.metrics[name]:.3g}" if name in run.metrics else "" for name in metrics]
        failure = "" if run.status == "FINISHED" else f": {run.status.lower()}"
        rows.append([" ".join(run.name.split())[:80] + failure, *numbers])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    text = ""
    for done, row in enumerate(rows):
        line = f"    {'  '.join(map(str.ljust, row, widths)).rstrip()}\n"
        if len(text) + len(line) > room:
            return f"{text}\nAnd {len(rows) - done} more, in summary.csv among the artifacts."
        text += line
    return text
