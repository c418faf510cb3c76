"""What a result says about a total effect."""

from camuv.analysis.totals import TotalEffect
from camuv.report.topics.topic import Topic


def topics(total: TotalEffect) -> list[Topic]:
    return []


def methods(total: TotalEffect) -> list[str]:
    return []
