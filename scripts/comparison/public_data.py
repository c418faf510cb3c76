"""The public tables with known answers. They are not part of this repository."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from camuv.data import Dataset, Truth, read_truth

FAMILIES = ("tunnel", "joint", "ecoli", "netsim", "syntren", "sachs", "petshop", "danube")
PAIRS = {
    "Tübingen": "tuebingen-pairs.csv",
    "sim": "benchmarks/sim-pairs.csv",
    "location-scale": "benchmarks/location-scale-pairs.csv",
}


def default_folder() -> Path:
    return Path(os.environ.get("CAMUV_DATA", Path(__file__).resolve().parents[3] / "shared/data"))


def family(folder: Path, name: str) -> dict[str, Dataset]:
    """The tables of benchmarks/`name` or benchmarks/`name`-…, by their folders' names."""
    tables = {}
    for place in sorted((folder / "benchmarks").glob(f"{name}*/")):
        frame = pd.read_csv(place / "data.csv")
        tables[place.name] = Dataset(frame, read_truth(place / "truth.csv", list(frame)))
    return tables


def pairs(path: Path, seed: int) -> Iterator[tuple[Dataset, float]]:
    """Each pair, with its weight. The file has the cause first, so the columns are shuffled."""
    rng = np.random.default_rng(seed)
    for _, pair in pd.read_csv(path).groupby("pair"):
        cause, effect = rng.permutation(["a", "b"]).tolist()
        frame = pd.DataFrame({cause: pair["cause"], effect: pair["effect"]})[["a", "b"]]
        yield Dataset(frame, Truth(frozenset({(cause, effect)}))), pair["weight"].iloc[0]
