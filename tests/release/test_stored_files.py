"""What users stored with the release opens, whole."""

import json
import pickle
import shutil
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import camuv
from camuv import CAMUV, CausalGraph, lingam, report, simulate
from camuv.analysis import effects_frame
from tests.release import record
from tests.release.record import FIXTURES

MODELS = record.load("models.json")
pytestmark = pytest.mark.filterwarnings("ignore:This export has no edge")


def unpickle(name):
    return pickle.loads((FIXTURES / f"{name}.pickle").read_bytes())


def within(new, old):
    """`new`, without the keys that were added since `old`."""
    if isinstance(new, dict) and isinstance(old, dict):
        return {key: within(new[key], old[key]) for key in old if key in new}
    if isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        return list(map(within, new, old))
    return new


def assert_works(graph, name):
    stored = record.load(f"models/{name}.json")
    assert within(graph.to_dict(), stored) == stored
    assert CausalGraph.from_dict(graph.to_dict()) == graph
    assert record.exports(graph) == MODELS[name]["exports"]
    for a, b in combinations(graph.variables, 2):
        explanation = graph.explain(a, b)
        assert a in explanation
        assert b in explanation
    texts = [str(graph), graph.to_dot(), graph.to_dagitty(warn=False)]
    for markup in (graph.to_svg(), graph.to_graphml()):
        texts.append(ElementTree.tostring(ElementTree.fromstring(markup), "unicode"))
    assert all(edge.cause in text for edge in graph.edges for text in texts)


def assert_same_curves(curves, name):
    old = MODELS[name]["curves"]
    assert record.curves(curves) == {key: pytest.approx(old[key], abs=1e-4) for key in old}


@pytest.fixture
def frame():
    return pd.read_csv(FIXTURES / "table.csv")


@pytest.mark.parametrize("name", MODELS)
def test_a_graph_json_opens(name):
    assert_works(CausalGraph.load(FIXTURES / "models" / f"{name}.json"), name)


@pytest.mark.parametrize("name", MODELS)
def test_a_pickled_model_works(name):
    model = unpickle(f"models/{name}")
    assert_works(model.graph_, name)
    assert_same_curves(model.effect_curves(), name)
    assert model.get_params() == record.models()[name].get_params()
    assert repr(model) == repr(record.models()[name])
    assert pickle.loads(pickle.dumps(model)).graph_ == model.graph_


@pytest.mark.parametrize("name", MODELS)
def test_a_pickled_model_fits_again_and_writes_every_released_key(name, frame):
    model = unpickle(f"models/{name}")
    old = record.verdicts(model.graph_)
    assert record.verdicts(model.fit(frame).graph_) == old
    assert list(model.feature_names_in_) == list(frame)
    stored, written = record.load(f"models/{name}.json"), model.graph_.to_dict()
    assert written["format"] == 1
    assert within(written["settings"], stored["settings"]) == stored["settings"]
    assert stored.keys() <= written.keys()
    for key in ("edges", "hidden_pairs", "absent_pairs", "marks", "shares"):
        assert all(a.keys() <= b.keys() for a, b in zip(stored[key], written[key], strict=True))


def test_a_pickled_graph_and_curves_are_reported(tmp_path, capsys):
    stored = unpickle("others")
    assert_works(stored["graph"], "order")
    assert_same_curves(stored["curves"], "default")
    assert set(effects_frame(stored["curves"])["effect"]) == {"uptake", "growth"}
    report.print_result(stored["graph"])
    assert "durée" in capsys.readouterr().out
    files = report.write_result(tmp_path, stored["graph"], curves=stored["curves"])
    assert {"report.html", "graph.png", "edges.csv", "effects.csv"} <= {f.name for f in files}


def test_other_pickles_equal_new_objects(frame):
    stored = unpickle("others")
    assert stored["parts"] == [type(part)() for part in stored["parts"]]
    assert stored["truth"] == simulate().truth
    fresh = lingam.CAMUV().fit(frame.drop(columns="site").to_numpy())
    np.testing.assert_array_equal(stored["lingam"].adjacency_matrix_, fresh.adjacency_matrix_)


@pytest.mark.parametrize("name", record.SWEEPS)
def test_a_sweep_resumes_without_fitting(name, tmp_path, monkeypatch):
    same_bits = record.synthetic_bits() == record.load("sweeps.json")["synthetic_bits"]
    if name == "synthetic" and not same_bits:
        pytest.skip("the simulated table has other last bits here, so the sweep rightly refits")
    shutil.copytree(FIXTURES / name, tmp_path / name)
    shutil.copy(FIXTURES / "table.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
    # A sweep reuses only the jobs of its own version.
    monkeypatch.setattr(camuv, "__version__", record.VERSION)
    fits = []
    monkeypatch.setattr(CAMUV, "fit", lambda self, *data: fits.append(self))
    (tmp_path / name / "summary.csv").unlink()

    assert (record.sweep(name), fits) == (0, [])
    for file in (FIXTURES / name).glob("*/*.*"):
        if file.is_file():
            assert (tmp_path / file.relative_to(FIXTURES)).read_bytes() == file.read_bytes()
    old, new = (pd.read_csv(root / name / "summary.csv") for root in (FIXTURES, tmp_path))
    pd.testing.assert_frame_equal(new[old.columns], old)
    old, new = (json.loads((r / name / "sweep.json").read_bytes()) for r in (FIXTURES, tmp_path))
    assert new["id"] == old["id"], "MLflow would start a new parent run"
