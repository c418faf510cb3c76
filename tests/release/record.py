"""Records what a release offers and writes, as the fixtures of the tests beside this file.

Only a release may write its fixtures. To pin something more, add it here and run:

    mkdir ../release && git archive 4a921f6 | tar -x -C ../release
    PYTHONPATH=../release python tests/release/record.py 4a921f6 ../release

A test that fails here means a broken promise: mend the package, never the fixture.
"""

import hashlib
import inspect
import io
import json
import os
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
from unittest.mock import patch

import networkx as nx
import numpy as np
import pandas as pd
import yaml

import camuv
from camuv import CAMUV, Knowledge, baselines, independence, lingam, regressors, search
from camuv.data import simulate, simulate_series
from camuv.workflow.cli import main

FIXTURES = Path(__file__).resolve().parent / "fixtures"
# Releases go by their commits, since both call themselves 0.1.0.
RELEASES = FIRST, SECOND = "e580f64", "4a921f6"
VERSION = "0.1.0"
MODULES = (
    "analysis baselines data evaluation graph independence lingam protocols regressors report "
    "search"
)
FAMILIES = ("paper", "gp", "sigmoid")

RECIPES = (
    "additive linear_gaussian linear_skewed products post_nonlinear lognormal spread discrete "
    "measured mixed dependent_rows hubs near_noiseless feedback flows"
)
# The second release lists only what it added: what the first one pins holds for both.
SIMULATIONS = {
    FIRST: {
        **{family: (simulate, {"family": family, "seed": 1}) for family in FAMILIES},
        "defaults": (simulate, {}),
        "small": (simulate, {"n_rows": 80, "n_variables": 5, "n_mediators": 0, "seed": 2}),
        "series": (simulate_series, {"lags": 2, "seed": 1}),
    },
    SECOND: {
        family: (simulate, {"family": family, "n_rows": 60, "n_variables": 5, "seed": 1})
        for family in RECIPES.split()
    },
}
SEARCHED = {
    FIRST: [f"{s} {f} {seed}" for s in ("camuv", "order") for f in FAMILIES for seed in (0, 1, 2)],
    SECOND: [
        f"{s} {f}"
        for s in ("camuv", "order")
        for f in ("paper 0 filled", "sigmoid 1 filled", "paper 1 subjects", "mixed 0", "spread 0")
    ],
}
_FEW = "data.columns=[dose,uptake,growth]"
_QUESTION = ["cause=dose", "effect=uptake", "start=0", "end=0.8"]
SWEEPS = {
    FIRST: {
        "file": ["table.csv", "data.drop=[site]", "-m", "search=camuv,order"],
        "synthetic": ["data.n_rows=100", "data.n_variables=5", "-m", "alpha=0.05", "trials=2"],
    },
    SECOND: {
        "file": ["table.csv", _FEW, *_QUESTION, "-m", "search=auto,order"],
        "check": ["table.csv", _FEW, "check=believed.txt", "-m", "fdr=0.05"],
    },
}
SINGLE = {
    FIRST: ["table.csv", "data.columns=[dose,uptake]"],
    SECOND: ["table.csv", _FEW, "check=believed.txt", *_QUESTION],
}
BELIEVED = "dose -> uptake\ndose -> growth\n"
# With a missing link, a needless edge and an unmeasured variable.
CHECKED = [("dose", "uptake"), ("dose", "growth"), *(("(u)", f"item {k}") for k in (1, 2, 3, 4))]


def models(release):
    """Estimators that between them hold every kind of state that a fit keeps."""
    known = Knowledge([("width", "dose")], [("dose", "uptake")], [["dose"], ["uptake", "growth"]])
    if release == SECOND:
        chain = ["dose", "uptake", "growth"]
        items = [f"item {k}" for k in (1, 2, 3, 4)]
        return {
            "auto": CAMUV(search="auto", columns=[*chain, "width", "durée"], bootstrap=2),
            "hidden": CAMUV(search=search.AutoSearch(1), columns=["dose", "uptake", *items]),
            "context": CAMUV(
                search="auto", columns=[*chain, "width"], context=["site"], knowledge=known
            ),
            "groups": CAMUV(search="auto", columns=chain, group="site"),
            "lags": CAMUV(search="auto", columns=["dose", "uptake"], lags=1, subject="plot"),
            "filled": CAMUV(
                search="order",
                columns=["dose", "uptake", "weight", "grade"],
                incomplete="fill",
                missing={"weight": -999},
                levels=["poor", "fair", "good"],
                copies="drop",
            ),
        }
    plain = {"drop": ["site"]}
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


def table(release):
    """dose → uptake → growth, and a hidden cause of width and durée. Another acts on the items."""
    rng = np.random.default_rng(0)
    a, b, c, d, e, hidden = rng.uniform(-1, 1, (6, 160))
    b += 3 * a**2
    c += 3 * np.sin(b)
    d, e = (np.array([d, e]) + 1) * np.exp(2 * hidden)
    columns = {"dose": a, "uptake": b, "growth": c, "width": d, "durée": e}
    frame = pd.DataFrame(columns).round(3).assign(site=rng.choice(["north", "south"], 160))
    if release == SECOND:
        trait, *noises = rng.normal(size=(5, 160))
        for k, noise in enumerate(noises, 1):
            frame[f"item {k}"] = (trait + 0.5 * noise).round(2)
        frame["weight"] = np.where(rng.random(160) < 0.1, -999, c.round(3))
        frame["grade"] = rng.choice(["poor", "fair", "good"], 160)
        frame["plot"] = np.repeat([f"p{k}" for k in range(16)], 10)
    return frame


def load(release, name):
    return json.loads((FIXTURES / release / name).read_bytes())


def cases(name):
    """Each release with each key of its fixture `name`."""
    return [(release, key) for release in RELEASES for key in load(release, name)]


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
    with redirect_stdout(io.StringIO()) as shown, patch.dict(os.environ):
        os.environ.pop("CAMUV_DATA", None)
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


def searched(case):
    name, family, seed, *variant = case.split()
    frame, options = simulate(family, seed=int(seed)).frame, {}
    if variant == ["filled"]:
        frame = frame.mask(np.random.default_rng(0).random(frame.shape) < 0.05)
        options = {"incomplete": "fill"}
    elif variant == ["subjects"]:
        frame, options = frame.assign(id=np.arange(len(frame)) // 5), {"subject": "id"}
    return verdicts(CAMUV(search=name, **options).fit(frame).graph_)


def simulated(release, name):
    """The truth, the first and last row, and a sum for each column that any changed row moves."""
    source, options = SIMULATIONS[release][name]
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


def growing_exports(graph):
    """The exports that may gain columns or attributes, but lose none."""
    digraph = nx.parse_graphml(graph.to_graphml())
    held = [digraph.graph, *(values for *_, values in digraph.edges(data=True))]
    held += [values for _, values in digraph.nodes(data=True)]
    return {
        "columns": list(graph.to_frame()),
        "graphml": sorted({key for values in held for key in values}),
        "networkx": dict(graph.to_networkx(warn=False).graph),
        "dagitty": graph.to_dagitty(warn=False).splitlines(),
        "dot": graph.to_dot().splitlines(),
    }


def sweep(release, name):
    return main([*SWEEPS[release][name], "tracking=none", f"hydra.sweep.dir={name}"])


def copy_inputs(release, target):
    shutil.copy(FIXTURES / release / "table.csv", target)
    Path(target, "believed.txt").write_bytes(BELIEVED.encode())


def _names(release, conf):
    modules = ["camuv", *(f"camuv.{name}" for name in MODULES.split())]
    paths = [f"{module}.{name}" for module in modules for name in import_module(module).__all__]
    paths += ["camuv.workflow.cli.main"]
    if release == SECOND:  # Documented, or parts of what is.
        paths += ["camuv.checker.GraphCheck", "camuv.analysis.totals.TotalEffect"]
        claims = ("MissingLink", "UnsupportedEdge", "ReversedEdge", "UntestableClaim")
        paths += [f"camuv.analysis.checking.results.{name}" for name in claims]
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


def _write(release, checkout):
    options = sorted((checkout / "conf").glob("*/*.yaml"))
    words = [f"{file.parent.name}={file.stem}" for file in options]
    conf = {word: config(*word.split()) for word in ["", *words]}
    _save("configs.json", conf)
    _save("names.json", _names(release, conf))
    _save("modules.json", _modules())
    _save("simulations.json", {name: simulated(release, name) for name in SIMULATIONS[release]})
    _save("searches.json", {case: searched(case) for case in SEARCHED[release]})

    table(release).to_csv("table.csv", index=False, lineterminator="\n")
    frame, expected = pd.read_csv("table.csv"), {}
    Path("models").mkdir()
    for name, model in models(release).items():
        graph = model.fit(frame).graph_
        graph.save(f"models/{name}.json")
        Path(f"models/{name}.pickle").write_bytes(pickle.dumps(model))
        expected[name] = {"curves": curves(model.effect_curves()), "exports": exports(graph)}
        if release == SECOND:
            expected[name]["growing_exports"] = growing_exports(graph)
            total = model.total_effect("dose", "uptake", 0, 0.8)
            expected[name]["total_effect"] = total.interval
    _save("models.json", expected)
    others = _first_objects(frame) if release == FIRST else _second_objects(frame)
    Path("others.pickle").write_bytes(pickle.dumps(others))

    Path("believed.txt").write_bytes(BELIEVED.encode())
    for name in SWEEPS[release]:
        assert sweep(release, name) == 0
        _shrink(Path(name), checkout)
    _write_store(release)
    Path("believed.txt").unlink()


def _first_objects(frame):
    _save("sweeps.json", {"synthetic_bits": synthetic_bits()})
    modules = (baselines, independence, regressors, search)
    parts = [getattr(m, name)() for m in modules for name in m.__all__ if name != "Sklearn"]
    fitted = models(FIRST)["default"].fit(frame)
    return {
        "parts": parts,
        "graph": models(FIRST)["order"].fit(frame).graph_,
        "curves": fitted.effect_curves(),
        "truth": simulate().truth,
        "lingam": lingam.CAMUV().fit(frame.drop(columns="site").to_numpy()),
    }


def _second_objects(frame):
    """A check keeps its fitted equations once it has been asked for an effect."""
    columns = sorted({name for edge in CHECKED for name in edge} - {"(u)"})
    fresh, asked = (camuv.check_graph(frame, CHECKED, columns=columns) for _ in range(2))
    others = {
        "parts": [search.AutoSearch()],
        "check": fresh,
        "asked check": asked,
        "total": asked.total_effect("dose", "uptake", 0, 0.8),
        "curve": asked.total_effect("dose", "uptake"),
        "curves": asked.effect_curves(),
    }
    answers = {
        name: {"dict": others[name].to_dict(), "columns": list(others[name].to_frame())}
        for name in ("check", "asked check", "total", "curve")
    }
    _save("answers.json", answers)
    return others


def _write_store(release):
    """An MLflow store with a run and a sweep: its database as SQL, and the paths of its files."""
    inputs, target = Path.cwd(), Path("store").absolute()
    target.mkdir()
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        for name in ("table.csv", "believed.txt"):
            shutil.copy(inputs / name, ".")
        assert main([*SINGLE[release], "hydra.run.dir=single"]) == 0
        assert main([*SWEEPS[release]["file"], "hydra.sweep.dir=file"]) == 0
        with closing(sqlite3.connect("mlflow.db")) as connection:
            dump = "\n".join(connection.iterdump()).replace(str(Path.cwd()), "/study")
        (target / "mlflow.sql").write_text(dump + "\n")
        files = sorted(file.as_posix() for file in Path("mlruns").rglob("*.*"))
        (target / "artifacts.txt").write_text("\n".join(files) + "\n")
        shutil.copy("file/sweep.json", target)


def _shrink(folder, checkout):
    """Empty the pictures and pages, of which a sweep asks only that they exist, and hide paths."""
    (folder / ".lock").unlink(missing_ok=True)
    for file in folder.rglob("*"):
        if file.suffix in (".png", ".svg", ".html"):
            file.write_bytes(b"")
        elif file.name == "hydra.yaml":
            text = file.read_text().replace(str(Path.cwd()), "/study")
            file.write_text(text.replace(str(checkout), "/release"))


if __name__ == "__main__":
    release, checkout = sys.argv[1], Path(sys.argv[2]).resolve()
    if release not in RELEASES:
        sys.exit(f"The releases are {RELEASES}.")
    if Path(camuv.__file__).resolve().parents[1] != checkout:
        sys.exit(f"camuv was imported from {camuv.__file__}. Set PYTHONPATH={checkout}.")
    camuv.__version__ = VERSION
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        _write(release, checkout)
        shutil.rmtree(FIXTURES / release, ignore_errors=True)
        shutil.copytree(scratch, FIXTURES / release)
