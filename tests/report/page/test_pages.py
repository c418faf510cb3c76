"""The pages, used in headless Chromium as a reader would."""

import html

import pandas as pd
import pytest

from camuv.data.truth import Truth
from camuv.report import write_result, write_sweep
from tests.graph.examples import (
    DOUBT,
    DOUBTED,
    HOSTILE,
    LONG,
    MARKED,
    SMALL,
    WARNED,
    WARNING,
    WEIGHED,
    chain,
    random_graph,
)

# Boxes' texts as the browser really sets them: does any spill out of its box?
SPILLS = """() => [...document.querySelectorAll("#graph [data-variable] text")].filter((text) =>
    text.getBBox().width > text.parentNode.querySelector("rect").getBBox().width).length"""
PAIRS = "all => all.map((each) => each.dataset.pair)"


def column(page, number, table="#pairs"):
    return page.locator(f"{table} tbody tr:visible td:nth-child({number})").all_inner_texts()


def test_choosing_shows_the_evidence(visit, tmp_path, parabola):
    write_result(tmp_path, DOUBTED, curves=[parabola("rain", "soil")], command="camuv farm.csv")
    page = visit(tmp_path)
    assert "soil on crop" in page.inner_text("#finding")
    assert page.inner_text("#repeat code") == "camuv farm.csv"
    assert page.inner_text("#notes li") == SMALL.notes[0]

    place = page.locator("#graph svg").bounding_box()
    page.click("#graph text:text-is('30%')")
    assert page.locator("#graph svg").bounding_box() == place
    assert page.inner_text("#detail h3") == "price ⇢ crop"
    assert DOUBTED.explain("price", "crop").splitlines()[-1] in page.inner_text("#detail")
    assert page.locator("#detail .curve").count() == 0

    page.click("#graph [data-variable]:has-text('soil')")
    assert page.locator("#detail .link").count() == 2
    page.click("#detail .link:has-text('rain')")
    assert page.is_visible("#detail .curve svg")
    assert "95%" in page.inner_text("#detail .shares tr:has-text('rain → soil')")

    page.check("#absent")
    page.press("#pairs tr.absent", "Enter")
    page.wait_for_function(
        "() => document.querySelector('#detail h3').getBoundingClientRect().top > 0"
    )
    assert page.inner_text("#detail h3") == "rain · moon"
    page.keyboard.press("Escape")
    assert page.locator("#detail h3").count() == 0


def test_the_pairs_sort_by_value_and_filter_by_name(visit, tmp_path):
    write_result(tmp_path, SMALL)
    page = visit(tmp_path)
    page.click("th:has-text('Residual p')")
    assert column(page, 6) == ["0.2", "0.4", "", "", ""]
    page.click("th:has-text('Residual p')")
    assert column(page, 6) == ["0.4", "0.2", "", "", ""]
    page.click("th:has(button:text-is('p'))")
    assert column(page, 5) == ["1e-30", "2e-08", "1e-05", "0.002", ""]
    page.fill("#filter", "WAGE")
    assert column(page, 1) == ["price ╌ wage"]


def drawn(page):
    return set(page.eval_on_selector_all("#whole [data-pair]:not(.off)", PAIRS))


def test_a_warning_opens_the_page_and_nothing_is_called_an_effect(visit, tmp_path):
    write_result(tmp_path, WARNED)
    page = visit(tmp_path)
    assert page.locator("#warnings").bounding_box()["y"] < page.locator("h1").bounding_box()["y"]
    assert page.inner_text("body").count(WARNING) == 1
    assert "direct effect" not in page.inner_text("header")
    assert column(page, 1)[:3] == ["soil → crop", "rain → crop", "rain →? soil"]
    page.click("#pairs tr.doubted")
    assert DOUBT in page.inner_text("#detail")


def test_chances_forms_and_a_hidden_cause_are_shown(visit, tmp_path):
    write_result(tmp_path, WEIGHED)
    page = visit(tmp_path)
    cells = page.locator("#pairs tr.open td").all_inner_texts()
    assert cells[:6] == ["price --- crop", "linked, direction open", "85%", "60%", "25%", "10%"]
    assert "learned scale, products" in page.inner_text("#forms")
    page.click("#graph [data-variable]:has-text('hidden 1')")
    for place in ("#causes", "#detail"):
        assert all(word in page.inner_text(place) for word in ("hypothesis", "sign", "arbitrary"))
    page.fill("#least-chance", "0.9")
    page.uncheck("#show-causes")
    assert column(page, 1) == ["rain → soil", "soil → crop"]
    assert drawn(page) == {"0-1", "1-2"}
    page.click("#reset")
    assert len(drawn(page)) == len(column(page, 1)) == 8


def test_a_dense_graph_can_be_thinned_and_read_one_variable_at_a_time(visit, tmp_path):
    graph = random_graph(30, 90, 120)
    frame = graph.to_frame()
    write_result(tmp_path, graph)
    page = visit(tmp_path)
    before = page.locator("#whole [data-pair]").count()
    page.fill("#least-strength", "0.85")
    kept = set(page.eval_on_selector_all("#pairs tbody tr:not([hidden])", PAIRS))
    assert len(kept) == (frame.strength.round(2) >= 0.85).sum()
    assert drawn(page) == kept
    assert page.locator("#whole [data-pair]").count() < before / 2

    page.click("#reset")
    page.select_option("#focus", label="x7")
    own = frame[(frame.source == "x7") | (frame.target == "x7")]
    neighbours = page.locator("#around .neighbour .node")
    assert set(neighbours.all_inner_texts()) == {*own.source, *own.target} - {"x7"}
    causes = page.locator("#around .edge:has(.incoming) .node").all_inner_texts()
    assert set(causes) == set(own.source[own.kind == "edge"]) - {"x7"}
    neighbours.first.click()
    assert page.inner_text("#around .centre") == causes[0]
    page.click("#around .neighbour:has(.node:text-is('x7')) .line")
    assert page.inner_text("#detail h3") == f"{causes[0]} → x7"


@pytest.mark.parametrize("graph", [WARNED, WEIGHED, chain(LONG)])
def test_no_number_is_off_a_phones_screen(visit, tmp_path, graph):
    scores = {f"best_guess/{rate}": 0.5 for rate in ("precision", "recall", "f1")}
    scores |= {f"{name}_{end}": x for name in scores for end, x in (("low", 0.4), ("high", 0.6))}
    write_result(tmp_path, graph, scores=scores)
    page = visit(tmp_path)
    page.set_viewport_size({"width": 360, "height": 700})
    page.select_option("#focus", index=3)
    rights = page.eval_on_selector_all(
        "td, th, label, #around *", "all => all.map((each) => each.getBoundingClientRect().right)"
    )
    assert max(rights) <= 360


def test_the_page_works_in_a_sandboxed_frame_as_in_mlflow(visit, tmp_path):
    write_result(tmp_path, MARKED)
    source = html.escape((tmp_path / "report.html").read_text("utf-8"))
    frame = f'<iframe sandbox="allow-scripts" width="1200" height="2000" srcdoc="{source}">'
    (tmp_path / "host.html").write_text(f'<meta charset="utf-8">{frame}</iframe>', "utf-8")
    inner = visit(tmp_path, "host.html").frame_locator("iframe")
    inner.locator("#pairs tr:has-text('partly directed')").press("Enter")
    assert inner.locator("#detail h3").inner_text() == "e o-> d"


def test_names_stay_text(visit, tmp_path, parabola):
    graph = chain(HOSTILE)
    curves = [parabola(edge.cause, edge.effect, group=HOSTILE[0]) for edge in graph.edges]
    truth = Truth(frozenset({HOSTILE[:2]}), frozenset())
    write_result(tmp_path, graph, curves=curves, truth=truth, title=HOSTILE[5], command=HOSTILE[0])
    page = visit(tmp_path)
    assert sorted(page.locator("[data-variable] text").all_text_contents()) == sorted(HOSTILE)
    assert column(page, 1)[:-1] == [f"{edge.cause} → {edge.effect}" for edge in graph.edges]
    assert page.locator("#finding b").first.inner_text() == HOSTILE[0]
    assert page.title().startswith(HOSTILE[5])
    page.click("[data-variable='0']")
    assert page.inner_text("#detail h3") == HOSTILE[0]
    source = (tmp_path / "report.html").read_text("utf-8")
    assert "<b>dose" not in source
    assert source.count("</script>") == 1


@pytest.mark.parametrize(
    ("graph", "width"),
    [
        (chain(LONG), 360),
        (random_graph(50, 60, 20), 1280),
        (random_graph(11, 0, 53), 800),
        (random_graph(3, 0, 0), 1280),
    ],
    ids=["long names on a phone", "50 variables", "mostly hidden", "no links"],
)
def test_the_page_fits_its_window(visit, tmp_path, graph, width):
    write_result(tmp_path, graph)
    page = visit(tmp_path)
    page.set_viewport_size({"width": width, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate(SPILLS) == 0
    assert page.locator("#graph [data-variable]").count() == len(graph.variables)
    assert page.locator("#pairs tbody tr").count() == len(graph.to_frame(absent=True))


def test_a_sweeps_page_names_its_failures(visit, tmp_path):
    summary = pd.DataFrame({"alpha": [0.1, 1e-5, 0.01], "edges/f1": [0.2, 0.5, 0.7]})
    graphs = [random_graph(HOSTILE, 4, 2, seed) for seed in range(3)]
    write_sweep(tmp_path, summary, ["alpha"], graphs=graphs, failures={"alpha=7": HOSTILE[0]})
    page = visit(tmp_path)
    assert "0.70, at alpha=0.01" in page.inner_text("#finding")
    assert page.locator("#failures dt, #failures dd").all_inner_texts() == ["alpha=7", HOSTILE[0]]
    assert page.evaluate("document.querySelector('#metrics img').naturalWidth") > 300
    assert page.locator("#verdicts svg, #graphs svg").count() == 4
    page.click("th:has-text('alpha')")
    assert column(page, 1, "#summary") == ["1e-05", "0.01", "0.1"]
