"""What a result says about hidden causes: their loadings, and their correlations."""

from functools import partial
from typing import Any

from camuv.graph import CausalGraph, HiddenCause
from camuv.graph.text import counted, decimal, some
from camuv.report.topics.topic import Topic

_MOST_ITEMS, _MOST_LINKS = 15, 10


def topics(graph: CausalGraph) -> list[Topic]:
    if not any(cause.loadings for cause in graph.hidden_causes):
        return []
    return [_loadings(graph), *([_links(graph)] if graph.hidden_links else [])]


def methods(graph: CausalGraph) -> list[str]:
    if not any(cause.loadings for cause in graph.hidden_causes):
        return []
    if "measurement_error" in graph.settings:  # a graph that was checked, and not found
        return [
            "The stated hidden causes were fitted as a confirmatory factor model of the columns' "
            "normal scores, and tested by modification indices."
        ]
    return [
        f"The result has {counted(len(graph.hidden_causes), 'hidden cause')} (latent variables). "
        "These were started from a factor analysis of the columns' normal scores, and compared by "
        "penalised likelihood with graphs that have none. Loadings are standardised weights on the "
        "normal scores."
    ]


def _loadings(graph: CausalGraph) -> Topic:
    import pandas as pd

    from camuv.report.plots.loadings import loaded_columns, plot_loadings

    causes = graph.hidden_causes
    known = [{**cause.minor_loadings, **cause.loadings} for cause in causes]
    names = dict.fromkeys([*loaded_columns(causes), *(name for own in known for name in own)])
    cells: list[list[Any]] = [[name, *(own.get(name, 0.0) for own in known)] for name in names]
    return Topic(
        "loadings",
        "Hidden causes",
        (
            "Each is a hypothesis: an unmeasured factor that acts on these columns. A column with "
            "a negative loading falls as the factor rises.",
        ),
        reading=(
            "A loading is the change in a column for one standard deviation of the cause, both as "
            "normal scores. One near 0 means an effect that is weak, or that rises and then falls. "
            "Grey loadings are too small to make their columns effects.",
            "hidden_causes.csv has each row's score on each cause. The reliability is the share of "
            "the cause's variance that those scores capture.",
            "To name a cause, give search.hidden_names a column that it acts on, as in "
            "search.hidden_names='{anxiety: worry}'.",
        ),
        table=pd.DataFrame(
            [(cause.name, decimal(cause.reliability), _items(cause)) for cause in causes],
            columns=["cause", "reliability", "loadings"],
        ),
        data=pd.DataFrame(cells, columns=["variable", *(cause.name for cause in causes)]),
        picture=partial(plot_loadings, graph),
    )


def _items(cause: HiddenCause) -> str:
    largest = sorted(cause.loadings.items(), key=lambda item: -abs(item[1]))
    texts = [f"{name} {loading:+.2f}" for name, loading in largest]
    return some(texts, _MOST_ITEMS) if len(texts) > _MOST_ITEMS + 1 else ", ".join(texts)


def _links(graph: CausalGraph) -> Topic:
    import pandas as pd

    links = sorted(graph.hidden_links, key=lambda link: -abs(link.correlation))
    rows = [(*link.between, link.correlation) for link in links]
    sentences = ["The data do not say which acts on which, or whether they share a cause."]
    if len(rows) > _MOST_LINKS:
        sentences.append(f"These are the strongest. hidden_links.csv has all {len(rows)}.")
    return Topic(
        "hidden_links",
        "Correlated hidden causes",
        tuple(sentences),
        table=pd.DataFrame(
            [(a, b, f"{value:+.2f}") for a, b, value in rows[:_MOST_LINKS]],
            columns=["cause", "with", "correlation"],
        ),
        data=pd.DataFrame(rows, columns=["first", "second", "correlation"]),
    )
