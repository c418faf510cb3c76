"""Keys added since 0.1.0 leave its configs runnable and its sweeps resumable."""

import shutil
from functools import cache
from pathlib import Path

import pytest
import yaml

from camuv.workflow.config import added_keys
from camuv.workflow.config.added_keys import with_added_keys, without_added_defaults
from camuv.workflow.config.schema import CONF

SAVED_BY_0_1_0 = """
alpha: 0.01
seed: 0
trials: 1
bootstrap: 0
knowledge: null
noise: additive
n_jobs: 1
memory_mb: 512
data:
  columns: null
  drop: []
  context: []
  group: null
  lags: 0
  transform: none
  _target_: camuv.simulate
  family: paper
  n_rows: 100
  n_variables: 5
  n_confounders: 2
  n_mediators: 2
  edge_probability: 0.3
search:
  _target_: camuv.search.CamuvSearch
  max_set_size: 3
  min_strength: 0.0
  fdr: null
regressor:
  _target_: camuv.regressors.Spline
  n_basis: null
test:
  _target_: camuv.independence.Hsic
  bandwidth: 0.7
tracking:
  enabled: false
"""
KEY_IN_0_1_0 = "12e4226c3b8c683a1da25cf8fd4229dd"
SWEEP = ["-m", "data.n_rows=100", "data.n_variables=5", "hydra.sweep.dir=out"]


def test_a_job_keeps_its_fingerprint_until_an_added_key_leaves_its_default(
    camuv, read_json, no_pictures
):
    result = camuv(*SWEEP, "search.accept=best,each")
    assert result.status == 0, result.err
    assert read_json("out/0/job.json")["key"] == KEY_IN_0_1_0
    assert read_json("out/1/job.json")["key"] != KEY_IN_0_1_0


def test_a_saved_config_is_completed_to_todays(camuv):
    today = yaml.safe_load(camuv(*SWEEP, "--cfg", "job").out)
    saved = yaml.safe_load(SAVED_BY_0_1_0)
    assert saved != today
    assert with_added_keys(saved) == today


def test_a_users_own_file_without_an_added_key_runs_as_the_same_job(camuv, read_json, no_pictures):
    Path("conf/search").mkdir(parents=True)
    Path("conf/search/mine.yaml").write_text(yaml.dump(yaml.safe_load(SAVED_BY_0_1_0)["search"]))
    assert camuv(*SWEEP, "search=mine").status == 0
    assert read_json("out/0/job.json")["key"] == KEY_IN_0_1_0
    assert "accept: best" in Path("out/0/.hydra/config.yaml").read_text()


@pytest.mark.parametrize(
    ("file", "after", "group"),
    [
        ("config", "seed: 0\n", None),
        ("config", "\ndata:\n  ", "data"),
        ("data/synthetic", "n_rows: 500\n", "data"),
        ("test/hsic", "bandwidth: 0.7\n", "test"),
    ],
)
def test_a_new_key_needs_only_its_line_in_conf(monkeypatch, file, after, group):
    conf = shutil.copytree(CONF, Path("later"))
    path = conf / f"{file}.yaml"
    indent = after.rpartition("\n")[2]
    path.write_text(path.read_text().replace(after, f"{after}novel: [1]\n{indent}"))
    monkeypatch.setattr(added_keys, "CONF", conf)
    monkeypatch.setattr(added_keys, "_packaged", cache(added_keys._packaged.__wrapped__))

    saved = yaml.safe_load(SAVED_BY_0_1_0)
    full = with_added_keys(saved)
    section = full[group] if group else full
    assert section["novel"] == [1]
    assert without_added_defaults(full) == saved
    section["novel"] = [2]
    assert with_added_keys(full) == full
    assert without_added_defaults(full) != saved


def test_a_users_own_class_is_left_alone():
    own = {"_target_": "mine.Search", "accept": "best"}
    assert without_added_defaults({"search": own})["search"] == own
    assert with_added_keys({"search": {"_target_": "mine.Search"}})["search"].keys() == {"_target_"}
