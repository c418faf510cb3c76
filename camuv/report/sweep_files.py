"""The files that sum up a sweep."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from camuv.files import write_whole
from camuv.graph import CausalGraph
from camuv.report.page import sweep_page
from camuv.report.plots.metrics import plot_metrics, save_figure
from camuv.report.plots.picture import Picture
from camuv.report.spreadsheet import write_csv
from camuv.report.tables import metrics_of
from camuv.report.topics import Topic
from camuv.report.verdicts import draw_verdicts, verdict_grid

if TYPE_CHECKING:
    import pandas as pd

_MOST_PICTURES = 100  # The page shows fewer.


def write_sweep(
    folder: str | os.PathLike[str],
    summary: "pd.DataFrame",
    keys: Sequence[str],
    *,
    graphs: Sequence[CausalGraph] = (),
    failures: Mapping[str, str] | None = None,
    title: str = "",
    command: str = "",
    answers: Sequence[Topic | None] = (),
    checks: Sequence[str] = (),
    pictures: Sequence[Path] = (),
) -> list[Path]:
    """Write summary.csv, metrics.png and report.html, and return the paths.

    With a graph of the same table for each row of `summary`, write pairs.csv and pairs.png too.
    The other lists also have an entry for each row: its answer to what was asked, the headline of
    its check or else "", and the path of its graph.svg.
    """
    place = Path(folder)
    place.mkdir(parents=True, exist_ok=True)
    files = [write_csv(place / "summary.csv", summary)]
    plot = grid = None
    if keys and metrics_of(summary, keys):
        files.append(save_figure(place / "metrics.png", plot_metrics(summary, keys)))
        plot = files[-1].read_bytes()
    if graphs and not any(checks):  # A checked graph is the user's own, so it holds no verdicts.
        grid = verdict_grid(summary, keys, graphs)
        files.append(write_csv(place / "pairs.csv", grid.to_frame()))
        if grid.rows:
            files.append(Picture(draw_verdicts(grid)).save(place / "pairs.png"))
    page = sweep_page(
        *(summary, keys, graphs, grid, plot, failures or {}, title, command),
        answers=answers,
        checks=checks if any(checks) else (),
        pictures=[path.read_text(encoding="utf-8") for path in pictures[:_MOST_PICTURES]],
    )
    return [*files, write_whole(place / "report.html", page)]
