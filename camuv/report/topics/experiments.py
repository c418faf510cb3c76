"""What a result says about experiments."""

from camuv.graph import CausalGraph
from camuv.report.topics.topic import Topic


def topics(graph: CausalGraph) -> list[Topic]:
    return []


def methods(graph: CausalGraph) -> list[str]:
    return []
