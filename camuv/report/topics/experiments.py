"""What a result says about experiments: what each condition changed, and what to set next."""

from dataclasses import asdict

from camuv.graph import CausalGraph
from camuv.graph.links import links_of
from camuv.graph.records.experiments import Change
from camuv.graph.text import chance, counted
from camuv.report.topics.topic import Topic

_LIKELY, _WORTH_NAMING = 0.5, 0.05
_MOST_CONDITIONS, _MOST_NAMED, _ADVISED = 24, 3, 3


def topics(graph: CausalGraph) -> list[Topic]:
    found = [_changes(graph)] if graph.changes else []
    if graph.next_experiments and any(link.is_open for link in links_of(graph)):
        found.append(_advice(graph))
    return found


def methods(graph: CausalGraph) -> list[str]:
    if not graph.changes:
        return []
    return [
        f"The rows came from {len(_by_condition(graph)) + 1} conditions, named in "
        f"'{graph.settings.get('condition')}', with '{graph.settings.get('reference')}' as the "
        "reference. Each variable's mechanism was shared across the conditions that had not "
        "changed it, with an intercept for each. The chances of the edges were then updated by how "
        "well each graph explained the differences between conditions, allowing for drift, and the "
        "chance of each change was averaged over those graphs."
    ]


def _by_condition(graph: CausalGraph) -> dict[str, list[Change]]:
    found: dict[str, list[Change]] = {}
    for change in graph.changes:
        found.setdefault(change.condition, []).append(change)
    return found


def _changes(graph: CausalGraph) -> Topic:
    import pandas as pd

    conditions = _by_condition(graph)
    rows = []
    for condition, (first, *others) in list(conditions.items())[:_MOST_CONDITIONS]:
        named = [f"{c.variable} ({chance(c.chance)})" for c in others if c.chance >= _WORTH_NAMING]
        size = "" if first.size is None else f"{first.size:,.{1 if first.size < 100 else 0}f}"
        rows.append((condition, first.variable, chance(first.chance), size, _some(named)))
    sentences = [
        f"Each condition is compared with '{graph.settings.get('reference')}'. A column counts as "
        "changed only if its causes do not explain the change. Sizes are in standard deviations."
    ]
    if unclear := sum(own[0].chance < _LIKELY for own in conditions.values()):
        sentences.append(
            f"In {counted(unclear, 'condition')}, no single column is likely to have changed."
        )
    if len(conditions) > _MOST_CONDITIONS:
        sentences.append(f"changes.csv has all {len(conditions)} conditions.")
    return Topic(
        "changes",
        "What changed",
        tuple(sentences),
        reading=(
            "A change is a shift, another spread, or another strength of the column's causes.",
            "A change in something unmeasured shows in the columns that it acts on. Where the "
            "direction of a link is open, its two ends may share the chance.",
        ),
        table=pd.DataFrame(rows, columns=["condition", "changed", "chance", "size", "also"]),
        data=pd.DataFrame(map(asdict, graph.changes)),
        leads=True,
    )


def _advice(graph: CausalGraph) -> Topic:
    import pandas as pd

    signs = {frozenset(pair.between): "╌" for pair in graph.hidden_pairs}
    links = {
        own.target: [f"{a} {signs.get(frozenset((a, b)), '---')} {b}" for a, b in own.links]
        for own in graph.next_experiments
    }
    rows = [(own.target, own.gain, links[own.target]) for own in graph.next_experiments]
    return Topic(
        "next_experiments",
        "Next experiments",
        ("If you can intervene on a column, these are expected to settle the most links.",),
        reading=(
            "An intervention changes the column's descendants and nothing else, which shows the "
            "direction of the links among them. Add the new rows to the table, with a column that "
            "names each row's condition, and give that column as data.condition.",
        ),
        table=pd.DataFrame(
            [(target, f"{gain:.1f}", _some(own)) for target, gain, own in rows[:_ADVISED]],
            columns=["intervene on", "links settled", "links concerned"],
        ),
        data=pd.DataFrame(
            [(target, gain, "; ".join(own)) for target, gain, own in rows],
            columns=["target", "gain", "links"],
        ),
        closes=True,
    )


def _some(texts: list[str]) -> str:
    more = len(texts) - _MOST_NAMED
    return ", ".join(texts[:_MOST_NAMED]) + f" and {more} more" * (more > 0)
