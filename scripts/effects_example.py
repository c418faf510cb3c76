"""Writes examples/trial.csv. The trial is simulated: nobody took part."""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).resolve().parents[1] / "examples"


def trial(rows: int = 600, seed: int = 0) -> pd.DataFrame:
    """Two programmes for better sleep, which work mostly by cutting the evening's screen time.

    The app adds 12 minutes of sleep and the coach 30, of which 6 are direct.
    """
    rng = np.random.default_rng(seed)
    arm = rng.choice(["control", "app", "coach"], rows)
    age = rng.uniform(20, 70, rows)
    shift_work = rng.random(rows) < 0.3
    before = 440 - 0.8 * age - 30 * shift_work + rng.normal(0, 35, rows)
    screen = rng.gamma(16, 7.5, rows) - 20 * (arm == "app") - 40 * (arm == "coach")
    after = 175 + 0.7 * before - 0.6 * screen + 6 * (arm == "coach") + rng.normal(0, 25, rows)
    columns = {
        "arm": arm,
        "age": age.round().astype(int),
        "shift_work": np.where(shift_work, "yes", "no"),
        "sleep_before": before.round().astype(int),
        "screen_time": screen.round().astype(int),
        "sleep_after": after.round().astype(int),
    }
    return pd.DataFrame(columns)


if __name__ == "__main__":
    trial().to_csv(FOLDER / "trial.csv", index=False, lineterminator="\n")
