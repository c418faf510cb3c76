"""A graph as the text that other tools read: DOT, GraphML, Tetrad and dagitty."""

import json
import re
import unicodedata
import warnings
from typing import Any

from camuv.errors import quoted
from camuv.graph.exports import (
    HIDDEN_CAUSE,
    HIDDEN_LINK,
    all_links,
    attributes,
    beside_edges,
    chance_label,
    hidden_cause_links,
    nodes,
    roles,
)
from camuv.graph.exports.spelling import Spelling, in_dagitty, in_tetrad, spelt
from camuv.graph.fields import GraphFields
from camuv.graph.links import MARK_SIGNS, Link, links_of
from camuv.graph.text import visible

_HIDDEN = "dependence left unexplained (a hidden common cause, a hidden mediator, or a poor fit)"
_DOT_NODES = {
    "context": "style=filled",
    "lagged": 'style="rounded,filled"',
    HIDDEN_CAUSE: "shape=ellipse, style=dashed, observed=no",
}
_DOT_NUMBERS = (
    *("strength", "stability", "lean_stability", "lag", "confidence", "chance_"),
    *("loading", "correlation"),
)
_DOT_MARKS = {
    "undirected": "dir=none",
    "bidirected": "dir=both",
    "partly_directed": "dir=both, arrowtail=odot",
    "nondirected": "dir=both, arrowtail=odot, arrowhead=odot",
}
# The words of dagitty's `left_out`, which is read back, with the kind of link that each stands for.
LEFT_OUT = {
    "hidden pair": "hidden",
    "hidden pair, with a lean": "hidden",
    "hidden path as well": "hidden",
    "linked, direction open": "undirected",
    "link unsure": "undirected",
    **{kind.replace("_", " "): kind for kind in MARK_SIGNS},
}
# An attribute of the graph in Tetrad's text, for the links that probably have a hidden path too.
HIDDEN_PATHS = "HiddenPaths:"
_GRAPHML_TYPES = {bool: "boolean", int: "int", float: "double", str: "string"}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _dot_string(text: str) -> str:
    return '"' + visible(text).replace("\\", "\\\\").replace('"', '\\"') + '"'


def dot(graph: GraphFields) -> str:
    remarks = [f"Warning: {warning}" for warning in graph.warnings]
    if graph.hidden_pairs:
        remarks.append(f"A dashed line is no edge but a hidden pair: {_HIDDEN}.")
        remarks.append("A hollow arrowhead on one is its lean, a hint at the likelier direction.")
    if any(edge.doubts for edge in graph.edges):
        remarks.append("A grey edge with a hollow arrowhead is in doubt.")
    if graph.hidden_causes:
        remarks.append("An ellipse is a hidden cause: a hypothesis, not a column.")
    if graph.hidden_links:
        remarks.append("A dotted line with two arrowheads joins hidden causes that are correlated.")
    if any(mark.ordered for mark in graph.marks):
        remarks.append(
            "A dotted line with a hollow arrowhead is unsure, but has no other direction."
        )
    if graph.probabilities:
        remarks.append("A percentage is the chance of the arrow, or else of the link.")
    lines = ["digraph camuv {", *(f"  // {visible(remark)}" for remark in remarks)]
    lines.append('  node [shape=box, style=rounded, fontname="Helvetica"];')
    for name, role in roles(graph).items():
        # Graphviz would show the name "&lt;" as "<", and renumber one that starts with "%".
        options = [f"label={_dot_string(name.replace('&', '&amp;'))}"]
        options += [_DOT_NODES[role]] if role in _DOT_NODES else []
        options += [f"form={_dot_string(graph.forms[name])}"] if name in graph.forms else []
        lines.append(f"  {_dot_string(name)} [{', '.join(options)}];")
    for link in all_links(graph):
        lines.append(
            f"  {_dot_string(link.source)} -> {_dot_string(link.target)} [{_dot_options(link)}];"
        )
    return "\n".join([*lines, "}", ""])


def _dot_options(link: Link) -> str:
    options = [f'kind="{link.kind}"']
    if link.kind == "hidden":
        options += ["style=dashed", "arrowhead=empty" if link.lean else "dir=none"]
        options += ["lean=true" if link.lean else "constraint=false"]
    elif link.kind == HIDDEN_CAUSE:
        options.append("style=dotted")
    elif link.kind == HIDDEN_LINK:
        options += ["style=dotted", "dir=both", "constraint=false"]
    elif link.ordered:
        options += ["style=dotted", "arrowhead=empty", "ordered=true"]
    elif link.is_mark:
        options.append(_DOT_MARKS[link.kind])
    if link.doubts:
        options += ["color=gray50, arrowhead=empty", f"doubts={_dot_string(' '.join(link.doubts))}"]
    if link.given:
        options += ["given=true", "label=given"]
    elif link.chance is not None:
        options.append(f'label="{chance_label(link)}"')
    for name, value in attributes(link).items():
        if name.startswith(_DOT_NUMBERS) and (value or name != "lag"):
            options.append(f'{name}="{value:.4g}"')
    if link.effect_sign:
        options.append(f'sign="{link.effect_sign}"')
    if link.hidden_path:
        options.append("hidden_path=true")
    return ", ".join(options)


def graphml(graph: GraphFields) -> str:
    """Only arrows become GraphML edges: networkx refuses a file that mixes in undirected ones.

    A node's `label` is its name as typed, and its id is the nearest that the schema allows.
    """
    from xml.etree.ElementTree import Element, SubElement, indent, tostring

    root = Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    body = Element("graph", edgedefault="directed")
    declared: set[str] = set()

    def describe(element: Element, values: dict[str, Any]) -> None:
        for name, value in values.items():
            name = _xml_token(name)
            if name not in declared:
                declared.add(name)
                kind = float if type(value) is int and name != "lag" else type(value)
                key = {"for": element.tag, "attr.name": name, "attr.type": _GRAPHML_TYPES[kind]}
                SubElement(root, "key", key, id=name)
            text = value if isinstance(value, str) else json.dumps(value)
            SubElement(element, "data", key=name).text = text

    others = {key: items for key, items in beside_edges(graph).items() if items}
    if pairs := [key for key in ("hidden_pairs", "marks", "hidden_links") if key in others]:
        description = (
            "Only directed edges are edges here. Other linked pairs are listed as JSON under "
            f"{quoted(pairs)}. A hidden pair is {_HIDDEN}."
        )
        describe(body, {"description": description})
    describe(body, {key: json.dumps(items, ensure_ascii=False) for key, items in others.items()})
    ids = spelt(roles(graph), _xml_token)
    for name, values in nodes(graph).items():
        describe(SubElement(body, "node", id=ids[name]), {"label": name, **values})
    for link in all_links(graph):
        if link.kind in ("edge", HIDDEN_CAUSE):
            edge = SubElement(body, "edge", source=ids[link.source], target=ids[link.target])
            describe(edge, attributes(link))
    root.append(body)
    indent(root)
    text = _NOT_XML.sub(lambda found: visible(found[0]), tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'


def _xml_token(name: str) -> str:
    """An NMTOKEN, by the narrower rule of XML's fourth edition, which validators still apply."""

    def is_allowed(sign: str) -> bool:
        is_letter = sign.isalpha() and unicodedata.is_normalized("NFKC", sign) and sign < "\ud7a4"
        return is_letter or sign in "0123456789._:-"

    return "".join(sign if is_allowed(sign) else "_" for sign in name) or "_"


def tetrad(graph: GraphFields) -> str:
    names, links = _renamed(graph, "Tetrad", in_tetrad), all_links(graph)
    signs = {"edge": "-->", HIDDEN_CAUSE: "-->", HIDDEN_LINK: "<->", "hidden": "o-o", **MARK_SIGNS}
    listing = ";".join(new if old in graph.variables else f"({new})" for old, new in names.items())
    lines = ["Graph Nodes:", listing, "", "Graph Edges:"]
    lines += [
        f"{number}. {names[link.source]} {signs[link.kind]} {names[link.target]}"
        for number, link in enumerate(links, start=1)
    ]
    if paths := [
        f"{names[link.source]},{names[link.target]}" for link in links if link.hidden_path
    ]:
        lines += ["", "Graph Attributes:", f"{HIDDEN_PATHS} {';'.join(paths)}"]
    return "\n".join([*lines, ""])


def _renamed(graph: GraphFields, tool: str, spelling: Spelling) -> dict[str, str]:
    """A distinct name that the tool can hold for each node. A column's change is warned of."""
    names = spelt(roles(graph), spelling)
    if changed := [f"'{old}' is '{names[old]}'" for old in graph.variables if old != names[old]]:
        message = f"{tool} cannot hold every name as typed, so {', '.join(changed)}."
        warnings.warn(visible(message), stacklevel=4)
    return names


def dagitty(graph: GraphFields, arrows: list[Link]) -> str:
    names = _renamed(graph, "dagitty", in_dagitty)
    ids = {name: _dagitty_string(new) for name, new in names.items()}
    kept, links = {link.pair for link in arrows}, links_of(graph)
    # dagitty's "<->" would claim a common cause, so other links are only named, in an attribute.
    others = [(link, _left_out_as(link)) for link in links if link.pair not in kept]
    others += [(link, "hidden path as well") for link in links if link.hidden_path]
    listing = "; ".join(f"{link.source} and {link.target} ({words})" for link, words in others)
    lines = [f"left_out={_dagitty_string(listing)}"] if others else []
    lines += [ids[name] for name in graph.variables]
    lines += [f"{ids[cause.name]} [latent]" for cause in graph.hidden_causes]
    arrows = [*arrows, *hidden_cause_links(graph)]
    lines += [f"{ids[link.source]} -> {ids[link.target]}" for link in arrows]
    lines += [" <-> ".join(ids[name] for name in link.between) for link in graph.hidden_links]
    return "\n".join(["dag {", *lines, "}", ""])


def _left_out_as(link: Link) -> str:
    if link.is_tentative:
        return "link unsure" if link.ordered else "linked, direction open"
    if link.kind == "hidden":
        return "hidden pair, with a lean" if link.lean else "hidden pair"
    return link.kind.replace("_", " ")


def _dagitty_string(text: str) -> str:
    return '"' + visible(text).replace('"', '\\"') + '"'
