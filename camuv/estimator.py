"""The estimator: checks the table, builds the parts and runs the search."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from time import perf_counter
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from camuv._parameters import PART_KINDS, Parameters
from camuv.analysis.effects import EffectCurve, effect_curves, mechanism_curves
from camuv.analysis.experiments import advise
from camuv.analysis.hidden_causes import hidden_cause_frame, with_clues
from camuv.analysis.signs import with_signs
from camuv.analysis.stability import with_stability
from camuv.analysis.system.assumed import System
from camuv.analysis.totals import TotalEffect, total_effect
from camuv.data.checks import check_lags, check_rules, check_table, column_names
from camuv.data.checks.categories import Levels
from camuv.data.checks.columns import as_frame
from camuv.data.checks.missing_codes import Missing
from camuv.data.checks.transforms import TRANSFORMS
from camuv.data.table import Table
from camuv.errors import InputError, check_number, suggest
from camuv.fitting import parts
from camuv.fitting.clusters import allow_for_subjects
from camuv.fitting.constraints import Constraints, constraints, overruled
from camuv.fitting.plan import Plan
from camuv.graph import Experiment, Knowledge
from camuv.graph.records.notes import Note
from camuv.protocols import IndependenceTest, Progress, Regressor, Search, Traits, _silent

if TYPE_CHECKING:
    from camuv.series import Response

_TABLE_SETTINGS = (
    *("columns", "drop", "context", "group", "lags", "transform", "incomplete", "missing"),
    *("levels", "subject", "copies", "randomised", "condition", "reference", "targets", "outliers"),
)
_NOISES = ("additive", "location_scale")


class CAMUV(Parameters):
    """Finds direct causes, and the pairs that unmeasured variables leave undecided.

    Follows scikit-learn's conventions. After `fit`, `graph_` is the `CausalGraph` and
    `fit_seconds_` the time taken. `hidden_causes_` is a DataFrame with each row's estimate of each
    of the graph's hidden causes, and its standard deviation.

    Args:
        alpha: The level of the independence tests.
        search: "camuv", "auto", "order", "camuv_x", a baseline's name, or a search object.
        regressor: "spline", "pygam", "linear", "sklearn", or a regressor object, which may be any
            of scikit-learn's.
        test: "hsic", "hyppo", or a test object.
        knowledge: A `Knowledge`, or the path of a file in YAML or Tetrad's format.
        bootstrap: How many resamples measure each pair's stability; 0 for none.
        transform: "none", "log" or "rank", applied to each column.
        noise: "additive", or "location_scale" to let the noise's spread depend on the causes.
        columns: The columns to use; all by default.
        drop: Columns to leave out.
        context: Categorical columns, taken in as causes only.
        group: A column that splits the rows into groups with one graph but their own functions.
        lags: For a time series, how many earlier rows may be causes, or "auto" to choose.
        subject: A column that names each row's subject, where subjects have several rows. The
            tests allow for that, resamples draw whole subjects, and no lag crosses between them.
        incomplete: For missing cells: "drop" their rows, "fill" them with random draws, or "auto",
            which drops rows unless too few would be left.
        missing: Values that stand for a missing one, such as [-999]. To name columns, give
            {"glucose": 0} or ["glucose:0"].
        levels: The order of text levels, such as ["low", "medium", "high"], for each column that
            holds only these; or several such lists, or a dict of them by column.
        copies: "keep" or "drop" the rows that repeat another row exactly.
        randomised: Columns that were assigned at random, such as a trial's arm. Nothing causes
            them.
        condition: A column that names the experiment or incident that each row comes from.
        reference: The undisturbed condition; by default the one with the most rows.
        targets: The columns that each condition acted on, as a dict or the path of a CSV file.
        outliers: "drop" or "keep" the few rows with a value far from all the others.
        n_jobs: Cores for a large fit or for resamples; -1 for all. The graph stays the same.
        memory_mb: The budget for cached residuals.
        random_state: Seeds the resamples, and the draws for missing cells.
        progress: Called with a stage's name, the steps done and their total.
    """

    # A model that was pickled by an earlier version lacks these.
    subject: str | None = None
    incomplete: str = "auto"
    missing: Missing = ()
    levels: Levels | None = None
    copies: str = "keep"
    randomised: Sequence[str] = ()
    condition: str | None = None
    reference: str | None = None
    targets: Mapping[str, Sequence[str]] | str | os.PathLike[str] | None = None
    outliers: str = "drop"
    _with_categories: tuple[Table, Constraints] | None = None

    def __init__(
        self,
        alpha: float = 0.01,
        search: str | Search = "camuv",
        regressor: str | Regressor | Any = "spline",
        test: str | IndependenceTest = "hsic",
        *,
        knowledge: Knowledge | str | os.PathLike[str] | None = None,
        bootstrap: int = 0,
        transform: str = "none",
        noise: str = "additive",
        columns: Sequence[str] | None = None,
        drop: Sequence[str] = (),
        context: Sequence[str] = (),
        group: str | None = None,
        lags: int | str = 0,
        subject: str | None = None,
        incomplete: str = "auto",
        missing: Missing = (),
        levels: Levels | None = None,
        copies: str = "keep",
        randomised: Sequence[str] = (),
        condition: str | None = None,
        reference: str | None = None,
        targets: Mapping[str, Sequence[str]] | str | os.PathLike[str] | None = None,
        outliers: str = "drop",
        n_jobs: int | None = 1,
        memory_mb: float = 512,
        random_state: int | np.random.RandomState | np.random.Generator | None = 0,
        progress: Progress | None = None,
    ) -> None:
        self.alpha = alpha
        self.search = search
        self.regressor = regressor
        self.test = test
        self.knowledge = knowledge
        self.bootstrap = bootstrap
        self.transform = transform
        self.noise = noise
        self.columns = columns
        self.drop = drop
        self.context = context
        self.group = group
        self.lags = lags
        self.subject = subject
        self.incomplete = incomplete
        self.missing = missing
        self.levels = levels
        self.copies = copies
        self.randomised = randomised
        self.condition = condition
        self.reference = reference
        self.targets = targets
        self.outliers = outliers
        self.n_jobs = n_jobs
        self.memory_mb = memory_mb
        self.random_state = random_state
        self.progress = progress

    def fit(self, X: Any, y: None = None) -> Self:
        """Find the graph among the columns of `X`, a DataFrame or an array. `X` is not changed."""
        start = perf_counter()
        if y is not None:
            raise InputError("CAMUV has no target: put y into the table as one more column.")
        chosen = self._check_params()
        frame, seed = as_frame(X), _seed(self.random_state)
        categories = "categories" in Traits.of(chosen["search"]).supports
        table = self._checked(frame, seed, categories, fill=categories)
        names = column_names(frame)
        knowledge = self.knowledge
        if isinstance(knowledge, str | os.PathLike):
            knowledge = Knowledge.load(knowledge)
        # With lags="auto", the knowledge may name lagged copies that are yet to be chosen.
        known = None if (choosing := self.lags == "auto") else knowledge
        plan = self._plan(table, constraints(table, known, names), chosen, seed)
        table = replace(
            table,
            notes=(*table.notes, *self._unused(chosen)),
            warnings=(*table.warnings, *overruled(table, known, names)),
        )
        if choosing:
            from camuv.series import fit_series

            (graph, hidden), plan, table = fit_series(plan, table, self.progress, knowledge, names)
        else:
            plan, table = allow_for_subjects(plan, table)
            graph, hidden = plan.run(table, self.progress)
        assert table.rows is not None
        graph = with_clues(graph, hidden, frame, table.rows)
        graph = with_signs(graph, table, hidden)
        if table.lags:
            from camuv.series import with_summary

            graph = with_summary(graph, table)
        if self.bootstrap:
            graph = with_stability(
                graph, plan, table, int(self.bootstrap), self.progress or _silent
            )

        self.graph_ = replace(graph, next_experiments=advise(graph))
        self.hidden_causes_ = hidden_cause_frame(hidden, frame.index, table.rows)
        self.n_features_in_ = len(names)
        self.feature_names_in_ = np.array(names, dtype=object)
        self._fitted = (plan, table)
        # Effects are adjusted for text columns, even after a search that had to leave them out.
        self._with_categories = None
        left_out = any(record.kind == "left_out" for record in graph.note_records)
        if left_out and not (categories or choosing):
            with suppress(InputError):
                if (wider := self._checked(frame, seed, categories=True, fill=False)).categories:
                    self._with_categories = wider, constraints(wider, knowledge, names)
        self.fit_seconds_ = perf_counter() - start
        return self

    def _checked(self, frame: Any, seed: int, categories: bool, fill: bool) -> Table:
        given = self.get_params(deep=False)
        settings = {key: given[key] for key in _TABLE_SETTINGS}
        return check_table(frame, **settings, categories=categories, prefer_filling=fill, seed=seed)

    def effect_curves(self) -> tuple[EffectCurve, ...]:
        """The fitted function of each edge and lean with a numeric cause, for each group."""
        system = self._system()
        if self.graph_.forms:
            return mechanism_curves(system)
        return effect_curves(*self._fitted, self.graph_)

    def total_effect(
        self,
        cause: str,
        effect: str,
        start: float | str | None = None,
        end: float | str | None = None,
        *,
        through: Sequence[str] = (),
        by: str | None = None,
    ) -> TotalEffect:
        """The expected change in `effect`, along all paths, if `cause` is `end` and not `start`.

        Both are in the columns' own units, or name levels. Without them, the result holds the
        whole curve. `through` splits the effect into the part that passes through these columns
        and the rest, and `by` gives it within each subgroup of a column.
        """
        system = self._system()
        if self._with_categories:
            table, edges = self._with_categories
            system = replace(system, table=table, allowed=edges.allowed)
        return total_effect(system, cause, effect, start, end, through=through, by=by)

    def response(self, cause: str, effect: str) -> "Response":
        """How one series' effect on another builds and fades after a change. It needs `lags`."""
        from camuv.series import response

        system = self._system()
        return response(system.graph, system.table, cause, effect)

    def next_experiments(self) -> tuple[Experiment, ...]:
        """The columns to set in a further experiment, those that would settle the most first."""
        if not self._system().graph.has_probabilities:
            raise InputError("Advice on experiments needs each link's chance. Use search=auto.")
        return advise(self.graph_)

    def _system(self) -> System:
        if not hasattr(self, "_fitted"):
            raise _not_fitted()
        plan, table = self._fitted
        estimates = getattr(self, "hidden_causes_", None)
        return System.found(self.graph_, table, plan.seed, estimates, allowed=plan.allowed)

    def _check_params(self) -> dict[str, Any]:
        """Refuse what is wrong whatever the data, and build the parts."""
        if not isinstance(self.alpha, Real) or not 0 < self.alpha < 1:
            raise InputError(f"alpha must be between 0 and 1, such as 0.01; got {self.alpha!r}.")
        check_number("bootstrap", self.bootstrap, 0, whole=True)
        check_lags(self.lags)
        check_number("memory_mb", self.memory_mb, 0)
        if self.n_jobs not in (None, -1):
            check_number("n_jobs (or -1 for all cores)", self.n_jobs, 1, whole=True)
        if not isinstance(self.random_state, np.random.RandomState | np.random.Generator | None):
            check_number("random_state", self.random_state, 0, whole=True)
        for name, known in (("noise", _NOISES), ("transform", TRANSFORMS)):
            if (value := getattr(self, name)) not in known:
                raise InputError(f"There is no {name} {value!r}. {suggest(str(value), known)}")
        check_rules(self.incomplete, self.copies, self.outliers)
        if not (self.progress is None or callable(self.progress)):
            raise InputError(
                "progress must be a function of (stage, done, total), such as the one that "
                f"camuv.report.progress_bar() gives; got {self.progress!r}."
            )
        if not isinstance(self.knowledge, Knowledge | str | os.PathLike | None):
            raise InputError(
                "knowledge must be a Knowledge, such as Knowledge(forbidden=[('a', 'b')]), or the "
                f"path of a file; got {self.knowledge!r}."
            )
        chosen = {k: parts.build(k, getattr(self, k)) for k in PART_KINDS}
        needs = {
            "knowledge": self.knowledge is not None or np.size(self.randomised or ()) > 0,
            "lags": self.lags != 0,
            "conditions": self.condition is not None,
            "groups": self.group is not None,
            "context": self.context is not None and np.size(self.context) > 0,
            "noise": self.noise != "additive",
        }
        for need, wanted in needs.items():
            if wanted and need not in Traits.of(chosen["search"]).supports:
                able = "search=auto" if need == "conditions" else "search=camuv or search=order"
                raise InputError(
                    f"search={parts.name_of('search', chosen['search'])} cannot honour "
                    f"{'location-scale noise' if need == 'noise' else need}. "
                    f"Leave that setting out, or use {able}."
                )
        return chosen

    def _unused(self, chosen: dict[str, Any]) -> list[str]:
        """A note on the settings that were changed, though the search never reads them."""
        given = {kind: parts.name_of(kind, chosen[kind]) for kind in ("regressor", "test")}
        unused, defaults = Traits.of(chosen["search"]).unused_parts, self._defaults()
        changed = [
            f"{key}={value}"
            for key, value in (given | {"noise": self.noise}).items()
            if key in unused and value != defaults[key]
        ]
        if not changed:
            return []
        search = parts.name_of("search", chosen["search"])
        text = f"search={search} has its own model, so it did not use {' or '.join(changed)}."
        return [Note(text, "unused_settings")]

    def _plan(self, table: Table, edges: Constraints, chosen: dict[str, Any], seed: int) -> Plan:
        unused = Traits.of(chosen["search"]).unused_parts
        used = {
            "knowledge": self.knowledge is not None,
            "bootstrap": int(self.bootstrap),
            "transform": self.transform != "none" and str(self.transform),
            "noise": self.noise != "additive" and "noise" not in unused and self.noise,
            "context": [name for name in table.context_names if name not in table.categories],
            "categories": list(table.categories),
            "randomised": list(table.randomised),
            "condition": table.conditions is not None and str(self.condition),
            "reference": table.conditions and table.conditions.labels[table.conditions.reference],
            "group": self.group is not None and str(self.group),
            "subject": self.subject is not None and str(self.subject),
            "incomplete": table.filled is not None and "fill",
            "copies": self.copies != "keep" and self.copies,
            "outliers": self.outliers != "drop" and self.outliers,
            "lags": int(table.lags),
        }
        return Plan(
            **chosen,
            alpha=float(self.alpha),
            allowed=edges.allowed,
            required=edges.required,
            settings={
                **{k: parts.name_of(k, part) for k, part in chosen.items() if k not in unused},
                "alpha": float(self.alpha),
                **{key: value for key, value in used.items() if value},
            },
            location_scale=self.noise == "location_scale",
            budget=self.memory_mb * 2**20,
            n_jobs=_cores(self.n_jobs),
            seed=seed,
        )


def _not_fitted() -> Exception:
    from sklearn.exceptions import NotFittedError

    return NotFittedError("This CAMUV has not been fitted yet. Call fit(table) first.")


def _cores(n_jobs: int | None) -> int:
    if n_jobs != -1:
        return n_jobs or 1
    from joblib import cpu_count

    return cpu_count()


def _seed(random_state: Any) -> int:
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return int(np.random.default_rng(random_state).integers(2**31))
    return int(random_state)
