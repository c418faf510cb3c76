"""A whole graph in a few lines, as `print` shows it."""

from collections import defaultdict

from camuv.graph.explanations.chances import kind_of_path
from camuv.graph.fields import GraphFields
from camuv.graph.links import Link, links_of
from camuv.graph.text import chance, headline, percent, visible

_MOST_PRINTED = 40


def summary(graph: GraphFields) -> str:
    lines = [f"Warning: {warning}" for warning in graph.warnings]
    lines.append(headline(graph))
    links = links_of(graph)
    lines += [f"  {link}{_remark(link)}" for link in links[:_MOST_PRINTED]]
    if len(links) > _MOST_PRINTED:
        lines.append(f"  and {len(links) - _MOST_PRINTED} more; to_frame() lists them all")
    lines += [
        f"  {cause.name} acts on {_some(list(cause.effects))}  (unmeasured, and a hypothesis)"
        for cause in graph.hidden_causes
    ]
    by_form = defaultdict(list)
    for name, form in graph.forms.items():
        by_form[form].append(name)
    if by_form:
        lines.append("The model of each variable")
        lines += [f"  {form}: {_some(names)}" for form, names in sorted(by_form.items())]
    lines += [f"Note: {note}" for note in graph.notes if note not in graph.warnings]
    return "\n".join(map(visible, lines))


def _remark(link: Link) -> str:
    parts = [] if link.verdict == "edge" else [link.verdict]
    if link.chance is not None and not link.given:
        parts.append(f"chance {chance(link.chance)}")
    if (chances := link.chances) is not None:
        if link.is_open or link.lean:
            parts.append(f"→ {chance(chances.forward)}, ← {chance(chances.backward)}")
        if chances.hidden >= 0.5 and link.kind != "hidden":
            parts.append(f"a hidden path {chance(chances.hidden)}")
        if chances.hidden >= 0.5 and (path := kind_of_path(chances)):
            parts.append(f"likelier a hidden {path}")
    if link.lean and link.lean_stability is not None:
        parts.append(f"this way in {percent(link.lean_stability)} of resamples")
    remark = f"  ({'; '.join(parts)})" if parts else ""
    return " ".join([remark, *link.doubts])


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_PRINTED
    return ", ".join(names[:_MOST_PRINTED]) + (f" and {more} more" if more > 0 else "")
