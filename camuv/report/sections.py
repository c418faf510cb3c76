"""A result's links from sure to open, and the figures beside them, for terminal and page alike."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from camuv.graph import CausalGraph
from camuv.graph.drawing.painter import stability
from camuv.graph.drawing.styles import style_name
from camuv.graph.explanations.chances import hidden_path as hidden_path
from camuv.graph.exports import hidden_cause_links
from camuv.graph.links import Link, links_of
from camuv.graph.text import chance, decimal, p_value, percent


class Section(NamedTuple):
    key: str
    title: str
    gloss: str
    links: list[Link]


class Figure(NamedTuple):
    """A column of numbers. `value` gives `None` for a link that has no such number."""

    name: str
    value: Callable[[Link], float | None]
    written: Callable[[float | None], str]
    caption: str

    def text(self, link: Link) -> str:
        return self.written(self.value(link))


def sections_of(graph: CausalGraph) -> list[Section]:
    """Those that have a link, the surest first."""
    edges = "unreliable here: see the warning" if graph.warnings else "direct causes"
    hidden = "linked, for a reason that the data leave open"
    hidden = "something unmeasured may link them" if graph.has_probabilities else hidden
    sections = [
        (["edge", "given"], Section("edges", "Edges", edges, [])),
        (["doubted"], Section("doubted", "Edges in doubt", "they may be reversed, or false", [])),
        (["unsure"], Section("unsure", "Unsure links", "only this direction is possible", [])),
        (["open"], Section("open", "Linked, direction open", "", [])),
        (["acts"], Section("causes", "Hidden causes", "", [])),
        (["hidden", "lean"], Section("hidden", "Hidden pairs", hidden, [])),
    ]
    others = Section("others", "Links with no settled direction", "", [])
    by_style = {style: section for styles, section in sections for style in styles}
    for link in [*links_of(graph), *hidden_cause_links(graph)]:
        by_style.get(style_name(link), others).links.append(link)
    return [section for section in (*(section for _, section in sections), others) if section.links]


def sign(link: Link) -> str:
    """What stands between the two names. A doubt shows even where there is no colour."""
    return link.sign + "?" * bool(link.doubts)


def _chance_of(outcome: str) -> Callable[[Link], float | None]:
    return lambda link: getattr(link.chances, outcome, None)


_EITHER_WAY = "Forward is the chance that the first causes the second, and backward the reverse."
FIGURES = (
    Figure(
        "chance",
        lambda link: None if link.given else link.chance,
        chance,
        "Chance is the probability that the verdict is right: that of the arrow for an edge, of "
        "either direction for an open link, and of a hidden path for a hidden pair. It rests on "
        "the model, and can be too high on a real table.",
    ),
    Figure("forward", _chance_of("forward"), chance, _EITHER_WAY),
    Figure("backward", _chance_of("backward"), chance, _EITHER_WAY),
    Figure(
        "hidden path",
        _chance_of("hidden"),
        chance,
        "Hidden path is the chance that something unmeasured links the two, edge or no edge.",
    ),
    Figure(
        "strength",
        lambda link: link.deciding_strength,
        decimal,
        "Strength, from 0 to 1, is the size of the dependence, not of the effect.",
    ),
    Figure(
        "stability",
        stability,
        percent,
        "Stability is the share of resamples with the same verdict, or the same hinted direction.",
    ),
    Figure(
        "same way",
        lambda link: link.lean_stability if link.is_mark else None,
        percent,
        "Same way is the share of resamples in which an open link runs from first to second.",
    ),
    Figure(
        "p",
        lambda link: link.deciding_p,
        p_value,
        "The p-value is that of the deciding test, if there was one. A small p says that the two "
        "are related, not which is the cause.",
    ),
    Figure(
        "residual p",
        lambda link: link.residual_p if link.kind == "edge" else None,
        p_value,
        "A small residual p speaks against an edge: it leaves some of the relation unexplained.",
    ),
)


def figures_of(links: Sequence[Link]) -> list[Figure]:
    """The figures that these links have, less any that only repeats their chance."""
    columns = {figure: [figure.text(link) for link in links] for figure in FIGURES}
    chances, *_ = columns.values()
    # An open link's two directions are read against each other.
    needed = {"chance", *["forward"] * any(link.is_open for link in links)}
    return [
        figure
        for figure, cells in columns.items()
        if any(cells)
        and (figure.name in needed or figure.written is not chance or cells != chances)
    ]
