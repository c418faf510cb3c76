"""NetSim's simulated fMRI data (Smith et al. 2011)."""

import os
from pathlib import Path

import numpy as np

from camuv.data.truth import Dataset, observed_truth
from camuv.errors import InputError


def load_netsim(
    path: str | os.PathLike[str], n_rows: int = 1000, n_omitted: int = 0, seed: int = 0
) -> Dataset:
    """Draw `n_rows` rows from a file such as sim2.mat, and hide `n_omitted` of its variables."""
    import pandas as pd
    from scipy.io import loadmat

    if not Path(path).is_file():
        raise InputError(f"There is no file '{path}'. Give the path of a NetSim file (sim2.mat).")
    try:
        content = loadmat(os.fspath(path), variable_names=["ts", "net"])
        series = np.asarray(content["ts"], dtype=float)
        total, size = series.shape
        linked = (content["net"].reshape(-1, size, size) > 0).any(axis=0)
    except Exception as error:  # SciPy raises many kinds for a file of another format.
        raise InputError(
            f"'{path}' is not a NetSim file: it must be a MATLAB file with arrays 'ts' and 'net'."
        ) from error
    if not 1 <= n_rows <= total:
        raise InputError(f"n_rows must be from 1 to {total}, the rows of '{path}'; got {n_rows}.")
    if not 0 <= n_omitted <= size - 2:
        raise InputError(f"n_omitted must be from 0 to {size - 2}; got {n_omitted}.")

    rng = np.random.default_rng(seed)
    rows = rng.choice(total, n_rows, replace=False)
    kept = np.sort(rng.permutation(size)[n_omitted:])
    names = [f"x{i}" for i in kept]
    edges = [(f"x{i}", f"x{j}") for i, j in np.argwhere(linked) if i != j]
    frame = pd.DataFrame(series[np.ix_(rows, kept)], columns=names)
    return Dataset(frame, observed_truth(edges, names))
