"""The two networks, from the examples."""

import warnings
from collections.abc import Sequence

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from threadpoolctl import threadpool_limits

from camuv.protocols import Floats
from camuv.search.auto.evidence.chances import LINK_OUTPUTS, weigh_links, with_paths
from camuv.search.auto.evidence.features import Features
from camuv.search.auto.evidence.network import Network
from training.examples import Examples

LINK_UNITS, HIDDEN_UNITS = 32, 16
MEMBERS = 3  # networks from different seeds, whose log odds are averaged
PENALTY = 0.1
SCHEDULE = ((3e-3, 12), (3e-3, 12), (1e-3, 8), (2e-4, 4))  # learning rates and epochs


def train_both(examples: Sequence[Examples], members: int = MEMBERS) -> tuple[Network, Network]:
    """The second network sees the hidden paths that the first one's answers imply."""
    tables = [Features(own.names, own.pairs, own.features) for own in examples]
    labels = [own.labels[:, :-1] for own in examples]
    links = train(tables, labels, LINK_OUTPUTS, LINK_UNITS, members)
    widened, labels = [], []
    for table, own in zip(tables, examples, strict=True):
        if not np.isnan(own.labels).any():
            found = weigh_links(table, links, own.allowed, own.required)
            widened.append(with_paths(table, found)[0])
            labels.append(own.labels[:, -1:])
    return links, train(widened, labels, ["hidden"], HIDDEN_UNITS, members)


def train(
    tables: Sequence[Features],
    labels: Sequence[Floats],
    outputs: Sequence[str],
    units: int,
    members: int,
) -> Network:
    features = np.vstack([table.values for table in tables], dtype=np.float32)
    # A wide table's pairs are alike, and a table of two variables has just one.
    weights = np.concatenate([np.full(len(own), (90 / len(own)) ** 0.4) for own in labels])
    limits = np.quantile(features[:: len(features) // 100_000 + 1], [0.0005, 0.9995], axis=0).T
    features = np.clip(features, *limits.T.astype(np.float32))
    middle, unit = features.mean(axis=0, dtype=float), features.std(axis=0, dtype=float) + 0.1
    scaled = (features - middle.astype(np.float32)) / unit.astype(np.float32)

    models = [_member(scaled, np.vstack(labels), weights, units, seed) for seed in range(members)]
    first = np.hstack([model.coefs_[0] for model in models]) / unit[:, None]
    biases = np.hstack([model.intercepts_[0] for model in models]) - middle @ first
    second = np.vstack([model.coefs_[1] for model in models]) / members
    offsets = np.mean([model.intercepts_[1] for model in models], axis=0)
    # The penalty leaves many units with no say.
    used = np.abs(first * unit[:, None]).max(axis=0) * np.abs(second).max(axis=1) > 1e-4
    layers = first[:, used], biases[used], outputs, second[used], offsets
    return Network(tables[0].names, limits.astype(float), *layers)


def _member(
    features: Floats, labels: Floats, weights: Floats, units: int, seed: int
) -> MLPClassifier:
    """Each stage takes a new sample, in which a pair comes about as often as its weight says."""
    rng = np.random.default_rng(seed)
    model = MLPClassifier((units,), alpha=PENALTY, random_state=seed, warm_start=True)
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore", ConvergenceWarning)
        for rate, epochs in SCHEDULE:
            rows = np.repeat(
                np.arange(len(weights)), (weights + rng.random(len(weights))).astype(int)
            )
            model.set_params(learning_rate_init=rate, max_iter=epochs, n_iter_no_change=epochs)
            model.set_params(batch_size=min(512, len(rows)))
            model.fit(features[rows], labels[rows].squeeze())
    return model
