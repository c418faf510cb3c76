"""The search for one's own table: a wide model, hidden causes, and a chance for every arrow."""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import ClassVar

from camuv.errors import InputError, check_number
from camuv.model.workers import pool_for
from camuv.protocols import Finding, Problem
from camuv.search.auto.evidence.chances import weigh_hidden, weigh_links
from camuv.search.auto.evidence.features import Features, Strengths, features_of
from camuv.search.auto.evidence.network import HIDDEN_WEIGHTS, LINK_WEIGHTS, trained
from camuv.search.auto.evidence.settings import setting_chances
from camuv.search.auto.hidden.counting import Found, with_hidden_causes
from camuv.search.auto.hidden.estimates import latent_causes
from camuv.search.auto.kernels import prepare_kernels
from camuv.search.auto.sample import chosen_rows, task_of, worth_of
from camuv.search.auto.structure import Structure
from camuv.search.auto.verdicts import finding_of

_MOST_HIDDEN_CAUSES = 10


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
    """

    hidden_causes: int | str = "auto"
    min_confidence: float = 0.85
    min_strength: float = 0.03
    restarts: int = 9
    max_rows: int | None = None

    supports: ClassVar = frozenset({"knowledge", "lags", "groups", "context", "noise", "subjects"})
    unused_parts: ClassVar = frozenset({"regressor", "test"})

    def __post_init__(self) -> None:
        if isinstance(self.hidden_causes, str) and self.hidden_causes != "auto":
            raise InputError(
                f"search.hidden_causes is 'auto' or a whole number; got {self.hidden_causes!r}."
            )
        if self.hidden_causes != "auto":
            most = _MOST_HIDDEN_CAUSES
            check_number("search.hidden_causes", self.hidden_causes, 0, most, whole=True)
        check_number("search.min_confidence", self.min_confidence, 0.51, 1)
        check_number("search.min_strength", self.min_strength, 0, 1)
        check_number("search.restarts", self.restarts, 0, whole=True)
        if self.max_rows is not None:
            check_number("search.max_rows", self.max_rows, 100, whole=True)

    def run(self, problem: Problem) -> Finding:
        with pool_for(problem.n_jobs, len(problem.data)) as pool:
            found, features, strengths = self._examine(problem, pool)
        known = problem.allowed, problem.required, setting_chances(problem)
        links = weigh_links(features, trained(LINK_WEIGHTS), *known)
        hidden = weigh_hidden(features, links, trained(HIDDEN_WEIGHTS))
        causes = latent_causes(found, problem)
        finding = finding_of(problem, links, hidden, strengths, causes, self.min_confidence)
        for i in set(range(problem.size)) - problem.past:
            phrases = dict.fromkeys(own[i].describe() for own in found.structure.mechanisms)
            finding.forms[i] = " or ".join(phrases)
        if (used := found.structure.task.rows) < len(problem.data):
            finding.notes.append(
                f"The search used a random {used:,} of the {len(problem.data):,} rows. For very "
                "weak or rare effects, raise search.max_rows and lower search.min_strength."
            )
        return finding

    def _examine(
        self, problem: Problem, pool: Executor | None = None
    ) -> tuple[Found, Features, Strengths]:
        """All that comes before the weighing, which is trained on it."""
        count = None if isinstance(self.hidden_causes, str) else self.hidden_causes
        if count and 2 * count >= problem.size:
            raise InputError(
                f"{problem.size} variables are too few to show {count} hidden cause(s). Lower "
                f"search.hidden_causes to {(problem.size - 1) // 2}, or leave it at auto."
            )
        prepare_kernels(problem.progress)
        counts = chosen_rows(problem, self.max_rows)
        worth = worth_of(problem, counts)
        plain = Structure.of(
            task_of(problem, counts, worth, self.min_strength, pool), self.restarts
        )
        found = with_hidden_causes(plain, count)
        return found, *features_of(found.structure, worth)
