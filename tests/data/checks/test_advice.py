"""Every note has a kind, and its advice, read by Hydra's own parser, removes its cause."""

import shlex

import numpy as np
import pandas as pd
import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser

from camuv.data import read_table
from camuv.data.checks import check_table
from camuv.data.checks.working_table import override, typed
from camuv.graph.records.notes import record_of

RNG = np.random.default_rng(0)
BASE = pd.DataFrame(RNG.normal(5, 1, (400, 3)), columns=["a", "b", "c"])
ROW = np.arange(400)
IDS = ROW // 10
ALIKE = BASE + 2 * RNG.normal(size=(40, 3))[IDS]
NAME = "it's (a), b"

CASES = {
    "copied_rows": (pd.concat([BASE, BASE]), {}),
    "kept_counter": (BASE.assign(a=BASE.a + ROW / 50, **{NAME: ROW}), {"drop": ["c"]}),
    "clustered_rows": (ALIKE.assign(**{"pen id": IDS}), {}),
    "crossed_subjects": (ALIKE.assign(id=IDS), {"lags": 1}),
    "missing_code": (
        BASE.assign(a=BASE.a.mask(ROW < 20, -999), b=BASE.b.mask(ROW > 380, -888)),
        {"missing": {"b": -888}},
    ),
    "filled_pile": (BASE.assign(a=BASE.a.mask(ROW < 40, BASE.a[40:].mean())), {}),
    "dropped_incomplete": (BASE.assign(a=BASE.a.mask(ROW < 120)), {}),
    "unlike_rows_dropped": (BASE.assign(a=BASE.a.mask(BASE.b > 6)), {}),
    "dropped_outliers": (BASE.assign(a=BASE.a.mask(ROW == 3, 5000)), {}),
    "kept_outliers": (BASE.assign(a=BASE.a.mask(ROW == 3, 48)), {}),
    "maybe_computed": (BASE.assign(**{NAME: np.floor(BASE.a)}), {}),
    "near_copies": (BASE.assign(**{NAME: BASE.a + 0.03 * RNG.normal(size=400)}), {}),
    "two_values": (BASE.assign(**{NAME: ROW % 2}), {}),
    "likely_condition": (BASE.assign(plate=np.repeat(["control", "x", "y", "z"], 100)), {}),
}


def parsed(advice):
    overrides = OverridesParser.create().parse_overrides([*advice])
    return {
        one.key_or_group.removeprefix("data."): one.value()
        for one in overrides
        if one.key_or_group.startswith("data.")
    }


@pytest.mark.parametrize("kind", CASES)
def test_advice_that_is_followed_ends_its_note(kind):
    frame, options = CASES[kind]
    before = check_table(frame, **options)
    records = {record.kind: record for record in map(record_of, before.notes)}
    assert "other" not in records
    advice = records[kind].advice
    assert typed(advice[-1]) in records[kind].text
    after = check_table(frame, **options | parsed(advice))
    assert kind not in [record_of(note).kind for note in after.notes]
    assert set(after.names) <= set(before.names)  # It has undone none of the user's settings.


def test_the_advice_on_a_word_that_is_read_as_missing(tmp_path):
    BASE.assign(pain=np.resize(["None", "mild", "severe"], 400)).to_csv(tmp_path / "t.csv")
    records = map(record_of, check_table(read_table(tmp_path / "t.csv")).notes)
    (advice,) = (record.advice for record in records if record.kind == "missing_words")
    table = check_table(read_table(tmp_path / "t.csv", **parsed(advice)), categories=True)
    assert (len(table.values), table.context_levels) == (400, (("None", "mild", "severe"),))


@pytest.mark.parametrize(
    "name", ["a b", NAME, "größe", "true", 'say "x"', "a\\", "x[t-1]", "$HOME"]
)
def test_any_name_survives_the_shell_and_hydra(name):
    for value in (name, [name, "z"]):
        assert parsed(shlex.split(typed(override("drop", value)))) == {"drop": value}
