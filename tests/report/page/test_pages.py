"""The pages, used in headless Chromium as a reader would."""

import html

import pandas as pd
import pytest

from camuv.data.truth import Truth
from camuv.report import write_result, write_sweep
from tests.graph.examples import HOSTILE, LONG, MARKED, SMALL, chain, random_graph

# Boxes' texts as the browser really sets them: does any spill out of its box?
SPILLS = """() => [...document.querySelectorAll("#graph [data-variable] text")].filter((text) =>
    text.getBBox().width > text.parentNode.querySelector("rect").getBBox().width).length"""


def column(page, number, table="#pairs"):
    return page.locator(f"{table} tbody tr:visible td:nth-child({number})").all_inner_texts()


def test_choosing_shows_the_evidence(visit, tmp_path, parabola):
    write_result(tmp_path, SMALL, curves=[parabola("rain", "soil")], command="camuv farm.csv")
    page = visit(tmp_path)
    assert "rain on soil" in page.inner_text("#finding")
    assert page.inner_text("#repeat code") == "camuv farm.csv"
    assert page.inner_text("#notes li") == SMALL.notes[0]

    place = page.locator("#graph svg").bounding_box()
    page.click("#graph text:text-is('60%')")
    assert page.locator("#graph svg").bounding_box() == place
    assert page.inner_text("#detail h3") == "price ⇢ crop"
    assert SMALL.explain("price", "crop").splitlines()[-1] in page.inner_text("#detail")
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
    assert column(page, 6) == ["1e-05", "0.002", "0.2", "0.4", ""]
    page.click("th:has-text('Residual p')")
    assert column(page, 6) == ["0.4", "0.2", "0.002", "1e-05", ""]
    page.fill("#filter", "WAGE")
    assert column(page, 1) == ["price ╌ wage"]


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
