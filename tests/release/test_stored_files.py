"""What users stored with a release opens, whole."""

import json
import pickle
import re
import shutil
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from camuv import CAMUV, CausalGraph, lingam, report, simulate
from camuv.analysis import effects_frame
from tests.release import record
from tests.release.record import FIRST, FIXTURES, SECOND

MODELS = {release: record.load(release, "models.json") for release in record.RELEASES}
each_model = pytest.mark.parametrize(("release", "name"), record.cases("models.json"))
pytestmark = [
    pytest.mark.filterwarnings("ignore:This export has no edge"),
    pytest.mark.filterwarnings("ignore:Tetrad cannot hold"),
]


def unpickle(release, name):
    return pickle.loads((FIXTURES / release / f"{name}.pickle").read_bytes())


def table(release):
    return pd.read_csv(FIXTURES / release / "table.csv")


def within(new, old):
    """`new`, without the keys that were added since `old`."""
    if isinstance(new, dict) and isinstance(old, dict):
        return {key: within(new[key], old[key]) for key in old if key in new}
    if isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        return list(map(within, new, old))
    return new


def assert_works(graph, release, name):
    stored = record.load(release, f"models/{name}.json")
    assert within(graph.to_dict(), stored) == stored
    assert CausalGraph.from_dict(graph.to_dict()) == graph
    assert record.exports(graph) == MODELS[release][name]["exports"]
    for a, b in combinations(graph.variables, 2):
        explanation = graph.explain(a, b)
        assert a in explanation
        assert b in explanation
    texts = [str(graph), graph.to_dot(), graph.to_dagitty(warn=False)]
    for markup in (graph.to_svg(), graph.to_graphml()):
        texts.append(ElementTree.tostring(ElementTree.fromstring(markup), "unicode"))
    assert all(edge.cause in text for edge in graph.edges for text in texts)


def assert_same_curves(curves, release, name):
    """The second release's curves are mostly `auto`'s, whose model may improve."""
    old = MODELS[release][name]["curves"]
    margin = 1e-4 if release == FIRST else 0.25
    assert record.curves(curves) == {key: pytest.approx(old[key], abs=margin) for key in old}


@each_model
def test_a_graph_json_opens(release, name):
    assert_works(CausalGraph.load(FIXTURES / release / "models" / f"{name}.json"), release, name)


@pytest.mark.parametrize("name", MODELS[SECOND])
def test_exports_only_gain_fields(name):
    def fields(lines):
        statements = [line.partition(" [") for line in lines if "//" not in line]
        return {(head, key) for head, _, rest in statements for key in re.findall(r"\w+=|$", rest)}

    old = MODELS[SECOND][name]["growing_exports"]
    new = record.growing_exports(CausalGraph.load(FIXTURES / SECOND / "models" / f"{name}.json"))
    assert new["columns"][: len(old["columns"])] == old["columns"]
    assert set(new["graphml"]) >= set(old["graphml"])
    assert within(new["networkx"], old["networkx"]) == old["networkx"]
    assert fields(new["dot"]) >= fields(old["dot"])
    assert fields(new["dagitty"]) >= fields(old["dagitty"])


@each_model
def test_a_pickled_model_works(release, name):
    model, fresh = unpickle(release, f"models/{name}"), record.models(release)[name]
    assert_works(model.graph_, release, name)
    assert_same_curves(model.effect_curves(), release, name)
    assert model.get_params() == fresh.get_params()
    assert repr(model) == repr(fresh)
    assert pickle.loads(pickle.dumps(model)).graph_ == model.graph_


@pytest.mark.parametrize("name", MODELS[SECOND])
def test_a_pickled_model_gives_total_effects(name):
    model = unpickle(SECOND, f"models/{name}")
    low, high = MODELS[SECOND][name]["total_effect"]
    assert low <= model.total_effect("dose", "uptake", 0, 0.8).estimate <= high
    assert {cause.name for cause in model.graph_.hidden_causes} <= set(model.hidden_causes_)


@each_model
def test_a_pickled_model_fits_again_and_writes_every_released_key(release, name):
    model, frame = unpickle(release, f"models/{name}"), table(release)
    old = record.verdicts(model.graph_)
    new = record.verdicts(model.fit(frame).graph_)
    stored, written = record.load(release, f"models/{name}.json"), model.graph_.to_dict()
    if stored["settings"]["search"] == "auto":  # Its graphs may improve.
        assert ("dose", "uptake") in model.graph_.best_guess()
    else:
        assert new == old
    assert list(model.feature_names_in_) == list(frame)
    assert written["format"] == 1
    assert within(written["settings"], stored["settings"]) == stored["settings"]
    assert stored.keys() <= written.keys()
    for key, items in stored.items():
        if isinstance(items, list) and items and isinstance(items[0], dict):
            assert all(items[0].keys() <= item.keys() for item in written[key]), key


def test_a_pickled_graph_and_curves_are_reported(tmp_path, capsys):
    stored = unpickle(FIRST, "others")
    assert_works(stored["graph"], FIRST, "order")
    assert_same_curves(stored["curves"], FIRST, "default")
    assert set(effects_frame(stored["curves"])["effect"]) == {"uptake", "growth"}
    report.print_result(stored["graph"])
    assert "durée" in capsys.readouterr().out
    files = report.write_result(tmp_path, stored["graph"], curves=stored["curves"])
    assert {"report.html", "graph.png", "edges.csv", "effects.csv"} <= {f.name for f in files}


@pytest.mark.parametrize("name", record.load(SECOND, "answers.json"))
def test_a_pickled_check_or_total_effect_keeps_its_content(name):
    answer, old = unpickle(SECOND, "others")[name], record.load(SECOND, "answers.json")[name]
    assert within(answer.to_dict(), old["dict"]) == old["dict"]
    assert list(answer.to_frame())[: len(old["columns"])] == old["columns"]
    assert "uptake" in str(answer)
    assert pickle.loads(pickle.dumps(answer)).to_dict() == answer.to_dict()


@pytest.mark.parametrize("name", ["check", "asked check"])
def test_a_pickled_check_gives_effects(name):
    stored = unpickle(SECOND, "others")
    low, high = stored["total"].interval
    assert low <= stored[name].total_effect("dose", "uptake", 0, 0.8).estimate <= high
    assert (
        record.curves(stored[name].effect_curves()).keys() == record.curves(stored["curves"]).keys()
    )


def test_a_pickled_check_and_total_effect_are_reported(tmp_path, capsys):
    stored = unpickle(SECOND, "others")
    check = stored["check"]
    report.print_result(check.graph, check=check, total=stored["total"])
    assert "Setting 'dose' to 0.8" in capsys.readouterr().out
    files = report.write_result(
        tmp_path, check.graph, curves=stored["curves"], total=stored["curve"]
    )
    assert {"report.html", "effects.csv"} <= {file.name for file in files}


def test_other_pickles_equal_new_objects():
    stored = unpickle(FIRST, "others")
    parts = [*stored["parts"], *unpickle(SECOND, "others")["parts"]]
    assert parts == [type(part)() for part in parts]
    assert stored["truth"] == simulate().truth
    fresh = lingam.CAMUV().fit(table(FIRST).drop(columns="site").to_numpy())
    np.testing.assert_array_equal(stored["lingam"].adjacency_matrix_, fresh.adjacency_matrix_)


@pytest.mark.parametrize(
    ("release", "name"), [(release, name) for release, own in record.SWEEPS.items() for name in own]
)
def test_a_sweep_resumes_without_fitting(release, name, tmp_path, monkeypatch):
    fixtures = FIXTURES / release
    same_bits = record.synthetic_bits() == record.load(FIRST, "sweeps.json")["synthetic_bits"]
    if name == "synthetic" and not same_bits:
        pytest.skip("the simulated table has other last bits here, so the sweep rightly refits")
    shutil.copytree(fixtures / name, tmp_path / name)
    record.copy_inputs(release, tmp_path)
    monkeypatch.chdir(tmp_path)
    fits = []
    monkeypatch.setattr(CAMUV, "fit", lambda self, *data: fits.append(self))
    (tmp_path / name / "summary.csv").unlink()

    assert (record.sweep(release, name), fits) == (0, [])
    for file in (fixtures / name).glob("*/*.*"):
        if file.is_file():
            assert (tmp_path / file.relative_to(fixtures)).read_bytes() == file.read_bytes()
    old, new = (pd.read_csv(root / name / "summary.csv") for root in (fixtures, tmp_path))
    pd.testing.assert_frame_equal(new[old.columns], old)
    old, new = (json.loads((r / name / "sweep.json").read_bytes()) for r in (fixtures, tmp_path))
    assert new["id"] == old["id"], "MLflow would start a new parent run"
