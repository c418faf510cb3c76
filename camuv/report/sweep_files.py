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
from camuv.report.verdicts import draw_verdicts, verdict_grid

if TYPE_CHECKING:
    import pandas as pd


def write_sweep(
    folder: str | os.PathLike[str],
    summary: "pd.DataFrame",
    keys: Sequence[str],
    *,
    graphs: Sequence[CausalGraph] = (),
    failures: Mapping[str, str] | None = None,
    title: str = "",
    command: str = "",
) -> list[Path]:
    """Write summary.csv, metrics.png and report.html, and return the paths.

    With a graph of the same table for each row of `summary`, write pairs.csv and pairs.png too.
    """
    place = Path(folder)
    place.mkdir(parents=True, exist_ok=True)
    files = [write_csv(place / "summary.csv", summary)]
    plot = grid = None
    if keys and metrics_of(summary, keys):
        files.append(save_figure(place / "metrics.png", plot_metrics(summary, keys)))
        plot = files[-1].read_bytes()
    if graphs:
        grid = verdict_grid(summary, keys, graphs)
        files.append(write_csv(place / "pairs.csv", grid.to_frame()))
        if grid.rows:
            files.append(Picture(draw_verdicts(grid)).save(place / "pairs.png"))
    page = sweep_page(summary, keys, graphs, grid, plot, failures or {}, title, command)
    return [*files, write_whole(place / "report.html", page)]
