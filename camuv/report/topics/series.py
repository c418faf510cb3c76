"""What a result says about series."""

from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from camuv.graph import CausalGraph
from camuv.graph.names import split_lag
from camuv.graph.records.series import SummaryEdge
from camuv.graph.text import SIGN_WORDS, chance, counted, listed
from camuv.report.topics.topic import Topic

if TYPE_CHECKING:
    from camuv.series import Response

_MOST_ROWS = 30
_VERDICTS = {"sure": "sure", "unsure": "link unsure", "open": "direction open"}
_MODELLED = {
    "series_season": "seasons (Fourier terms)",
    "series_trend": "a polynomial trend",
    "series_factors": "common factors",
    "series_driver": "slow unmeasured drivers",
}


def topics(graph: CausalGraph) -> list[Topic]:
    lags = int(graph.settings.get("lags") or 0)
    between = any(split_lag(edge.cause)[0] != edge.effect for edge in graph.edges)
    if not lags or (between and not graph.summary):  # An earlier version stored no summary.
        return []
    likely = [edge for edge in graph.summary if edge.verdict != "unlikely"]
    said = [record.text for record in graph.note_records if record.kind == "series_lags"]
    said = said or [f"Delays of up to {counted(lags, 'step')} were tried for each pair."]
    if not likely:
        said.append("No series was found to act on another. A weak or rare effect can be missed.")
    elif len(likely) > _MOST_ROWS:
        said.append(f"These are the likeliest {_MOST_ROWS} of {len(likely):,} arrows.")
    rows = [_row(edge) for edge in likely[:_MOST_ROWS]]
    table = pd.DataFrame(rows, columns=["cause", "effect", "sign", "chance", "delay", "verdict"])
    data = pd.DataFrame(
        [{**vars(edge), "lags": " ".join(map(str, edge.lags))} for edge in graph.summary],
        columns=list(SummaryEdge.__dataclass_fields__),
    )
    reading = (
        "Each row is an arrow of the summary graph, which has one node for each series. Its chance "
        "is that the cause acts on the effect after any delay, and the delay is the likeliest. "
        "What a series does to its own future is left out.",
    )
    if not graph.has_probabilities:
        table = table.drop(columns="chance")
    return [
        Topic(
            "arrows_between_series",
            "Arrows between series",
            tuple(said),
            reading=reading,
            table=table if likely else None,
            data=data,
        )
    ]


def _row(edge: SummaryEdge) -> tuple[str, ...]:
    verdict = _VERDICTS[edge.verdict]
    return (
        edge.cause,
        edge.effect,
        SIGN_WORDS.get(edge.sign or "", ""),
        chance(edge.chance),
        edge.delay or "",
        verdict,
    )


def response_topic(response: "Response", leads: bool = False) -> Topic:
    columns = {
        "lag": response.lags,
        f"delay ({response.unit})": response.times,
        "change": response.estimate,
        "lower": response.lower,
        "upper": response.upper,
    }
    reading = (
        "The line follows every path from the cause, and counts the cause's own memory. It comes "
        "from a straight-line regression at each delay, adjusted for what came before.",
    )
    return Topic(
        "response",
        f"The response of {response.effect} to {response.cause}",
        (response.summary,),
        response.doubts,
        reading,
        data=pd.DataFrame(columns),
        picture=partial(_picture, response),
        leads=leads,
    )


def _picture(response: "Response") -> Any:
    from camuv.report.plots.response import plot_response

    return plot_response(response)


def methods(graph: CausalGraph) -> list[str]:
    if not graph.settings.get("lags_chosen"):
        return []
    kinds = {record.kind for record in graph.note_records}
    said = [
        "The rows were taken as steps in time. Lags were screened by prewhitened "
        "cross-correlation, and selected for each pair by penalised likelihood in additive "
        "autoregressions."
    ]
    if logged := [r.about for r in graph.note_records if r.kind == "series_logarithms"]:
        said.append(f"Logarithms were taken of {listed(logged[0])}.")
    if graph.has_probabilities:
        said.append(
            "An arrow's chance compares the best equation with its cause and the best without it, "
            "and was capped where its evidence came from few stretches of time."
        )
    if modelled := [words for kind, words in _MODELLED.items() if kind in kinds]:
        said.append(f"The regressions were adjusted for {listed(modelled)}.")
    if "series_fast" in kinds:
        said.append("Effects within one step were taken from a search on the series' levels.")
    elif graph.has_probabilities:
        said.append("The chances of effects within one step were averaged over causal orders.")
    return said
