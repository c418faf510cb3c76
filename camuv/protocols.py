"""What a regressor, an independence test and a search must offer, and what a search is given."""

import math
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from camuv.graph.records.experiments import Change

__all__ = [
    "Chances",
    "Evidence",
    "Finding",
    "IndependenceTest",
    "LatentCause",
    "Problem",
    "Progress",
    "Regressions",
    "Regressor",
    "Residual",
    "Residuals",
    "RowBlock",
    "RowConditions",
    "Search",
    "Traits",
    "Verdict",
]

Floats = NDArray[np.float64]

Progress = Callable[[str, int, int | None], None]
"""Called with a stage's name, the steps done, and their total if it is known."""


class Regressions(Protocol):
    """Regressions among the columns of one table."""

    def residual(self, target: int, predictors: tuple[int, ...]) -> Floats:
        """Column `target` less its fit on the (sorted, never empty) `predictors`."""


class Regressor(Protocol):
    def prepare(self, data: Floats) -> Regressions:
        """Do the work that all regressions on `data` (rows × standardised columns) share."""


class Verdict(NamedTuple):
    """A test's answer. The p-value is kept as its logarithm, which does not underflow."""

    log_p: float
    strength: float

    @property
    def p(self) -> float:
        return math.exp(self.log_p)


class IndependenceTest(Protocol):
    def prepare(self, values: Floats) -> Any:
        """Do the work that all tests of one standardised residual share."""

    def test(self, first: Any, others: Sequence[Any]) -> Verdict:
        """Test one prepared residual against one or several others, taken jointly."""


class Residual(NamedTuple):
    """The name of a residual: `variable` regressed on the set `on`."""

    variable: int
    on: frozenset[int] = frozenset()


class Residuals(Protocol):
    """The two questions that a search may ask. No answer is computed twice."""

    def values(self, residual: Residual) -> Floats:
        """The residual, in units of its variable's standard deviation. Do not change it."""

    def test(self, first: Residual, *others: Residual) -> Verdict:
        """Is `first` independent of `others`, taken jointly?"""

    def expect(self, tests: Iterable[Sequence[Residual]]) -> None:
        """A hint that these tests come next, so that spare cores can work on them."""


class RowBlock(Protocol):
    """The rows that share their functions: a whole table, or one group of it."""

    @property
    def data(self) -> Floats:
        """The standardised variables, followed by the columns that code the context."""

    @property
    def adjusted(self) -> tuple[int, ...]:
        """The context's columns, which belong among the predictors of every regression."""

    @property
    def location_scale(self) -> bool:
        """Whether `residual` is divided by its fitted spread."""

    @property
    def splines(self) -> Any:
        """What `Spline.prepare` gives: many cheap fits, whichever regressor was chosen."""

    def residual(self, target: int, predictors: tuple[int, ...]) -> Floats:
        """By the chosen regressor, and computed anew on each call."""

    def scale(self, moments: Floats, total: float, predictors: tuple[int, ...]) -> Floats:
        """A residual's spread in each row, from the spline moments of its log sizes."""


def _silent(stage: str, done: int, total: int | None) -> None:
    """The progress callback that shows nothing."""


class RowConditions(NamedTuple):
    """The experiment that each row of a problem's `data` comes from, as a place in `labels`.

    `targets` has the variables that each condition acted on, or `None` where they are not known.
    """

    codes: NDArray[np.intp]
    labels: tuple[str, ...]
    reference: int
    targets: tuple[tuple[int, ...] | None, ...]


@dataclass(frozen=True, eq=False)
class Problem:
    """What a search is given. Variables are the column numbers of `data`.

    `data` is standardised, with rows and columns in an order that depends on their content alone.
    `allowed[i, j]` and `required[i, j]` are about the edge i → j. `past` holds the lagged copies:
    nothing causes them, and a pair of them is not reported.

    `residuals` is made from `blocks`, whose rows are stacked in `data`, and from `test`. A search
    that does work of its own may keep `budget` bytes of it, and use `n_jobs` cores.

    `filled` marks the cells of `data` that were missing and have been drawn, if any. `subjects`
    holds each row's subject, if rows come in clusters, and `conditions` its experiment. `names`
    are the variables', for messages.

    A search that supports "categories" gets unordered columns as its last variables, listed in
    `nominal`. Their values only tell the levels apart. Nothing causes the `causeless` variables,
    not even something unmeasured.
    """

    data: Floats
    residuals: Residuals
    alpha: float
    allowed: NDArray[np.bool_]
    required: NDArray[np.bool_]
    seed: int = 0
    progress: Progress = _silent
    past: frozenset[int] = frozenset()
    blocks: tuple[RowBlock, ...] = ()
    test: IndependenceTest | None = None
    budget: float = math.inf
    n_jobs: int = 1
    filled: NDArray[np.bool_] | None = None
    subjects: NDArray[np.intp] | None = None
    conditions: RowConditions | None = None
    names: tuple[str, ...] = ()
    nominal: frozenset[int] = frozenset()
    causeless: frozenset[int] = frozenset()

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self.allowed)

    def split(self, values: Floats) -> list[Floats]:
        """Each block's rows of `values`."""
        parts, start = [], 0
        for block in self.blocks:
            parts.append(values[start : start + len(block.data)])
            start += len(block.data)
        return parts


@dataclass(frozen=True)
class Evidence:
    """Why a pair got its verdict. The fields are those of `camuv.Edge` and `HiddenPair`."""

    p_values: dict[str, float] = field(default_factory=dict)
    strength: float | None = None
    reason: str | None = None
    lean: tuple[int, int] | None = None
    margin: float | None = None
    confidence: float | None = None
    doubts: tuple[str, ...] = ()
    sign: str | None = None


class Chances(NamedTuple):
    """A pair's probabilities, as in `camuv.graph.PairChances`. `forward` is first → second."""

    forward: float
    backward: float
    hidden: float
    mediator: float = 0.0
    common_cause: float = 0.0


class LatentCause(NamedTuple):
    """A hidden cause of `effects`, with its posterior mean and s.d. in each row of `data`.

    `loadings` has one for each effect, and `details` any further fields of its `HiddenCause`.
    """

    effects: tuple[int, ...]
    values: Floats
    spread: Floats
    loadings: tuple[float, ...] = ()
    name: str | None = None
    details: Mapping[str, Any] | None = None


@dataclass
class Finding:
    """A search's answer. `edges` is keyed by (cause, effect); a pair has one verdict at most.

    `chances` has one key for a pair, and may leave out those near 0. `forms` says in a phrase which
    model each variable got. `warnings` are notes that put the whole result in doubt.

    `hidden_paths` are the edges and marks that probably have a hidden path too, and `ordered` the
    marks whose direction is fixed. `hidden_links` has the correlations between hidden causes, by
    their places in `hidden_causes`.
    """

    edges: dict[tuple[int, int], Evidence] = field(default_factory=dict)
    hidden: dict[tuple[int, int], Evidence] = field(default_factory=dict)
    absent: dict[tuple[int, int], Evidence] = field(default_factory=dict)
    marks: dict[tuple[int, int], str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    chances: dict[tuple[int, int], Chances] = field(default_factory=dict)
    hidden_causes: list[LatentCause] = field(default_factory=list)
    forms: dict[int, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    hidden_paths: set[tuple[int, int]] = field(default_factory=set)
    ordered: set[tuple[int, int]] = field(default_factory=set)
    hidden_links: dict[tuple[int, int], float] = field(default_factory=dict)
    changes: list[Change] = field(default_factory=list)


class Search(Protocol):
    """A strategy for finding the graph. It states what it honours in its `Traits`."""

    def run(self, problem: Problem) -> Finding: ...


class Traits(NamedTuple):
    """The optional members of a part. A part defines those that it needs, under these names.

    Attributes:
        supports: What a search honours, out of "knowledge", "lags", "groups", "context",
            "noise", "conditions" and "categories". A fit that needs anything else is refused,
            but categories are then left out.
        unused_parts: Which of "regressor", "test" and "noise" a search never reads. The graph's
            settings leave them out.
        check_rows: A test's method, given the rows of the largest block before any work. It raises
            `InputError` to refuse them.
        allows_score_tests: Whether a search may run its own score tests beside this test.
        interpreter_bound: Whether a regressor or test spends its time on small tables in Python,
            where threads only take turns.
        terms: A method of `Regressions`, like `residual`, that gives each predictor's share of the
            fit as predictor × row. Without it, effect curves are splines.
    """

    supports: Container[str] = ()
    unused_parts: Container[str] = ()
    check_rows: Callable[[int], None] | None = None
    allows_score_tests: bool = False
    interpreter_bound: bool = False
    terms: Callable[[int, tuple[int, ...]], Floats] | None = None

    @classmethod
    def of(cls, part: object) -> "Traits":
        """What `part` defines, and the defaults for the rest."""
        # A wrapper that forwards attributes may test differently, so it takes no flag from within.
        owners = dict.fromkeys(("allows_score_tests", "interpreter_bound"), type(part))
        defaults = cls._field_defaults.items()
        return cls._make(getattr(owners.get(name, part), name, value) for name, value in defaults)
