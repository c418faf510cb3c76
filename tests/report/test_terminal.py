import io
import sys
from dataclasses import replace

import pandas as pd
import pytest

from camuv import CausalGraph, HiddenPair
from camuv.graph import Mark, PairChances
from camuv.graph.records.notes import Note
from camuv.report import print_result, print_sweep, progress_bar
from camuv.report.topics import Topic
from tests.graph.examples import (
    DOUBT,
    HOSTILE,
    LONG,
    SMALL,
    WARNED,
    WARNING,
    WEIGHED,
    chain,
    random_graph,
)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    for name in ("COLUMNS", "FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("TERM", "xterm")


def words(capsys):
    return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]


def test_a_hidden_pair_shows_the_test_that_made_it_hidden(capsys):
    p_values = {"dependence": 1e-50, "residual": 0.4, "spread": 1e-5}
    pair = HiddenPair(("a", "b"), strength=0.5, p_values=p_values)
    print_result(CausalGraph(("a", "b"), (), (pair,)))
    assert "a ╌ b 0.50 1e-05" in words(capsys)


def test_the_summary_has_links_notes_scores_and_the_folder(capsys):
    scores = {"edges/precision": 1.0, "edges/recall": 0.25, "edges/f1": 0.4, "edges/shd": 3.0}
    scores |= {"edges/f1_low": 0.3, "edges/f1_high": 0.5}
    print_result(SMALL, scores=scores, folder="out/" + "x" * 200, files=["graph.png"])
    assert {
        "rain → soil 0.60 95% 1e-30",
        "price ⇢ crop 0.20 1e-05 direction only a hint",
        f"- {SMALL.notes[0]}",
        "edges 1.00 0.25 0.40 (0.30–0.50)",
        "Structural Hamming distance: 3",
        "Files in out/" + "x" * 200,
    } <= set(words(capsys))


def test_a_warning_comes_first_and_once_and_doubted_edges_stand_apart(capsys):
    print_result(WARNED)
    lines = [line for line in words(capsys) if line]
    assert [line for line in lines if WARNING in line] == [lines[0]] == [f"Warning: {WARNING}"]
    assert "direct cause" not in " ".join(lines)
    start = next(i for i, line in enumerate(lines) if line.startswith("Edges in doubt"))
    assert lines[start + 2 : start + 4] == ["rain →? soil 0.60 95% 1e-30 [1]", f"[1] {DOUBT}"]
    assert "price ⇢ crop 0.20 30% 1e-05 direction only a hint" in lines


def test_a_pair_that_no_test_decided_gets_its_reason_and_no_p(capsys):
    pair = HiddenPair(("a", "b"), p_values={"residual": 0.48}, reason="It lies upstream.")
    print_result(CausalGraph(("a", "b"), (), (pair,), settings={"alpha": 0.01}))
    assert {"a ╌ b [1]", "[1] It lies upstream."} <= set(words(capsys))


def test_links_are_printed_from_sure_to_open_without_legends_or_forms(capsys):
    up, down = (replace(edge, sign=sign) for edge, sign in zip(WEIGHED.edges, "+-", strict=True))
    marks = (*WEIGHED.marks, Mark(("wage", "rent"), "---", ordered=True))
    chances = (*WEIGHED.probabilities, PairChances(("rent", "wage"), 0.0, 0.64, 0.0))
    print_result(replace(WEIGHED, edges=(up, down), marks=marks, probabilities=chances))
    lines = words(capsys)
    expected = [
        "rain → soil raises >99% 0.30",
        "soil → crop lowers 91% 0.60 [1]",
        "[1] Perhaps with a hidden path too.",
        "Unsure links (only this direction is possible)",
        "wage -?> rent 64%",
        "price --- crop 85% 60% 25%",
        "- hidden 1 acts on crop, rent, soil and wage",
        "price ╌ rain 70% [1]",
        "[1] Likelier a hidden common cause.",
    ]
    assert [line for line in lines if line in expected] == expected
    assert "1 unsure link, 1 link with the direction open" in lines[1]
    assert not [line for line in lines if "learned scale" in line or "Chance is" in line]


def test_the_answer_comes_first_and_one_command_last(capsys, monkeypatch):
    table = pd.DataFrame({"arm": ["[red]x"], "change": ["+2"]})
    topics = [
        Topic("b", "Aside"),
        Topic("a", "Answer", ("Up.",), ("Unsure.",), table=table, leads=True),
    ]
    monkeypatch.setattr("camuv.report.terminal.topics_of", lambda *result: topics)
    warnings = tuple(Note(f"Bad {key}.", key, [f"data.{key}=a b"]) for key in ("subject", "group"))
    print_result(
        replace(SMALL, notes=warnings, warnings=warnings), command="camuv t.csv", folder="o"
    )
    lines = [line for line in words(capsys) if line]
    assert lines[:5] == ["Answer", "Up.", "arm change", "[red]x +2", "- Unsure."]
    assert lines[5:7] == ["Warning: Bad subject.", "Warning: Bad group."]
    assert lines[7].startswith("3 edges")
    assert "Aside" in lines[8:]
    assert [line for line in lines if "camuv" in line] == [lines[-1]]
    assert lines[-1] == "camuv t.csv 'data.subject=a b'"


def test_the_ceiling_is_no_row_of_scores(capsys):
    rates = {"precision": 1.0, "recall": 0.75, "f1": 0.86}
    groups = ("best_guess", "ceiling")
    print_result(SMALL, scores={f"{g}/{name}": x for g in groups for name, x in rates.items()})
    lines = words(capsys)
    assert [line for line in lines if "0.86" in line] == ["best guess 1.00 0.75 0.86"]


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "shift_jis"])
def test_a_pipe_in_a_windows_code_page_gets_readable_text(monkeypatch, encoding):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding=encoding))
    print_result(WARNED)
    print_sweep(pd.DataFrame({"alpha": [0.1, 0.01]}), ["alpha"], graphs=[WARNED, WEIGHED])
    text = sys.stdout.buffer.getvalue().decode(encoding)
    assert "rain  >?  soil" in text
    assert "\\" not in text


def test_a_sweep_opens_with_its_warnings(capsys):
    summary = pd.DataFrame({"alpha": [0.1, 0.01], "count/warnings": [1, 0]})
    print_sweep(summary, ["alpha"], graphs=[WARNED, SMALL])
    lines = words(capsys)
    assert lines[1] == f"Warning: At [alpha=0.1]: {WARNING}"
    assert "rain soil →? →" in lines
    print_sweep(summary, ["alpha"])
    assert words(capsys)[1].startswith("Warning: At [alpha=0.1], a fit drew a warning.")


def test_a_sweep_groups_warnings_by_kind_and_says_each_doubt_once(capsys):
    notes = [(Note(text, "poor_fit"),) for text in ("One fails.", "Two fail.")]
    answers = [Topic("t", "Effect", (f"It is {n}.",), ("Far.", "Odd.")[:n]) for n in (1, 2)]
    graphs = [replace(SMALL, notes=own, warnings=own) for own in notes]
    print_sweep(pd.DataFrame({"seed": [1, 2]}), ["seed"], graphs=graphs, answers=answers)
    assert [line for line in words(capsys) if line][:6] == [
        "Effect",
        "- seed=1: It is 1.",
        "- seed=2: It is 2.",
        "At every setting: Far.",
        "At [seed=2]: Odd.",
        "Warning: At every setting, as here at [seed=1]: One fails.",
    ]


def test_a_large_graph_is_cut_short_and_says_so(capsys):
    print_result(random_graph(50, 70, 53), folder="out")
    lines = words(capsys)
    assert len(lines) < 65
    assert {"and 40 more, in edges.csv", "and 38 more, in edges.csv"} <= set(lines)


def test_names_are_printed_as_typed_and_steer_nothing(capsys):
    print_result(chain([*HOSTILE, ":smile:", "\x1b[2J"]))
    out = capsys.readouterr().out
    assert all(name in out for name in [*HOSTILE, ":smile:", "\\x1b[2J"])
    assert "\x1b" not in out


def test_an_ascii_terminal_gets_no_error(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="ascii"))
    print_result(chain(LONG))
    assert b"Gr\\xf6\\xdfe" in sys.stdout.buffer.getvalue()


def test_a_sweep_shows_settings_verdicts_and_failures(capsys):
    summary = pd.DataFrame({"alpha": [0.1, 0.001], "edges/f1": [0.5, None]})
    graphs = [chain("abc"), chain("acb")]
    print_sweep(summary, ["alpha"], graphs=graphs, failures={"alpha=7": "Too [b]large."})
    expected = {"0.1 0.50", "0.001 –", "a b → ╌", "a c ╌ →", "- alpha=7: Too [b]large."}
    assert expected <= set(words(capsys))


@pytest.mark.parametrize(("width", "row"), [(80, "0.1 0.50 (0.40–0.60)"), (28, "0.1 0.50")])
def test_a_sweeps_intervals_show_where_they_fit(capsys, monkeypatch, width, row):
    monkeypatch.setenv("COLUMNS", str(width))
    values = {"alpha": 0.1, "edges/f1": 0.5, "edges/f1_low": 0.4, "edges/f1_high": 0.6}
    print_sweep(pd.DataFrame([values]), ["alpha"])
    assert row in words(capsys)


@pytest.mark.parametrize(
    ("stream", "delay", "shown"),
    [(Terminal, 0, True), (Terminal, 60, False), (io.StringIO, 0, False)],
)
def test_the_bar_shows_only_for_long_work_on_a_terminal(monkeypatch, stream, delay, shown):
    monkeypatch.setattr(sys, "stderr", stream())
    with progress_bar(delay) as progress:
        progress("Ordering", 1, None)
        progress("Resampling", 3, 200)
    assert ("Resampling" in sys.stderr.getvalue()) == shown
    assert shown or not sys.stderr.getvalue()
