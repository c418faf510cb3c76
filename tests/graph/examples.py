"""Graphs that the tests of formats, pictures and pages share."""

import random
from dataclasses import replace
from itertools import combinations, pairwise

from camuv.graph import (
    AbsentPair,
    CausalGraph,
    Edge,
    HiddenCause,
    HiddenPair,
    Mark,
    PairChances,
    PairShares,
)

HOSTILE = ("<b>dose</b> & co", "=1+1", 'a"b', "$\\x$", "${oc.env:HOME}", "</script><i>", "[red]x")
LONG = (
    "How satisfied are you with the cleanliness of the room that you stayed in last night",
    "systolic_blood_pressure_at_second_visit_mmHg",
    "平均気温（摂氏）",
    "一人当たりの国内総生産の前年比成長率（実質、季節調整済み）",
    "체질량지수",
    "Größe",
    "Δ température",
)

# No two variables play the same part, so a transposed or shuffled export cannot pass.
SMALL = CausalGraph(
    variables=("rain", "soil", "crop", "price", "wage", "moon"),
    edges=(
        Edge("rain", "soil", 0.6, {"dependence": 1e-30, "residual": 0.4}, stability=0.95),
        Edge("soil", "crop", 0.3, {"dependence": 2e-8, "residual": 0.2}, stability=0.7),
        Edge("rain", "crop", 0.1, reason="Required.", stability=1.0, given=True),
    ),
    hidden_pairs=(
        HiddenPair(("crop", "price"), ("price", "crop"), 4.5, 0.2, {"residual": 1e-5}, None, 0.6),
        HiddenPair(("price", "wage"), strength=0.05, p_values={"residual": 0.002}, stability=0.4),
    ),
    notes=("Left out 'id': it only numbers the rows.",),
    absent_pairs=(AbsentPair(("rain", "moon"), 0.01, {"residual": 0.8}),),
    shares=(PairShares(("soil", "rain"), 0.01, 0.95, 0.04, 0.0),),
    settings={"search": "order", "alpha": 0.01, "rows": 500, "bootstrap": 100},
)
MARKED = CausalGraph(
    variables=tuple("abcdef"),
    edges=(Edge("b", "a"),),
    marks=(
        Mark(("b", "c"), "---"),
        Mark(("c", "d"), "<->"),
        Mark(("e", "d"), "o->"),
        Mark(("e", "f"), "o-o"),
    ),
    settings={"search": "fci"},
)
WARNING = "The model does not fit this table. Next, run: camuv farm.csv search=auto"
DOUBT = "The reverse fits about as well."
DOUBTED = replace(
    SMALL,
    edges=(replace(SMALL.edges[0], doubts=(DOUBT,)), *SMALL.edges[1:]),
    hidden_pairs=(replace(SMALL.hidden_pairs[0], lean_stability=0.3), SMALL.hidden_pairs[1]),
)
WARNED = replace(DOUBTED, notes=(WARNING, *SMALL.notes), warnings=(WARNING,))
WEIGHED = CausalGraph(
    variables=("rain", "soil", "crop", "price", "wage", "rent", "moon"),
    edges=(Edge("rain", "soil", 0.3, confidence=0.999), Edge("soil", "crop", 0.6, confidence=0.91)),
    hidden_pairs=(HiddenPair(("price", "rain"), strength=0.1),),
    marks=(Mark(("crop", "price"), "---"),),
    probabilities=(
        PairChances(("rain", "soil"), 0.999, 0.0, 0.02),
        PairChances(("crop", "soil"), 0.06, 0.91, 0.54),
        PairChances(("crop", "price"), 0.25, 0.6, 0.1),
        PairChances(("price", "rain"), 0.05, 0.1, 0.7, common_cause=0.65),
    ),
    hidden_causes=(HiddenCause("hidden 1", ("crop", "rent", "soil", "wage")),),
    forms={"rain": "additive", "soil": "additive", "crop": "learned scale, products"},
    settings={"search": "auto", "rows": 500},
)


def chain(names):
    """Each name causes the next, and the two ends are a hidden pair."""
    edges = tuple(Edge(a, b, 0.5) for a, b in pairwise(names))
    hidden = (HiddenPair((names[0], names[-1]), strength=0.1),)
    return CausalGraph(tuple(names), edges, hidden, notes=(f"A note on '{names[0]}'.",))


def random_graph(names, n_edges, n_hidden, seed=0, stable=False):
    rng = random.Random(seed)
    names = [f"x{i}" for i in range(names)] if isinstance(names, int) else list(names)
    pairs = list(combinations(rng.sample(names, len(names)), 2))
    rng.shuffle(pairs)
    edges = [Edge(a, b, rng.random()) for a, b in pairs[:n_edges]]
    hidden = [
        HiddenPair(pair, pair if rng.random() < 0.4 else None, strength=rng.random())
        for pair in pairs[n_edges : n_edges + n_hidden]
    ]
    if stable:
        edges = [replace(edge, stability=rng.random()) for edge in edges]
        hidden = [replace(pair, stability=rng.random()) for pair in hidden]
    absent = tuple(AbsentPair(pair, 0.01) for pair in pairs[n_edges + n_hidden :])
    return CausalGraph(tuple(names), tuple(edges), tuple(hidden), absent_pairs=absent)
