"""The settings for gaps, codes, levels, copies and subjects do by config what they do in Python."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd

from camuv import CAMUV, CausalGraph


def test_the_advice_can_be_typed_and_gives_the_same_graph_as_in_python(camuv):
    rng = np.random.default_rng(0)
    frame = pd.read_csv("t.csv").round(4)
    frame["blood sugar"] = np.where(rng.random(200) < 0.1, 0, 30 + frame.pop("a")).round(4)
    frame["children"] = rng.poisson(1, 200)
    frame["pain"] = pd.qcut(frame.c + rng.normal(size=200), 3, ["très bas", "so so", "high"])
    frame["patient id"] = frame.index // 2
    frame = pd.concat([frame, frame[:50]]).astype({"pain": str})
    frame.to_csv("t.csv", index=False)

    warnings = " ".join(CAMUV(search="order").fit(frame).graph_.warnings)
    advice = re.findall(r'set ("data\.[^"]+"|data\.\w+=\w+)', warnings)
    result = camuv(
        "t.csv",
        "search=order",
        "hydra.run.dir=out",
        "data.incomplete=fill",
        "data.subject=patient id",
        "data.levels=[très bas,so so,high]",
        *shlex.split(" ".join(advice)),
    )
    assert result.status == 0, result.err
    graph = CausalGraph.load(Path("out/graph.json"))
    expected = CAMUV(
        search="order",
        incomplete="fill",
        subject="patient id",
        levels={"pain": ["très bas", "so so", "high"]},
        missing={"blood sugar": 0},
        copies="drop",
    ).fit(frame)
    assert graph.settings["rows"] == 200
    assert (graph.edges, graph.notes) == (expected.graph_.edges, expected.graph_.notes)
    assert ("blood sugar", "b") in graph.best_guess()


def test_an_unknown_rule_is_refused_before_any_work(camuv):
    result = camuv("t.csv", "data.incomplete=filled")
    assert result.status != 0
    assert "Did you mean 'fill'" in result.err
