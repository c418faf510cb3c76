"""Compares `total_effect` with DoWhy's back-door regression, on one linear system.

DoWhy needs an environment of its own: give the path of its Python.
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import camuv

EDGES = [("soil", "dose"), ("soil", "crop"), ("dose", "leaf"), ("leaf", "crop"), ("dose", "crop")]
TRUTH = 0.5 + 0.8 * 1.5

_PEER = """
import json, sys, dowhy, networkx, numpy, pandas
answers = []
for path in sys.argv[2:]:
    graph = networkx.DiGraph(json.loads(sys.argv[1]))
    model = dowhy.CausalModel(pandas.read_csv(path), "dose", "crop", graph=graph)
    found = model.estimate_effect(
        model.identify_effect(proceed_when_unidentifiable=True),
        method_name="backdoor.linear_regression", control_value=1, treatment_value=2,
    )
    answers.append([found.value, *numpy.ravel(found.get_confidence_intervals())])
print(json.dumps([dowhy.__version__, answers]))
"""


def table(rows: int, seed: int) -> pd.DataFrame:
    noise = np.random.default_rng(seed).normal(size=(4, rows))
    soil = noise[0]
    dose = 1.5 + 0.7 * soil + noise[1]
    leaf = 0.8 * dose + noise[2]
    crop = 0.5 * dose + 1.5 * leaf - soil + noise[3]
    return pd.DataFrame({"soil": soil, "dose": dose, "leaf": leaf, "crop": crop})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="a Python that has DoWhy")
    parser.add_argument("--tables", type=int, default=40)
    options = parser.parse_args()
    frames = [table(1000, 50_000 + k) for k in range(options.tables)]
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{k}.csv") for k in range(len(frames))]
        for frame, path in zip(frames, paths, strict=True):
            frame.to_csv(path, index=False)
        command = [options.python, "-c", _PEER, json.dumps(EDGES), *map(str, paths)]
        output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    version, theirs = json.loads(output.splitlines()[-1])
    found = (camuv.check_graph(f, EDGES).total_effect("dose", "crop", 1, 2) for f in frames)
    ours = [[effect.estimate, *effect.interval] for effect in found]
    print(f"| True effect {TRUTH:g} | Mean | Root mean square error | Width | Covered |")
    print("|---|---|---|---|---|")
    for name, answers in (("camuv", ours), (f"DoWhy {version}", theirs)):
        estimate, low, high = np.array(answers).T
        error, covered = np.mean((estimate - TRUTH) ** 2) ** 0.5, (low <= TRUTH) & (high >= TRUTH)
        cells = f"{estimate.mean():.3f} | {error:.3f} | {np.mean(high - low):.3f}"
        print(f"| {name} | {cells} | {covered.sum()} of {len(covered)} |")


if __name__ == "__main__":
    main()
