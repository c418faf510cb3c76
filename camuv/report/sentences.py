"""A result in plain words, for a reader who has not read the paper."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from markupsafe import Markup

from camuv.graph import CausalGraph
from camuv.graph.links import links_of
from camuv.graph.text import counted, listed
from camuv.report.tables import estimate, is_missing, setting, setting_label
from camuv.report.verdicts import VerdictGrid

HIDDEN_IN_BRIEF = "dependent, for a reason that the data leave open"
_STABLE = 0.8
_EFFECT = Markup("<b>{}</b> on <b>{}</b>")
_UNREMARKABLE = {"transform": "none", "noise": "additive"}


def method_line(graph: CausalGraph) -> str:
    """Such as "500 rows; search=camuv, alpha=0.01"."""
    settings = dict(graph.settings)
    rows = settings.pop("rows", None)
    choices = [
        f"{key}={setting(value)}"
        for key, value in settings.items()
        if value and value != _UNREMARKABLE.get(key)
    ]
    size = counted(rows, "row") if isinstance(rows, int) else ""
    return "; ".join(filter(None, [size, ", ".join(choices)]))


def height_meaning(graph: CausalGraph) -> str:
    sentences = ["Causes stand above their effects."] if graph.edges else []
    if any(pair.lean is None for pair in graph.hidden_pairs):
        sentences.append("Which end of a plain dashed line is higher means nothing.")
    return " ".join(sentences)


def finding(graph: CausalGraph) -> list[str]:
    """The sentences that open the page. Those with names in bold are `Markup`."""
    return [*_on_edges(graph), *_on_other_links(graph)]


def _on_edges(graph: CausalGraph) -> list[str]:
    edges = [link for link in links_of(graph) if link.kind == "edge"]
    found = [link for link in edges if not link.given]
    sentences = []
    if not edges and not graph.hidden_pairs and not graph.marks:
        sentences.append(
            "The tests found no link between any two variables. "
            "A weak effect may still show with more rows."
        )
    elif not found:
        sentences.append("No direct cause could be established from the data.")
    else:
        examples = Markup(listed([_EFFECT.format(link.source, link.target) for link in found[:3]]))
        if len(found) <= 3:
            effects = "a direct effect" if len(found) == 1 else "direct effects"
            sentences.append(Markup("The data point to {} of {}.").format(effects, examples))
        else:
            which = "among them" if found[0].strength is None else "the strongest being"
            sentence = Markup("The data point to {:,} direct effects, {} those of {}.")
            sentences.append(sentence.format(len(found), which, examples))
            cause, reach = Counter(link.source for link in found).most_common(1)[0]
            if reach > 2:
                sentences.append(
                    Markup("<b>{}</b> acts directly on {} variables.").format(cause, reach)
                )
    if given := len(edges) - len(found):
        sentences.append(f"Prior knowledge supplied {counted(given, 'edge')}.")
    if shares := [link.stability for link in found if link.stability is not None]:
        stable = sum(share >= _STABLE for share in shares)
        sentences.append(
            f"Of the {counted(len(shares), 'edge')} found, {stable or 'none'} came back in at "
            f"least {_STABLE:.0%} of resamples."
        )
    return sentences


def _on_other_links(graph: CausalGraph) -> list[str]:
    sentences = []
    if hidden := graph.hidden_pairs:
        sentences.append(
            f"For {counted(len(hidden), 'pair')} of variables, a dependence is left that the model "
            "cannot explain: something unmeasured may link them, or the model may fit them poorly."
        )
        if not graph.edges and hidden[0].strength is not None:
            first = links_of(graph)[0]
            sentence = Markup("It is strongest between <b>{}</b> and <b>{}</b>.")
            sentences.append(sentence.format(first.source, first.target))
        if leans := sum(pair.lean is not None for pair in hidden):
            sentences.append(f"The data hint at a direction for {leans:,} of these.")
    if graph.marks:
        others = counted(len(graph.marks), "link")
        sentences.append(f"The search also reports {others} that it does not call a direct effect.")
    return sentences


def sweep_finding(
    records: Sequence[Mapping[str, Any]], keys: Sequence[str], grid: VerdictGrid | None, failed: int
) -> list[str]:
    """The sentences that open a sweep's page. `records` are the rows of its summary."""
    count = f"{counted(len(records), 'setting')} finished".capitalize()
    sentences = [f"{count}, and {failed:,} failed." if failed else f"{count}."]
    scored = [record for record in records if not is_missing(record.get("edges/f1"))]
    if len(scored) > 1:
        best = max(scored, key=lambda record: record["edges/f1"])
        sentences.append(
            f"The highest F for edges is {estimate(best, 'edges/f1')}, "
            f"at {setting_label(best, keys)}."
        )
    if grid and len(records) > 1:
        steady = [row for row in grid.rows if len(set(row.signs)) == 1]
        edges = sum(row.signs[0] == "→" for row in steady)
        if grid.rows:
            as_edges = f" ({edges:,} as an edge)" if steady else ""
            sentences.append(
                f"Of {counted(len(grid.rows), 'pair')} linked at some setting, "
                f"{len(steady) or 'none'} had the same verdict at every setting{as_edges}."
            )
        else:
            sentences.append("No pair is linked at any setting.")
    return sentences
