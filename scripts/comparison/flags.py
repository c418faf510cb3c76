"""A yes/no column that was drawn at random, and its effect: which way does the arrow go?"""

from argparse import Namespace

import numpy as np
import pandas as pd
from markdown_tables import print_heading, print_row

from camuv.data import Dataset, Truth
from comparison.fits import Fits

# The rows, the share that is flagged, and the effect in standard deviations of the noise.
_DESIGNS = ((1000, 0.1, 1), (1000, 0.5, 1), (1000, 0.03, 1), (1000, 0.1, 2), (50, 0.4, 1.5))


def report(fits: Fits, options: Namespace) -> None:
    print_heading("Rows", "Flagged", "Effect", "Tables", "Sure and right", "Sure and reversed")
    seeds = range(options.first_seed, options.first_seed + options.tables)
    for rows, share, effect in _DESIGNS:
        graphs = [fits.fit("auto", _table(rows, share, effect, seed)).graph for seed in seeds]
        arrows = [(edge.cause, edge.effect) for graph in graphs for edge in graph.edges]
        counts = arrows.count(("flag", "y")), arrows.count(("y", "flag"))
        print_row(f"{rows:,}", f"{share:.0%}", effect, len(graphs), *counts)


def _table(rows: int, share: float, effect: float, seed: int) -> Dataset:
    rng = np.random.default_rng(seed)
    flag, (noise, other) = (rng.random(rows) < share) * 1.0, rng.normal(size=(2, rows))
    frame = pd.DataFrame({"flag": flag, "y": effect * flag + noise, "other": other})
    return Dataset(frame, Truth(frozenset({("flag", "y")})))
