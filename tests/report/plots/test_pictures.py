import io
import re
import shutil
import subprocess
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageColor

from camuv import CausalGraph, InputError
from camuv.graph.drawing.shapes import BLUE, VERMILION
from camuv.report import plot_effects, plot_graph, plot_metrics, save_figure
from tests.graph.drawing.studies import SERIES, SIGNED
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
        plot_graph(SMALL).save(tmp_path / "graph.eps")


def test_a_figure_has_the_width_asked_for_in_every_format(tmp_path):
    picture = plot_graph(SIGNED, width=85)
    assert ElementTree.fromstring(picture.to_svg()).get("width") == "85mm"
    image = Image.open(picture.save(tmp_path / "figure.png"))
    assert image.info["dpi"][0] == pytest.approx(300, abs=1)
    assert image.width == pytest.approx(85 / 25.4 * 300, abs=1)
    box = re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", picture.to_pdf())
    assert float(box[1]) == pytest.approx(85 / 25.4 * 72)


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="poppler is not installed")
def test_a_pdf_holds_real_text_and_the_same_picture_as_the_png(tmp_path):
    labels = dict(zip(SIGNED.variables, ["Größe Δ", *HOSTILE], strict=False))
    picture = plot_graph(SIGNED, labels=labels, width=100)
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight"}):
        file = picture.save(tmp_path / "figure.pdf")
    words = subprocess.check_output(["pdftotext", "-enc", "UTF-8", file, "-"], encoding="utf-8")
    assert [text for text in [*labels.values(), ">99%", "negative"] if text not in words] == []
    assert b"/Type3" not in file.read_bytes()
    assert picture.to_pdf() == file.read_bytes()
    printed = subprocess.check_output(["pdftoppm", "-r", "100", "-png", file])
    first, second = (
        np.ravel(Image.open(io.BytesIO(png)).convert("L").resize((50, 70)))
        for png in (printed, picture.to_png())
    )
    assert np.corrcoef(first, second)[0, 1] > 0.95


def test_a_series_label_goes_to_its_lagged_copies_too():
    picture = plot_graph(SERIES, labels={"rain": "Rainfall"}, by_lag=True)
    texts = {t.text for t in ElementTree.fromstring(picture.to_svg()).findall(".//{*}text")}
    assert {"Rainfall[t-1]", "Rainfall[t-2]"} <= texts
    assert not [text for text in texts if text.startswith("rain")]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_chance": 90}, "min_chance must be a number, from 0 to 1"),
        ({"min_chance": float("nan")}, "min_chance must be"),
        ({"width": 3.5}, "in millimetres"),
        ({"width": "85mm"}, "in millimetres"),
        ({"direction": "LR"}, "'down' or 'right'"),
        ({"labels": ["Pain"]}, "must map each column's name"),
        ({"labels": {"pain": " "}}, "label for 'pain' must be text"),
        ({"labels": {"pian": "Pain"}}, "Did you mean 'pain'"),
        ({"key": "no"}, "true or false"),
    ],
)
def test_a_bad_option_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        plot_graph(SIGNED, **options)


def test_an_option_that_cannot_do_its_job_draws_a_warning():
    with pytest.warns(UserWarning, match="has no chances"):
        plot_graph(SMALL, min_chance=0.9)
    with pytest.warns(UserWarning, match="pt high"):
        plot_graph(random_graph(30, 60, 0), width=40)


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
    assert [
        texts.count(text) for text in ("a → b", "north", "south", "b → c (direction unsure)")
    ] == [1] * 4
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
