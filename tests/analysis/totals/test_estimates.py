"""Effects on graphs that are written down here, so that no search plays a part."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from camuv import CAMUV, InputError, Knowledge
from camuv.analysis.system.assumed import System
from camuv.analysis.totals import check_question, total_effect
from camuv.data.checks import check_table
from camuv.fitting.constraints import constraints
from camuv.graph import CausalGraph, Edge, PairChances
from camuv.graph.drawing.shapes import Dots, Polygon, flattened
from camuv.report.plots.effects import total_curve
from camuv.report.topics.total_effect import methods, topics
from camuv.search import AutoSearch


def system(frame, chances=(), tiers=None, edges=(), **options):
    table = check_table(pd.DataFrame(frame), categories=True, **options)
    graph = CausalGraph(
        (*table.names, *table.context_names),
        edges=tuple(Edge(*edge) for edge in edges),
        probabilities=tuple(PairChances((a, b), *both, 0) for a, b, *both in chances),
    )
    allowed = constraints(table, tiers and Knowledge(tiers=tiers), list(frame)).allowed
    return System(graph, table, 0, allowed=allowed)


def covers(found, truth):
    return found.interval[0] < truth < found.interval[1]


def least_squares(outcome, *columns):
    """The first column's coefficient, and its robust standard error (HC2)."""
    design = np.column_stack([*columns, np.ones(len(outcome))])
    weights = np.linalg.pinv(design)
    residual = outcome - design @ weights @ outcome
    scaled = residual / np.sqrt(1 - (design * weights.T).sum(axis=1))
    return weights[0] @ outcome, np.linalg.norm(weights[0] * scaled)


@pytest.fixture(scope="module")
def trial():
    rng = np.random.default_rng(1)
    arm, site = rng.choice(["placebo", "high", "low"], 900), rng.choice(list("abcd"), 900)
    dose, sex = (arm == "low") + 2.0 * (arm == "high"), rng.integers(2, size=900)
    before, a, b = rng.normal(size=(3, 900))
    m = dose + a
    y = before + 2 * (site == "b") + 0.5 * m + dose * sex + b
    return {"arm": arm, "site": site, "sex": sex, "before": before, "m": m, "y": y}


@pytest.fixture(scope="module")
def arms(trial):
    return system(trial, randomised=["arm"])


def test_a_trial_agrees_with_the_adjusted_regression_although_its_graph_is_empty(trial, arms):
    found = total_effect(arms, "arm", "y")
    others = [trial["site"] == level for level in "bcd"] + [trial["sex"], trial["before"]]
    high, low = (trial["arm"] == level for level in ("high", "low"))
    for own, columns in zip(found.arms, ([high, low], [low, high]), strict=True):
        estimate, error = least_squares(trial["y"], *columns, *others)
        assert own.estimate == pytest.approx(estimate, abs=error / 2)
        assert np.ptp(own.interval) == pytest.approx(3.92 * error, rel=0.15)
    assert (found.start, [own.label for own in found.arms]) == ("placebo", ["'high'", "'low'"])
    assert {*found.adjusted_for} == {"site", "sex", "before"}


def test_direct_and_indirect_parts_and_subgroups(arms):
    found = total_effect(arms, "arm", "y", "placebo", "high", through=["m"], by="sex")
    assert covers(found.indirect, 1)
    assert covers(found.direct, 1)
    assert found.direct.estimate + found.indirect.estimate == pytest.approx(found.estimate)
    assert [covers(own, truth) for own, truth in zip(found.subgroups, (1, 3), strict=True)] == [
        1,
        1,
    ]
    assert found.subgroup_p < 1e-6
    assert "nothing unmeasured acts on both 'm' and 'y'" in found.sentence
    saved = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert saved["indirect"]["estimate"] == found.indirect.estimate
    assert "passes through 'm'" in " ".join(topics(found)[0].sentences)
    assert "natural direct effect" in " ".join(methods(found))


def test_the_indirect_part_is_the_natural_one_where_cause_and_mediator_interact():
    rng = np.random.default_rng(0)
    x, (a, b) = rng.integers(2, size=3000), rng.normal(size=(2, 3000))
    m = 1 + x + a
    found = total_effect(system({"x": x, "m": m, "y": m + x * m + b}), "x", "y", through="m")
    assert covers(found.indirect, 2)
    assert covers(found.direct, 1)


def test_levels_are_drawn_as_points(arms):
    shapes = [shape for shape, _ in flattened(total_curve(total_effect(arms, "sex", "y")).shapes)]
    assert sum(len(shape.points) for shape in shapes if isinstance(shape, Dots)) == 2
    assert not any(isinstance(shape, Polygon) for shape in shapes)


def test_a_risk_ratio_has_the_textbook_interval():
    frame = {"x": np.repeat([0, 1], 400), "y": np.repeat([1, 0, 1, 0], [40, 360, 100, 300])}
    found = total_effect(system(frame, randomised=["x"]), "x", "y")
    error = np.sqrt(1 / 40 + 1 / 100 - 2 / 400)
    assert found.risk_difference.estimate == pytest.approx(0.15)
    assert found.risk_ratio.estimate == pytest.approx(2.5)
    assert found.risk_ratio.interval == pytest.approx(
        2.5 * np.exp([-1.96 * error, 1.96 * error]), rel=0.03
    )


def test_an_outcome_that_the_arm_decides_has_an_interval_all_the_same():
    x, z = np.repeat([0, 1], 30), np.random.default_rng(0).normal(size=60)
    found = total_effect(system({"x": x, "y": np.r_[np.zeros(31), np.ones(29)], "z": z}), "x", "y")
    assert found.interval[0] < 0.9 < found.estimate
    assert np.isfinite(found.risk_ratio.interval).all()


def test_curved_confounding_and_an_effect_that_varies_leave_the_average_right():
    rng = np.random.default_rng(0)
    z, w, noise = rng.normal(size=(3, 3000))
    x = 1 * (rng.random(3000) < 1 / (1 + np.exp(1.5 - z - z * w / 2)))
    frame = {"z": z, "w": w, "x": x, "y": x * (1 + z) + z**2 + z * w + noise}
    found = total_effect(system(frame, tiers=[["z", "w"], ["x"], ["y"]]), "x", "y")
    assert covers(found, 1 + z.mean())
    assert found.interval[1] < 1.4 < least_squares(frame["y"], x, z, w)[0]


def test_arms_that_barely_overlap_are_doubted():
    z, a, b = np.random.default_rng(0).normal(size=(3, 500))
    for noise, doubted in ((0.2, True), (3, False)):
        frame = {"z": z, "x": 1 * (z + noise * a > 0), "y": z + b}
        found = total_effect(system(frame, tiers=[["z"], ["x"], ["y"]]), "x", "y")
        assert ("barely overlap" in found.sentence) == doubted


def test_an_open_direction_gives_an_interval_that_holds_both_answers():
    x, a, b = np.random.default_rng(0).normal(size=(3, 1000))
    frame = {"x": x, "z": x + a, "y": 2 * x + a + b}
    links = [("x", "z", 0.5, 0.5), ("z", "y", 1, 0)]
    found = total_effect(system(frame, links), "x", "y", 0, 1)
    assert covers(found, 1)
    assert covers(found, 2)
    assert "whether to adjust for 'z'" in found.sentence
    sure = total_effect(system(frame, [("x", "z", 1, 0), links[1]]), "x", "y", 0, 1)
    assert covers(sure, 2)
    assert np.ptp(sure.interval) < 0.3


def test_a_sure_arrow_the_other_way_is_said_first():
    x, noise = np.random.default_rng(0).normal(size=(2, 300))
    found = total_effect(system({"x": x, "y": x + noise}, edges=[("y", "x")]), "x", "y", 0, 1)
    assert found.sentence.startswith("No path was found")
    assert covers(found, 1)


@pytest.mark.parametrize("rows", ["independent", "subjects", "series"])
def test_the_interval_covers(rows):
    hits, errors = [], []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        x, noise = shocks = rng.normal(size=(2, 400))
        frame, options = {}, {}
        if rows == "subjects":
            x, noise = 0.5 * shocks + rng.normal(size=(2, 25)).repeat(16, axis=1)
            frame, options = {"id": np.arange(400) // 16}, {"subject": "id"}
        elif rows == "series":
            x, noise = lfilter([1], [1, -0.85], shocks)
        found = total_effect(
            system(frame | {"x": x, "y": 0.1 * x + noise}, **options), "x", "y", 0, 1
        )
        hits.append(covers(found, 0.1))
        errors.append((found.estimate - 0.1) / np.ptp(found.interval) * 3.92)
    assert np.mean(hits) >= 0.88
    assert np.std(errors) > 0.6


def test_a_subjects_own_level_does_not_confound():
    rng = np.random.default_rng(0)
    level, (a, b) = rng.normal(size=40).repeat(15), rng.normal(size=(2, 600))
    frame = {"id": np.arange(600) // 15, "x": level + a / 2, "y": 3 * level + a / 2 + b}
    assert covers(total_effect(system(frame, subject="id"), "x", "y", 0, 1), 1)


def test_a_lagged_cause_is_adjusted_for_the_step_before_it():
    u, a, b, c = np.random.default_rng(0).normal(size=(4, 2000))
    x = np.roll(u, 1) + a
    m = x + np.roll(u, 1) + b
    frame = {"u": u, "x": x, "m": m, "y": np.roll(m, 1) + c}
    edges = [("u[t-1]", "x"), ("u[t-1]", "m"), ("x", "m"), ("m[t-1]", "y")]
    series = system(frame, [(*edge, 1, 0) for edge in edges], lags=1)
    found = total_effect(series, "x[t-1]", "y", 0, 1)
    assert covers(found, 1)  # without u[t-2] it is 1.5
    assert ("u[t-2]" in found.adjusted_for, found.through) == (True, ("m[t-1]",))
    assert "comes before" in total_effect(series, "y", "x[t-1]").sentence


def test_groups_are_averaged_by_their_size():
    x, noise = np.random.default_rng(0).normal(size=(2, 800))
    group = np.repeat(["a", "b"], [600, 200])
    x *= np.where(group == "a", 1, 3)
    frame = {"g": group, "x": x, "y": np.where(group == "a", x, -x) + noise}
    assert covers(total_effect(system(frame, group="g"), "x", "y", -1, 1), 2 * (0.75 - 0.25))


def test_rows_in_which_the_effect_was_set_are_left_out_and_the_condition_is_adjusted_for():
    x, noise = np.random.default_rng(0).normal(size=(2, 900))
    run = np.repeat(["plain", "drift", "held"], 300)
    x += 3 * (run == "drift")
    frame = {"run": run, "x": x, "y": np.where(run == "held", 0, x - 9 * (run == "drift")) + noise}
    options = {"condition": "run", "reference": "plain", "targets": {"held": ["y"], "drift": ["x"]}}
    found = total_effect(system(frame, **options), "x", "y", 0, 1)
    assert covers(found, 1)
    assert found.rows == 600


def test_filled_cells_add_no_certainty():
    rng = np.random.default_rng(0)
    x, z, noise = rng.normal(size=(3, 600))
    seen = rng.random(600) < 0.6
    frame = {"x": x, "z": z, "y": np.where(seen, 0.15 * x + noise, np.nan)}
    found = total_effect(system(frame, incomplete="fill"), "x", "y", -0.5, 0.5)
    estimate, error = least_squares(frame["y"][seen], x[seen])
    assert found.estimate == pytest.approx(estimate, abs=error / 2)
    assert np.ptp(found.interval) > 3.8 * error


def test_the_default_search_adjusts_for_text_and_its_answer_has_no_seed():
    rng = np.random.default_rng(0)
    site, (a, b) = rng.integers(3, size=400), rng.normal(size=(2, 400))
    x = (site == 1) + a
    frame = pd.DataFrame(
        {"site": np.array([*"abc"])[site], "x": x, "y": x / 4 + 2 * (site == 1) + b}
    )
    knowledge = Knowledge(tiers=[["site"], ["x"], ["y"]])
    first, second = (
        pickle.loads(
            pickle.dumps(CAMUV(knowledge=knowledge, random_state=seed).fit(frame))
        ).total_effect("x", "y", 0, 1)
        for seed in (0, 4)
    )
    assert first.interval == second.interval
    assert covers(first, 0.25)
    assert first.adjusted_for == ("site",)


WRONG = [
    ({"effect": "yy"}, "Did you mean 'y'"),
    ({"effect": "arm"}, "Name two variables"),
    ({"start": "low"}, "both start and end"),
    ({"start": "low", "end": "medium"}, "does not occur in 'arm'"),
    ({"start": 0, "end": 7}, "does not occur in 'arm'"),
    ({"cause": "sex", "start": 0, "end": 2}, "does not occur in 'sex'"),
    ({"cause": "m", "start": 1, "end": np.nan}, "finite number"),
    ({"cause": "m", "start": "low", "end": 2}, "finite number"),
    ({"through": ["y"]}, "through names the effect"),
    ({"through": ["arm"]}, "through names the cause"),
    ({"through": ["mm"]}, "Did you mean 'm'"),
    ({"by": "sexx"}, "Did you mean 'sex'"),
]


@pytest.mark.parametrize(("question", "message"), WRONG)
def test_a_wrong_question_is_refused_before_the_fit_and_after(trial, arms, question, message):
    question = {"cause": "arm", "effect": "y", **question}
    with pytest.raises(InputError, match=message):
        check_question(**question, frame=pd.DataFrame(trial))
    with pytest.raises(InputError, match=message):
        total_effect(arms, **question)


def test_a_fitted_hidden_cause_does_not_take_the_effect_away():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(600, 1)) + rng.normal(size=(600, 6)), columns=[*"abcdxy"])
    tiers = Knowledge(tiers=[[*"abcd"], ["x"], ["y"]])
    model = CAMUV(search=AutoSearch(hidden_causes=1), knowledge=tiers).fit(frame)
    found = model.total_effect("x", "y", 0, 1)
    assert found.adjusted_for == (*"abcd",)
    regression = least_squares(frame.y, frame.x, *(frame[name] for name in "abcd"))[0]
    assert found.estimate == pytest.approx(regression, abs=0.03)
    assert "cannot be identified" in found.warnings[0]


def test_a_forbidden_edge_from_context_is_no_sign_that_it_has_causes():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"sex": rng.choice([*"fm"], 200), "age": rng.random(200)})
    frame["y"] = frame.age + rng.random(200)
    model = CAMUV(context=["sex"], knowledge=Knowledge(forbidden=[("sex", "age")])).fit(frame)
    assert "context_has_causes" not in {note.kind for note in model.graph_.note_records}
