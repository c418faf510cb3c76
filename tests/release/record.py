"""Records what release 0.1.0 offers and writes, as the fixtures of the tests beside this file.

Only the release may write them. To pin something more, add it here and run:

    mkdir ../release && git archive e580f64 | tar -x -C ../release
    PYTHONPATH=../release python tests/release/record.py ../release

A test that fails here means a broken promise: mend the package, never the fixture.
"""

import hashlib
import inspect
import io
import json
import pickle
import pkgutil
import shutil
import sqlite3
import sys
import tempfile
from contextlib import chdir, closing, redirect_stdout
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import camuv
from camuv import CAMUV, Knowledge, baselines, independence, lingam, regressors, search
from camuv.data import simulate, simulate_series
from camuv.workflow.cli import main

FIXTURES = Path(__file__).resolve().parent / "fixtures"
VERSION = "0.1.0"
MODULES = (
    "analysis baselines data evaluation graph independence lingam protocols regressors report "
    "search"
)
FAMILIES = ("paper", "gp", "sigmoid")

SIMULATIONS = {
    **{family: (simulate, {"family": family, "seed": 1}) for family in FAMILIES},
    "defaults": (simulate, {}),
    "small": (simulate, {"n_rows": 80, "n_variables": 5, "n_mediators": 0, "seed": 2}),
    "series": (simulate_series, {"lags": 2, "seed": 1}),
}
SEARCHED = [
    (name, family, seed) for name in ("camuv", "order") for family in FAMILIES for seed in (0, 1, 2)
]
SWEEPS = {
    "file": ["table.csv", "data.drop=[site]", "-m", "search=camuv,order"],
    "synthetic": ["data.n_rows=100", "data.n_variables=5", "-m", "alpha=0.05", "trials=2"],
}


def models():
    """Estimators that between them hold every kind of state that a fit keeps."""
    plain = {"drop": ["site"]}
    known = Knowledge([("width", "dose")], [("dose", "uptake")], [["dose"], ["uptake", "growth"]])
    return {
        "default": CAMUV(**plain),
        "order": CAMUV(search="order", bootstrap=5, **plain),
        "knowledge": CAMUV(knowledge=known, context=["site"], transform="rank"),
        "groups": CAMUV(group="site"),
        "lags": CAMUV(search="order", lags=1, noise="location_scale", columns=["dose", "uptake"]),
        "parts": CAMUV(
            0.05, search.CamuvXSearch(2), regressors.Spline(6), independence.Hsic(1.0), **plain
        ),
        "marks": CAMUV(search="pc", **plain),
    }


def table():
    """dose → uptake → growth, and a hidden cause of width and durée."""
    rng = np.random.default_rng(0)
    a, b, c, d, e, hidden = rng.uniform(-1, 1, (6, 160))
    b += 3 * a**2
    c += 3 * np.sin(b)
    d, e = (np.array([d, e]) + 1) * np.exp(2 * hidden)
    columns = {"dose": a, "uptake": b, "growth": c, "width": d, "durée": e}
    return pd.DataFrame(columns).round(3).assign(site=rng.choice(["north", "south"], 160))


def load(name):
    return json.loads((FIXTURES / name).read_bytes())


def parameters(target):
    """Each parameter's name, kind and default, or None for what has no signature."""
    try:
        found = inspect.signature(target).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[p.name, p.kind.name, _default(p.default)] for p in found if p.name != "self"]


def _default(value):
    if value is inspect.Parameter.empty:
        return None
    return "<function>" if inspect.isfunction(value) else repr(value)


def members(cls):
    """The public methods, properties and fields that the package gives a class."""
    own = [base for base in cls.__mro__ if base.__module__.startswith("camuv")]
    names = {name for base in own for name in [*vars(base), *inspect.get_annotations(base)]}
    return sorted(name for name in names if not name.startswith("_"))


def config(*words):
    """The composed config under dotted keys, with the values that an experiment sweeps."""
    with redirect_stdout(io.StringIO()) as shown:
        assert main([*words, "--cfg", "all"]) == 0
    values = yaml.safe_load(shown.getvalue())
    values["swept"] = values.pop("hydra")["sweeper"]["params"]
    return pd.json_normalize(values).astype(object).iloc[0].to_dict()


def verdicts(graph):
    return {
        "edges": sorted(f"{edge.cause} -> {edge.effect}" for edge in graph.edges),
        "hidden": sorted(" -- ".join(sorted(pair.between)) for pair in graph.hidden_pairs),
        "leans": sorted(" -> ".join(pair.lean) for pair in graph.hidden_pairs if pair.lean),
    }


def searched(name, family, seed):
    return verdicts(CAMUV(search=name).fit(simulate(family, seed=seed).frame).graph_)


def simulated(name):
    """The truth, the first and last row, and a sum for each column that any changed row moves."""
    source, options = SIMULATIONS[name]
    data = source(**options)
    values = data.frame.to_numpy()
    return {
        "shape": list(values.shape),
        "columns": list(data.frame),
        "edges": sorted(map(" -> ".join, data.truth.edges)),
        "hidden": sorted(" -- ".join(sorted(pair)) for pair in data.truth.hidden_pairs or ()),
        "numbers": [*values[0], *values[-1], *(np.linspace(1, 2, len(values)) @ values)],
    }


def synthetic_bits():
    """A hash of the table of the synthetic sweep. Its last bits may differ between processors."""
    values = simulate(n_rows=100, n_variables=5).frame.to_numpy()
    return hashlib.sha256(values.tobytes()).hexdigest()


def curves(found):
    return {f"{c.cause} -> {c.effect}, {c.group}": c.fitted[::33].tolist() for c in found}


def exports(graph):
    """The exports that programs read, apart from those that may gain columns or attributes."""
    return {
        "adjacency": graph.to_adjacency(leans=True, warn=False).to_csv(lineterminator="\n"),
        "networkx": sorted(map(list, graph.to_networkx(warn=False).edges)),
        "lingam": str(graph.to_lingam().tolist()),
        "tetrad": graph.to_tetrad(),
        "frame": graph.to_frame()[["source", "target", "kind"]].to_numpy().tolist(),
    }


def sweep(name):
    return main([*SWEEPS[name], "tracking=none", f"hydra.sweep.dir={name}"])


def _names(conf):
    modules = ["camuv", *(f"camuv.{name}" for name in MODULES.split())]
    paths = [f"{module}.{name}" for module in modules for name in import_module(module).__all__]
    paths += ["camuv.workflow.cli.main"]
    paths += [v for c in conf.values() for k, v in c.items() if k.endswith("_target_")]
    found = {}
    for path in sorted({path for path in paths if path.startswith("camuv.")}):
        target = pkgutil.resolve_name(path)
        is_class = inspect.isclass(target) and target.__module__.startswith("camuv")
        is_built = is_class and not getattr(target, "_is_protocol", False)
        found[path] = parameters(target) if is_built or inspect.isfunction(target) else None
        for name in members(target) if is_class else ():
            member = getattr(target, name, None)
            is_field = is_dataclass(target) and name in {field.name for field in fields(target)}
            is_method = inspect.isroutine(member) and not is_field
            found[f"{path}:{name}"] = parameters(member) if is_method else None
    return found


def _modules():
    """The functions and classes that each module defines, where no underscore marks either."""
    found = {}
    for module in pkgutil.walk_packages(camuv.__path__, "camuv."):
        if "._" not in module.name:
            found[module.name] = sorted(
                name
                for name, value in vars(import_module(module.name)).items()
                if getattr(value, "__module__", None) == module.name and name[0] != "_"
                if callable(value)
            )
    return found


def _save(name, content):
    """One line for each entry."""
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items()]
    Path(name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def _write(release):
    options = sorted((release / "conf").glob("*/*.yaml"))
    words = [f"{file.parent.name}={file.stem}" for file in options]
    conf = {word: config(*word.split()) for word in ["", *words]}
    _save("configs.json", conf)
    _save("names.json", _names(conf))
    _save("modules.json", _modules())
    _save("simulations.json", {name: simulated(name) for name in SIMULATIONS})
    _save("searches.json", {" ".join(map(str, case)): searched(*case) for case in SEARCHED})

    table().to_csv("table.csv", index=False, lineterminator="\n")
    frame, expected = pd.read_csv("table.csv"), {}
    Path("models").mkdir()
    for name, model in models().items():
        graph = model.fit(frame).graph_
        graph.save(f"models/{name}.json")
        Path(f"models/{name}.pickle").write_bytes(pickle.dumps(model))
        expected[name] = {"curves": curves(model.effect_curves()), "exports": exports(graph)}
    _save("models.json", expected)

    modules = (baselines, independence, regressors, search)
    parts = [getattr(m, name)() for m in modules for name in m.__all__ if name != "Sklearn"]
    fitted = models()["default"].fit(frame)
    others = {
        "parts": parts,
        "graph": models()["order"].fit(frame).graph_,
        "curves": fitted.effect_curves(),
        "truth": simulate().truth,
        "lingam": lingam.CAMUV().fit(frame.drop(columns="site").to_numpy()),
    }
    Path("others.pickle").write_bytes(pickle.dumps(others))

    _save("sweeps.json", {"synthetic_bits": synthetic_bits()})
    for name in SWEEPS:
        assert sweep(name) == 0
        _shrink(Path(name), release)
    _write_store()


def _write_store():
    """An MLflow store with a run and a sweep: its database as SQL, and the paths of its files."""
    table, target = Path("table.csv").absolute(), Path("store").absolute()
    target.mkdir()
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        shutil.copy(table, ".")
        assert main(["table.csv", "data.columns=[dose,uptake]", "hydra.run.dir=single"]) == 0
        assert main([*SWEEPS["file"], "hydra.sweep.dir=file"]) == 0
        with closing(sqlite3.connect("mlflow.db")) as connection:
            dump = "\n".join(connection.iterdump()).replace(str(Path.cwd()), "/study")
        (target / "mlflow.sql").write_text(dump + "\n")
        files = sorted(file.as_posix() for file in Path("mlruns").rglob("*.*"))
        (target / "artifacts.txt").write_text("\n".join(files) + "\n")
        shutil.copy("file/sweep.json", target)


def _shrink(folder, release):
    """Empty the pictures and pages, of which a sweep asks only that they exist, and hide paths."""
    (folder / ".lock").unlink(missing_ok=True)
    for file in folder.rglob("*"):
        if file.suffix in (".png", ".svg", ".html"):
            file.write_bytes(b"")
        elif file.name == "hydra.yaml":
            text = file.read_text().replace(str(Path.cwd()), "/study")
            file.write_text(text.replace(str(release), "/release"))


if __name__ == "__main__":
    release = Path(sys.argv[1]).resolve()
    if Path(camuv.__file__).resolve().parents[1] != release:
        sys.exit(f"camuv was imported from {camuv.__file__}. Set PYTHONPATH={release}.")
    camuv.__version__ = VERSION
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        _write(release)
        shutil.rmtree(FIXTURES, ignore_errors=True)
        shutil.copytree(scratch, FIXTURES)
