"""Rebuild the weights with which search=auto turns evidence into probabilities.

    python scripts/train_weights.py --jobs 2 --cache FOLDER

Every table is simulated, from seeds below 50,000. The benchmarks report on seeds from there on.
Each file gets a fingerprint of the features and the simulators, which a test compares with the
present ones.
"""

import argparse
from pathlib import Path

from threadpoolctl import threadpool_limits
from training.collection import collect
from training.fingerprint import fingerprint
from training.fitting import train_all
from training.tables import SOURCES

from camuv.search.auto.evidence.network import HIDDEN_WEIGHTS, LINK_WEIGHTS, PAIR_WEIGHTS


def main(words: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--tables", type=int, default=(every := sum(own.tables for own in SOURCES.values())))
    add("--sources", nargs="+", choices=list(SOURCES), default=list(SOURCES))
    add("--jobs", type=int, default=1)
    add("--cache", type=Path, help="a folder that keeps each table's features")
    add("--out", type=Path, default=LINK_WEIGHTS.parent, help="a folder")
    options = parser.parse_args(words)
    present, share = fingerprint(), options.tables / every
    examples = list(collect(options.sources, share, present, options.cache, options.jobs))
    options.out.mkdir(parents=True, exist_ok=True)
    with threadpool_limits(1):
        networks = list(train_all(examples))
    for path, network in zip((PAIR_WEIGHTS, LINK_WEIGHTS, HIDDEN_WEIGHTS), networks, strict=True):
        text = network._replace(fingerprint=present).to_text()
        (options.out / path.name).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
