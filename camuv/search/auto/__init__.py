"""The search for one's own table: a wide model, hidden causes, and a chance for every arrow."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from camuv.errors import InputError, check_number
from camuv.model.linear.factors import MOST_FACTORS
from camuv.protocols import Finding, Problem
from camuv.search.auto import experiments, pipeline


@dataclass(frozen=True)
class AutoSearch:
    """Gives each pair the chances of an edge either way and of a hidden path.

    Attributes:
        hidden_causes: How many unmeasured causes of many columns to fit, or "auto" to let the data
            decide.
        min_confidence: The chance from which an arrow is drawn. A likely link below it is shown
            with its direction open.
        min_strength: Dependence weaker than this, on the scale of a correlation, is ignored.
        restarts: How often the search over orders starts again.
        max_rows: A longer table is searched on a random sample of this many rows. By default it
            is 50,000, or fewer with more than 40 columns.
        hidden_names: Names for hidden causes, each with a column that its cause acts on, as in
            {"anxiety": "worry"}. That cause takes the name, and rises with the column.
    """

    hidden_causes: int | str = "auto"
    min_confidence: float = 0.85
    min_strength: float = 0.03
    restarts: int = 9
    max_rows: int | None = None
    hidden_names: Mapping[str, str] | None = field(default=None, hash=False)

    supports: ClassVar = frozenset(
        {"knowledge", "lags", "groups", "context", "noise", "subjects", "conditions", "categories"}
    )
    unused_parts: ClassVar = frozenset({"regressor", "test", "noise"})

    def __post_init__(self) -> None:
        if isinstance(self.hidden_causes, str) and self.hidden_causes != "auto":
            raise InputError(
                f"search.hidden_causes is 'auto' or a whole number; got {self.hidden_causes!r}."
            )
        if self.hidden_causes != "auto":
            check_number("search.hidden_causes", self.hidden_causes, 0, MOST_FACTORS, whole=True)
        check_number("search.min_confidence", self.min_confidence, 0.51, 1)
        check_number("search.min_strength", self.min_strength, 0, 1)
        check_number("search.restarts", self.restarts, 0, whole=True)
        if self.max_rows is not None:
            check_number("search.max_rows", self.max_rows, 100, whole=True)

    def run(self, problem: Problem) -> Finding:
        return (experiments if problem.conditions else pipeline).run(problem, self)
