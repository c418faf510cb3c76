import csv
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from camuv.data.truth import Truth
from camuv.evaluation.metrics import score
from camuv.report import write_csv, write_result, write_sweep
from camuv.report.page.comparison import compare_best_guess, compare_edges, compare_hidden
from camuv.workflow.job.outputs import remove_results
from tests.graph.examples import SMALL, WEIGHED, chain, random_graph

CHEAP = {"edges.csv", "graph.svg", "graph.png", "graph.graphml", "graph.dot"}


def cells(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize(
    ("full", "more"), [(False, set()), (True, {"effects.csv", "effects.png", "report.html"})]
)
def test_a_job_writes_what_it_says(tmp_path, parabola, full, more):
    files = write_result(tmp_path, SMALL, curves=[parabola("rain", "soil")], full=full)
    assert set(files) == set(tmp_path.iterdir())
    assert {file.name for file in files} == CHEAP | more


def test_a_job_needs_neither_matplotlib_nor_networkx(tmp_path):
    code = (
        "import sys; from camuv import CausalGraph, report;"
        "report.write_result(sys.argv[1], CausalGraph.load(sys.argv[1]));"
        "print({'matplotlib', 'networkx'} & set(sys.modules))"
    )
    chain(["温度", "b", "c"]).save(tmp_path / "graph.json")
    assert subprocess.check_output([sys.executable, "-c", code, tmp_path]).strip() == b"set()"


def test_no_cell_starts_a_formula(tmp_path):
    risky = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", " =1", "\t=1", "\r=1"]
    harmless = ["-1.5", 'a"b', "a,b", "a\n=1", "a\r=1", "$\\x$", "温度"]
    frame = pd.DataFrame({"=name": risky + harmless, "value": -0.25})
    assert cells(write_csv(tmp_path / "t.csv", frame)) == [
        ["'=name", "value"],
        *([f"'{text}", "-0.25"] for text in risky),
        *([text, "-0.25"] for text in harmless),
    ]
    assert frame.iloc[0, 0] == "=1+1"
    assert (tmp_path / "t.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_a_csv_that_excel_holds_costs_no_result(tmp_path, monkeypatch):
    held = tmp_path / "edges.csv"
    held.write_text("old")

    def as_on_windows(method):
        def guarded(*paths, **options):
            if held in paths:
                raise PermissionError(13, "Access is denied")
            return method(*paths, **options)

        return guarded

    for name in ("replace", "unlink"):
        monkeypatch.setattr(Path, name, as_on_windows(getattr(Path, name)))
    remove_results(tmp_path, ["edges.csv"])
    with pytest.warns(UserWarning, match="still holds an earlier result"):
        files = write_result(tmp_path, SMALL, full=False)
    assert {file.name for file in files} == CHEAP - {"edges.csv"} | {"edges.new.csv"}
    assert len(cells(tmp_path / "edges.new.csv")) == 6
    assert held.read_text() == "old"

    monkeypatch.undo()
    remove_results(tmp_path, ["edges.csv"])
    assert not list(tmp_path.glob("*.csv"))


def test_each_pair_gets_one_outcome_against_the_truth():
    edges = {("rain", "soil"), ("crop", "soil"), ("price", "crop"), ("moon", "wage")}
    truth = Truth(frozenset(edges), frozenset({frozenset({"rain", "crop"})}))
    found = {
        outcome: [(str(link), remark) for link, remark in entries]
        for outcome, entries in compare_edges(SMALL, truth).items()
    }
    assert found == {
        "right": [("rain → soil", "")],
        "reversed": [("soil → crop", "")],
        "missed": [("moon → wage", ""), ("price → crop", "hidden, leans the right way")],
        "extra": [("rain → crop", "truly a hidden pair")],
    }
    wrong = sum(len(found[outcome]) for outcome in ("reversed", "missed", "extra"))
    assert wrong == score(SMALL, truth)["edges/shd"]
    assert [len(entries) for entries in compare_hidden(SMALL, truth).values()] == [0, 1, 2]
    assert compare_hidden(SMALL, Truth(truth.edges)) == {}


def test_the_best_guess_is_compared_as_it_is_scored():
    truth = Truth(frozenset({("rain", "soil"), ("crop", "price"), ("moon", "wage")}))
    sizes = {name: len(entries) for name, entries in compare_best_guess(WEIGHED, truth).items()}
    assert sizes == {"right": 1, "reversed": 1, "missed": 1, "extra": 1}
    assert score(WEIGHED, truth)["best_guess/precision"] == pytest.approx(1 / 3)


def test_a_sweep_tabulates_each_pairs_verdicts(tmp_path):
    graphs = [chain("abc"), chain("abc"), chain("cba"), random_graph("abc", 0, 0), chain("abd")]
    summary = pd.DataFrame({"alpha": [0.5, 0.1, 0.05, 0.01, 0.001]})
    files = write_sweep(tmp_path, summary, ["alpha"], graphs=graphs)
    assert {file.name for file in files} == {"summary.csv", "pairs.csv", "pairs.png", "report.html"}
    header, *rows = cells(tmp_path / "pairs.csv")
    assert header[:4] == ["first", "second", "alpha=0.5", "alpha=0.1"]
    assert rows[0] == ["a", "b", "forward", "forward", "backward", "absent", "forward"]
    assert ["c", "a", "hidden", "hidden", "hidden", "absent", ""] in rows


def test_a_sweep_in_which_every_job_failed_still_has_a_page(tmp_path):
    write_sweep(tmp_path, pd.DataFrame(), ["alpha"], failures={"alpha=7": "Too large."})
    assert "Too large." in (tmp_path / "report.html").read_text("utf-8")
