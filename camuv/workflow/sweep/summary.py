"""A sweep's summary: in its folder, and on the screen."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from camuv import report
from camuv.graph import CausalGraph
from camuv.workflow.job.answers import Answers, answers_in
from camuv.workflow.job.outputs import remove_results, trial_table
from camuv.workflow.sweep.settings import SweepPlan

SUMMARY_FILES = (
    "summary.csv",
    "trials.csv",
    "metrics.png",
    "pairs.csv",
    "pairs.png",
    "report.html",
)


def summarise(plan: SweepPlan, title: str, command: str, *, show: bool = True) -> list[Path]:
    """Write the tables, plots and page for the jobs that have ended."""
    rows: list[dict[str, Any]] = []
    trials, graphs, tables, failures = [], [], set(), {}
    answers, checks, pictures = [], [], []
    for setting in plan.settings:
        job, record = setting.job, setting.record
        if record and not record.finished:
            failures[setting.label] = record.error
        elif record and job:
            values = setting.values or {"job": setting.number}
            folder = Path(os.path.relpath(job.folder, plan.folder)).as_posix()
            said = answers_in(job.folder, record)
            answers.append(next(iter(said.topics), None))
            checks.append(said.check)
            pictures.append(job.folder / "graph.svg")
            words = _in_words(said)
            rows.append(
                {
                    **values,
                    **record.metrics,
                    **words,
                    "trials": len(record.trials),
                    "folder": folder,
                }
            )
            table = trial_table(record.trials, job.config["seed"])
            own = {key: value for key, value in values.items() if key not in table}
            trials.append(table.assign(**own)[[*own, *table]])
            graphs.append(said.graph or CausalGraph.load(job.folder / "graph.json"))
            tables.add((record.data_fingerprint, graphs[-1].variables, record.drew_several))
    # Pairs can be compared across settings only if all of them saw one and the same table.
    comparable = len(tables) == 1 and not tables.pop()[2]
    summary, keys = pd.DataFrame(rows), plan.keys or ["job"]
    shared: dict[str, Any] = {"graphs": graphs if comparable else (), "failures": failures}
    shared |= {"answers": answers, "checks": checks}
    files: list[Path] = []
    try:
        remove_results(plan.folder, SUMMARY_FILES)
        if trials:
            files.append(report.write_csv(plan.folder / "trials.csv", pd.concat(trials)))
        files += report.write_sweep(
            plan.folder, summary, keys, title=title, command=command, pictures=pictures, **shared
        )
    finally:
        if show:
            report.print_sweep(summary, keys, folder=plan.folder, files=files, **shared)
    return files


def _in_words(said: Answers) -> dict[str, str]:
    """So that no number in summary.csv is without its question and its doubts."""
    words = {"check/verdict": said.check} if said.check else {}
    for topic in said.topics:
        words[f"{topic.name}/answer"] = " ".join(topic.sentences)
        if topic.doubts:
            words[f"{topic.name}/doubts"] = " ".join(topic.doubts)
    return words
