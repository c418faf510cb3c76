"""Every config agrees with its target, is documented, and runs."""

import inspect
import re
from pathlib import Path

import pytest
import yaml

from camuv import CAMUV
from camuv.data import read_table
from camuv.workflow.cli import HELP
from camuv.workflow.config.schema import CONF, Tracking, flatten
from camuv.workflow.config.targets import locate

PARTS = sorted(
    (group, path.stem)
    for group in ("search", "regressor", "test")
    for path in (CONF / group).glob("*.yaml")
)
SOURCES = sorted(("data", path.stem) for path in (CONF / "data").glob("*.yaml"))


def load(*names):
    return yaml.safe_load(CONF.joinpath(*names).with_suffix(".yaml").read_text())


def defaults(target):
    parameters = inspect.signature(target).parameters.values()
    given = {p.name: "???" if p.default is p.empty else p.default for p in parameters}
    return {key: list(value) if isinstance(value, tuple) else value for key, value in given.items()}


@pytest.mark.parametrize(("group", "name"), PARTS + SOURCES)
def test_a_config_has_the_defaults_of_its_target(group, name):
    config = load(group, name)
    expected = defaults(locate(config, group))
    del config["_target_"]
    expected.pop("seed", None)
    if name == "file":
        del expected["options"]
        expected |= defaults(read_table)
    if name == "sklearn":  # Its config spells the default out, as an example.
        config["estimator"] = None
    assert config == expected


def test_the_top_level_has_the_estimators_defaults():
    config, expected = load("config"), defaults(CAMUV)
    chosen = dict(item for entry in config["defaults"][1:] for item in entry.items())
    given = config | config["data"] | chosen | {"random_state": config["seed"], "progress": None}
    given["missing"] = load("data", "file")["missing"]
    assert {key: given[key] for key in expected} == expected
    assert load("tracking", "mlflow") == defaults(Tracking)


def test_every_config_and_key_is_documented():
    folder = CONF.parent / "docs" / "reference"
    page = "".join(
        (folder / name).read_text(encoding="utf-8")
        for name in ("configuration.md", "simulations.md")
    )
    top = load("config")
    keys = {key for key in flatten(top) if not key.startswith(("defaults", "hydra"))}
    for group, name in [*PARTS, *SOURCES, ("tracking", "mlflow")]:
        keys |= {f"{group}={name}"} | {f"{group}.{key}" for key in load(group, name)}
        assert re.search(rf"{group}=(\w+\|)*{name}\b", HELP)
    assert [key for key in keys if f"`{key}`" not in page and "_target_" not in key] == []


# hyppo compiles for many seconds as it loads, so only its own tests run it.
@pytest.mark.parametrize(("group", "name"), [part for part in PARTS if part[1] != "hyppo"])
def test_every_part_runs(camuv, read_json, no_pictures, group, name):
    small = ["data.columns=[a,b]"] if name == "sklearn" else []
    result = camuv("t.csv", f"{group}={name}", "hydra.run.dir=out", *small)
    assert result.status == 0, result.err
    assert read_json("out/graph.json")["settings"][group] == name


@pytest.mark.parametrize(
    ("words", "variables", "scored"),
    [
        (["data.n_variables=5", "data.n_rows=100", "data.family=gp"], 5, True),
        (["data=series", "data.n_variables=2", "data.lags=2"], 6, True),
        (["data=diabetes", "data.columns=[bmi,bp,s1]"], 3, False),
        (["data=netsim", "data.n_omitted=6", "data.n_rows=100"], 4, True),
    ],
)
def test_every_source_runs(camuv, read_json, no_pictures, shared_data, words, variables, scored):
    if "data=netsim" in words:
        words = [*words, f"data.path={shared_data('sim2.mat')}"]
    result = camuv(*words, "hydra.run.dir=out")
    assert result.status == 0, result.err
    assert len(read_json("out/graph.json")["variables"]) == variables
    assert ("edges/f1" in read_json("out/metrics.json")) == scored


def test_the_options_reach_the_estimator(camuv, read_json, no_pictures):
    rows = Path("t.csv").read_text().splitlines()
    labelled = [f"{row},{'uv'[i % 2]},{'xy'[i < 100]}" for i, row in enumerate(rows[1:])]
    Path("t.csv").write_text("\n".join([f"{rows[0]},sex,site", *labelled]))
    Path("known.yaml").write_text("required: [[b, a]]")
    options = {"alpha": 0.05, "bootstrap": 3, "noise": "location_scale"}
    columns = {"group": "site", "lags": 1, "transform": "rank"}
    result = camuv(
        "t.csv",
        *(f"{key}={value}" for key, value in options.items()),
        *(f"data.{key}={value}" for key, value in columns.items()),
        *["data.context=[sex]", "data.drop=c", "knowledge=known.yaml", "n_jobs=1", "memory_mb=64"],
        "hydra.run.dir=out",
    )
    assert result.status == 0, result.err
    graph = read_json("out/graph.json")
    assert graph["settings"].items() >= (options | columns).items()
    assert set(graph["variables"]) == {"a", "b", "a[t-1]", "b[t-1]", "sex"}
    assert [(e["cause"], e["effect"]) for e in graph["edges"] if e["given"]] == [("b", "a")]
