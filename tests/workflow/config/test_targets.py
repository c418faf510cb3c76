"""A part is built as Hydra builds it, and a job sees what Hydra would show it."""

import os
from pathlib import Path

import pytest
from hydra.utils import instantiate
from omegaconf import DictConfig

from camuv.errors import InputError
from camuv.workflow.config.targets import build, source_files

FRACTION = {"_target_": "fractions.Fraction", "_args_": [1, 3]}
BAG = {"_target_": "types.SimpleNamespace"}
SPY = """
import os
import pandas as pd

def load(seen, folder):
    with open("seen", "a") as file:
        print(os.environ["SHADE"], seen, os.path.basename(folder), file=file)
    return pd.read_csv("t.csv")
"""


@pytest.mark.parametrize(
    "config",
    [
        FRACTION,
        BAG | {"steps": [["third", FRACTION]], "by_name": {"a": {"b": FRACTION}}},
        BAG | {"_recursive_": False, "inner": {"_target_": "no.Such"}},
        {"_target_": "builtins.tuple", "_args_": [[FRACTION, 2]], "_convert_": "object"},
    ],
)
def test_a_part_is_what_hydra_makes_of_it(config):
    assert build(config, "part") == instantiate({"_convert_": "all"} | config)


def test_convert_and_partial_are_honoured():
    inner = FRACTION | {"_args_": [1], "_partial_": True}
    made = build(BAG | {"_convert_": "none", "options": {"a": 1}, "later": inner}, "part")
    assert isinstance(made.options, DictConfig)
    assert float(made.later(4)) == 0.25


@pytest.mark.parametrize("text", ["${oc.env:HOME}", "a\\${b}", "\\\\${", "C:\\new\\"])
def test_resolved_text_stays_text_at_any_depth(text):
    made = build(BAG | {"own": text, "list": [text], "inner": BAG | {"own": text}}, "part")
    assert [made.own, made.list, made.inner.own] == [text, [text], text]


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ({"steps": [{"_target_": "no.Such"}]}, r"Cannot load part\.steps\.0\._target_"),
        ({"a": {"_target_": "camuv.regressors.Spline", "n_bases": 5}}, "Did you mean 'n_basis'"),
        ({"a": {"_target_": "camuv.regressors.Linear", "_args_": [1]}}, r"part\.a\._args_"),
        ({"a": FRACTION | {"_args_": ["third"]}}, "In part: Invalid literal"),
        ({"_args_": 1}, "must be a list"),
        ({"_convert_": "some"}, "one of none, partial"),
    ],
)
def test_a_mistake_is_named(extra, message):
    with pytest.raises(InputError, match=message):
        build(BAG | extra, "part")


def test_a_class_in_a_list_counts_for_reusing_a_job():
    files = source_files({"regressor": {"_target_": "camuv.x", "steps": [["a", FRACTION]]}})
    assert [Path(file).name for file in files] == ["fractions.py"]


@pytest.mark.parametrize(
    ("words", "seen"),
    [
        (["hydra.run.dir=out"], ["red red out"]),
        (["-m", "seed=1,2", "hydra.sweep.dir=out"], ["red red 0", "red red 1"]),
        (
            ["-m", "seed=1,2", "hydra/launcher=joblib", "hydra.launcher.n_jobs=${n_jobs}"],
            ["red red 0", "red red 1"],
        ),
    ],
)
def test_a_job_has_its_variables_and_its_folder(camuv, no_pictures, words, seen):
    Path("own_parts.py").write_text(SPY)
    Path("conf/data").mkdir(parents=True)
    Path("conf/data/spy.yaml").write_text(
        "_target_: own_parts.load\nseen: ${oc.env:SHADE}\nfolder: ${hydra:runtime.output_dir}"
    )
    result = camuv("data=spy", "+hydra.job.env_set.SHADE=red", *words)
    assert result.status == 0, result.err
    assert Path("seen").read_text().splitlines() == seen
    assert "SHADE" not in os.environ
