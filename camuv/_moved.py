"""Keeps the module paths of earlier releases importable, for programs, configs and pickles."""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

# Released path: today's. Both are below `camuv`.
_MODULES = {
    "analysis.fcorr": "independence.fcorr",
    "analysis.system.dependence": "model.rows",
    "analysis.system.equation": "model.equation",
    "data.binary": "data.reading.binary",
    "data.cells": "data.reading.cells",
    "data.checks.missing.codes": "data.checks.missing_codes",
    "data.columns": "data.checks.columns",
    "data.counters": "data.checks.counters",
    "data.delimited": "data.reading.delimited",
    "data.diabetes": "data.sources.diabetes",
    "data.draft": "data.checks.working_table",
    "data.factors": "data.checks.factors",
    "data.grid": "data.reading.grid",
    "data.lagging": "data.checks.lagging",
    "data.layout": "data.reading.header",
    "data.netsim": "data.sources.netsim",
    "data.notation": "data.reading.notation",
    "data.options": "data.reading.options",
    "data.outliers": "data.checks.outliers",
    "data.redundancy": "data.checks.redundancy",
    "data.relations": "data.checks.redundancy.relations",
    "data.screens": "data.checks.redundancy.hints",
    "data.series": "data.sources.series",
    "data.simulation": "data.sources.simulation",
    "data.sources.dagitty": "data.sources.graph_files.dagitty",
    "data.transforms": "data.checks.transforms",
    "data.truth_files": "data.sources.truth_files",
    "data.unpacking": "data.reading.unpacking",
    "data.wording": "data.labels",
    "fitting.caveats.unconnected": "search.auto.floor",
    "graph.blocks": "graph.drawing.panels",
    "graph.explain": "graph.explanations",
    "graph.formats": "graph.exports.formats",
    "graph.knowledge_files": "graph.knowledge.files",
    "graph.knowledge_names": "graph.names",
    "graph.knowledge_text": "decoding",
    "graph.layers": "graph.drawing.layers",
    "graph.layout": "graph.drawing.placement",
    "graph.painter": "graph.drawing.painter",
    "graph.shapes": "graph.drawing.shapes",
    "graph.styles": "graph.drawing.styles",
    "graph.svg": "graph.drawing.svg",
    "report.comparison": "report.page.comparison",
    "report.effects": "report.plots.effects",
    "report.fonts": "report.plots.fonts",
    "report.metric_plots": "report.plots.metrics",
    "report.pages": "report.page",
    "report.picture": "report.plots.picture",
    "report.raster": "report.plots.raster",
    "report.wording": "report.sentences",
    "search.auto.evidence.settings": "search.auto.evidence.association",
    "search.auto.hidden.counting": "search.auto.hidden.choice",
    "search.auto.model.menus": "model.parts.penalties",
    "search.auto.model.products": "model.parts.products",
    "search.auto.model.scales": "model.parts.scales",
    "search.auto.model.selection": "model.parts.selection",
    "search.auto.model.spread": "model.parts.spread",
    "search.auto.model.thresholds": "model.parts.thresholds",
    "search.auto.workers": "model.workers",
    "search.blocks": "residuals.blocks",
    "search.cache": "residuals.cache",
    "search.groups": "residuals.groups",
    "workflow.command": "workflow.config.command",
    "workflow.composer": "workflow.config.composer",
    "workflow.fitting": "workflow.job.fitter",
    "workflow.launch": "workflow.sweep.launching",
    "workflow.outputs": "workflow.job.outputs",
    "workflow.overrides": "workflow.config.overrides",
    "workflow.plan": "workflow.sweep.settings",
    "workflow.runs": "workflow.tracking.runs",
    "workflow.schema": "workflow.config.schema",
    "workflow.single": "workflow.job.single",
    "workflow.store": "workflow.tracking.mlflow_store",
    "workflow.summary": "workflow.sweep.summary",
    "workflow.targets": "workflow.config.targets",
}

# Packages that moved with their modules.
_PACKAGES = {
    "analysis.checking": "analysis.graph_check",
    "data.checks.missing": "data.checks.incomplete",
    "report.checked": "report.graph_check",
    "search.auto.model": "model",
    "search.auto.orders": "search.auto.structure",
}

# What was renamed, or did not move with the rest of its module.
_NAMES = {
    "data.columns": {"draft_columns": "data.checks.columns.select_columns"},
    "data.draft": {"Draft": "data.checks.working_table.WorkingTable"},
    "data.lagging": {"previous_rows": "data.checks.clocks.previous_rows"},
    "data.layout": {
        "Layout": "data.reading.header.HeaderPlace",
        "find_layout": "data.reading.header.find_header",
    },
    "data.outliers": {"note_missing_codes": "data.checks.missing_codes.note_codes"},
    "data.transforms": {"ranks": "data.ranks.ranks"},
    "data.wording": {"counted": "graph.text.counted"},
    "graph.blocks": {
        "Block": "graph.drawing.panels.Panel",
        "key_block": "graph.drawing.panels.key_panel",
    },
    "graph.layers": {"reachable": "graph.paths.reachable"},
    "graph.layout": {"Layout": "graph.drawing.placement.Placement"},
    "search.auto.model.menus": {"menu_of": "model.parts.penalties.basis_of"},
    "search.auto.model.selection": {"Menu": "model.parts.selection.Basis"},
    "search.auto.orders.scores": {
        "affordable_price": "search.auto.structure.scores.affordable_penalty"
    },
    "search.blocks": {"TableProblem": "protocols.Problem"},
    "search.cache": {"Store": "residuals.cache.BoundedCache"},
    "workflow.plan": {"Plan": "workflow.sweep.settings.SweepPlan"},
    "workflow.runs": {
        "job_params": "workflow.job.logged.job_params",
        "job_run": "workflow.job.logged.job_run",
    },
    "workflow.store": {"Store": "workflow.tracking.mlflow_store.MlflowStore"},
}


class _Importer:
    """Makes a module for a released path, which looks each name up in its present home."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != "camuv" or not (home := _home(old)) or not find_spec(f"camuv.{home}"):
            return None
        # importlib.abc, which has the loader's base class, is slow to import.
        return ModuleSpec(name, self, is_package=old in _PACKAGES)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """An ordinary module will do."""

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.removeprefix("camuv.")
        vars(module).update(
            __doc__=f"Now `camuv.{_home(old)}`.",
            __getattr__=partial(_look_up, old),
            __dir__=partial(_public_names, old),
        )


def _home(old: str) -> str | None:
    package, _, module = old.rpartition(".")
    within = f"{_PACKAGES[package]}.{module}" if package in _PACKAGES else None
    return _MODULES.get(old) or _PACKAGES.get(old) or within


def _look_up(old: str, name: str) -> Any:
    if name == "__all__":
        return _public_names(old)
    if name.startswith("__"):  # such as `__path__`, which would pass this off as a package
        raise AttributeError(f"module 'camuv.{old}' has no attribute {name!r}")
    home, _, name = _NAMES.get(old, {}).get(name, f"{_home(old)}.{name}").rpartition(".")
    return getattr(import_module(f"camuv.{home}"), name)


def _public_names(old: str) -> list[str]:
    names = {*vars(import_module(f"camuv.{_home(old)}")), *_NAMES.get(old, ())}
    return sorted(name for name in names if not name.startswith("_"))


def install() -> None:
    """It comes last, so it is asked only about modules that have no file."""
    sys.meta_path.append(_Importer())
