"""What an answer assumes, and why it may be wrong."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from camuv.analysis.totals.adjustment import Adjustment
from camuv.analysis.totals.question import written
from camuv.analysis.totals.regression.estimator import AdjustmentSet, Estimator, Fit
from camuv.analysis.totals.regression.terms import Stepwise
from camuv.analysis.totals.result import Estimate
from camuv.errors import quoted
from camuv.graph.names import lagged_name
from camuv.graph.text import counted

_FEW_ROWS, _FEW_UNITS = 10, 10
_MOST_NAMED = 4
_APART, _DETERMINED = 0.35, 0.95
_DISAGREE, _WORTH_SAYING = 2.5, 0.05


def ruling_out(adjustment: Adjustment) -> str | None:
    """Why the cause cannot act on the effect, if time or the user says so."""
    graphs, (source, target) = adjustment.graphs, adjustment.twins[adjustment.ends]
    cause, effect = (graphs.variables[v] for v in adjustment.ends)
    if effect.lag > cause.lag:
        return f"'{effect.name}' comes before '{cause.name}' in time."
    if effect.is_randomised and source != target:
        return f"'{effect.name}' was randomised, so nothing acts on it."
    if effect.kind == "factor" and effect.name not in graphs.system.table.categories:
        return f"'{effect.name}' is context, which nothing acts on."
    if effect.lag < cause.lag:
        return None
    no_path = f"There is no path from '{cause.name}' to '{effect.name}'"
    if graphs.stated_path(target, source, given=True):
        given = "graph that you gave" if graphs.system.is_checked else "knowledge"
        return f"{no_path}: the {given} has '{effect.name}' upstream of '{cause.name}'."
    return None if graphs.may_reach(source)[target] else f"{no_path}: the knowledge allows none."


def warnings_of(adjustment: Adjustment, robustness: float | None) -> Iterator[str]:
    """What must be read before the number. Without `robustness` it does not rest on adjusting."""
    graphs, (source, target) = adjustment.graphs, adjustment.twins[adjustment.ends]
    cause, effect = _names(adjustment, adjustment.ends)
    if not adjustment.lags[adjustment.effect] and graphs.stated_path(target, source):
        yield (
            f"No path was found from '{cause}' to '{effect}': sure arrows lead the other way, and "
            f"if they are right, setting '{cause}' leaves '{effect}' unchanged. What follows holds "
            "only if they are wrong."
        )
    if robustness is not None and (partners := adjustment.confounded_with()):
        system = graphs.system
        yield (
            f"This effect cannot be identified by adjusting: something unmeasured "
            f"{'' if system.is_checked else 'probably '}acts on both '{cause}' and "
            f"{quoted(_names(adjustment, partners), _MOST_NAMED)}. "
            f"A hidden cause that explained {max(100 * robustness, 1):.0f} % of the remaining "
            f"variance of both '{cause}' and '{effect}' would explain the estimate away."
        )


def assumptions_of(adjustment: Adjustment) -> Iterator[str]:
    yield from _of_total(adjustment)
    if adjustment.through:
        cause, effect = _names(adjustment, adjustment.ends)
        mediators = quoted(_names(adjustment, adjustment.through))
        yield (
            f"The split assumes that nothing unmeasured acts on both {mediators} and '{effect}', "
            f"which randomising '{cause}' does not ensure."
        )


def _of_total(adjustment: Adjustment) -> Iterator[str]:
    graphs, (source, target) = adjustment.graphs, adjustment.twins[adjustment.ends]
    cause, effect = _names(adjustment, adjustment.ends)
    at_once = _is_within_a_step(adjustment)
    if at_once:
        yield (
            "This is only the effect within one time step. For a later one, read the response, or "
            f"ask about a lag such as '{lagged_name(cause, 1)}'."
        )
    if graphs.system.is_checked:
        yield "This takes the graph as true."
        return
    if not (at_once or adjustment.has_path or graphs.stated_path(target, source)):
        yield f"No path was found from '{cause}' to '{effect}', but the estimate needs none."
    if not graphs.variables[adjustment.cause].is_randomised:
        is_open = not adjustment.lags[adjustment.effect] and graphs.may_reach(target)[source]
        order = f"that '{effect}' does not precede '{cause}', and " * bool(is_open)
        both = "both" if is_open else f"both '{cause}' and '{effect}'"
        yield f"This assumes {order}that nothing unmeasured acts on {both}."


def _is_within_a_step(adjustment: Adjustment) -> bool:
    """A cause that never changes, such as a subject's arm, has had all steps to act."""
    cause, effect = (adjustment.graphs.variables[v] for v in adjustment.ends)
    return bool(adjustment.lags.any()) and cause.lag == effect.lag == 0


def of_graph(adjustment: Adjustment, by: int | None, adjusted_for: Sequence[str]) -> Iterator[str]:
    graphs, system = adjustment.graphs, adjustment.graphs.system
    cause, effect = _names(adjustment, adjustment.ends)
    way = {*adjustment.mediators, adjustment.effect}
    if system.is_checked:
        if not adjustment.has_path:
            yield (
                f"The graph has no path from '{cause}' to '{effect}', so it claims that there is "
                "no effect. The estimate is from the data, and does not rest on that claim."
            )
        yield from _of_believed_links(adjustment)
    unadjusted = by is not None and graphs.variables[by].name not in adjusted_for
    if by is not None and unadjusted and (adjustment.is_affected(by) or not system.is_checked):
        yield (
            f"'{cause}' or '{effect}' probably acts on '{graphs.variables[by].name}', so the rows "
            "within a subgroup are not comparable."
        )
    for v in adjustment.through:
        if any(adjustment.twins[w] in graphs.diagram.siblings[adjustment.twins[v]] for w in way):
            yield (
                f"Something unmeasured probably acts on both '{graphs.variables[v].name}' and "
                f"'{effect}', which biases the direct and the indirect part."
            )
    if system.graph.warnings:
        yield "The whole result is in doubt: see its warnings."


def _of_believed_links(adjustment: Adjustment) -> Iterator[str]:
    """Only edges on the way or into the cause can change what is adjusted for by turning."""
    way = {*adjustment.mediators, *adjustment.ends}
    doubted: dict[str, list[str]] = {}
    missing = []
    for a, b, link in adjustment.graphs.links:
        if link.kind == "hidden" and {a, b} & way:
            missing.append(str(link))
        elif {a, b} <= way or b == adjustment.cause or (a == adjustment.cause and link.is_mark):
            for doubt in ("Its direction is open.",) if link.kind == "undirected" else link.doubts:
                doubted.setdefault(doubt, []).append(str(link))
    for doubt, links in doubted.items():
        each = "each of " * (len(links) > 1)
        yield f"The answer rests on {each}{quoted(links, _MOST_NAMED)}, which is in doubt. {doubt}"
    if missing:
        yield f"The check found links missing that may bias it: {quoted(missing, _MOST_NAMED)}."


def of_sets(
    estimator: Estimator, fits: Mapping[AdjustmentSet, Fit], chances: Mapping[AdjustmentSet, float]
) -> Iterator[str]:
    """Name the columns whose place in the graph the answer turns on."""
    end = estimator.end
    answers = {own: (f.values["change"][end], f.errors["change"][end]) for own, f in fits.items()}
    main = max(fits, key=chances.__getitem__)
    far = [
        own
        for own, (value, error) in answers.items()
        if abs(value - answers[main][0]) > _DISAGREE * max(error, answers[main][1])
    ]
    if sum(chances[own] for own in far) < _WORTH_SAYING:
        return
    other = max(far, key=chances.__getitem__)
    names = sorted(estimator.variables[v].name for v in {*main} ^ {*other})
    first, second = (
        Estimate(value, (value - 2 * error, value + 2 * error)).digits()[0]
        for value, error in (answers[main], answers[other])
    )
    yield (
        f"It is not sure whether to adjust for {quoted(names, _MOST_NAMED)}: the likeliest choice "
        f"gives {first}, and another {second}. Knowledge of what came before "
        f"'{estimator.variables[estimator.cause].name}' would settle that."
    )


def of_values(estimator: Estimator) -> Iterator[str]:
    cause, effect = (estimator.variables[v] for v in (estimator.cause, estimator.effect))
    rows, name = estimator.rows, cause.name
    values, settings = cause.values[rows.rows], estimator.grid[[estimator.start, estimator.end]]
    least, most = values.min(), values.max()
    near = 0 if cause.is_discrete else np.ptp(np.quantile(values, [0.01, 0.99])) / 10
    for value in settings.tolist():
        count, label = int((np.abs(values - value) <= near).sum()), written(cause.label(value))
        if not least <= value <= most:
            yield (
                f"{label} lies outside the data, where '{name}' runs from {written(least)} to "
                f"{written(most)}. The answer there is an extrapolation."
            )
        elif count < min(_FEW_ROWS, len(values) / 20):
            yield f"Hardly any row has '{name}' near {label}, so the answer there is a guess."
    counts = np.unique(effect.values[rows.rows], return_counts=True)[1]
    if (others := counts.sum() - counts.max()) < _FEW_ROWS:
        yield f"'{effect.name}' has its usual value in all rows but {others}."
    if (groups := rows.table.groups) is not None and cause.kind != "factor":
        inside = settings[(least <= settings) & (settings <= most)]
        for code in np.unique(groups[rows.rows]):
            own = values[groups[rows.rows] == code]
            if ((inside < own.min()) | (inside > own.max())).any():
                label = rows.table.group_labels[code]
                yield f"The values lie outside the data of some groups, such as '{label}'."
                break
    subjects = rows.table.subjects
    if subjects is not None and (count := len(np.unique(subjects[rows.rows]))) < _FEW_UNITS:
        yield f"With only {counted(count, 'subject')}, the interval is rough."


def of_overlap(estimator: Estimator, adjusted: AdjustmentSet) -> Iterator[str]:
    """Are there rows alike in all but the cause? If not, the regression's form gives the answer."""
    cause, terms = estimator.variables[estimator.cause], estimator.terms
    values = cause.values[estimator.rows.rows]
    start, end = (values == estimator.grid[k] for k in (estimator.start, estimator.end))
    by_levels = cause.is_discrete and start.any() and end.any()
    target = 1.0 * end - start if by_levels else cause.lines[0, estimator.rows.rows]
    fit, others = Stepwise(terms, target), terms.among(adjusted) & ~terms.has_cause
    whole = fit.left[fit.outcome]
    fit.select(others, np.array([fit.outcome]))
    owners = {v for v in terms.owners[:, fit.chosen].ravel().tolist() if v >= 0}
    if not owners:
        return
    names = quoted(sorted(estimator.variables[v].name for v in owners), _MOST_NAMED)
    if by_levels:
        score = target - fit.residual(fit.outcome)
        beyond = score[end] > np.quantile(score[start], 0.98) + 1e-9
        below = score[start] < np.quantile(score[end], 0.02) - 1e-9
        if max(beyond.mean(), below.mean()) > _APART:
            yield (
                f"The rows at the two levels of '{cause.name}' barely overlap in {names}, so the "
                "comparison is largely an extrapolation."
            )
    elif fit.left[fit.outcome] < (1 - _DETERMINED) * whole:
        yield (
            f"'{cause.name}' nearly follows from {names}. Rows with different values of it barely "
            "overlap, so the comparison is largely an extrapolation."
        )


def _names(adjustment: Adjustment, variables: Sequence[int]) -> list[str]:
    return [adjustment.graphs.variables[v].name for v in variables]
