"""From a job's config to a graph and its metrics. Nothing here writes a file."""

import hashlib
import inspect
import time
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from typing import Any

import pandas as pd

from camuv.data.truth import Dataset, Truth
from camuv.errors import InputError
from camuv.estimator import CAMUV
from camuv.evaluation.trials import measure, summarise_trials, truth_for
from camuv.graph import CausalGraph, Knowledge
from camuv.protocols import Progress
from camuv.workflow.config.job import Job
from camuv.workflow.config.schema import Columns, Settings, typed
from camuv.workflow.config.targets import allow_modules_from, bind, build, locate
from camuv.workflow.sources import load_file


@dataclass(frozen=True)
class Fit:
    """The first trial's model, graph and truth, and the metrics of every trial."""

    model: CAMUV
    graph: CausalGraph
    truth: Truth | None
    trials: list[dict[str, float]]
    data_fingerprint: str = ""
    drew_several: bool = False

    @cached_property
    def metrics(self) -> dict[str, float]:
        return summarise_trials(self.trials)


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
        if "lags" in takes:
            source["lags"] = self._columns.lags
        self.draws_tables = "seed" in takes
        self._load = bind(source | ({"seed": 0} if self.draws_tables else {}), "data")
        for key, path in job.inputs.items():
            if not path.exists():
                raise InputError(f"There is no file '{path}'. Check {key} and the working folder.")
        knowledge = self.settings.knowledge
        self._knowledge = None if knowledge is None else Knowledge.load(knowledge)
        self._model(self.settings.seed)._check_params()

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
        )

    def _trial(self, seed: int, dataset: Dataset, progress: Progress | None) -> Fit:
        model = self._model(seed, progress)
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
        return [note]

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
            search=self._part("search"),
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
