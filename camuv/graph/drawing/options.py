"""What a user can choose about the picture of a graph."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from camuv.errors import InputError, check_number, suggest
from camuv.graph.names import split_lag

_DIRECTIONS = ("down", "right")


@dataclass(frozen=True)
class FigureOptions:
    """The options of `plot_graph`, which describes them. Bad values are refused here."""

    min_chance: float | None = None
    labels: Mapping[str, str] | None = None
    direction: str = "down"
    width: float | None = None
    key: bool = True
    by_lag: bool = False

    def __post_init__(self) -> None:
        if self.min_chance is not None:
            check_number("The figure's min_chance", self.min_chance, 0, 1)
        if self.width is not None:
            check_number("The figure's width, in millimetres,", self.width, 40, 2000)
        if self.direction not in _DIRECTIONS:
            raise InputError(
                f"The figure's direction must be 'down' or 'right'; got {self.direction!r}."
            )
        for name in ("key", "by_lag"):
            if not isinstance(value := getattr(self, name), bool):
                raise InputError(f"The figure's {name} must be true or false; got {value!r}.")
        if not isinstance(self.labels, Mapping | None):
            raise InputError(
                "The figure's labels must map each column's name to the text to show for it; "
                f"got {self.labels!r}."
            )
        for name, label in (self.labels or {}).items():
            if not (isinstance(label, str | int | float) and str(label).strip()):
                raise InputError(f"The figure's label for '{name}' must be text; got {label!r}.")

    def unknown_labels(self, names: Collection[str]) -> str:
        """A complaint about the labels that are for none of these names, or "" if there is none."""
        return " ".join(
            f"There is a label for '{name}', which is not in the graph. {suggest(name, names)}"
            for name in map(str, self.labels or ())
            if name not in names
        )

    def label(self, name: str) -> str:
        """The text for a node. A lagged copy takes its series' label, unless it has its own."""
        labels = {str(key): str(text) for key, text in (self.labels or {}).items()}
        series, _ = split_lag(name)
        return labels.get(name, labels.get(series, series) + name.removeprefix(series))
