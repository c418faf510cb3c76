"""Writes questionnaire.csv. The answers are simulated: nobody was asked."""

from pathlib import Path

import numpy as np
import pandas as pd

LOADINGS = {
    "anxiety": {"worried": 0.8, "tense": 0.75, "calm": -0.7, "sleepless": 0.6},
    "sociability": {"talkative": 0.8, "outgoing": 0.75, "reserved": -0.7, "parties": 0.6},
    "diligence": {"tidy": 0.7, "plans": 0.75, "careless": -0.7, "late": -0.55},
}
CORRELATIONS = [[1, -0.35, -0.3], [-0.35, 1, 0.25], [-0.3, 0.25, 1]]


def questionnaire(rows: int = 800, seed: int = 0) -> pd.DataFrame:
    """Twelve answers from 1 to 5. Whoever lies awake is also late more often."""
    rng = np.random.default_rng(seed)
    traits = rng.normal(size=(rows, 3)) @ np.linalg.cholesky(CORRELATIONS).T
    answers: dict[str, np.ndarray] = {}
    for trait, items in zip(traits.T, LOADINGS.values(), strict=True):
        for item, loading in items.items():
            feeling = loading * trait + np.sqrt(1 - loading**2) * rng.normal(size=rows)
            if item == "late":
                feeling += 0.45 * (answers["sleepless"] - 3)
            answers[item] = 1 + np.digitize(feeling, [-1.3, -0.45, 0.45, 1.3])
    return pd.DataFrame(answers)


if __name__ == "__main__":
    questionnaire().to_csv(Path(__file__).with_suffix(".csv"), index=False, lineterminator="\n")
