"""A whole graph in a few lines, as `print` shows it."""

from camuv.graph.explanations.chances import hidden_path
from camuv.graph.fields import GraphFields
from camuv.graph.links import Link, links_of
from camuv.graph.text import SIGN_WORDS, chance, headline, percent, some, visible

_MOST_PRINTED = 40


def summary(graph: GraphFields) -> str:
    lines = [f"Warning: {warning}" for warning in graph.warnings]
    lines.append(headline(graph))
    links = links_of(graph)
    lines += [f"  {link}{_remark(link)}" for link in links[:_MOST_PRINTED]]
    if len(links) > _MOST_PRINTED:
        lines.append(f"  and {len(links) - _MOST_PRINTED} more; to_frame() lists them all")
    lines += [
        f"  {cause.name} acts on {some(cause.effects, _MOST_PRINTED)}  (a hypothesis)"
        for cause in graph.hidden_causes
    ]
    lines += [f"Note: {note}" for note in graph.notes if note not in graph.warnings]
    return "\n".join(map(visible, lines))


def _remark(link: Link) -> str:
    parts = [link.verdict * (link.verdict != "edge"), SIGN_WORDS.get(link.effect_sign, "")]
    if link.chance is not None and not link.given:
        parts.append(f"chance {chance(link.chance)}")
    if link.chances and (link.is_open or link.lean):
        parts.append(f"→ {chance(link.chances.forward)}, ← {chance(link.chances.backward)}")
    parts.append(hidden_path(link))
    if link.lean and link.lean_stability is not None:
        parts.append(f"this way in {percent(link.lean_stability)} of resamples")
    remark = f"  ({'; '.join(filter(None, parts))})" * any(parts)
    return " ".join([remark, *link.doubts])
