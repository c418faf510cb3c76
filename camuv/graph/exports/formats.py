"""A graph as the text that other tools read: DOT, GraphML, Tetrad and dagitty."""

import json
import re
import warnings
from collections.abc import Callable
from typing import Any

from camuv.errors import quoted
from camuv.graph.exports import attributes, roles, undirected_links
from camuv.graph.fields import GraphFields
from camuv.graph.links import MARK_SIGNS, Link, links_of
from camuv.graph.text import visible

_HIDDEN = "dependence left unexplained (a hidden common cause, a hidden mediator, or a poor fit)"
_DOT_NODES = {"variable": "", "context": "style=filled", "lagged": 'style="rounded,filled"'}
_DOT_MARKS = {
    "undirected": "dir=none",
    "bidirected": "dir=both",
    "partly_directed": "dir=both, arrowtail=odot",
    "nondirected": "dir=both, arrowtail=odot, arrowhead=odot",
}
_GRAPHML_TYPES = {bool: "boolean", int: "int", float: "double", str: "string"}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _dot_string(text: str) -> str:
    return '"' + visible(text).replace("\\", "\\\\").replace('"', '\\"') + '"'


def dot(graph: GraphFields) -> str:
    lines = ["digraph camuv {"]
    if graph.hidden_pairs:
        lines.append(f"  // A dashed line is no edge but a hidden pair: {_HIDDEN}.")
        lines.append(
            "  // A hollow arrowhead on one is its lean, a hint at the likelier direction."
        )
    lines.append('  node [shape=box, style=rounded, fontname="Helvetica"];')
    for name, role in roles(graph).items():
        # Graphviz would show the name "&lt;" as "<".
        label = (
            f"label={_dot_string(name.replace('&', '&amp;'))}" if re.search(r"&\S+;", name) else ""
        )
        options = ", ".join(filter(None, [label, _DOT_NODES[role]]))
        lines.append(f"  {_dot_string(name)}{f' [{options}]' if options else ''};")
    for link in links_of(graph):
        lines.append(
            f"  {_dot_string(link.source)} -> {_dot_string(link.target)} [{_dot_options(link)}];"
        )
    return "\n".join([*lines, "}", ""])


def _dot_options(link: Link) -> str:
    options = [f'kind="{link.kind}"']
    if link.kind == "hidden":
        options += ["style=dashed", "arrowhead=empty" if link.lean else "dir=none"]
        options += ["lean=true" if link.lean else "constraint=false"]
    elif link.is_mark:
        options.append(_DOT_MARKS[link.kind])
    if link.given:
        options += ["given=true", "label=given"]
    for name in ("strength", "stability", "lag"):
        if value := getattr(link, name):
            options.append(f'{name}="{value:.4g}"')
    return ", ".join(options)


def graphml(graph: GraphFields) -> str:
    """Only edges become GraphML edges: networkx refuses a file that mixes in undirected ones."""
    from xml.etree.ElementTree import Element, SubElement, indent, tostring

    root = Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    body = Element("graph", edgedefault="directed")
    declared: set[str] = set()

    def describe(element: Element, values: dict[str, Any]) -> None:
        for name, value in values.items():
            if name not in declared:
                declared.add(name)
                kind = float if type(value) is int and name != "lag" else type(value)
                key = {"for": element.tag, "attr.name": name, "attr.type": _GRAPHML_TYPES[kind]}
                SubElement(root, "key", key, id=name)
            text = value if isinstance(value, str) else json.dumps(value)
            SubElement(element, "data", key=name).text = text

    others = {key: pairs for key, pairs in undirected_links(graph).items() if pairs}
    if others:
        description = (
            "Only directed edges are edges here. Other linked pairs are listed as JSON under "
            f"{quoted(others)}. A hidden pair is {_HIDDEN}."
        )
        listings = {key: json.dumps(pairs, ensure_ascii=False) for key, pairs in others.items()}
        describe(body, {"description": description, **listings})
    for name, role in roles(graph).items():
        describe(SubElement(body, "node", id=name), {"label": name, "role": role})
    for link in links_of(graph):
        if link.kind == "edge":
            edge = SubElement(body, "edge", source=link.source, target=link.target)
            describe(edge, attributes(link))
    root.append(body)
    indent(root)
    text = _NOT_XML.sub(lambda found: visible(found[0]), tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'


def tetrad(graph: GraphFields) -> str:
    names = _renamed(graph, "Tetrad", lambda name: re.sub(r"[\s;,]+", "_", name))
    signs = {"edge": "-->", "hidden": "o-o", **MARK_SIGNS}
    edges = [
        f"{number}. {names[link.source]} {signs[link.kind]} {names[link.target]}"
        for number, link in enumerate(links_of(graph), start=1)
    ]
    return "\n".join(["Graph Nodes:", ";".join(names.values()), "", "Graph Edges:", *edges, ""])


def _renamed(graph: GraphFields, tool: str, mend: Callable[[str], str]) -> dict[str, str]:
    """A distinct name that the tool can hold for each variable, with a warning of any change."""
    names = {}
    taken = set(graph.variables)
    for name in graph.variables:
        new = visible(mend(name))
        while new != name and new in taken:
            new += "_"
        taken.add(new)
        names[name] = new
    if changed := [f"'{old}' is '{new}'" for old, new in names.items() if old != new]:
        message = f"{tool} cannot hold every name as typed, so {', '.join(changed)}."
        warnings.warn(visible(message), stacklevel=4)
    return names


def dagitty(graph: GraphFields, arrows: list[Link]) -> str:
    # Two words are reserved. A backslash needs no escape, but would swallow a closing quote.
    names = _renamed(graph, "dagitty", lambda name: re.sub(r"^(node|graph|.*\\)$", r"\1_", name))
    ids = {name: _dagitty_string(new) for name, new in names.items()}
    lines = []
    kept = {link.pair for link in arrows}
    # dagitty's "<->" would claim a common cause, so other links are only named, in an attribute.
    if others := [link for link in links_of(graph) if link.pair not in kept]:
        listing = "; ".join(f"{link.source} and {link.target} ({link.verdict})" for link in others)
        lines.append(f"left_out={_dagitty_string(listing)}")
    lines += ids.values()
    lines += [f"{ids[link.source]} -> {ids[link.target]}" for link in arrows]
    return "\n".join(["dag {", *lines, "}", ""])


def _dagitty_string(text: str) -> str:
    return '"' + visible(text).replace('"', '\\"') + '"'
