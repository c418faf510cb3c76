"""The result of a search."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from camuv.errors import InputError
from camuv.files import write_whole
from camuv.graph import exports
from camuv.graph.explanations import explain
from camuv.graph.explanations.summary import summary
from camuv.graph.exports import formats
from camuv.graph.fields import GraphFields
from camuv.graph.printable import printable
from camuv.graph.storage import FORMAT, plain, read_fields
from camuv.graph.text import counted, headline

if TYPE_CHECKING:
    import networkx as nx
    import numpy as np
    import pandas as pd
    from numpy.typing import NDArray


@dataclass(frozen=True, repr=False)
class CausalGraph(GraphFields):
    """Edges and hidden pairs among named variables, with the evidence for each.

    `settings` records how it was found: "search", "alpha", "rows" and, where used, "regressor",
    "test", "bootstrap", "transform", "noise", "context", "group" and "lags". `warnings` are those
    of the `notes` that put the whole result in doubt. `probabilities`, `hidden_causes` and `forms`
    (the model that each variable got) come from `search="auto"`.

    Some exports hold directed edges only. They warn of what they leave out unless `warn=False`,
    and take each lean as an edge if `leans=True`.
    """

    def explain(self, a: str, b: str) -> str:
        """Say in plain words what decided this pair, and what would settle it."""
        return printable(explain(self, a, b))

    def to_dict(self) -> dict[str, Any]:
        """The content of graph.json."""
        return {"format": FORMAT, **plain(self)}

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> Self:
        """The graph that `to_dict` described."""
        return cls(**read_fields(content))

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the graph as JSON, whole or not at all."""
        text = json.dumps(self.to_dict(), indent=2, ensure_ascii=False) + "\n"
        return write_whole(path, text.encode(errors="backslashreplace"))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a graph.json, given its path or its folder. No code in it is ever run."""
        file = Path(path, "graph.json") if os.path.isdir(path) else Path(path)
        try:
            content = json.loads(file.read_bytes())
        except OSError as error:
            raise InputError(f"Cannot read '{file}': {error.strerror}. Check the path.") from None
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"'{file}' is not JSON ({error}). Give a graph.json that camuv wrote."
            ) from None
        try:
            return cls.from_dict(content)
        except InputError as error:
            raise InputError(f"Cannot load '{file}'. {error}") from None

    def to_frame(self, *, absent: bool = False) -> "pd.DataFrame":
        """A row for each edge, hidden pair and mark; with `absent`, for each other pair tested."""
        return exports.frame(self, absent)

    def to_networkx(self, *, leans: bool = False, warn: bool = True) -> "nx.DiGraph":
        """The directed edges. Hidden pairs are listed in its `.graph["hidden_pairs"]`."""
        return exports.digraph(self, exports.arrows(self, leans, warn))

    def to_adjacency(self, *, leans: bool = False, warn: bool = True) -> "pd.DataFrame":
        """A 0/1 matrix with causes in rows and effects in columns: `.loc[a, b]` is a → b."""
        return exports.adjacency(self, exports.arrows(self, leans, warn, latent=False))

    def to_lingam(self) -> "NDArray[np.float64]":
        """lingam's matrix: `B[j, i] = 1` is i → j, and a hidden pair is NaN both ways."""
        return exports.lingam_matrix(self)

    def to_dot(self) -> str:
        """Graphviz text, with hidden pairs dashed."""
        return formats.dot(self)

    def to_graphml(self) -> str:
        """GraphML text of the directed edges, with hidden pairs in the graph's attributes."""
        return formats.graphml(self)

    def to_tetrad(self) -> str:
        """Tetrad's text. A hidden pair is `o-o`, which leaves both ends open."""
        return formats.tetrad(self)

    def to_dagitty(self, *, leans: bool = False, warn: bool = True) -> str:
        """dagitty's text of the directed edges."""
        return formats.dagitty(self, exports.arrows(self, leans, warn, bidirected=True))

    def to_svg(self) -> str:
        """The picture of the graph, causes above effects."""
        from camuv.graph.drawing import draw_graph
        from camuv.graph.drawing.svg import svg

        return svg(draw_graph(self))

    def _repr_svg_(self) -> str:
        return self.to_svg()

    def __repr__(self) -> str:
        warned = f", with {counted(len(self.warnings), 'warning')}" if self.warnings else ""
        return f"<CausalGraph: {headline(self).lower()}{warned}>"

    def __str__(self) -> str:
        return printable(summary(self))
