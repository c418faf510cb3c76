"""Single runs, as a user types them."""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

from camuv import CAMUV, simulate
from camuv.evaluation import score


def test_a_run_writes_and_shows_its_result(camuv, read_json):
    Path("truth.txt").write_text("a -> b\nb -> c\n")
    result = camuv("t.csv", "data.truth=truth.txt")
    assert result.status == 0, result.err
    (folder,) = Path("outputs").glob("*/*")
    names = {"graph.json", "edges.csv", "graph.png", "graph.svg", "report.html", "effects.csv"}
    assert names <= {file.name for file in folder.iterdir()}
    edges = read_json(folder / "graph.json")["edges"]
    assert {(edge["cause"], edge["effect"]) for edge in edges} == {("a", "b"), ("b", "c")}
    metrics = read_json(folder / "metrics.json")
    assert metrics["edges/f1"] == 1
    assert metrics["fit_seconds"] > 0
    assert folder.name in result.out
    assert "camuv tracking=none t.csv data.truth=truth.txt" in (folder / "report.html").read_text()
    assert not Path("mlflow.db").exists()


def test_help_opens_with_examples_and_imports_nothing_heavy():
    code = "import sys, camuv.workflow.cli as c; c.main(['--help']); print(*sys.modules)"
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert out.startswith("Examples:")
    assert not {"hydra", "numpy", "pandas", "mlflow"} & set(out.splitlines()[-1].split())


def test_trial_t_uses_seed_plus_t(camuv, read_json, no_pictures):
    camuv("trials=3", "seed=5", "data.n_rows=150", "data.n_variables=6", "hydra.run.dir=out")
    table = pd.read_csv("out/trials.csv")
    datasets = [simulate(n_rows=150, n_variables=6, seed=seed) for seed in (5, 6, 7)]
    expected = pd.DataFrame([score(CAMUV().fit(d.frame).graph_, d.truth) for d in datasets])
    pd.testing.assert_frame_equal(table[expected.columns], expected, check_dtype=False)
    assert list(table.seed) == [5, 6, 7]
    metrics = read_json("out/metrics.json")
    assert metrics["edges/f1"] == pytest.approx(expected["edges/f1"].mean())
    assert metrics["edges/f1_low"] < metrics["edges/f1"] < metrics["edges/f1_high"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["alpha=7"], "alpha"),
        (["alpha=high"], "alpha must be a number, not 'high'"),
        (["alfa=0.1"], "Did you mean 'alpha'?"),
        (["+alfa=0.1"], "Did you mean 'alpha'?"),
        (["alpha=0.1,0.2"], "Add -m"),
        (["t.csv", "alpha=0.1,0.01"], "Error: 'alpha=0.1,0.01' has several values. Add -m"),
        (["search=camuv,order"], "Error: 'search=camuv,order' has several values. Add -m"),
        (["seed=range(3)"], "Error: 'seed=range(3)' has several values. Add -m"),
        (["--config-path", "nowhere"], "There is no config.yaml in 'nowhere'"),
        (["--cfg", "job", "--package", "serch"], "no key 'serch'"),
        (["--log", "tracking=mlflow", "."], "not the folder of a run"),
        (["trials=0"], "trials must be at least 1"),
        (["seed=1.5"], "seed must be a whole number"),
        (["regressor=splin"], "pygam, sklearn, spline"),
        (["search.max_size=2"], "Did you mean 'max_set_size'?"),
        (["search.max_set_size=0"], "max_set_size"),
        (["search._target_=no.Such"], "Cannot load search._target_"),
        (["data=file"], "data.path is not set"),
        (["missing.csv"], "There is no file 'missing.csv'"),
        (["t.csv", "knowledge=missing.txt"], "There is no file 'missing.txt'"),
        (["t.csv", "data.header=maybe"], "data.header must be true or false"),
        (["t.csv", "data.drop=[z]"], "'z'"),
        (["t.csv", "order"], "Expected one file"),
        (["t.csv", "hydra.run.dir=t.csv/out"], "Cannot write to"),
        (["--fast"], "--help"),
        (["-m", "alpha=7,8"], "alpha"),
        (["-m", "tracking=none,mlflow"], "the same for a whole sweep"),
        (["-m", "seed=range(0,1000000000)"], "trials=N"),
    ],
)
def test_a_mistake_gets_one_message_and_leaves_no_file(camuv, words, message):
    result = camuv(*words)
    assert (result.status, result.out) == (2, "")
    assert message in result.err
    assert len(result.err.splitlines()) <= 2
    assert [path.name for path in Path().rglob("*") if path.is_file()] == ["t.csv"]


@pytest.mark.parametrize(
    "name",
    ["é, 細胞 [v2] & it's #1.csv", "${oc.env:HOME}.csv", 'a=b\\${x} "q".csv', "1.10", "null"],
)
def test_any_file_name_works_and_the_run_can_be_repeated(camuv, read_json, no_pictures, name):
    shutil.copy("t.csv", name)
    result = camuv(name, "-m", "alpha=0.02,0.03", "hydra.sweep.dir=é, [x]")
    assert result.status == 0, result.err
    line = shlex.split(read_json("é, [x]/sweep.json")["command"])
    assert line == ["camuv", "-m", "tracking=none", name, "alpha=0.02,0.03"]


def test_column_names_stay_text(camuv, read_json, no_pictures):
    names = ["${oc.env:HOME}", "1.10", "é, $\\x$"]
    pd.read_csv("t.csv").set_axis(names, axis=1).assign(x=range(200)).to_csv("t.csv", index=False)
    columns = "data.columns=[${oc.env:HOME}, 1.10, 'é, $\\x$']"
    result = camuv("data.path=t.csv", columns, "hydra.run.dir=out")
    assert result.status == 0, result.err
    assert read_json("out/graph.json")["variables"] == names

    from omegaconf import OmegaConf

    assert list(OmegaConf.load("out/.hydra/config.yaml").data.columns) == names


def test_a_users_class_plugs_in_from_another_folder(camuv, moody, read_json, no_pictures):
    Path("conf").rename("mine")
    Path("own_parts.py").rename("mine/own_parts.py")
    result = camuv("t.csv", "--config-dir", "mine", "search=moody", "search.mood=glad")
    assert result.status == 0, result.err
    assert moody() == ["glad"]
    result = camuv("t.csv", "--config-dir", "mine", "search=moody", "search.mood=[1]")
    assert (result.status, result.err) == (2, "Error: search.mood must be text, not [1].\n")


def test_a_second_run_in_a_folder_removes_only_the_first_ones_files(camuv, no_pictures):
    camuv("t.csv", "trials=2", "hydra.run.dir=.")
    assert Path("trials.csv").exists()
    camuv("t.csv", "hydra.run.dir=.")
    assert not Path("trials.csv").exists()
    assert Path("t.csv").exists()


def test_results_never_replace_an_input(camuv):
    Path("edges.csv").write_text("a,b\n")
    result = camuv("t.csv", "data.truth=edges.csv", "hydra.run.dir=.")
    assert result.status == 2
    assert Path("edges.csv").read_text() == "a,b\n"


def test_cfg_prints_the_config_and_runs_nothing(camuv):
    result = camuv("--cfg", "job", "search.max_set_size=2")
    assert yaml.safe_load(result.out)["search"]["max_set_size"] == 2
    assert not Path("outputs").exists()
