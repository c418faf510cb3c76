"""The pages, used in headless Chromium as a reader would."""

import html
from dataclasses import replace

import pandas as pd
import pytest

from camuv.data.truth import Truth
from camuv.graph.drawing.options import FigureOptions
from camuv.graph.records.notes import Note
from camuv.report import plot_graph, write_result, write_sweep
from camuv.report.page import result_page, sweep_page
from camuv.report.topics import Topic
from tests.graph.drawing.studies import SERIES, SIGNED, questionnaire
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


def in_a_frame(visit, folder):
    source = html.escape((folder / "report.html").read_text("utf-8"))
    frame = f'<iframe sandbox="allow-scripts" width="1200" height="2000" srcdoc="{source}">'
    (folder / "host.html").write_text(f'<meta charset="utf-8">{frame}</iframe>', "utf-8")
    return visit(folder, "host.html").frame_locator("iframe")


def saved(folder, page):
    (folder / "report.html").write_text(page, "utf-8")
    return folder


def page_of(graph, **options):
    return result_page(graph, (), None, {}, "", "camuv farm.csv", **options)


def tops(page, *selectors):
    return [page.locator(selector).first.bounding_box()["y"] for selector in selectors]


def has_focus(page, selector):
    return page.evaluate("(selector) => document.activeElement.matches(selector)", selector)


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
    assert "hypothesis" in page.inner_text("#detail")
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
    inner = in_a_frame(visit, tmp_path)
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


def test_the_answer_comes_first_and_every_part_of_a_topic_stays_text(visit, tmp_path):
    table = pd.DataFrame({HOSTILE[0]: [HOSTILE[5], "b"], "chance": ["97%", None]})
    words = [(text,) for text in HOSTILE[:3]]
    answer = Topic(
        "asked", HOSTILE[5], *words, table, picture=lambda: plot_graph(SMALL), leads=True
    )
    warning = Note("The rows are in time order.", "dependent_rows", ["data.lags=auto"])
    graph = replace(SIGNED, warnings=(warning,))
    source = page_of(graph, topics=[Topic("graph", "More", ("Also.",)), answer], methods=HOSTILE[5])
    page = visit(saved(tmp_path, source))
    order = tops(page, "#topic-asked", "#warnings", "#graph", "#topic-graph", "#methods")
    assert order == sorted(order)
    texts = page.locator("#topic-asked :is(h2, p, li, th, td)").all_inner_texts()
    expected = [HOSTILE[5], *HOSTILE[:2], HOSTILE[0], "chance", HOSTILE[5], "97%", "b", ""]
    assert texts == [*expected, HOSTILE[2]]
    assert page.is_visible("#topic-asked svg")
    assert page.inner_text("#warnings code") == "camuv farm.csv data.lags=auto"
    assert page.inner_text("#methods .card") == HOSTILE[5]


def test_signs_hidden_paths_and_unsure_links_are_listed_and_explained(visit, tmp_path):
    page = visit(saved(tmp_path, page_of(SIGNED, figure=FigureOptions(labels={"age": "Years"}))))
    verdicts = dict(zip(column(page, 1), column(page, 2), strict=True))
    assert verdicts["age → pain"] == "edge (raises)"
    assert all(word in verdicts["pain → mood"] for word in ("lowers", "hidden path"))
    assert "hidden path" in verdicts["sleep --- mood"]
    assert verdicts["work -?> age"] == "link unsure"
    terms = set(page.locator(".key dt").all_inner_texts())
    assert {"Raises", "Lowers", "Link unsure", "With a hidden path"} <= set(map(str.strip, terms))
    page.click("#graph text:text-is('Years')")
    assert page.inner_text("#detail h3") == "age"


def test_series_open_with_the_summary_graph_and_keep_the_graph_by_lag(visit, tmp_path):
    page = visit(saved(tmp_path, page_of(SERIES)))
    assert tops(page, "#series") < tops(page, "#graph")
    assert page.locator("#series [data-variable]").count() == 6
    page.click("#graph text:text-is('rain[t-2]')")
    assert page.locator("#detail .link").count() == 1


def test_every_line_of_a_factor_diagram_has_its_row(visit, tmp_path):
    graph = questionnaire()
    page = visit(saved(tmp_path, page_of(graph)))
    assert drawn(page) == set(page.eval_on_selector_all("#pairs tbody tr", PAIRS))
    assert page.locator("#pairs tr.correlation").count() == len(graph.hidden_links)
    page.uncheck("#show-causes")
    assert len(drawn(page)) == len(graph.edges)


def test_back_restores_the_picture_with_its_controls(visit, tmp_path):
    page = visit(saved(tmp_path, page_of(SIGNED)))
    page.fill("#least-chance", "0.9")
    page.select_option("#focus", label="pain")
    (tmp_path / "other.html").write_text('<link rel="icon" href="data:,">')
    visit(tmp_path, "other.html").go_back()
    page.wait_for_selector("#around .centre")
    assert page.inner_text("#least-chance + output") == "90%"
    assert page.locator("#around .neighbour .node").all_inner_texts() == ["dose", "mood"]


def test_the_keyboard_never_loses_its_place(visit, tmp_path):
    page = visit(saved(tmp_path, page_of(SIGNED)))
    second = column(page, 1)[1]
    page.locator("#pairs th button").last.press("Tab")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Space")
    assert page.inner_text("#detail h3") == second
    assert has_focus(page, "#detail")
    page.keyboard.press("Escape")
    assert page.inner_text(":focus td") == second

    page.select_option("#focus", label="pain")
    page.press("#around .node:text-is('dose')", "Enter")
    assert page.inner_text(":focus") == "dose"
    for key in ("Tab", "Enter", "Tab", "Enter"):  # a line, its evidence, and the button to close it
        page.keyboard.press(key)
    assert has_focus(page, "#around .line")
    page.press("#reset", "Enter")
    assert has_focus(page, "#focus")


def test_the_name_filter_is_counted_cleared_and_says_when_nothing_matches(visit, tmp_path):
    page = visit(saved(tmp_path, page_of(SIGNED)))
    page.fill("#filter", "pain")
    page.fill("#least-chance", "0.9")
    assert "Showing 2 of 7 links." in page.inner_text("#narrowed")
    assert len(drawn(page)) == len(column(page, 1)) == 2
    page.fill("#filter", "<x>")
    assert "No variable has “<x>” in its name." in page.inner_text("#listed")
    page.click("#reset")
    assert page.input_value("#filter") == ""
    assert len(drawn(page)) == len(column(page, 1)) == 7


def test_names_can_be_read_on_a_phone(visit, tmp_path):
    page = visit(saved(tmp_path, page_of(random_graph(31, 45, 10))))
    page.set_viewport_size({"width": 360, "height": 700})
    size = "(text) => text.getScreenCTM().a * text.getAttribute('font-size')"
    for least in ("0", "0.85"):
        page.fill("#least-strength", least)
        assert page.eval_on_selector("#whole [data-variable] text", size) >= 10
        assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_print_has_the_curves_and_the_whole_table(visit, tmp_path, parabola):
    graph = random_graph(12, 30, 0)
    curves = [parabola(edge.cause, edge.effect) for edge in graph.edges[:3]]
    page = visit(saved(tmp_path, result_page(graph, curves, None, {}, "", "")))
    assert not page.is_visible("#printed")
    page.pdf()
    page.emulate_media(media="print")
    titles = page.locator("#printed figure:has(svg):visible h3").all_inner_texts()
    assert set(titles) == {f"{curve.cause} → {curve.effect}" for curve in curves}
    assert page.eval_on_selector("#pairs .scroll", "(box) => box.scrollHeight <= box.clientHeight")


def sweep_of(count, graphs=(), **options):
    summary = pd.DataFrame({"seed": range(count), "folder": [str(i) for i in range(count)]})
    return sweep_page(summary, ["seed"], graphs, None, None, {}, "", "", **options)


def test_a_sweep_of_effects_gives_the_question_and_each_jobs_doubts(visit, tmp_path):
    answers = [
        Topic("effect", "The effect of a on b", (f"It is {i}.",), ("Far out.",) * i) for i in (0, 1)
    ]
    page = visit(saved(tmp_path, sweep_of(3, answers=[*answers, None])))
    texts = page.locator(".answer :is(h2, h3, p, li)").all_inner_texts()
    assert texts == ["The effect of a on b", "seed=0", "It is 0.", "seed=1", "It is 1.", "Far out."]


def test_a_sweep_of_checks_shows_the_jobs_pictures_and_speaks_of_no_search(visit, tmp_path):
    source = sweep_of(2, [WARNED] * 2, checks=["Fine", "2 missing"], pictures=[SMALL.to_svg()] * 2)
    page = visit(saved(tmp_path, source))
    assert page.locator("#checks dd").all_inner_texts() == ["Fine", "2 missing"]
    assert page.eval_on_selector("#graphs img", "(image) => image.naturalWidth") > 300
    assert not any(words in page.inner_text("main").lower() for words in ("hidden pair", "search"))


def test_a_long_sweep_says_which_graphs_it_leaves_out_and_links_only_in_a_folder(visit, tmp_path):
    page = visit(saved(tmp_path, sweep_of(26, [chain("ab")] * 26)))
    assert page.locator("#graphs svg").count() == 24
    assert "The first 24 of the 26 graphs" in page.inner_text("#graphs")
    link = page.eval_on_selector("#summary a", "(link) => link.href")
    assert link == (tmp_path / "0/graph.svg").as_uri()
    inner = in_a_frame(visit, tmp_path)
    inner.locator("#summary a").first.click()
    assert inner.locator("#summary a[href]").count() == 0
    assert inner.locator("#summary a").count() == 26
