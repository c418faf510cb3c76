import subprocess
import sys
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest

from camuv import CausalGraph, Edge
from camuv.graph import HiddenCause, HiddenPair
from camuv.graph.drawing import draw_graph
from camuv.graph.drawing.shapes import Box, Group, Line, Polygon, Text, along, flattened, text_width
from camuv.graph.records.notes import Note
from tests.graph.drawing.studies import SERIES, SIGNED, questionnaire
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
    SIGNED,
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


def tags_of(graph, scene):
    names = names_of(graph)
    return [
        ({names[int(i)] for i in pair.split("-")}, *(text.text for text in shapes[1:]))
        for pair, shapes, _ in parts(scene.shapes, "pair")
        if isinstance(shapes[0], Box)
    ]


def arrows_of(graph, scene):
    """Each line with a head, by the boxes that it is seen to leave and to reach."""
    boxes = boxes_of(graph, scene)

    def box_at(point):
        (name,) = [
            n for n, (centre, half) in boxes.items() if (abs(point - centre) <= half + 2).all()
        ]
        return name

    return {
        (box_at(shapes[0].points[0] + origin), box_at(shapes[-1].points[0] + origin)): shapes
        for _, shapes, origin in parts(scene.shapes, "pair")
        if isinstance(shapes[-1], Polygon) and sum(isinstance(s, Polygon) for s in shapes) == 1
    }


def names_of(graph):
    return [*graph.variables, *(cause.name for cause in graph.hidden_causes)]


def boxes_of(graph, scene):
    return {
        names_of(graph)[int(i)]: (np.add(shapes[0][:2], origin), np.array(shapes[0][2:4]) / 2)
        for i, shapes, origin in parts(scene.shapes, "variable")
    }


@pytest.mark.parametrize(
    ("graph", "options"),
    [
        *((graph, {}) for graph in [*GRAPHS, SERIES, questionnaire(), questionnaire(7, 10, 12)]),
        *((graph, {"direction": "right"}) for graph in [SIGNED, SERIES, WEIGHED, *GRAPHS[-2:]]),
        *((graph, {"width": 60}) for graph in [SIGNED, WARNED, *GRAPHS[-3:]]),
    ],
)
def test_nothing_overlaps_or_leaves_the_picture(graph, options):
    scene = draw_graph(graph, **options)
    boxes = boxes_of(graph, scene)
    assert set(boxes) == {name for name in names_of(graph) if "[t-" not in name}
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


@pytest.mark.parametrize(("direction", "axis"), [("down", 1), ("right", 0)])
@pytest.mark.parametrize("graph", [graph for graph in GRAPHS if graph is not CYCLE])
def test_each_arrow_points_onwards_at_its_effect(graph, direction, axis):
    scene = draw_graph(graph, direction=direction)
    boxes = boxes_of(graph, scene)
    tips = {
        frozenset(names_of(graph)[int(i)] for i in pair.split("-")): shapes[-1].points[0] + origin
        for pair, shapes, origin in parts(scene.shapes, "pair")
        if isinstance(shapes[-1], Polygon)
    }
    for edge in graph.edges:
        centre, half = boxes[edge.effect]
        assert boxes[edge.cause][0][axis] < centre[axis]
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
    assert tags == {"0-1": ">99%", "1-2": "91%", "2-3": "85%", "0-3": "70%"}
    assert {pair for pair, _, _ in drawn} - set(tags) == {"1-7", "2-7", "4-7", "5-7"}


def test_a_recorded_gist_is_what_the_picture_says_of_a_warning():
    note = Note("Dr. Who filled 3 cells. More follows.", "filled", gist="Some cells were filled.")
    assert "Warning: Some cells were filled.<" in replace(SMALL, warnings=(note,)).to_svg()


def test_the_three_signs_differ_in_shape():
    arrows = arrows_of(SIGNED, draw_graph(SIGNED))

    def strokes(*pair):
        lines = [s for s in arrows[pair][1:] if isinstance(s, Line) and not s.dashed]
        return sorted(tuple(np.ptp(line.points, axis=0) > 0.1) for line in lines)

    assert strokes("age", "pain") == [(False, True), (True, False)]
    assert strokes("dose", "pain") == strokes("pain", "mood") == [(True, False)]
    assert strokes("dose", "sleep") == [(True, True)]
    assert strokes("site", "dose") == []


def test_a_hidden_path_is_a_dashed_line_beside_an_edge_or_an_open_link():
    def beside(graph):
        return {
            pair
            for pair, (_, *rest), _ in parts(draw_graph(graph).shapes, "pair")
            if any(isinstance(shape, Line) and shape.dashed for shape in rest)
        }

    assert beside(SIGNED) == {"4-5", "3-5"}
    stress = HiddenCause("stress", ("pain", "mood", "work"))
    assert beside(replace(SIGNED, hidden_causes=(stress,))) == {"3-5"}


def test_an_unsure_link_is_drawn_in_its_known_order():
    scene = draw_graph(SIGNED)
    boxes = boxes_of(SIGNED, scene)
    assert boxes["work"][0][1] < boxes["age"][0][1]
    head = arrows_of(SIGNED, scene)["work", "age"][-1]
    assert head.fill != head.outline
    assert ({"work", "age"}, "64%") in tags_of(SIGNED, scene)


def test_a_least_chance_leaves_links_out_and_never_calls_them_absent():
    scene = draw_graph(SIGNED, min_chance=0.93)
    assert sorted(tag for _, tag in tags_of(SIGNED, scene)) == ["93%", "95%", "97%", ">99%"]
    words = "".join(s.text for s, _ in flattened(scene.shapes) if isinstance(s, Text))
    assert "Links with a chance under 93% are not drawn." in words
    assert "No link found" not in words
    assert {"age", "work"} <= set(boxes_of(SIGNED, scene))


def test_the_summary_graph_has_feedback_delays_and_no_false_feedback():
    scene = draw_graph(SERIES)
    sure = {pair: s[-1].fill == s[-1].outline for pair, s in arrows_of(SERIES, scene).items()}
    assert sure == {
        ("rain", "grass"): True,
        ("hares", "lynx"): True,
        ("lynx", "hares"): True,
        ("grass", "hares"): False,
    }
    assert sorted(tags_of(SERIES, scene), key=lambda tag: tag[1]) == [
        ({"grass", "hares"}, "64%", "1 month"),
        ({"rain", "ticks"}, "70%"),
        ({"hares", "lynx"}, "94%", "1 month"),
        ({"hares", "ticks"}, "95%", "same step"),
        ({"hares", "lynx"}, "98%", "1 month"),
        ({"rain", "grass"}, "99%", "1–2 months"),
    ]


def test_by_lag_the_past_comes_first_and_a_series_whose_past_acts_is_not_called_unlinked():
    turned = replace(SERIES, hidden_pairs=(HiddenPair(("ticks", "ticks[t-1]")),))
    scene = draw_graph(turned, by_lag=True)
    boxes = boxes_of(SERIES, scene)
    assert boxes["ticks[t-1]"][0][1] < boxes["ticks"][0][1]
    assert "rain" not in boxes
    by_lag = arrows_of(SERIES, scene)
    assert set(by_lag) == {(e.cause, e.effect) for e in SERIES.edges} | {("grass[t-1]", "hares")}


@pytest.mark.parametrize("graph", [questionnaire(), questionnaire(7, 10, 12)])
def test_a_factor_diagram_gives_every_loading_and_keeps_each_scale_together(graph):
    scene = draw_graph(graph)
    tags = [(pair, tag.replace("−", "-")) for pair, tag in tags_of(graph, scene)]
    for cause in graph.hidden_causes:
        assert all(({cause.name, item}, f"{x:.2f}") in tags for item, x in cause.loadings.items())
    for link in sorted(graph.hidden_links, key=lambda link: -abs(link.correlation))[:6]:
        assert (set(link.between), f"{link.correlation:.2f}") in tags
    assert {(edge.cause, edge.effect) for edge in graph.edges} <= set(arrows_of(graph, scene))
    boxes = boxes_of(graph, scene)
    scales = [name[0] for name in sorted(graph.variables, key=lambda name: boxes[name][0][1])]
    assert scales == sorted(scales)
    assert scene.width < 900


def test_a_whole_graph_beside_a_hidden_cause_keeps_its_layers():
    river = chain([f"gauge {i}" for i in range(12)])
    graph = replace(river, hidden_causes=(HiddenCause("rain", river.variables),))
    scene = draw_graph(graph)
    heights = [boxes_of(graph, scene)[name][0][1] for name in river.variables]
    assert heights == sorted(set(heights))
    assert len({pair for pair, _, _ in parts(scene.shapes, "pair")}) == 12 + 11 + 1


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
