"""A stricter level for the tests, where several rows come from each subject."""

from dataclasses import replace

from camuv.data.table import Table
from camuv.fitting.plan import Plan
from camuv.graph.records.notes import Note
from camuv.protocols import Traits

# A test's statistic is about a χ² with these degrees of freedom, times the design effect.
_DEGREES = 4
_SMALLEST_ALPHA = 1e-290


def allow_for_subjects(plan: Plan, table: Table) -> tuple[Plan, Table]:
    """The plan at the level that keeps false alarms at its alpha, and the table with a note."""
    if table.subjects is None or table.design_effect < 1.01:
        return plan, table
    rows = len(table.values)
    note = gist = (
        f"The {rows:,} rows come from {table.subjects.max() + 1:,} subjects, so rows are not "
        f"independent: they tell about as much as {rows / table.design_effect:,.0f} that are."
    )
    if "subjects" not in Traits.of(plan.search).supports:
        from scipy.special import chdtrc, chdtri

        alpha = chdtrc(_DEGREES, table.design_effect * chdtri(_DEGREES, plan.alpha))
        alpha = min(max(float(f"{alpha:.1e}"), _SMALLEST_ALPHA), plan.alpha)
        note += (
            f" The p-values take no account of that, so alpha was lowered from {plan.alpha:g} "
            f"to {alpha:g}."
        )
        plan = replace(plan, alpha=alpha, settings={**plan.settings, "alpha": alpha})
    return plan, replace(table, notes=(*table.notes, Note(note, "subjects", gist=gist)))
