"""Effects within one step, which need an order: the chances average over the orders."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from camuv.protocols import Floats

Score = Callable[[int, frozenset[int]], float]

_SWEEPS, _WARM_UP = 30, 6


def earlier_sets(
    neighbours: list[list[int]], score: Score, rng: np.random.Generator
) -> list[dict[frozenset[int], float]]:
    """For each series, the chance of each set of its neighbours being those that precede it.

    Gibbs sampling moves one series at a time to any place among its neighbours. Every place counts
    with its chance, and not only the one that is drawn, which makes few sweeps enough.
    """
    times = rng.random(len(neighbours))
    seen: list[Counter[frozenset[int]]] = [Counter() for _ in neighbours]
    linked = [j for j, own in enumerate(neighbours) if own]
    for sweep in range(-_WARM_UP, _SWEEPS):
        heat = 3.0 ** max(-sweep - 2, 0)
        for j in linked:
            others = sorted(neighbours[j], key=times.__getitem__)
            sets = [frozenset(others[:place]) for place in range(len(others) + 1)]
            scores = np.array([score(j, earlier) for earlier in sets])
            for place, other in enumerate(others):
                rest = frozenset(k for k in neighbours[other] if k != j and times[k] < times[other])
                scores[: place + 1] += score(other, rest | {j}) - score(other, rest)
            bounds = np.array([0, *times[others], 1])
            chances = np.exp((scores - scores.max()) / heat) * (np.diff(bounds) + 1e-12)
            chances /= chances.sum()
            place = min(int(chances.cumsum().searchsorted(rng.random())), len(others))
            times[j] = rng.uniform(bounds[place], bounds[place + 1])
            if sweep >= 0:
                seen[j].update(dict(zip(sets, (chances / _SWEEPS).tolist(), strict=True)))
    return [dict(own) or {frozenset(): 1.0} for own in seen]


def negentropy(noise: Floats) -> float:
    """Hyvärinen's approximation: how much better than a normal law the noise's own law fits it."""
    z = ((noise - noise.mean()) / (noise.std() + 1e-300)).astype(np.float32)
    tails = (np.abs(z) + np.log1p(np.exp(-2 * np.abs(z)))).mean() - math.log(2) - 0.37457
    return float(79.047 * tails**2 + 7.4129 * (z * np.exp(-z * z / 2)).mean() ** 2)
