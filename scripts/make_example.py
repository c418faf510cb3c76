"""Writes examples/greenhouse.csv and its true graph. The plants are simulated: none was grown."""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).resolve().parents[1] / "examples"
EDGES = [
    ("light", "temperature"),
    ("temperature", "soil_moisture"),
    ("watering", "soil_moisture"),
    ("soil_moisture", "leaf_area"),
    ("fertiliser", "leaf_area"),
    ("leaf_area", "fruit"),
    ("light", "fruit"),
]


def greenhouse(rows: int = 600, seed: int = 0) -> pd.DataFrame:
    """A row for each tomato plant. The weight of its pot has no part in anything."""
    rng = np.random.default_rng(seed)
    light = rng.uniform(5, 30, rows)
    watering = rng.uniform(0.3, 2.5, rows)
    fertiliser = rng.uniform(0, 12, rows)
    temperature = 16 + 14 * (1 - np.exp(-light / 10)) + rng.normal(0, 1.2, rows)
    drying = 0.1 * (temperature - 17) ** 2
    moisture = 18 + 32 * np.tanh(watering / 1.2) - drying + rng.normal(0, 3, rows)
    # Leaves suffer from too much water or fertiliser, as from too little.
    comfort = 900 * np.exp(-(((moisture - 37) / 14) ** 2))
    feeding = 130 * fertiliser - 9 * fertiliser**2
    leaf_area = 500 + comfort + feeding + rng.normal(0, 110, rows)
    fruit = 3 / (1 + np.exp((1400 - leaf_area) / 220)) + 0.6 * np.log(light)
    columns = {
        "light": light.round(1),
        "temperature": temperature.round(1),
        "watering": watering.round(2),
        "soil_moisture": moisture.round(1),
        "fertiliser": fertiliser.round(1),
        "leaf_area": leaf_area.round().astype(int),
        "fruit": (fruit + rng.normal(0, 0.3, rows)).round(2),
        "pot_weight": rng.normal(4, 0.3, rows).round(2),
    }
    return pd.DataFrame(columns)


if __name__ == "__main__":
    greenhouse().to_csv(FOLDER / "greenhouse.csv", index=False, lineterminator="\n")
    truth = "".join(f"{cause} -> {effect}\n" for cause, effect in EDGES)
    (FOLDER / "greenhouse-truth.txt").write_text(truth, newline="\n")
