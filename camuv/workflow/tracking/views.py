"""What a link opens in MLflow's UI.

Left alone, the UI folds a sweep's jobs away, shows no metric in its table, and charts the first ten
runs by the alphabet of their metrics. A view is the experiment's tag that Share would store.
"""

import json
from collections.abc import Sequence

from camuv.workflow.tracking.runs import HEADLINE


def view_tag(key: str, search: str, params: Sequence[str]) -> tuple[str, str]:
    """The tag for the runs that match `search`, with these parameters as columns."""
    columns = [f"params.`{name}`" for name in params] + [f"metrics.`{name}`" for name in HEADLINE]
    section = {"uuid": "camuv", "name": "Main results", "display": True, "isReordered": True}
    charts = [
        {"uuid": name, "type": "BAR", "metricKey": name, "metricSectionId": section["uuid"]}
        for name in HEADLINE
    ]
    state = {
        "searchFilter": search,
        "selectedColumns": [*columns, "tags.`warnings`", "tags.`error`"],
        "runsHiddenMode": "SHOW_ALL" if search else "FIRST_20_RUNS",
        "compareRunSections": [section],
        "compareRunCharts": charts,
        "isAccordionReordered": True,
    }
    return f"mlflow.sharedViewState.{key}", json.dumps(state)
