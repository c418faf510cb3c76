"""The effect of each trial's treatment, beside a regression adjusted for what came before it."""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from time import process_time
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from markdown_tables import print_heading, print_row

from camuv import CAMUV, Knowledge

_COLOURS = ["red", "green", "blue"]
_SENSORS = [f"{kind}_{place}" for kind in ("ir", "vis") for place in (1, 2, 3)]


class Trial(NamedTuple):
    frame: pd.DataFrame
    treatment: str
    outcome: str
    before: list[str]
    is_randomised: bool

    @classmethod
    def read(cls, folder: Path) -> "Trial":
        lines = (folder / "answer.txt").read_text().splitlines()
        facts = dict(line.split(": ", 1) for line in lines if ": " in line)
        roles = facts["treatment"], facts["outcome"], facts["pre-treatment"].split()
        return cls(pd.read_csv(folder / "data.csv"), *roles, facts["randomised"] == "yes")

    def regression(self) -> tuple[float, float, float]:
        """The treatment's coefficient, its robust standard error, and its interval's width."""
        import statsmodels.api as sm

        columns = pd.get_dummies(self.frame[[self.treatment, *self.before]], drop_first=True)
        model = sm.OLS(self.frame[self.outcome], sm.add_constant(columns.astype(float)), "drop")
        fit = model.fit(cov_type="HC2")
        low, high = fit.conf_int().loc[self.treatment]
        return fit.params[self.treatment], fit.bse[self.treatment], high - low

    def settings(self) -> Iterator[tuple[str, dict[str, Any]]]:
        after = [name for name in self.frame if name not in (*self.before, self.treatment)]
        yield "tiers", {"knowledge": Knowledge(tiers=[self.before, [self.treatment], after])}
        if self.is_randomised:
            yield "randomised", {"randomised": [self.treatment]}
        yield "nothing", {}


def report(options: Namespace, search: str = "auto") -> None:
    print_heading(
        *("Trial", "Regression", "Told", "camuv"),
        *("Difference / standard error", "Width / regression's", "Time / fit's"),
    )
    for folder in sorted((options.data / "studies").glob("trial-*")):
        trial = Trial.read(folder)
        estimate, error, width = trial.regression()
        for told, settings in trial.settings():
            started = process_time()
            model = CAMUV(search=search, **settings).fit(trial.frame)
            fitted = process_time()
            total = model.total_effect(trial.treatment, trial.outcome, 0, 1)
            print_row(
                folder.name.removeprefix("trial-"),
                f"{estimate:+.4g} ± {width / 2:.2g}",
                told,
                f"{total.estimate:+.4g}",
                f"{(total.estimate - estimate) / error:+.2f}",
                f"{(total.interval[1] - total.interval[0]) / width:.2f}",
                f"{(process_time() - fitted) / (fitted - started):.2f}",
            )
    if (tunnel := options.data / "benchmarks" / "tunnel-small" / "data.csv").exists():
        _print_tunnel(pd.read_csv(tunnel), search)


def _print_tunnel(frame: pd.DataFrame, search: str) -> None:
    """The colours were set at random, so a regression on all three gives each one's effect."""
    colours, quartiles = frame[_COLOURS], frame[_COLOURS].quantile([0.25, 0.75])

    def regression(degree: int) -> np.ndarray:
        """Colour × sensor: the change from the colour's first quartile to its third."""
        rows, ends = (
            ((own - colours.mean()) / colours.std()).to_numpy()[..., None] ** np.arange(degree + 1)
            for own in (colours, quartiles)
        )
        weights = np.linalg.lstsq(rows.reshape(len(frame), -1), frame[_SENSORS])[0]
        return np.einsum("ck,cks->cs", ends[1] - ends[0], weights.reshape(3, degree + 1, -1))

    print_heading("Tunnel: seed", "Largest difference from lines", "From curves of degree 5")
    for seed in range(3):
        model = CAMUV(search=search, random_state=seed).fit(frame)
        found = [
            [model.total_effect(colour, y, *quartiles[colour]).estimate for y in _SENSORS]
            for colour in _COLOURS
        ]
        print_row(seed, *(f"{np.abs(found / regression(k) - 1).max():.0%}" for k in (1, 5)))
