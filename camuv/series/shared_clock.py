"""A whole number of lags models no trend or season, so sharing one may pass for a link."""

from dataclasses import replace

from camuv.data.table import Table
from camuv.errors import quoted
from camuv.graph import CausalGraph
from camuv.graph.records.notes import Note
from camuv.series.baseline import Baseline
from camuv.series.history import Axis


def with_clock_warning(graph: CausalGraph, table: Table) -> CausalGraph:
    """Warns if a likely arrow joins two series that both have a season, or both a trend."""
    assert table.timeline is not None
    baseline = Baseline.of(table.timeline, Axis.of(table.timeline))
    arrows = [{edge.cause, edge.effect} for edge in graph.summary if edge.verdict != "unlikely"]
    for what, columns in (("season", baseline.cycling), ("trend", baseline.drifting)):
        timed = {table.names[j] for j in columns}
        if names := sorted({name for ends in arrows if ends <= timed for name in ends}):
            text = (
                f"A {what} shows in {quoted(names, 8)}, and may be all that links them. A whole "
                "number of lags does not allow for it. Run again with data.lags=auto."
            )
            note = Note(text, "shared_clock", ["data.lags=auto"], about=names)
            return replace(graph, notes=(*graph.notes, note), warnings=(*graph.warnings, note))
    return graph
