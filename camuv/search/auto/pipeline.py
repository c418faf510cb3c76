"""The steps of one search: the likeliest graph, its evidence, the chances, and the verdicts."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from camuv.graph.records.notes import Note
from camuv.model.score import LocalScore
from camuv.model.workers import pool_for
from camuv.protocols import Finding, Floats, Problem
from camuv.search.auto import hidden
from camuv.search.auto.evidence.chances import Links, weigh_hidden, weigh_links
from camuv.search.auto.evidence.features import Features, Strengths, features_of
from camuv.search.auto.evidence.network import HIDDEN_WEIGHTS, LINK_WEIGHTS, PAIR_WEIGHTS, trained
from camuv.search.auto.kernels import prepare_kernels
from camuv.search.auto.sample import chosen_rows, effective_sizes, search_space
from camuv.search.auto.verdicts import finding_of


class Options(Protocol):
    """The settings of an `AutoSearch`."""

    @property
    def hidden_causes(self) -> int | str: ...
    @property
    def min_confidence(self) -> float: ...
    @property
    def min_strength(self) -> float: ...
    @property
    def restarts(self) -> int: ...
    @property
    def max_rows(self) -> int | None: ...
    @property
    def hidden_names(self) -> Mapping[str, str] | None: ...


class Examined(NamedTuple):
    """All that comes before the weighing, which is trained on it."""

    found: hidden.Found
    features: Features
    strengths: Strengths


class Weighed(NamedTuple):
    found: hidden.Found
    links: Links
    hidden_paths: Floats


def run(problem: Problem, options: Options) -> Finding:
    examined = examine(problem, options)
    return state(problem, options, examined, weigh(problem, examined))


def examine(
    problem: Problem,
    options: Options,
    rescore: Callable[[list[LocalScore]], list[LocalScore]] = list,
) -> Examined:
    """`rescore` may swap the groups' scores. Each is over the first rows of its block."""
    count = None if isinstance(options.hidden_causes, str) else options.hidden_causes
    hidden.check_names(options.hidden_names, problem.names)
    prepare_kernels(problem.progress, thresholds=_has_ties(problem))
    counts = chosen_rows(problem, options.max_rows)
    effective = effective_sizes(problem, counts)
    with pool_for(problem.n_jobs, len(problem.data)) as pool:
        space = search_space(problem, counts, effective, options.min_strength, pool)
        space = replace(space, groups=rescore(space.groups))
        found = hidden.best_structure(space, count, options.restarts)
        return Examined(found, *features_of(problem, found.structure, effective * found.effective))


def _has_ties(problem: Problem) -> bool:
    """Does a tenth of some column's first rows hold one value?"""
    ordered = np.sort(problem.data[:200], axis=0)
    step = len(ordered) // 10 or 1
    return bool((ordered[step:] == ordered[:-step]).any())


def weigh(
    problem: Problem, examined: Examined, update: Callable[[Links], Links] = lambda links: links
) -> Weighed:
    """`update` may bring further evidence to the links, before their hidden paths are weighed."""
    known = problem.allowed, problem.required
    links = weigh_links(examined.features, trained(PAIR_WEIGHTS), trained(LINK_WEIGHTS), *known)
    found = hidden.reconsidered(examined.found, links.confounded)
    links = update(links._replace(edge=hidden.tempered(found, links.edge, problem)))
    return Weighed(found, links, weigh_hidden(examined.features, links, trained(HIDDEN_WEIGHTS)))


def state(problem: Problem, options: Options, examined: Examined, weighed: Weighed) -> Finding:
    found, links, paths = weighed
    structure, causes = found.structure, hidden.describe(found, problem, options.hidden_names)
    effects = [list(cause.effects) for cause in causes.causes]
    related = [*effects, *(effects[i] + effects[j] for i, j in causes.links)]
    finding = finding_of(
        problem, links, paths, examined.strengths, causes.causes, related, options.min_confidence
    )
    finding.hidden_links = causes.links
    finding.notes += causes.notes
    finding.warnings += causes.warnings
    for i in set(range(problem.size)) - problem.past:
        phrases = dict.fromkeys(own[i].describe() for own in structure.mechanisms)
        finding.forms[i] = " or ".join(phrases)
    if (used := structure.space.rows) < len(problem.data):
        gist = f"The search used a random {used:,} of the {len(problem.data):,} rows."
        advice = (
            "For very weak or rare effects, raise search.max_rows and lower search.min_strength."
        )
        finding.notes.append(Note(f"{gist} {advice}", "sampled_rows", gist=gist))
    return finding
