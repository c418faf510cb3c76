"""A pair's probabilities, forms and hidden causes in words."""

from collections.abc import Iterator

from camuv.graph.fields import GraphFields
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


def in_words(chances: PairChances) -> str:
    a, b = (f"'{name}'" for name in chances.between)
    text = (
        f"The chance that {a} causes {b} is {chance(chances.forward)}, that {b} causes {a} "
        f"{chance(chances.backward)}, and that a hidden path joins them, with or without an "
        f"effect, {chance(chances.hidden)}."
    )
    if chances.hidden < _WORTH_A_WORD:
        return text
    if (kind := kind_of_path(chances)) == "mediator":
        return (
            f"{text} Such a path is likelier a hidden mediator ({chance(chances.mediator)}): an "
            "unmeasured step between the two."
        )
    if kind:
        return (
            f"{text} Such a path is likelier a hidden common cause "
            f"({chance(chances.common_cause)}): something unmeasured that acts on both."
        )
    return text


def background(graph: GraphFields, a: str, b: str) -> Iterator[str]:
    """What the search fitted for the two, apart from their link."""
    if shared := [f"'{c.name}'" for c in graph.hidden_causes if {a, b} <= set(c.effects)]:
        yield (
            f"Both seem to follow {listed(shared)}, unmeasured and a hypothesis, which makes them "
            "move together. The verdict allows for that."
        )
    if forms := [f"'{name}' ({graph.forms[name]})" for name in (a, b) if name in graph.forms]:
        yield f"The search chose a model for {listed(forms)}."
