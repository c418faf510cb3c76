"""What a link opens in MLflow's UI.

Left alone, the UI folds a sweep's jobs away, shows no metric in its table, and charts the first ten
runs by the alphabet of their metrics. A view is the experiment's tag that Share would store.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from camuv.workflow.tracking.runs import ANSWERS, HEADLINE


def selection(parent: str, params: Sequence[str]) -> dict[str, Any]:
    """A sweep's jobs, or with no parent, all runs. Sorted by time, jobs would be folded away."""
    if not parent:
        return {}
    return {
        "searchFilter": f"tags.`mlflow.parentRunId` = '{parent}'",
        "orderByKey": f"params.`{params[0]}`" if params else "tags.`mlflow.runName`",
    }


def view_tag(key: str, runs: Mapping[str, Any], params: Sequence[str]) -> tuple[str, str]:
    """The tag that shows a `selection` of runs, with these parameters as columns."""
    columns = [f"params.`{name}`" for name in params] + [f"metrics.`{name}`" for name in HEADLINE]
    section = {"uuid": "camuv", "name": "Main results", "display": True, "isReordered": True}
    charts = [
        {"uuid": name, "type": "BAR", "metricKey": name, "metricSectionId": section["uuid"]}
        for name in HEADLINE
    ]
    state = {
        **runs,
        "orderByAsc": bool(runs),
        "selectedColumns": [
            *columns,
            *(f"tags.`{tag}`" for tag in (*ANSWERS, "warnings", "error")),
        ],
        "runsHiddenMode": "SHOW_ALL" if runs else "FIRST_20_RUNS",
        "compareRunSections": [section],
        "compareRunCharts": charts,
        "isAccordionReordered": True,
    }
    return f"mlflow.sharedViewState.{key}", json.dumps(state)
