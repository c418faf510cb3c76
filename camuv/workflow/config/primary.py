"""The config that composition starts from: camuv's, a user's own, or one that a run saved."""

from collections.abc import MutableMapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml
from hydra.core.config_store import ConfigStore
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from camuv.errors import InputError
from camuv.workflow.config.added_keys import with_added_keys
from camuv.workflow.config.command import GROUPS
from camuv.workflow.config.schema import CONF

_SAVED = "_saved"


@dataclass(frozen=True)
class Primary:
    """Hydra looks in `folder`, then `search_path`. `choices` are a saved config's options."""

    folder: Path
    name: str
    search_path: Sequence[str]
    choices: dict[str, str] = field(default_factory=dict)

    def name_choices(self, choices: MutableMapping[str, Any]) -> None:
        """Call the saved sections what the run that saved them called them."""
        for group, name in self.choices.items():
            if choices.get(group) == _SAVED:
                choices[group] = name


def find_primary(path: str | None, name: str | None, others: Sequence[Path]) -> Primary:
    """What --config-path and --config-name stand for. `others` are also searched."""
    search_path = [f"file://{folder}" for folder in others]
    if not path and not name:
        return Primary(CONF, "config", search_path)
    main = Path(path).expanduser().absolute() if path else CONF
    name = (name or "config").removesuffix(".yaml")
    files = [folder / f"{name}.yaml" for folder in ([main] if path else [main, *others])]
    if not (file := next(filter(Path.is_file, files), None)):
        where = f"'{path}'" if path else "./conf or --config-dir"
        raise InputError(
            f"There is no {name}.yaml in {where}. A run keeps its config in FOLDER/.hydra."
        )
    config = read_config(file)
    if "defaults" in config:
        own = config.get("hydra", {}).get("searchpath", [])
        return Primary(file.parent, name, [*search_path, f"file://{CONF}", *own])
    return Primary(CONF, _SAVED, search_path, _store(config, file.parent))


def read_config(file: Path) -> dict[str, Any]:
    """A YAML file of keys, with any `${…}` as it stands."""
    try:
        config: Any = OmegaConf.to_container(OmegaConf.load(file))
    except (OmegaConfBaseException, yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"Cannot read '{file}': {' '.join(str(error).split())}") from None
    if not isinstance(config, dict):
        raise InputError(f"'{file}' is not a config: it has no keys.")
    return config


def saved_choices(folder: Path) -> dict[str, str]:
    """The option of each group, from the .hydra folder of a run."""
    file = folder / "hydra.yaml"
    hydra = read_config(file).get("hydra", {}) if file.is_file() else {}
    choices = hydra.get("runtime", {}).get("choices", {})
    return {group: choices[group] for group in GROUPS if choices.get(group)}


def _store(config: dict[str, Any], folder: Path) -> dict[str, str]:
    """Lay a config with no defaults list over camuv's, its whole sections as options.

    So `search=order` still swaps a section, which in Hydra itself would make it a word.
    """
    store, config = ConfigStore.instance(), with_added_keys(config)
    names, choices = saved_choices(folder), {}
    for group in GROUPS:
        section = config.get(group)
        if isinstance(section, dict) and ("_target_" in section or group == "tracking"):
            store.store(_SAVED, config.pop(group), group=group)
            choices[group] = names.get(group) or _option_of(group, section)
    swaps = [{f"override {group}": _SAVED} for group in choices]
    store.store(_SAVED, {"defaults": ["config", "_self_", *swaps], **config})
    return choices


def _option_of(group: str, section: dict[str, Any]) -> str:
    target = section.get("_target_")
    files = sorted((CONF / group).glob("*.yaml"))
    alike = (file.stem for file in files if read_config(file).get("_target_") == target)
    return next(alike, str(target).rpartition(".")[2])
