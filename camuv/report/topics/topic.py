"""A part of a result, in a form that the terminal, the page and the files can all show."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Topic:
    """Everything in it is plain text, which each medium escapes for itself.

    Attributes:
        name: Its anchor on the page, and the stem of its files: "loadings" gives loadings.csv.
        title: Its heading.
        sentences: What it says, in the terminal and on the page.
        doubts: Why that may be wrong. They are shown wherever the sentences are.
        reading: How to read the table and the picture, for the page alone.
        table: A short table for readers, with its cells as text.
        data: The whole table, for the CSV file.
        picture: Draws what the page shows and the PNG file holds, as `plot_graph` returns it.
        leads: Whether it answers what was asked, and so comes before the warnings and the graph.
        closes: Whether it is advice for a later study, and so comes after every finding.
    """

    name: str
    title: str
    sentences: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    reading: tuple[str, ...] = ()
    table: "pd.DataFrame | None" = None
    data: "pd.DataFrame | None" = None
    picture: Callable[[], Any] | None = None
    leads: bool = False
    closes: bool = False
