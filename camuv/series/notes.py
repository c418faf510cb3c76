"""What `lags="auto"` chose, in words."""

from collections.abc import Iterable, Iterator

from camuv.errors import quoted
from camuv.graph.records.notes import Note
from camuv.graph.text import counted, listed
from camuv.series.dynamics.terms import INNOVATION, Term
from camuv.series.prepared import Prepared


def clock_notes(prepared: Prepared) -> Iterator[Note]:
    """The scales, seasons and trends."""
    baseline, step = prepared.baseline, prepared.timeline.step

    def note(text: str, kind: str, columns: Iterable[int]) -> Note:
        names = sorted(prepared.table.names[j] for j in columns)
        return Note(text.replace("{}", quoted(names, 8), 1), kind, about=names)

    if prepared.logged:
        text = "Logarithms were taken of {}, whose steps grow with the level."
        yield note(text, "series_logarithms", prepared.logged)
    if baseline.periods:
        periods = listed([step.span(round(p, 1)) for p in baseline.periods])
        cycles = "cycles" if len(baseline.periods) > 1 else "a cycle"
        text = (
            f"A season shows in {{}}, with {cycles} of {periods}. It was taken out of every "
            "series, so that sharing it makes no link."
        )
        yield note(text, "series_season", baseline.cycling)
    if baseline.trend:
        text = (
            f"A {'straight' if baseline.trend == 1 else 'smooth'} trend shows in {{}}. One was "
            "taken out of every series, so that drifting together makes no link. An effect that "
            "shows only in the trend cannot be found."
        )
        yield note(text, "series_trend", baseline.drifting)


def lags_note(prepared: Prepared, longest: int | None, rows: int) -> Note:
    step, total = prepared.timeline.step, len(prepared.table.values)

    def steps(count: int) -> str:
        plain = counted(count, "step")
        return plain if step.span(count) == plain else f"{plain} ({step.span(count)})"

    chosen = "No delay between two series was found."
    if longest:
        chosen = f"The longest that was chosen between two series is {steps(longest)}."
    text = (
        f"Delays of up to {steps(prepared.axis.horizon)} were tried for each pair. {chosen} "
        f"Of the {total:,} rows, {rows:,} are used."
    )
    return Note(text, "series_lags")


def driver_note(names: list[str]) -> Note:
    text = (
        f"A slow driver that was not measured seems to move {quoted(names, 8)} together. It was "
        "estimated from their noises, and allowed for."
    )
    return Note(text, "series_driver", about=names)


def factors_note(count: int) -> Note:
    text = (
        f"Many series move at once, as if by {counted(count, 'common factor')} that nobody "
        "measured. The arrows allow for that, at the same step and before it."
    )
    return Note(text, "series_factors")


def fast_note() -> Note:
    text = (
        "The series act on each other faster than they were sampled, so time order says little. "
        "The directions within a step come from their levels, as in a table without lags."
    )
    return Note(text, "series_fast")


def episodic_note(arrows: list[str]) -> Note:
    text = (
        f"The evidence for {counted(len(arrows), 'link')} comes from a few stretches of time, "
        "which an outside event could explain. A longer record may settle "
        f"{', '.join(arrows[:6])}{' and the others' * (len(arrows) > 6)}."
    )
    return Note(text, "series_episodes")


def form_of(terms: list[Term], count: int) -> str:
    """The model of one series, in a phrase."""
    curved = any(term.function > INNOVATION for term in terms if term.source < count)
    return f"{'additive' if curved else 'linear'} in the chosen lags"
