"""Reading a note as a user would, and doing what it says."""

import re

from camuv import CAMUV


def advised(text, key):
    """The value that a note gives for `data.key`."""
    value = re.search(rf"data\.{key}=(\[.*?\]|\w+)", text)[1]
    return value[1:-1].split(",") if value.startswith("[") else value


def fit(frame, **options):
    return CAMUV(**{"search": "order"} | options).fit(frame).graph_


def edges(graph):
    return {(edge.cause, edge.effect) for edge in graph.edges}


def links(graph):
    pairs = [*edges(graph), *(pair.between for pair in (*graph.hidden_pairs, *graph.marks))]
    return {frozenset(pair) for pair in pairs}


def said(result):
    return " ".join(result.notes)
