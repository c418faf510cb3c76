import io
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageColor

from camuv import CausalGraph, InputError
from camuv.graph.drawing.shapes import BLUE, VERMILION
from camuv.report import plot_effects, plot_graph, plot_metrics, save_figure
from tests.graph.examples import HOSTILE, SMALL, random_graph


def pixels(picture):
    return np.asarray(Image.open(io.BytesIO(picture.to_png())))


def test_the_png_shows_edges_and_hidden_pairs_in_their_colours(tmp_path):
    def colours(graph):
        image = pixels(plot_graph(graph))
        return [(image == ImageColor.getrgb(hue)).all(axis=2).any() for hue in (BLUE, VERMILION)]

    assert colours(random_graph(3, 2, 0)) == [True, False]
    assert colours(random_graph(3, 0, 2)) == [False, True]
    with pytest.raises(InputError, match=r"\.png or \.svg"):
        plot_graph(SMALL).save(tmp_path / "graph.pdf")


def test_cjk_names_are_no_empty_boxes():
    if not shutil.which("fc-list") or not subprocess.check_output(["fc-list", ":lang=ja"]):
        pytest.skip("no Japanese font is installed")
    # As boxes, two names of one length would look the same.
    first, second = (pixels(plot_graph(CausalGraph((name,)))) for name in ("気温", "湿度"))
    assert (first != second).any()


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-12, 0), (1e7, 0), (1, 1e9)])
def test_a_curve_can_be_read_off_its_axes(parabola, scale, offset):
    picture = ElementTree.fromstring(plot_effects([parabola("a", "b", scale, offset)]).to_svg())
    line = picture.find(f".//{{*}}path[@stroke='{BLUE}']").get("d")[1:].replace("L", " ")
    points = np.array([point.split(",") for point in line.split()], dtype=float)
    labels = picture.findall(".//{*}text[@font-size='10']")
    read = []
    for axis, anchor in enumerate(("middle", "end")):
        ticks = [label for label in labels if label.get("text-anchor") == anchor]
        places = [float(tick.get("xy"[axis])) - 3.5 * axis for tick in ticks]
        fit = np.polyfit(places, [float(tick.text) / scale for tick in ticks], 1)
        read.append(np.polyval(fit, points[:, axis]))
    np.testing.assert_allclose(read[0], np.linspace(-2, 2, 41), atol=0.02)
    np.testing.assert_allclose(read[1], read[0] ** 2, atol=0.03)
    assert "".join(picture.itertext()).count("(less 1000000000)") == (2 if offset else 0)


def test_groups_share_a_panel_and_leans_and_notes_are_named(parabola):
    curves = [parabola("a", "b", group=group, note="Splines.") for group in ("north", "south")]
    picture = plot_effects([*curves, parabola("b", "c", lean=True), parabola("c", "d", 0.0)])
    texts = list(ElementTree.fromstring(picture.to_svg()).itertext())
    assert [texts.count(text) for text in ("a → b", "north", "south", "b → c (a lean)")] == [1] * 4
    assert "Splines." in "".join(texts)
    assert "no curve" in plot_effects([]).to_svg()


def test_metrics_are_plotted_against_the_numeric_key_with_a_line_for_each_search():
    summary = pd.DataFrame(
        {
            "search": ["pc", "pc", "camuv", "camuv"],
            "alpha": [0.1, 0.01, 0.1, 0.01],
            "edges/f1": [0.1, 0.2, 0.6, 0.7],
            "edges/f1_low": [0.05, 0.1, 0.5, 0.6],
            "edges/f1_high": [0.15, 0.3, 0.7, 0.8],
            "trials": 20,
        }
    )
    figure = plot_metrics(summary, ["search", "alpha"])
    (axes,) = figure.axes
    assert axes.get_xscale() == "log"
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["pc", "camuv"]
    assert axes.lines[1].get_xydata().tolist() == [[0.01, 0.7], [0.1, 0.6]]
    assert set(axes.collections[1].get_paths()[0].vertices[:, 1]) == {0.5, 0.6, 0.7, 0.8}
    with pytest.raises(InputError, match="Did you mean 'edges/f1'"):
        plot_metrics(summary, ["alpha"], ["edges/f"])


@pytest.mark.filterwarnings("error")
def test_swept_values_are_never_read_as_tex(tmp_path):
    summary = pd.DataFrame({"data.drop": HOSTILE, "fit_seconds": np.logspace(-2, 2, len(HOSTILE))})
    figure = plot_metrics(summary, ["data.drop"], title="$\\x$")
    assert "<!-- $\\x$ -->" in save_figure(tmp_path / "plot.svg", figure).read_text("utf-8")
    assert "$\\x$" in [label.get_text() for label in figure.axes[0].get_xticklabels()]
