"""The three networks, from the examples."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from camuv.protocols import Floats
from camuv.search.auto.evidence.chances import LINK_OUTPUTS, links_by, weigh_links
from camuv.search.auto.evidence.features import Features
from camuv.search.auto.evidence.network import Network
from camuv.search.auto.evidence.surroundings import with_neighbours, with_paths
from training.examples import Examples

Singles = NDArray[np.float32]


class Size(NamedTuple):
    """`members` networks of `units` each are trained side by side, and their log odds averaged.

    Each input is blurred by `blur` of its usual size, since real tables are all a little off.
    """

    members: int
    units: int
    epochs: int
    blur: float


FIRST, SECOND, HIDDEN = Size(1, 32, 10, 0.1), Size(3, 32, 10, 0.12), Size(2, 24, 12, 0.03)
_BATCH, _RATE, _DECAY = 256, 4e-3, 0.15


def train_all(examples: Sequence[Examples]) -> Iterator[Network]:
    """Each network is trained on what the earlier ones answer."""

    def plain(own: Examples) -> Features:
        return Features(own.names, own.pairs, own.features)

    def among(own: Examples) -> Features:
        return with_neighbours(plain(own), links_by(first, plain(own), own.allowed, own.required))

    def paths(own: Examples) -> Features:
        links = weigh_links(plain(own), first, second, own.allowed, own.required)
        return with_paths(plain(own), links)[0]

    yield (first := train(examples, plain, np.s_[:-1], LINK_OUTPUTS, FIRST))
    yield (second := train(examples, among, np.s_[:-1], LINK_OUTPUTS, SECOND))
    known = [own for own in examples if not np.isnan(own.labels).any()]
    yield train(known, paths, np.s_[-1:], ["hidden"], HIDDEN)


def train(
    examples: Sequence[Examples],
    features_of: Callable[[Examples], Features],
    wanted: slice,
    outputs: Sequence[str],
    size: Size,
) -> Network:
    features = np.vstack([features_of(own).values.astype(np.float32) for own in examples])
    labels = np.vstack([own.labels[:, wanted] for own in examples], dtype=np.float32)
    # A wide table's pairs are alike, and a table of two variables has just one.
    weights = np.concatenate([np.full(n := len(own.labels), n**-0.4) for own in examples])
    some = features[:: len(features) // 100_000 + 1]
    limits = np.quantile(some, [0.0005, 0.9995], axis=0).T
    np.clip(features, *limits.T.astype(np.float32), out=features)
    middle, unit = some.mean(axis=0, dtype=float), some.std(axis=0, dtype=float) + 0.1
    features -= middle.astype(np.float32)
    features /= unit.astype(np.float32)

    first, biases, second, offsets = _descend(features, labels, weights, size)
    first = first / unit[:, None]
    merged = second.reshape(-1, len(outputs)) / size.members, offsets.mean(axis=(0, 1))
    names = features_of(examples[0]).names
    return Network(names, limits.astype(float), first, biases - middle @ first, outputs, *merged)


def _descend(features: Singles, labels: Singles, weights: Floats, size: Size) -> list[Floats]:
    """AdamW on the log loss, with rows drawn by weight.

    scikit-learn's network takes no weights before version 1.7, and is several times slower.
    """
    rng, (members, units, epochs, blur) = np.random.default_rng(0), size
    layers = [
        rng.normal(0, features.shape[1] ** -0.5, (features.shape[1], members * units)),
        np.zeros(members * units),
        rng.normal(0, 0.1, (members, units, labels.shape[1])),
        np.full((members, 1, labels.shape[1]), -2.0),
    ]
    first, biases, second, offsets = layers = [layer.astype(np.float32) for layer in layers]
    means, squares = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    steps = epochs * len(features) // _BATCH + 1
    batches = rng.choice(len(features), (steps, _BATCH), p=weights / weights.sum())
    blurs = blur * rng.standard_normal((16 * _BATCH, features.shape[1]), np.float32)
    for step, rows in enumerate(batches, 1):
        inputs = features[rows] + blurs[(start := rng.integers(15 * _BATCH)) : start + _BATCH]
        active = np.maximum(inputs @ first + biases, 0).reshape(_BATCH, members, -1).swapaxes(0, 1)
        errors = (expit(active @ second + offsets) - labels[rows]) / _BATCH
        back = (errors @ second.swapaxes(1, 2) * (active > 0)).swapaxes(0, 1).reshape(_BATCH, -1)
        slopes = (
            inputs.T @ back,
            back.sum(axis=0),
            active.swapaxes(1, 2) @ errors,
            errors.sum(axis=1, keepdims=True),
        )
        rate = _RATE * min(step / 100, 1 - (step - 1) / steps)
        for layer, slope, mean, square in zip(layers, slopes, means, squares, strict=True):
            mean += 0.1 * (slope - mean)
            square += max(0.005, 1 / step) * (slope * slope + 1e-14 - square)
            layer -= rate * mean / np.sqrt(square)
        first *= 1 - rate * _DECAY
        second *= 1 - rate * _DECAY
    return [layer.astype(float) for layer in layers]
