"""A result in plain words, for a reader who has not read the paper."""

from collections import Counter
from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

from camuv.graph import CausalGraph
from camuv.graph.drawing.content import summary_links
from camuv.graph.links import Link, links_of
from camuv.graph.pairs import USUAL_ALPHA
from camuv.graph.text import context_columns, counted, headline, listed
from camuv.graph.text import some as some
from camuv.report.tables import estimate, is_missing, setting, setting_label
from camuv.report.verdicts import VerdictGrid

if TYPE_CHECKING:
    import pandas as pd

HIDDEN_CAUSE_CAVEAT = (
    "A hidden cause is a hypothesis: one unmeasured variable would explain why these columns move "
    "together. The sign and the scale of its estimate are arbitrary."
)
_FORM_TERMS = (
    "Own scale means the values as they are, normal scores their ranks spread like a bell curve, "
    "and a learned scale a fitted transform, such as a logarithm. With curves, an effect is not a "
    "straight line. With a pile or thresholds, many rows share a value. With products, the effect "
    "of one cause depends on another. With a changing spread, the size of the noise depends on "
    "the causes."
)
_STABLE = 0.8
_EFFECT = Markup("<b>{}</b> on <b>{}</b>")
_BOLD = Markup("<b>{}</b>")
_UNREMARKABLE = {"transform": "none", "noise": "additive"}


def method_line(graph: CausalGraph) -> str:
    """Such as "500 rows; search=camuv, alpha=0.01"."""
    settings = dict(graph.settings)
    rows = settings.pop("rows", None)
    if settings.get("search") == "auto" and settings.get("alpha") == USUAL_ALPHA:
        del settings["alpha"]  # It is no level of a test there, so it is shown only if changed.
    settings["context"] = plain_context(graph)
    if settings.pop("lags_chosen", False):
        settings["lags"] = "auto"
    choices = [
        f"{key}={setting(value)}"
        for key, value in settings.items()
        if value and value != _UNREMARKABLE.get(key)
    ]
    size = counted(rows, "row") if isinstance(rows, int) else ""
    return "; ".join(filter(None, [size, ", ".join(choices)]))


def plain_context(graph: CausalGraph) -> list[str]:
    """The context, less the randomised columns that are fitted in the same way."""
    return sorted(context_columns(graph).difference(graph.settings.get("randomised") or ()))


def other_notes(graph: CausalGraph) -> list[str]:
    """The notes that are not shown as warnings."""
    return [note for note in graph.notes if note not in graph.warnings]


def by_form(graph: CausalGraph) -> dict[str, list[str]]:
    """The variables of each form, the commonest form first."""
    return {
        form: [name for name in graph.variables if graph.forms.get(name) == form]
        for form, _ in Counter(graph.forms.values()).most_common()
    }


def form_meanings(graph: CausalGraph) -> str:
    """What the words in a graph's forms mean, if it has any."""
    return _FORM_TERMS if graph.forms else ""


def height_meaning(graph: CausalGraph) -> str:
    sure = graph.edges and not graph.warnings and not any(edge.doubts for edge in graph.edges)
    sentences = ["Causes stand above their effects."] if sure else []
    if graph.marks or any(pair.lean is None for pair in graph.hidden_pairs):
        sentences.append("Which end of a line without an arrowhead is higher means nothing.")
    return " ".join(sentences)


def result_headline(graph: CausalGraph) -> str:
    """For time series it counts the links of the summary graph, which is the one shown first."""
    return headline(graph, summary_links(graph) if graph.summary else None)


def finding(graph: CausalGraph) -> list[str]:
    """The sentences that open the page, the surest first. Those with bold names are `Markup`."""
    links = summary_links(graph) if graph.summary else links_of(graph)
    return [*_on_edges(graph, links), *_on_other_links(graph, links)]


def _on_edges(graph: CausalGraph, links: Sequence[Link]) -> list[str]:
    edges = [link for link in links if link.kind == "edge"]
    found = [link for link in edges if not link.given]
    sound = [link for link in found if not link.doubts]
    sentences = []
    if not (links or graph.hidden_causes):
        sentences.append(
            "No link was found between any two variables. "
            "A weak effect may still show with more rows."
        )
    elif graph.warnings:
        which = "warning" if len(graph.warnings) == 1 else "warnings"
        sentences.append(f"Given the {which} above, do not read these links as cause and effect.")
    elif not sound:
        sentences.append("No direct cause could be established from the data.")
    else:
        sentences += _on_effects(sound)
        if paths := sum(link.hidden_path for link in sound):
            sentences.append(
                f"For {counted(paths, 'edge')} there may well be a hidden path too, which can bias "
                "the size of the effect."
            )
    if doubted := len(found) - len(sound):
        sentences.append(
            f"For {counted(doubted, 'edge')} there is a reason for doubt: "
            "the direction, or the edge itself, may be wrong."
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


def _on_effects(edges: Sequence[Link]) -> list[str]:
    strongest = sorted(edges, key=lambda link: -(link.strength or 0))[:3]
    examples = Markup(listed([_EFFECT.format(link.source, link.target) for link in strongest]))
    if len(edges) <= 3:
        effects = "a direct effect" if len(edges) == 1 else "direct effects"
        return [Markup("The data point to {} of {}.").format(effects, examples)]
    which = "among them" if strongest[0].strength is None else "the strongest being"
    sentence = Markup("The data point to {:,} direct effects, {} those of {}.")
    sentences: list[str] = [sentence.format(len(edges), which, examples)]
    cause, reach = Counter(link.source for link in edges).most_common(1)[0]
    if reach > 2:
        sentences.append(Markup("<b>{}</b> acts directly on {} variables.").format(cause, reach))
    return sentences


def _on_hidden_causes(graph: CausalGraph) -> list[str]:
    reaches = [
        _BOLD.format(cause.name) + f" on {counted(len(cause.effects), 'variable')}"
        for cause in graph.hidden_causes
    ]
    sentence = Markup("As a hypothesis, something unmeasured acts on several columns at once: {}.")
    return [sentence.format(Markup(listed(list(reaches))))] if reaches else []


def _on_other_links(graph: CausalGraph, links: Sequence[Link]) -> list[str]:
    sentences = []
    if unsettled := sum(link.is_open for link in links):
        sentences.append(
            f"For {counted(unsettled, 'pair')} a link is likely, with the direction open: neither "
            "arrow is sure enough to draw."
        )
    if unsure := sum(link.ordered for link in links):
        sentences.append(
            f"For {counted(unsure, 'pair')} only one direction is possible, but the link itself "
            "is unsure."
        )
    sentences += _on_hidden_causes(graph)
    if hidden := [link for link in links if link.kind == "hidden"]:
        why = (
            "a dependence is left that the model cannot explain: something unmeasured may link "
            "them, or the model may fit them poorly"
        )
        why = "something unmeasured may link the two" if graph.has_probabilities else why
        sentences.append(f"For {counted(len(hidden), 'pair')} of variables, {why}.")
        first = hidden[0]
        if not graph.edges and first.strength is not None and first.chance is None:
            sentence = Markup("It is strongest between <b>{}</b> and <b>{}</b>.")
            sentences.append(sentence.format(first.source, first.target))
        if leans := sum(link.lean for link in hidden):
            sentences.append(f"The data hint at a direction for {leans:,} of these.")
    if rest := sum(link.is_mark and not link.is_tentative for link in links):
        others = counted(rest, "link")
        sentences.append(f"The search also reports {others} that it does not call a direct effect.")
    return sentences


def at_settings(labels: Sequence[str], among: Sequence[str]) -> str:
    """Such as "At [alpha=0.1] and [alpha=0.01]", for some of the settings of a sweep."""
    every = len(labels) == len(among)
    return "At every setting" if every else f"At {some([f'[{label}]' for label in labels], 4)}"


def sweep_warnings(
    summary: "pd.DataFrame", keys: Sequence[str], graphs: Sequence[CausalGraph]
) -> list[str]:
    """Each kind of warning once, with the settings that drew it. `graphs` may be empty."""
    labels = [setting_label(record, keys) for record in summary.to_dict("records")]
    if not graphs:
        counts = summary.get("count/warnings", ())
        drew = [label for label, count in zip(labels, counts, strict=False) if count > 0]
        remark = "a fit drew a warning. Each job's graph.json has those of its first trial."
        return [f"{at_settings(drew, labels)}, {remark}"] if drew else []
    kinds: dict[tuple[str, ...], dict[str, str]] = {}
    for label, graph in zip(labels, graphs, strict=True):
        for note in map(graph.note, graph.warnings):
            # Warnings of one kind differ in their figures from one setting to the next.
            kind = (note.text,) if note.kind == "other" else (note.kind, *note.about)
            kinds.setdefault(kind, {})[label] = note.text
    warnings = []
    for drawn in kinds.values():
        (label, warning), *_ = drawn.items()
        example = f", as here at [{label}]" if len(set(drawn.values())) > 1 else ""
        warnings.append(f"{at_settings([*drawn], labels)}{example}: {warning}")
    return warnings


def sweep_finding(
    records: Sequence[Mapping[str, Any]], keys: Sequence[str], grid: VerdictGrid | None, failed: int
) -> list[str]:
    """The sentences that open a sweep's page. `records` are the rows of its summary."""
    count = f"{counted(len(records), 'setting')} finished".capitalize()
    sentences = [f"{count}, and {failed:,} failed." if failed else f"{count}."]
    for name, what in (("edges/f1", "edges"), ("best_guess/f1", "the best guess")):
        scored = [record for record in records if not is_missing(record.get(name))]
        if scored and len(records) > 1:
            best = max(scored, key=itemgetter(name))
            first = " (the harmonic mean of precision and recall)" * (len(sentences) == 1)
            sentences.append(
                f"The highest F{first} for {what} is {estimate(best, name)}, "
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
