"""From a job's config to a graph and its metrics. Nothing here writes a file."""

import hashlib
import inspect
import math
import re
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from camuv.analysis.totals import TotalEffect, check_question
from camuv.checker import GraphCheck, run_check
from camuv.data.checks import column_names
from camuv.data.truth import Dataset, Truth
from camuv.errors import InputError
from camuv.estimator import CAMUV
from camuv.evaluation.trials import measure, summarise_trials, truth_for
from camuv.graph import CausalGraph, Knowledge
from camuv.graph.drawing.options import FigureOptions
from camuv.graph.names import split_lag
from camuv.graph.records.notes import Note
from camuv.protocols import Progress
from camuv.report.topics import Topic, topics_of
from camuv.report.topics.series import response_topic
from camuv.workflow.config.job import Job
from camuv.workflow.config.schema import Columns, Settings, typed
from camuv.workflow.config.targets import allow_modules_from, bind, build, locate
from camuv.workflow.sources import load_file

if TYPE_CHECKING:
    from camuv.series import Response

_PARTS_OF_AN_EFFECT = ("direct", "indirect", "risk_ratio")
_ENDS = ("estimate", "lower", "upper")


@dataclass(frozen=True)
class Fit:
    """The first trial's model, graph and truth, and the metrics of every trial.

    With a `check`, the graph is the believed one. `total` is the effect that was asked for.
    `rows_read` counts the table's rows before any was dropped. For series, `response` follows that
    effect over time, or else the surest arrow's.
    """

    model: CAMUV
    graph: CausalGraph
    truth: Truth | None
    trials: list[dict[str, float]]
    data_fingerprint: str = ""
    drew_several: bool = False
    check: GraphCheck | None = None
    total: TotalEffect | None = None
    rows_read: int = 0
    response: "Response | None" = None

    @cached_property
    def metrics(self) -> dict[str, float]:
        return summarise_trials(self.trials)

    @cached_property
    def topics(self) -> list[Topic]:
        topics = topics_of(self.graph, self.total)
        if self.response is None:
            return topics
        over_time = response_topic(self.response, leads=self.total is not None)
        if self.total is None or split_lag(self.total.cause)[1]:
            return [*topics, over_time]
        # Two names without a lag ask about the series. The total effect covers only one step.
        asked, *others = topics
        return [over_time, replace(asked, title=f"{asked.title} within one time step"), *others]


class Fitter:
    """Runs a job's trials. Making one checks the whole config, and reads no data."""

    def __init__(self, job: Job) -> None:
        allow_modules_from(job.module_folders)
        self.settings = Settings(**typed(Settings, job.config))
        source = dict(self.settings.data)
        shared = {f.name: source.pop(f.name) for f in fields(Columns) if f.name in source}
        self._columns = Columns(**typed(Columns, shared, "data."))
        target = locate(source, "data")
        takes = inspect.signature(target).parameters
        if "seed" in source:
            raise InputError("The data follow the top-level seed. Set seed, not data.seed.")
        # The reader applies these too, but for those that name a column, as in "glucose:0".
        self._missing = source.get("missing", ()) if target is load_file else ()
        if "lags" in takes and self._columns.lags != "auto":
            source["lags"] = self._columns.lags
        self.draws_tables = "seed" in takes
        self._load = bind(source | ({"seed": 0} if self.draws_tables else {}), "data")
        for key, path in job.inputs.items():
            if not path.exists():
                raise InputError(f"There is no file '{path}'. Check {key} and the working folder.")
        knowledge = self.settings.knowledge
        self._knowledge = None if knowledge is None else Knowledge.load(knowledge)
        self._check_questions()
        self._model(self.settings.seed)._check_params()
        self._figure = figure_of(job)[0]
        if self.settings.check is not None and self._figure != FigureOptions():
            raise InputError("The picture of a check takes no figure setting but figure.pdf.")

    def _check_questions(self) -> None:
        settings = self.settings
        if settings.check is not None and (settings.knowledge is not None or settings.bootstrap):
            raise InputError("check tests one given graph, so leave out knowledge and bootstrap.")
        if settings.check is None and (settings.fdr, settings.measurement_error) != (
            Settings.fdr,
            Settings.measurement_error,
        ):
            raise InputError(
                "fdr and measurement_error belong to check=FILE. A search has search.fdr."
            )
        if settings.cause is not None and settings.effect is not None:
            check_question(*self._question)
        elif any(part not in (None, ()) for part in self._question):
            raise InputError("A total effect needs both keys, as in cause=dose effect=yield.")

    @property
    def _question(self) -> tuple[Any, Any, Any, Any, Any, Any]:
        own = self.settings
        return own.cause, own.effect, own.start, own.end, own.through, own.by

    @cached_property
    def first_dataset(self) -> Dataset:
        return self._dataset(self.settings.seed)

    @cached_property
    def data_fingerprint(self) -> str:
        """A hash of the first trial's table: its names and its cells."""
        frame = self.first_dataset.frame
        digest = hashlib.sha256(ascii(list(frame.columns)).encode())
        digest.update(pd.util.hash_pandas_object(frame, index=False).to_numpy().tobytes())
        return digest.hexdigest()[:16]

    def run(self, progress: Progress | None = None) -> Fit:
        """Trial t uses seed + t, so every setting of a sweep sees the same tables."""
        seed, count = self.settings.seed, self.settings.trials
        first = self._trial(seed, self.first_dataset, progress)
        trials = list(first.trials)
        for trial in range(1, count):
            if progress:
                progress("Trials", trial, count)
            try:
                dataset = self._dataset(seed + trial) if self.draws_tables else self.first_dataset
                trials += self._trial(seed + trial, dataset, None).trials
            except InputError as error:
                raise InputError(f"In the trial with seed {seed + trial}: {error}") from error
        return replace(
            first,
            trials=trials,
            data_fingerprint=self.data_fingerprint,
            drew_several=self.draws_tables and count > 1,
            rows_read=len(self.first_dataset.frame),
            response=self._response(first),
        )

    def _trial(self, seed: int, dataset: Dataset, progress: Progress | None) -> Fit:
        settings, model = self.settings, self._model(seed, progress)
        if dataset.condition is not None and model.condition is None:
            # Simulated experiments say which rows are of which condition.
            own = {key: getattr(dataset, key) for key in ("condition", "reference", "targets")}
            model.set_params(**{k: v for k, v in own.items() if getattr(model, k) is None})
        self._check_labels(dataset)
        if asked := settings.cause is not None and seed == settings.seed:
            check_question(*self._question, frame=dataset.frame, randomised=model.randomised)
        fit = (
            self._found(model, dataset) if settings.check is None else self._checked(model, dataset)
        )
        if not asked:
            return fit
        *question, through, by = self._question
        total = (fit.check or model).total_effect(*question, through=through, by=by)
        return replace(fit, trials=[fit.trials[0] | _effect_metrics(total)], total=total)

    def _response(self, fit: Fit) -> "Response | None":
        pairs = [(edge.cause, edge.effect) for edge in fit.graph.summary if edge.verdict == "sure"]
        pairs = [(fit.total.cause, fit.total.effect)] if fit.total else pairs
        if pairs and fit.graph.settings.get("lags") and not fit.check:
            with suppress(InputError):  # Not every column has one: it may be fixed in time.
                return fit.model.response(*pairs[0])
        return None

    def _check_labels(self, dataset: Dataset) -> None:
        """Hidden causes and lagged copies get their names only in the fit."""
        columns = column_names(dataset.frame)
        named = self.settings.search.get("hidden_names") or ()
        later = [
            name
            for name in self._figure.labels or ()
            if re.fullmatch(r"hidden \d+", name) or split_lag(name)[0] in columns
        ]
        if complaint := self._figure.unknown_labels([*columns, *later, *named]):
            raise InputError(f"In figure.labels: {complaint}")

    def _checked(self, model: CAMUV, dataset: Dataset) -> Fit:
        settings, before = self.settings, time.perf_counter()
        path = Path(str(settings.check))
        check = run_check(model, dataset.frame, path, settings.fdr, settings.measurement_error)
        notes = (*dataset.notes, *check.graph.notes, *self._trial_notes())
        check = replace(check, graph=replace(check.graph, notes=notes))
        metrics = {f"count/{kind}": float(count) for kind, count in check.counts.items()}
        metrics["count/warnings"] = float(len(check.graph.warnings))
        metrics["fit_seconds"] = time.perf_counter() - before
        return Fit(model, check.graph, None, [metrics], check=check)

    def _found(self, model: CAMUV, dataset: Dataset) -> Fit:
        before = time.process_time()
        model.fit(dataset.frame)
        times = {"fit_seconds": model.fit_seconds_, "cpu_seconds": time.process_time() - before}
        notes = (*dataset.notes, *model.graph_.notes, *self._trial_notes())
        graph = replace(model.graph_, notes=notes)
        truth = truth_for(graph, dataset)
        return Fit(model, graph, truth, [measure(graph, truth) | times])

    def _trial_notes(self) -> list[str]:
        count = self.settings.trials
        if count == 1:
            return []
        note = f"The graph is that of the first of {count} trials; the metrics are their means."
        if not self.draws_tables:
            note += (
                " Every trial saw the same table, so the intervals say nothing about sampling "
                "error: use bootstrap=200 for that."
            )
        return [Note(note, "trials")]

    def _dataset(self, seed: int) -> Dataset:
        loaded = self._load(seed=seed) if self.draws_tables else self._load()
        if isinstance(loaded, pd.DataFrame):
            return Dataset(loaded)
        if not isinstance(loaded, Dataset):
            raise InputError("data._target_ must return a DataFrame or a camuv.data.Dataset.")
        return loaded

    def _model(self, seed: int, progress: Progress | None = None) -> CAMUV:
        settings = self.settings
        return CAMUV(
            alpha=settings.alpha,
            search=self._part("search") if settings.check is None else "auto",
            regressor=self._part("regressor"),
            test=self._part("test"),
            knowledge=self._knowledge,
            bootstrap=settings.bootstrap,
            noise=settings.noise,
            n_jobs=settings.n_jobs,
            memory_mb=settings.memory_mb,
            random_state=seed,
            progress=progress,
            missing=self._missing,
            **asdict(self._columns),
        )

    def _part(self, key: str) -> Any:
        return build(getattr(self.settings, key), key)


def figure_of(job: Job) -> tuple[FigureOptions, bool]:
    """How to draw the graph, and whether as a PDF too."""
    options = dict(job.config["figure"])
    if not isinstance(pdf := options.pop("pdf", False), bool):
        raise InputError(f"figure.pdf must be true or false, not {pdf!r}.")
    return FigureOptions(**typed(FigureOptions, options, "figure.")), pdf


def _effect_metrics(total: TotalEffect) -> dict[str, float]:
    if total.ruled_out:
        return {"effect/estimate": total.estimate}
    parts: dict[str, Any] = {"effect/": total}
    parts |= {f"effect/{name}/": getattr(total, name) for name in _PARTS_OF_AN_EFFECT}
    return {
        prefix + name: value
        for prefix, part in parts.items()
        if part is not None
        for name, value in zip(_ENDS, (part.estimate, *part.interval), strict=True)
        if math.isfinite(value)
    }
