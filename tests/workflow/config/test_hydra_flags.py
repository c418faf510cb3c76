"""What Hydra's users type, and what Hydra itself refuses."""

import io
import shutil
import sys
from pathlib import Path

import pytest
import yaml
from hydra.errors import InstantiationException
from hydra.utils import instantiate

from camuv.workflow.console import shell_line

RELEASE = Path(__file__).resolve().parents[2] / "release" / "fixtures" / "e580f64"


def saved(folder):
    return yaml.safe_load(Path(folder, ".hydra", "config.yaml").read_bytes())


def test_a_run_is_repeated_from_its_hydra_folder(camuv, read_json, no_pictures):
    shutil.copy("t.csv", "é ${x}.csv")
    camuv("é ${x}.csv", "search=order", "search.fdr=0.1", "data.drop=[c]", "hydra.run.dir=a")
    for before, now in ("ab", "bc"):
        flags = ["--config-path", f"{before}/.hydra", "--config-name", "config"]
        result = camuv(*flags, f"hydra.run.dir={now}")
        assert result.status == 0, result.err
        assert saved(now) == saved("a")
        assert read_json(f"{now}/graph.json") == read_json("a/graph.json")
    hydra = yaml.safe_load(Path("c/.hydra/hydra.yaml").read_bytes())["hydra"]
    assert hydra["runtime"]["choices"]["search"] == "order"

    words = ["-cp", "a/.hydra", "-m", "t.csv", "search=camuv,order", "hydra.sweep.dir=d"]
    assert camuv(*words).status == 0
    assert "--config-path=a/.hydra" in read_json("d/sweep.json")["command"]
    assert saved("d/0")["search"]["_target_"].endswith("CamuvSearch")
    assert saved("d/0")["data"] == saved("a")["data"] | {"path": "t.csv"}


def test_a_run_of_the_first_release_is_repeated(camuv, read_json, no_pictures):
    shutil.copy(RELEASE / "table.csv", ".")
    folder = RELEASE / "file" / "0"
    result = camuv("-cp", str(folder / ".hydra"), "search.accept=best", "hydra.run.dir=out")
    assert result.status == 0, result.err
    old, new = (read_json(Path(place, "graph.json"))["edges"] for place in (folder, "out"))
    assert [(e["cause"], e["effect"]) for e in new] == [(e["cause"], e["effect"]) for e in old]


@pytest.mark.parametrize("start", ["", "defaults: [config, _self_]\n"])
@pytest.mark.parametrize("flag", ["--config-dir", "--config-path"])
def test_a_users_own_config_lies_over_the_defaults(camuv, start, flag):
    Path("mine").mkdir()
    Path("mine/study.yaml").write_text(start + "alpha: 0.2\nsearch: {max_set_size: 2}")
    result = camuv(flag, "mine", "-cn", "study.yaml", "regressor=linear", "--cfg", "job")
    expected = camuv("alpha=0.2", "search.max_set_size=2", "regressor=linear", "--cfg", "job")
    assert (result.status, result.err) == (0, "")
    assert yaml.safe_load(result.out) == yaml.safe_load(expected.out)


def test_hydras_search_path_adds_to_the_users_folders(camuv, moody):
    Path("far/test").mkdir(parents=True)
    Path("far/test/far.yaml").write_text("_target_: far.Test")
    path = f"hydra.searchpath=['file://{Path('far').absolute()}']"
    config = yaml.safe_load(camuv(path, "search=moody", "test=far", "--cfg", "job").out)
    assert (config["search"]["mood"], config["test"]) == ("calm", {"_target_": "far.Test"})


def test_flags_that_only_print(camuv):
    assert camuv("-r", "-c", "job", "-p", "data.n_rows").out == "500\n"
    assert yaml.safe_load(camuv("search=pc", "--info").out)["defaults"]["search"] == "pc"
    assert "JoblibLauncher" in camuv("--info", "plugins").out


def test_cfg_fits_a_pipe_in_a_code_page(camuv, monkeypatch):
    pipe = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", pipe)
    assert camuv("--cfg", "job", "data.drop=[細胞]").status == 0
    assert yaml.safe_load(pipe.buffer.getvalue().decode("cp1252"))["data"]["drop"] == ["細胞"]


@pytest.mark.parametrize("nested", [False, True])
def test_a_target_that_hydra_refuses_is_not_run(camuv, nested):
    target = {"_target_": "os.remove", "path": "t.csv"}
    try:
        instantiate(target | {"_partial_": True})
        pytest.skip("this version of Hydra refuses no target")
    except InstantiationException:
        pass
    config = {"_target_": "camuv.regressors.Sklearn", "estimator": target} if nested else target
    Path("conf/regressor").mkdir(parents=True)
    Path("conf/regressor/bad.yaml").write_text(yaml.safe_dump(config))
    result = camuv("t.csv", "regressor=bad")
    assert result.status == 2
    assert "Hydra refuses regressor" in result.err
    assert Path("t.csv").exists()


def test_a_line_for_windows_has_its_quotes():
    words = ["camuv", r"C:\data\t.csv", "a&b.csv", "alpha=0.1,0.2", "dir=my runs\\", 'x="y"']
    expected = r'camuv C:\data\t.csv "a&b.csv" "alpha=0.1,0.2" "dir=my runs\\" "x=""y"""'
    assert shell_line(words, windows=True) == expected
