"""A few numbers that change when the features or the simulators do, and not with the machine.

They come from running both on small probes. A hash of the source would also change with every
comment, and a hash of the results with the last digit of every sum.
"""

import json
from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from camuv import Knowledge, simulate
from camuv.data.sources.series import simulate_series
from camuv.data.sources.simulation.recipes import Recipe
from camuv.search.auto.evidence.features import Features
from camuv.search.auto.evidence.surroundings import Links, with_neighbours, with_paths
from training.examples import Examples, examples_of
from training.tables import SOURCES, Case

Fingerprint = dict[str, float]

_CASES = 12  # of each source
_FEATURE, _DERIVED, _SIMULATOR = "feature:", "derived:", "simulator:"


def fingerprint() -> Fingerprint:
    return of_features() | {_SIMULATOR + name: _of_source(name) for name in SOURCES}


def of_features() -> Fingerprint:
    """Each feature's root mean square over the probes' pairs."""
    found = [examples for case in _probes() if (examples := examples_of(case))]
    widened = [_with_derived(own) for own in found]
    sizes = np.sqrt((np.vstack([own.values for own in widened]) ** 2).mean(axis=0))
    return {
        (_FEATURE if name in found[0].names else _DERIVED) + name: float(size)
        for name, size in zip(widened[0].names, sizes, strict=True)
    }


def _with_derived(examples: Examples) -> Features:
    """With the later networks' features, were the true labels the earlier ones' answers."""
    features = Features(examples.names, examples.pairs, examples.features.astype(float))
    answers = np.zeros((4, *examples.allowed.shape))
    answers[:, *examples.pairs.T] = 0.02 + 0.8 * examples.labels[:, :4].T
    links = Links(answers[0], answers[2], answers[3])
    return with_paths(with_neighbours(features, links), links)[0]


def differences(stored: Mapping[str, float], present: Mapping[str, float]) -> list[str]:
    """The keys that one lacks, or whose numbers differ by more than another machine's would."""

    def same(key: str) -> bool:
        close = partial(np.isclose, stored.get(key, np.nan), present.get(key, np.nan))
        return bool(
            close(rtol=1e-4) if key.startswith(_SIMULATOR) else close(rtol=0.02, atol=0.004)
        )

    return sorted(key for key in {*stored, *present} if not same(key))


def for_source(whole: Fingerprint, name: str) -> Fingerprint:
    """The part that one source's examples depend on."""
    return {k: x for k, x in whole.items() if k.startswith(_FEATURE) or k == _SIMULATOR + name}


def _probes() -> list[Case]:
    levels = Recipe(settings=0.6, categories=0.4, products=0.5, rows_per_subject=4)
    mixed = simulate(levels, 400, 6, 1, 1, 0.4, 3)
    mixed.frame["subject"] = np.arange(400) // 4
    tiers = Knowledge(tiers=[["x0", "x1"], ["x2", "x3", "x4"]])
    return [
        Case(simulate("paper", 400, 6, 1, 1, 0.4, 0), {}),
        Case(simulate("mixed", 400, 7, 1, 1, 0.4, 1), {}),
        Case(simulate("spread", 300, 5, 1, 1, 0.4, 2), {"knowledge": tiers, "randomised": ["x0"]}),
        Case(mixed, {"subject": "subject"}),
        Case(simulate(Recipe(categories=0.8), 400, 4, 0, 0, 0.7, 10), {}),
        Case(simulate_series(300, 3, 1, 0.3, 4), {"lags": 1}),
    ]


def _of_source(name: str) -> float:
    """A weighted sum over the first tables' cells, truths and settings."""
    total = 0.0
    for number in range(_CASES):
        dataset, settings = SOURCES[name].case(number)
        assert dataset.truth is not None
        columns = (
            own if pd.api.types.is_numeric_dtype(own) else pd.factorize(own)[0]
            for _, own in dataset.frame.items()
        )
        cells = np.arcsinh(np.concatenate([np.asarray(own, float) for own in columns]))
        total += abs(cells @ np.cos(np.arange(len(cells)))) / len(cells) ** 0.5
        total += (len(dataset.truth.edges) + len(json.dumps(sorted(settings)))) / 10
    return total
