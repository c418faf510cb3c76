"""The steps from a question to its answer."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import chdtrc

from camuv.analysis.system.assumed import System
from camuv.analysis.totals import doubts, equations, setting
from camuv.analysis.totals.adjustment import Adjustment
from camuv.analysis.totals.graphs import LIKELY, Graphs
from camuv.analysis.totals.mixture import Z, pooled
from camuv.analysis.totals.question import Question, as_number, written
from camuv.analysis.totals.regression.estimator import AdjustmentSet, Estimator, Fit
from camuv.analysis.totals.regression.variables import (
    Variable,
    of_time,
    subject_means,
    variables_of,
)
from camuv.analysis.totals.result import Estimate, TotalEffect
from camuv.errors import InputError, quoted
from camuv.model.rows import Provenance
from camuv.protocols import Floats

_LEAST_IN_SUBGROUP = 10
_MOSTLY_WITHIN, _HAUSMAN = 0.5, 2.5


class Mixture:
    """The fits of those adjustment sets that leave the cause something to vary by."""

    def __init__(
        self, fits: Mapping[AdjustmentSet, Fit | None], chances: Mapping[AdjustmentSet, float]
    ) -> None:
        self.fits = {own: fit for own, fit in fits.items() if fit is not None}
        self.share = sum(chances[own] for own in self.fits)
        self.chances = {own: chances[own] / self.share for own in self.fits}

    @classmethod
    def of(cls, estimator: Estimator, chances: Mapping[AdjustmentSet, float]) -> "Mixture":
        return cls({own: estimator.fit(own) for own in chances}, chances)

    @property
    def likeliest(self) -> AdjustmentSet:
        return max(self.chances, key=self.chances.__getitem__)

    def estimate(self, name: str, place: int = 0) -> Estimate:
        means, errors = np.array(
            [(f.values[name][place], f.errors[name][place]) for f in self.fits.values()]
        ).T
        centre, low, high = pooled(np.array([*self.chances.values()]), means, errors)
        return Estimate(centre, (low, high))


def answer(system: System, question: Question) -> TotalEffect:
    graphs = Graphs(system, variables_of(system))
    names = [question.cause, question.effect, *question.through, *filter(None, [question.by])]
    cause, effect, *through = asked = [setting.place_of(name, graphs) for name in names]
    by = through.pop() if question.by else None
    adjustment = Adjustment(graphs, cause, effect, tuple(through))
    setting.check_roles(adjustment, asked)
    if reason := doubts.ruling_out(adjustment):
        return _ruled_out(adjustment, question, reason)

    rows, on_rows = setting.usable_rows(adjustment)
    estimator = _estimator(adjustment, question, rows)
    mixture = _mixture(adjustment, estimator)
    own_doubts = [*doubts.of_values(estimator), *doubts.of_overlap(estimator, mixture.likeliest)]
    if mixture.share < LIKELY:
        own_doubts.append(
            f"In most graphs '{question.cause}' follows exactly from columns that precede it, and "
            "no rows are comparable. The answer is that of the other graphs."
        )
    assumed, robustness = [*doubts.assumptions_of(adjustment)], None
    if _needs_equations(adjustment, by):
        estimator = replace(estimator, fixed=())
        fit = equations.fit_by_equations(
            system, cause, effect, estimator.grid, estimator.start, estimator.end
        )
        mixture = Mixture({(): fit}, {(): 1})
        own_doubts.append(
            "A hidden cause bars adjusting, so the answer comes from an instrument or a mediator. "
            "It leans on the fitted equations, and on each edge that the graph leaves out."
        )
    else:
        robustness = _robustness(mixture.fits[mixture.likeliest], estimator)
    total = _total(estimator, mixture, question)
    parts, on_subgroups = ({}, []) if by is None else _subgroups(estimator, mixture, by)
    warnings = tuple(doubts.warnings_of(adjustment, robustness))
    on_sets = doubts.of_sets(estimator, mixture.fits, mixture.chances)
    return replace(
        total,
        doubts=(
            *warnings,
            *own_doubts,
            *on_sets,
            *on_subgroups,
            *doubts.of_graph(adjustment, by, total.adjusted_for),
        ),
        warnings=warnings,
        assumptions=(*assumed, *on_rows),
        through=tuple(
            graphs.variables[v].name for v in dict.fromkeys([*adjustment.mediators, *through])
        ),
        robustness=robustness,
        **parts,
    )


def _estimator(adjustment: Adjustment, question: Question, rows: Provenance) -> Estimator:
    variables, system = adjustment.graphs.variables, adjustment.graphs.system
    # A hidden cause's scores are never adjusted for. They are made from the outcome too, so they
    # would give back the fitted graph's effect, which may be 0.
    further = [*of_time(system.table, adjustment.past_of_cause())]
    means = subject_means(system.table, variables[adjustment.cause], system.graph.settings)
    size = len(variables) + len(further)
    optional = np.flatnonzero(adjustment.before | adjustment.undecided)
    estimator = Estimator(
        [*variables, *further, *means],
        rows,
        adjustment.cause,
        adjustment.effect,
        (*optional.tolist(), *range(size, size + len(means))),
        tuple(range(len(variables), size)),
        *setting.grid_of(variables[adjustment.cause], question),
        adjustment.through,
        tuple(adjustment.between_cause_and_mediators()),
    )
    cause = variables[adjustment.cause]
    values = cause.values[rows.rows]
    lacking = np.isin(estimator.grid, cause.distinct) & ~np.isin(estimator.grid, values)
    if np.ptp(values) == 0 or (cause.is_discrete and lacking.any()):
        raise InputError(f"The rows that tell of this effect lack those values of '{cause.name}'.")
    return estimator


def _mixture(adjustment: Adjustment, estimator: Estimator) -> Mixture:
    contrast = estimator.functions[:, estimator.end] - estimator.functions[:, estimator.start]
    sets = adjustment.sets(estimator.terms, estimator.outcome, contrast)
    mixture = Mixture.of(estimator, sets)
    if not mixture.fits:
        cause, always = estimator.variables[estimator.cause], set.intersection(*map(set, sets))
        names = sorted(estimator.variables[v].name for v in {*always, *estimator.through})
        raise InputError(
            f"'{cause.name}' follows from {quoted(names)}, so its effect cannot be told from "
            "theirs. Leave the column that determines it out with data.drop."
        )
    if means := tuple(v for v in estimator.covariates if v >= len(adjustment.twins)):
        # Comparing rows within subjects removes whatever a subject's rows share. It is done if
        # that costs little, or if the comparison between subjects disagrees (Hausman).
        main, end = mixture.likeliest, estimator.end
        both = mixture.fits[main], estimator.fit((*main, *means))
        if both[1] is not None:
            (first, plain), (second, within) = (
                (f.values["change"][end], f.errors["change"][end]) for f in both if f
            )
            share = np.mean([estimator.variables[v].values.var() for v in means])
            if share < _MOSTLY_WITHIN or abs(first - second) > _HAUSMAN * max(plain, within):
                wider = Mixture.of(
                    estimator, {(*own, *means): p for own, p in mixture.chances.items()}
                )
                mixture = wider if wider.fits else mixture
    return mixture


def _needs_equations(adjustment: Adjustment, by: int | None) -> bool:
    system = adjustment.graphs.system
    return (
        system.is_checked
        and not (adjustment.through or by is not None or system.hidden)
        and bool(adjustment.confounded_with())
        and equations.can_identify(system, adjustment.cause, adjustment.effect)
    )


def _total(estimator: Estimator, mixture: Mixture, question: Question) -> TotalEffect:
    variables, grid = estimator.variables, estimator.grid
    start, end = estimator.start, estimator.end
    cause, effect = variables[estimator.cause], variables[estimator.effect]
    curve = [
        Estimate(0.0, (0.0, 0.0)) if k == start else mixture.estimate("change", k)
        for k in range(len(grid))
    ]
    shares = np.zeros(len(variables))
    for own, chance in mixture.chances.items():
        shares[[*own, *estimator.fixed]] += chance
    is_level = cause.is_discrete and np.isin(grid, cause.distinct).all()
    levels = (
        tuple(_shown(cause, value) for value in grid.tolist()) if is_level or cause.labels else ()
    )
    arms = [replace(own, label=written(level)) for own, level in zip(curve, levels, strict=False)]
    # As given, a number stays a number, even where it stands for a level of text.
    first, last = (
        levels[k]
        if levels and (cause.kind == "factor" or isinstance(given, str))
        else float(grid[k])
        for k, given in ((start, question.start), (end, question.end))
    )
    change, low, high = np.array([(own.estimate, *own.interval) for own in curve]).T
    adjusted = np.flatnonzero(shares > 0.5).tolist()
    return TotalEffect(
        cause.name,
        effect.name,
        first,
        last,
        curve[end].estimate,
        curve[end].interval,
        (),
        (),
        mixture.estimate("levels").estimate,
        grid,
        change,
        low,
        high,
        adjusted_for=tuple(dict.fromkeys(variables[v].name for v in adjusted)),
        levels=levels,
        arms=(*arms[:start], *arms[start + 1 :]) if is_level and len(grid) > 2 else (),
        rows=len(estimator.rows.rows),
        **_risks(mixture, curve[end], effect),
        **_parts(mixture, curve[end], [variables[v].name for v in estimator.through]),
    )


def _shown(cause: Variable, value: float) -> float | str:
    """A context column's labels may be numbers."""
    label = cause.label(value)
    numbers = cause.kind == "factor" and all(
        written(as_number(own) or 0.0) == own for own in cause.labels
    )
    return float(label) if numbers else label


def _risks(mixture: Mixture, change: Estimate, effect: Variable) -> dict[str, Any]:
    if "log_ratio" not in mixture.fits[mixture.likeliest].values:
        return {}
    unit, logs = float(np.ptp(effect.distinct)), mixture.estimate("log_ratio")
    low, high = (math.exp(min(end, 50)) for end in logs.interval)
    least, most = (end / unit for end in change.interval)
    return {
        "risk_difference": Estimate(change.estimate / unit, (least, most)),
        "risk_ratio": Estimate(math.exp(logs.estimate), (low, high)),
    }


def _parts(mixture: Mixture, change: Estimate, mediators: Sequence[str]) -> dict[str, Any]:
    if not mediators:
        return {}
    indirect = mixture.estimate("indirect")
    direct = replace(mixture.estimate("direct"), estimate=change.estimate - indirect.estimate)
    return {"mediators": tuple(mediators), "direct": direct, "indirect": indirect}


def _subgroups(estimator: Estimator, mixture: Mixture, by: int) -> tuple[dict[str, Any], list[str]]:
    """Each is fitted on its own rows, with the same adjustment sets."""
    ends = estimator.grid[[estimator.start, estimator.end]]
    plain = replace(estimator, grid=ends, start=0, end=1, through=(), beside=())
    name, found, lacking = estimator.variables[by].name, [], []
    for label, places in setting.subgroups_of(estimator.variables[by], estimator.rows.rows):
        part = plain.within(places)
        enough = len(places) >= _LEAST_IN_SUBGROUP and part.can_compare
        if enough and (own := Mixture.of(part, mixture.chances)).fits:
            found.append(replace(own.estimate("change", 1), label=label))
        else:
            lacking.append(label)
    parts: dict[str, Any] = {"by": name, "subgroups": tuple(found)}
    if len(found) > 1:  # Cochran's Q
        means = np.array([own.estimate for own in found])
        scores: Floats = np.array([2 * Z / np.ptp(own.interval) for own in found])
        deviations = (means - np.average(means, weights=(scores / scores.max()) ** 2)) * scores
        parts["subgroup_p"] = float(chdtrc(len(found) - 1, deviations @ deviations))
    said = f"There are too few rows to compare where '{name}' is {', '.join(lacking)}."
    return parts, [said] * bool(lacking)


def _robustness(fit: Fit, estimator: Estimator) -> float:
    """Cinelli and Hazlett's robustness value."""
    score = fit.values["change"][estimator.end] / fit.errors["change"][estimator.end]
    squared = score**2 / len(estimator.rows.rows)
    return float(2 / (1 + math.sqrt(1 + 4 / squared))) if squared else 0.0


def _ruled_out(adjustment: Adjustment, question: Question, reason: str) -> TotalEffect:
    variables, table = adjustment.graphs.variables, adjustment.graphs.system.table
    rows = Provenance(table, np.arange(len(table.values)))
    grid = setting.grid_of(variables[adjustment.cause], question)
    estimator = Estimator(variables, rows, adjustment.cause, adjustment.effect, (), (), *grid)
    plain = _total(estimator, Mixture.of(estimator, {(): 1}), question)
    return replace(
        plain,
        estimate=0.0,
        interval=(min(plain.interval[0], 0.0), max(plain.interval[1], 0.0)),
        baseline=float(variables[adjustment.effect].values.mean()),
        change=np.zeros_like(plain.change),
        low=np.minimum(plain.low, 0),
        high=np.maximum(plain.high, 0),
        doubts=(reason,),
        warnings=(reason,),
        arms=(),
        risk_difference=None,
        risk_ratio=None,
        ruled_out=True,
    )
