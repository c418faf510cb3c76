"""Keeps the configs and sweep folders of version 0.1.0 valid as keys are added.

Any key in the files below that is not listed with its file is an added key, and the file gives its
default. So a new key needs no entry here, and the list never changes.
"""

from collections.abc import Mapping
from copy import deepcopy
from functools import cache
from typing import Any

from omegaconf import OmegaConf

from camuv.workflow.config.schema import CONF, flatten

_Config = dict[str, Any]

_TOP_LEVEL = "defaults hydra data alpha seed trials bootstrap knowledge noise n_jobs memory_mb"
_EVERY_SOURCE = "columns drop context group lags transform"
_OPTIONS = {
    "data": {
        "diabetes": "",
        "file": "path truth sheet delimiter decimal thousands encoding header skip_rows row_names "
        "missing default_missing",
        "netsim": "path n_rows n_omitted",
        "series": "n_rows n_variables lags edge_probability",
        "synthetic": "family n_rows n_variables n_confounders n_mediators edge_probability",
    },
    "regressor": {
        "linear": "",
        "pygam": "n_splines lam",
        "sklearn": "estimator",
        "spline": "n_basis",
    },
    "search": {
        "auto": "hidden_causes min_confidence min_strength restarts max_rows",
        "cam": "screen term_degrees",
        "camuv": "max_set_size min_strength fdr",
        "camuv_x": "max_set_size min_strength fdr max_added max_neighbours",
        "fci": "",
        "order": "min_strength fdr",
        "pc": "",
        "rcd": "max_set_size",
        "resit": "",
    },
    "test": {"hsic": "bandwidth", "hyppo": "max_rows"},
}


def with_added_keys(config: _Config) -> _Config:
    """A copy in which each added key that is absent has its default."""
    config = deepcopy(config)
    for section, defaults in _sections(config):
        section |= {key: deepcopy(value) for key, value in defaults.items() if key not in section}
    return config


def without_added_defaults(config: _Config) -> _Config:
    """A copy without the added keys that are at their defaults: the config as 0.1.0 wrote it."""
    config = deepcopy(config)
    for section, defaults in _sections(config):
        for key in defaults.keys() & section.keys():
            if section[key] == defaults[key]:
                del section[key]
    return config


def changed_settings(config: _Config, choices: Mapping[str, str]) -> _Config:
    """The options and dotted keys that differ from the defaults. `choices` names the options."""
    top = _packaged("config")
    usual = {group: name for entry in top["defaults"][1:] for group, name in entry.items()}
    defaults = flatten(top)
    changed = {
        group: choices[group]
        for group in _OPTIONS
        if choices.get(group, usual[group]) != usual[group]
    }
    for group in _OPTIONS:
        if (CONF / group / f"{choices.get(group)}.yaml").is_file():
            defaults |= flatten(_packaged(f"{group}/{choices[group]}"), f"{group}.")
    return changed | {k: v for k, v in flatten(config).items() if v != defaults.get(k)}


def _sections(config: _Config) -> list[tuple[_Config, _Config]]:
    """The top level and each group of `config`, with the defaults of the keys added to it."""
    top = _packaged("config")
    sections = [(config, _added(top, _TOP_LEVEL))]
    for group, options in _OPTIONS.items():
        if not isinstance(section := config.get(group), dict):
            continue  # The schema reports it.
        defaults = _added(top["data"], _EVERY_SOURCE) if group == "data" else {}
        for name, first_keys in options.items():
            # By class, not by name: a user's own file may configure one of camuv's classes.
            if (option := _packaged(f"{group}/{name}"))["_target_"] == section.get("_target_"):
                defaults |= _added(option, f"_target_ {first_keys}")
        sections.append((section, defaults))
    return sections


def _added(values: _Config, first_keys: str) -> _Config:
    return {key: value for key, value in values.items() if key not in first_keys.split()}


@cache
def _packaged(name: str) -> Any:
    return OmegaConf.to_container(OmegaConf.load(CONF / f"{name}.yaml"))
