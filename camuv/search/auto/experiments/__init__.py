"""The search on rows that come from several experimental conditions."""

from camuv.protocols import Finding, Problem
from camuv.search.auto import pipeline


def run(problem: Problem, options: pipeline.Options) -> Finding:
    return pipeline.run(problem, options)
