"""What each kind of study adds to a result. Each module has `topics` and `methods`."""

from typing import TYPE_CHECKING

from camuv.graph import CausalGraph
from camuv.report.topics import experiments, hidden_causes, series, total_effect
from camuv.report.topics.topic import Topic

if TYPE_CHECKING:
    from camuv.analysis.totals import TotalEffect

_OF_GRAPHS = (experiments, hidden_causes, series)


def topics_of(graph: CausalGraph, total: "TotalEffect | None" = None) -> list[Topic]:
    asked = total_effect.topics(total) if total else []
    return [*asked, *(topic for module in _OF_GRAPHS for topic in module.topics(graph))]


def methods_of(graph: CausalGraph, total: "TotalEffect | None" = None) -> list[str]:
    """Sentences for a methods section, on what this run did beyond the search."""
    asked = total_effect.methods(total) if total else []
    return [*(text for module in _OF_GRAPHS for text in module.methods(graph)), *asked]
