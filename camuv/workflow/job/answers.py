"""What a finished job answered, read back from its folder for a sweep's summary and for MLflow."""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from camuv.errors import InputError
from camuv.graph import CausalGraph
from camuv.graph.text import chance, some
from camuv.report.topics import Topic
from camuv.workflow.job.outputs import Record

_MOST_CONDITIONS = 24
_OUTDATED = (
    "An earlier version of camuv computed this effect, and took the graph as true. Run the job "
    "again in a new folder for an interval that allows for the graph."
)


@dataclass(frozen=True)
class Answers:
    """`topics` answer in words what was asked. `check` is a check's headline."""

    graph: CausalGraph | None = None
    topics: tuple[Topic, ...] = ()
    check: str = ""


def answers_in(folder: Path, record: Record) -> Answers:
    """A job that failed, or whose files are damaged, has none."""

    def read(name: str) -> Any:
        return json.loads((folder / name).read_bytes()) if name in record.files else None

    with suppress(OSError, ValueError, KeyError, TypeError, InputError):
        if "graph.json" in record.files:
            graph = CausalGraph.load(folder / "graph.json")
            total, check = read("total_effect.json"), read("check.json")
            topics = [_effect(total)] if total else []
            if response := read("response.json"):
                title = f"The response of {response['effect']} to {response['cause']}"
                topic = Topic("response", title, (response["answer"],), tuple(response["doubts"]))
                # As in a single run, it comes first unless the question names a lag.
                topics.insert(total["cause"] != response["cause"], topic)
            topics += [_changes(graph)] if graph.changes else []
            return Answers(graph, tuple(topics), _headline(check) if check else "")
    return Answers()


def _effect(total: dict[str, Any]) -> Topic:
    cause, effect, doubts = total["cause"], total["effect"], tuple(total["doubts"])
    doubts += tuple(total.get("assumptions", ()))
    if not (answer := total.get("answer")):
        low, high = total["interval"]
        doubts = (_OUTDATED, *doubts)
        answer = (
            f"Setting '{cause}' to {total['end']} instead of {total['start']} changes '{effect}' "
            f"by {total['estimate']:+.3g} (95 % interval {low:+.3g} to {high:+.3g})."
        )
    return Topic("total_effect", f"The total effect of {cause} on {effect}", (answer,), doubts)


def _changes(graph: CausalGraph) -> Topic:
    likeliest: dict[str, str] = {}
    for change in graph.changes:
        words = f"'{change.variable}' in '{change.condition}' ({chance(change.chance)})"
        likeliest.setdefault(change.condition, words)
    named = some([*likeliest.values()], _MOST_CONDITIONS)
    return Topic("changes", "What changed", (f"The likeliest change is that of {named}.",))


def _headline(check: dict[str, Any]) -> str:
    """An earlier version stored only the lists."""
    counts = (f"{len(check[kind])} {kind}" for kind in ("missing", "reversed", "unsupported"))
    return check.get("headline") or f"The check finds these links: {', '.join(counts)}"
