"""A pair's probabilities, forms and hidden causes in words."""

from collections.abc import Iterator

from camuv.graph.fields import GraphFields
from camuv.graph.links import Link
from camuv.graph.pairs import PairChances
from camuv.graph.text import chance, listed

_TELLING = 2 / 3  # of the chance of a hidden path
_WORTH_A_WORD = 0.3


def chances_of(graph: GraphFields, a: str, b: str) -> PairChances:
    """With `a` first. A pair that the graph leaves out has chances near 0."""
    found = (pair for pair in graph.probabilities if pair.between in ((a, b), (b, a)))
    return next(found, PairChances((a, b), 0.0, 0.0, 0.0)).starting_at(a)


def kind_of_path(chances: PairChances) -> str | None:
    """Either "mediator" or "common cause", where the chances tell."""
    kinds = {"mediator": chances.mediator, "common cause": chances.common_cause}
    likelier = max(kinds, key=kinds.__getitem__)
    return likelier if kinds[likelier] > _TELLING * chances.hidden else None


def hidden_path(link: Link) -> str:
    """A hidden pair's kind of path, where the data tell, or that another link has one too."""
    if link.hidden_path:
        return "perhaps with a hidden path too"
    kind = link.kind == "hidden" and link.chances and kind_of_path(link.chances)
    return f"likelier a hidden {kind}" if kind else ""


def in_words(chances: PairChances, *, ordered: bool = False) -> str:
    """If the pair is `ordered`, the reverse was ruled out, and has no chance worth a word."""
    a, b = (f"'{name}'" for name in chances.between)
    reverse = f", and that {b} causes {a} {chance(chances.backward)}" * (not ordered)
    text = (
        f"The chance that {a} causes {b} is {chance(chances.forward)}{reverse}. The chance that a "
        f"hidden path joins them, with or without an effect, is {chance(chances.hidden)}."
    )
    if chances.hidden < _WORTH_A_WORD or not (kind := kind_of_path(chances)):
        return text
    share, meaning = {
        "mediator": (chances.mediator, "an unmeasured step between the two"),
        "common cause": (chances.common_cause, "something unmeasured that acts on both"),
    }[kind]
    return f"{text} Such a path is likelier a hidden {kind} ({chance(share)}): {meaning}."


def background(graph: GraphFields, a: str, b: str) -> Iterator[str]:
    """What the search fitted for the two, apart from their link."""
    if shared := [f"'{c.name}'" for c in graph.hidden_causes if {a, b} <= set(c.effects)]:
        yield (
            f"Both seem to depend on {listed(shared)}, which makes them move together. The verdict "
            "allows for that. A hidden cause was not measured, and is a hypothesis."
        )
    for link in graph.hidden_links:
        first, second = (
            next((c.effects for c in graph.hidden_causes if c.name == name), ())
            for name in link.between
        )
        if not shared and ((a in first and b in second) or (b in first and a in second)):
            yield (
                f"They seem to depend on {listed([f'{name!r}' for name in link.between])}, whose "
                f"correlation is {link.correlation:.2f}. The verdict allows for that."
            )
    if forms := [f"'{name}' ({graph.forms[name]})" for name in (a, b) if name in graph.forms]:
        yield f"The search chose a model for {listed(forms)}."
