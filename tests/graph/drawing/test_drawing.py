import subprocess
import sys
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest

from camuv import CausalGraph, Edge
from camuv.graph.drawing import draw_graph
from camuv.graph.drawing.shapes import Box, Group, Line, Polygon, Text, along, flattened, text_width
from tests.graph.examples import (
    DOUBTED,
    HOSTILE,
    LONG,
    MARKED,
    SMALL,
    WARNED,
    WEIGHED,
    chain,
    random_graph,
)

CYCLE = CausalGraph(tuple("abc"), (Edge("a", "b"), Edge("b", "c"), Edge("c", "a")))
GRAPHS = [
    SMALL,
    MARKED,
    WARNED,
    WEIGHED,
    CYCLE,
    random_graph(5, 0, 0),
    random_graph(11, 2, 53),
    random_graph(50, 60, 25, stable=True),
    random_graph(HOSTILE + LONG, 15, 5, stable=True),
    *(random_graph(10, 14, 6, seed, stable=True) for seed in range(5)),
]


def parts(shapes, key, origin=(0, 0)):
    """The shapes of each variable or pair, with the origin that they are placed from."""
    for shape in shapes:
        if isinstance(shape, Group):
            moved = np.add(origin, shape.offset)
            if key in shape.data:
                yield shape.data[key], shape.shapes, moved
            yield from parts(shape.shapes, key, moved)


def names_of(graph):
    return [*graph.variables, *(cause.name for cause in graph.hidden_causes)]


def boxes_of(graph, scene):
    return {
        names_of(graph)[int(i)]: (np.add(shapes[0][:2], origin), np.array(shapes[0][2:4]) / 2)
        for i, shapes, origin in parts(scene.shapes, "variable")
    }


@pytest.mark.parametrize("graph", GRAPHS)
def test_nothing_overlaps_or_leaves_the_picture(graph):
    scene = draw_graph(graph)
    boxes = boxes_of(graph, scene)
    assert set(boxes) == set(names_of(graph))
    labels = []
    for shape, origin in flattened(scene.shapes):
        if isinstance(shape, Text):
            half = np.array([text_width(shape.text, shape.size), shape.size]) / 2
            shift = half[0] * {"start": 1, "middle": 0, "end": -1}[shape.anchor]
            labels.append((np.add((shape.x + shift, shape.y), origin), half))
    for things in (labels, list(boxes.values())):
        for (a, half_a), (b, half_b) in combinations(things, 2):
            assert (abs(a - b) >= half_a + half_b).any()
        for centre, half in things:
            assert (centre - half >= 0).all()
            assert (centre + half <= scene[:2]).all()
    centres, halves = map(np.array, zip(*boxes.values(), strict=True))
    for _, shapes, origin in parts(scene.shapes, "pair"):
        if isinstance(shapes[0], Line):
            points = np.add(along(shapes[0], 8), origin)
            assert not (abs(points[:, None] - centres) < halves - 0.5).all(axis=2).any()


@pytest.mark.parametrize("graph", [graph for graph in GRAPHS if graph is not CYCLE])
def test_each_arrow_points_down_at_its_effect(graph):
    scene = draw_graph(graph)
    boxes = boxes_of(graph, scene)
    tips = {
        frozenset(names_of(graph)[int(i)] for i in pair.split("-")): shapes[-1].points[0] + origin
        for pair, shapes, origin in parts(scene.shapes, "pair")
        if isinstance(shapes[-1], Polygon)
    }
    for edge in graph.edges:
        centre, half = boxes[edge.effect]
        assert boxes[edge.cause][0][1] < centre[1]
        assert (abs(tips[frozenset((edge.cause, edge.effect))] - centre) <= half + 2).all()


def test_a_tree_is_drawn_without_crossings():
    order = np.random.default_rng(0).permutation(15)
    edges = tuple(Edge(f"x{(i - 1) // 2}", f"x{i}") for i in order if i)
    graph = CausalGraph(tuple(f"x{i}" for i in order), edges)
    boxes = boxes_of(graph, draw_graph(graph))
    for one, two in combinations(edges, 2):
        top = boxes[one.cause][0] - boxes[two.cause][0]
        bottom = boxes[one.effect][0] - boxes[two.effect][0]
        assert top[1] != 0 or top[0] * bottom[0] >= 0


def test_hidden_pairs_are_dashed_and_stability_is_written():
    scene = draw_graph(DOUBTED)
    drawn = list(parts(scene.shapes, "pair"))
    dashed = {pair for pair, (first, *_), _ in drawn if isinstance(first, Line) and first.dashed}
    assert dashed == {"2-3", "3-4"}
    tags = {pair: shapes[1].text for pair, shapes, _ in drawn if isinstance(shapes[0], Box)}
    assert tags == {"0-1": "95%", "1-2": "70%", "0-2": "given", "2-3": "30%", "3-4": "40%"}


def test_a_doubt_shows_without_colour_and_a_warning_travels_with_the_picture():
    heads = {
        pair: shapes[-1].fill == shapes[-1].outline
        for pair, shapes, _ in parts(draw_graph(WARNED).shapes, "pair")
        if isinstance(shapes[-1], Polygon)
    }
    assert heads == {"0-1": False, "1-2": True, "0-2": True, "2-3": False}
    assert "Warning: The model does not fit this table.<" in WARNED.to_svg()
    assert "direct cause" not in WARNED.to_svg()


def test_each_line_has_the_chance_of_its_verdict_and_a_hidden_cause_is_one_node():
    drawn = list(parts(draw_graph(WEIGHED).shapes, "pair"))
    tags = {pair: shapes[1].text for pair, shapes, _ in drawn if isinstance(shapes[0], Box)}
    assert tags == {"0-1": ">99%", "1-2": "91%*", "2-3": "85%", "0-3": "70%"}
    assert {pair for pair, _, _ in drawn} - set(tags) == {"1-7", "2-7", "4-7", "5-7"}


def test_of_many_hidden_pairs_the_strongest_are_drawn_and_the_rest_counted():
    graph = random_graph(11, 0, 53)
    strongest = sorted(graph.hidden_pairs, key=lambda pair: -pair.strength)[:12]
    drawn = {pair for pair, _, _ in parts(draw_graph(graph).shapes, "pair")}
    assert {frozenset(f"x{i}" for i in pair.split("-")) for pair in drawn} == {
        frozenset(pair.between) for pair in strongest
    }
    assert "The 12 strongest of 53 hidden pairs are drawn; 41 more are not." in graph.to_svg()


def test_names_are_text_in_the_svg():
    picture = ElementTree.fromstring(chain([*HOSTILE, *LONG, "bell\x07"])._repr_svg_())
    names = [
        "".join(text.text for text in group.findall("{*}text"))
        for group in picture.findall(".//{*}g[@data-variable]")
    ]
    assert sorted(names) == sorted([*HOSTILE, *LONG, "bell\\x07"])


def test_drawing_loads_no_heavy_library():
    code = (
        "import sys, camuv; camuv.CausalGraph(('a', 'b'), (camuv.Edge('a', 'b'),)).to_svg();"
        "print({'matplotlib', 'networkx', 'pandas', 'PIL', 'jinja2'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
