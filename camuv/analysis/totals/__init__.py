"""How much one variable changes when another is set, along all paths.

The graph only chooses what to adjust for. Each graph that the result leaves possible gives an
adjustment set, each set gives an estimate, and the answer is their mixture.
"""

from collections.abc import Sequence

from threadpoolctl import threadpool_limits

from camuv.analysis.system.assumed import System
from camuv.analysis.totals.answering import answer
from camuv.analysis.totals.question import Value, check_question
from camuv.analysis.totals.result import Estimate, TotalEffect

__all__ = ["Estimate", "TotalEffect", "check_question", "total_effect"]


def total_effect(
    system: System,
    cause: str,
    effect: str,
    start: Value | None = None,
    end: Value | None = None,
    through: Sequence[str] | str | None = (),
    by: str | None = None,
) -> TotalEffect:
    """Without `start` and `end`, the answer holds the cause's whole curve, or all its levels."""
    question = check_question(cause, effect, start, end, through, by)
    with threadpool_limits(1):
        return answer(system, question)
