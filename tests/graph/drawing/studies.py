"""Results of the kinds of study that have pictures of their own."""

import random
from itertools import combinations

from camuv.graph import CausalGraph, Edge, HiddenCause, HiddenPair, Mark, PairChances
from camuv.graph.records.hidden_causes import HiddenLink
from camuv.graph.records.series import SummaryEdge

SIGNED = CausalGraph(
    variables=("site", "age", "dose", "sleep", "pain", "mood", "work"),
    edges=(
        Edge("site", "dose", 0.2, confidence=0.93),
        Edge("age", "pain", 0.3, confidence=0.88, sign="+"),
        Edge("dose", "pain", 0.6, confidence=0.999, sign="-"),
        Edge("dose", "sleep", 0.4, confidence=0.97, sign="~"),
        Edge("pain", "mood", 0.5, confidence=0.95, sign="-", hidden_path=True),
    ),
    marks=(
        Mark(("sleep", "mood"), "---", hidden_path=True),
        Mark(("work", "age"), "---", ordered=True),
    ),
    probabilities=(
        PairChances(("sleep", "mood"), 0.5, 0.42, 0.6),
        PairChances(("work", "age"), 0.64, 0.0, 0.1),
    ),
    settings={"search": "auto", "context": ["site"]},
)
SERIES = CausalGraph(
    variables=tuple(
        name + lag
        for lag in ("", "[t-1]", "[t-2]")
        for name in ("rain", "grass", "hares", "lynx", "ticks", "moon")
    ),
    edges=(
        Edge("rain[t-2]", "grass", 0.5, lag=2, confidence=0.99, sign="+"),
        Edge("rain[t-1]", "grass", 0.3, lag=1, confidence=0.9, sign="+"),
        Edge("hares[t-1]", "lynx", 0.5, lag=1, confidence=0.98, sign="+"),
        Edge("lynx[t-1]", "hares", 0.4, lag=1, confidence=0.94, sign="-"),
        Edge("moon[t-1]", "moon", 0.9, lag=1, confidence=0.999, sign="+"),
    ),
    hidden_pairs=(HiddenPair(("rain[t-1]", "ticks")),),
    marks=(Mark(("grass[t-1]", "hares"), "---", ordered=True), Mark(("hares", "ticks"), "---")),
    probabilities=(
        PairChances(("grass[t-1]", "hares"), 0.64, 0.0, 0.1),
        PairChances(("hares", "ticks"), 0.5, 0.45, 0.1),
        PairChances(("rain[t-1]", "ticks"), 0.1, 0.0, 0.7),
    ),
    summary=(
        SummaryEdge("rain", "grass", 0.99, (1, 2), "1–2 months", "+"),
        SummaryEdge("hares", "lynx", 0.98, (1,), "1 month", "+"),
        SummaryEdge("lynx", "hares", 0.94, (1,), "1 month", "-"),
        SummaryEdge("grass", "hares", 0.64, (1,), "1 month", "+", "unsure"),
        SummaryEdge("hares", "ticks", 0.5, (0,), "same step", verdict="open"),
        SummaryEdge("ticks", "hares", 0.45, (0,), "same step", verdict="unlikely"),
        SummaryEdge("rain", "lynx", 0.1, (2,), "2 months", verdict="unlikely"),
        SummaryEdge("moon", "moon", 0.999, (1,), "1 month"),
    ),
    settings={"search": "auto", "lags": 2},
)


def questionnaire(scales=5, size=5, edges=6, seed=0):
    """Correlated causes, with reversed items, cross-loadings, and edges between some items."""
    rng = random.Random(seed)
    items = [[f"{chr(65 + scale)}{i + 1}" for i in range(size)] for scale in range(scales)]
    names = [item for scale in items for item in scale]
    causes = []
    for i, scale in enumerate(items):
        loadings = {item: rng.uniform(0.4, 0.8) * rng.choice((1, 1, -1)) for item in scale}
        loadings[rng.choice(items[i - 1])] = rng.choice((0.31, -0.33))
        causes.append(HiddenCause(f"hidden {i + 1}", tuple(loadings), loadings))
    pairs = [pair for scale in items for pair in combinations(scale, 2)]
    pairs = [*rng.sample(pairs, edges - 2), (names[1], names[-2]), ("age", names[0])]
    related = rng.sample(list(combinations(causes, 2)), round(0.3 * scales * (scales - 1)))
    return CausalGraph(
        (*names, "age"),
        tuple(Edge(*pair, rng.random(), confidence=0.9, sign=rng.choice("+-")) for pair in pairs),
        hidden_causes=tuple(causes),
        hidden_links=tuple(
            HiddenLink((a.name, b.name), rng.uniform(-0.5, 0.5)) for a, b in related
        ),
        settings={"search": "auto"},
    )
