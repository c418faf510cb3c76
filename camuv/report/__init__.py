"""What people see of a result: the terminal summary, pictures, tables and the HTML page."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from camuv.report.graph_check.files import plot_check
    from camuv.report.graph_check.files import write_check as write_check
    from camuv.report.graph_check.files import write_total_effect as write_total_effect
    from camuv.report.job_files import write_result
    from camuv.report.job_files import write_topics as write_topics
    from camuv.report.plots.effects import plot_effects, plot_total_effect
    from camuv.report.plots.metrics import plot_metrics, save_figure
    from camuv.report.plots.picture import Picture, plot_graph
    from camuv.report.plots.response import plot_response
    from camuv.report.progress import progress_bar
    from camuv.report.spreadsheet import write_csv as write_csv
    from camuv.report.sweep_files import write_sweep as write_sweep
    from camuv.report.terminal import print_next as print_next
    from camuv.report.terminal import print_result
    from camuv.report.terminal import print_sweep as print_sweep

# Loaded on first use, so that a job pays only for what it shows.
_MODULES = {
    "plots.effects": ["plot_effects", "plot_total_effect"],
    "graph_check.files": ["plot_check", "write_check", "write_total_effect"],
    "job_files": ["write_result", "write_topics"],
    "plots.metrics": ["plot_metrics", "save_figure"],
    "plots.picture": ["Picture", "plot_graph"],
    "plots.response": ["plot_response"],
    "progress": ["progress_bar"],
    "spreadsheet": ["write_csv"],
    "sweep_files": ["write_sweep"],
    "terminal": ["print_next", "print_result", "print_sweep"],
}

__all__ = [
    "Picture",
    "plot_check",
    "plot_effects",
    "plot_graph",
    "plot_metrics",
    "plot_response",
    "plot_total_effect",
    "print_result",
    "progress_bar",
    "save_figure",
    "write_result",
]


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
