"""From a command to jobs, by Hydra's composition.

`@hydra.main` is not used: it prints tracebacks for a user's mistakes, writes passwords to disk, and
shows only the first of a sweep's failures.
"""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from itertools import product
from pathlib import Path
from typing import Any, Self

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.plugins import Plugins
from hydra.core.utils import env_override
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, read_write
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from camuv.errors import InputError, suggest
from camuv.workflow.config.added_keys import with_added_keys
from camuv.workflow.config.command import GROUPS, Command
from camuv.workflow.config.job import Job
from camuv.workflow.config.overrides import (
    MOST_JOBS,
    choices,
    escape_interpolations,
    for_hydra,
    has_several_values,
    key_of,
    mapping_of,
    quote,
)
from camuv.workflow.config.primary import find_primary
from camuv.workflow.config.schema import BY_NAME, Tracking, flatten, map_text, typed
from camuv.workflow.credentials import hide_in_uri


class Composer:
    """Composes the configs of one command. `master` holds its Hydra settings."""

    def __init__(self, command: Command) -> None:
        self.command = command
        self.overrides = command.overrides()
        self._folders = [Path(folder).absolute() for folder in command.config_dirs]
        for folder in self._folders:
            if not folder.is_dir():
                raise InputError(f"There is no folder '{folder}'. Correct --config-dir.")
        searched = [folder for folder in (*self._folders, Path.cwd() / "conf") if folder.is_dir()]
        self._primary = find_primary(command.config_path, command.config_name, searched)
        if command.config_path:
            self._folders.append(Path(command.config_path).absolute())
        if self._primary.choices.get("data") == "file" and "data=file" not in command.words:
            # Another file is read with the saved options.
            self.overrides = [override for override in self.overrides if override != "data=file"]
        GlobalHydra.instance().clear()
        initialize_config_dir(str(self._primary.folder), "camuv", version_base="1.3")
        self.loader = GlobalHydra.instance().config_loader()
        self._parser = OverridesParser.create(self.loader)
        self.master, self.is_sweep = self._compose_master()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        GlobalHydra.instance().clear()
        HydraConfig.instance().cfg = None

    def compose(self, overrides: Sequence[str]) -> DictConfig:
        """The config for overrides that have one value each."""
        for override in filter(has_several_values, overrides):
            raise InputError(
                f"'{override}' has several values. Add -m to run each, or write a list as [a,b]."
            )
        try:
            return self._compose(overrides)
        except InputError as error:
            raise self._unknown_key(overrides) or error from None

    def empty(self) -> DictConfig:
        """A config with nothing but Hydra's own settings."""
        quiet = ["hydra/hydra_logging=none", "hydra/job_logging=none"]
        return compose(None, quiet, return_hydra_config=True)

    def settings(self) -> tuple[list[str], list[list[str]]]:
        """The keys that the sweep varies, and the overrides of each of its jobs."""
        with _plain_errors():
            params = self.master.hydra.sweeper.params or {}
            given = [f"{key}={value}" for key, value in params.items()] + self.overrides
        axes = {key_of(override): choices(override, self._parser) for override in given}
        swept = [key for key, values in axes.items() if len(values) > 1]
        for key in swept:
            if re.match(r"hydra\b|tracking\b|experiment$", key):
                raise InputError(f"{key} is the same for a whole sweep. Give it one value.")
        if not 0 < math.prod(map(len, axes.values())) <= MOST_JOBS:
            raise InputError(
                f"A sweep takes 1 to {MOST_JOBS:,} settings. To repeat over seeds, use trials=N."
            )
        return swept, [list(overrides) for overrides in product(*axes.values())]

    def job(self, config: DictConfig, folder: Path, command: str) -> Job:
        """Resolve a config, once: from here on `${…}` is only text."""
        with read_write(config.hydra.runtime):
            config.hydra.runtime.output_dir = escape_interpolations(str(folder.absolute()))
        values = self._resolve(config)
        values["tracking"] = _hidden(values.get("tracking"))
        hydra = config.hydra
        saved = {}
        if hydra.output_subdir is not None:
            saved = {
                f"{hydra.output_subdir}/config.yaml": _to_yaml(_escaped(values)),
                f"{hydra.output_subdir}/hydra.yaml": _to_yaml(_hydra_section(config)),
                f"{hydra.output_subdir}/overrides.yaml": _to_yaml(
                    _hidden(_raw(hydra.overrides)["task"])
                ),
            }
        picked = {group: hydra.runtime.choices.get(group) for group in GROUPS}
        return Job(
            config=values,
            choices={group: name for group, name in picked.items() if name},
            folder=folder,
            command=command,
            module_folders=(Path.cwd(), *self._folders),
            config_files=saved,
            environment=_environment(config),
        )

    def folder(self, config: DictConfig, key: str) -> Path:
        """The folder that a key such as "hydra.run.dir" names."""
        with _plain_errors():
            OmegaConf.copy_cache(self.master, config)
            OmegaConf.set_readonly(config.hydra, False)
            config.hydra.job.override_dirname = hide_in_uri(
                _raw(config.hydra.job)["override_dirname"]
            )
            HydraConfig.instance().set_config(config)
            folder = Path(str(OmegaConf.select(config, key, throw_on_missing=True))).expanduser()
            OmegaConf.copy_cache(config, self.master)
        return folder

    def tracking(self, config: DictConfig) -> Tracking:
        """The tracking settings, password and all. They never become part of a job."""
        return Tracking(**typed(Tracking, self._resolve(config).get("tracking", {}), "tracking."))

    def launcher(self, config: DictConfig) -> DictConfig:
        """The launcher's settings, resolved so that they can be moved to another config."""
        with _plain_errors():
            HydraConfig.instance().set_config(config)
            launcher = deepcopy(config).hydra.launcher
            OmegaConf.set_readonly(launcher, False)
            OmegaConf.resolve(launcher)
        return launcher

    def show(self, part: str, package: str | None = None, unicode: bool = True) -> str:
        """The config, or the key `package` of it, as YAML: that of the first job, for a sweep."""
        config = self.compose(self.settings()[1][0]) if self.is_sweep else self.master
        shown: Any = {} if part == "job" else _hydra_section(config)
        if part != "hydra":
            shown |= _hidden(self._resolve(config, complete=False))
        for name in package.split(".") if package and package != "_global_" else ():
            if not isinstance(shown, dict) or name not in shown:
                raise InputError(f"--cfg {part} has no key '{package}'. Correct --package.")
            shown = shown[name]
        return _to_yaml(shown, unicode).removesuffix("...\n")

    def info(self, topic: str, unicode: bool = True) -> str:
        """Where configs are looked for, which were chosen, and the plugins that are installed."""
        if topic == "config":
            return self.show("job", unicode=unicode)
        runtime = _raw(self.master.hydra.runtime)
        topics = {
            "searchpath": [f"{at['schema']}://{at['path']}" for at in runtime["config_sources"]],
            "defaults": runtime["choices"],
            "plugins": sorted(plugin.__name__ for plugin in Plugins.instance().discover()),
        }
        shown = {name: text for name, text in topics.items() if topic.startswith(("all", name))}
        return _to_yaml(shown, unicode)

    def _compose(self, overrides: Sequence[str]) -> DictConfig:
        with _plain_errors():
            words = [for_hydra(override) for override in overrides]
            if paths := list(self._primary.search_path):
                for word in filter(lambda word: key_of(word) == "hydra.searchpath", words):
                    given = self._parser.parse_override(word).value()
                    paths += map(str, given if isinstance(given, list) else [given])
                words = [word for word in words if key_of(word) != "hydra.searchpath"]
                words.append(f"hydra.searchpath=[{','.join(map(quote, paths))}]")
            config = compose(self._primary.name, words, return_hydra_config=True)
            for override in overrides:
                if (mapping := mapping_of(override)) is not None:
                    value = _escaped(mapping)
                    OmegaConf.update(config, key_of(override), value, merge=False, force_add=True)
        self._primary.name_choices(config.hydra.runtime.choices)
        return config

    def _resolve(self, config: DictConfig, complete: bool = True) -> dict[str, Any]:
        with _plain_errors(), env_override(_environment(config)):
            own = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
            values: Any = OmegaConf.to_container(own, resolve=True, throw_on_missing=complete)
        for group, _, key in (name.partition(".") for name in BY_NAME):
            # YAML reads a condition or a column called 1 as a number.
            if isinstance(section := values.get(group), dict) and type(section.get(key)) is dict:
                section[key] = {str(name): value for name, value in section[key].items()}
        return with_added_keys(values)

    def _compose_master(self) -> tuple[DictConfig, bool]:
        master = None
        if self.command.multirun or "experiment" in map(key_of, self.overrides):
            # The other keys may exist only for some of the values that are swept.
            general = r"hydra\b|experiment$"
            master = self.compose([o for o in self.overrides if re.match(general, key_of(o))])
        is_sweep = self.command.multirun or bool(master and master.hydra.mode == RunMode.MULTIRUN)
        if master is None or not is_sweep:
            master = self.compose(self.overrides)
            is_sweep = master.hydra.mode == RunMode.MULTIRUN
        if master.hydra.callbacks or master.hydra.runtime.choices["hydra/sweeper"] != "basic":
            raise InputError("Hydra's callbacks and other sweepers are not supported. Remove them.")
        return master, is_sweep

    def _unknown_key(self, overrides: Sequence[str]) -> InputError | None:
        """The error for the first override of a key that the config lacks, if there is one."""
        groups = [o for o in overrides if key_of(o) in GROUPS or "/" in key_of(o)]
        config = self._compose([*groups, *(o for o in overrides if "hydra.searchpath=" in o)])
        present = [*flatten(_raw(config)), *(key_of(o) for o in overrides if o.startswith("+"))]
        keys = [key_of(o) for o in overrides if o not in groups and o[0] not in "+~"]
        key = next((key for key in keys if not any(_nested(key, p) for p in present)), None)
        if key is None:
            return None
        group = key.partition(".")[0]
        values = {name: value for name, value in _raw(config).items() if name != "hydra"}
        if group in GROUPS and group in values:
            known = [name for name in values[group] if name != "_target_"]
            hint = suggest(key.partition(".")[2], known) if known else "It has no settings."
            choice = config.hydra.runtime.choices.get(group)
            return InputError(f"{group}={choice} has no setting '{key}'. {hint}")
        known = [*GROUPS, *flatten(_raw(config) if group == "hydra" else values)]
        return InputError(f"There is no setting '{key}'. {suggest(key, known)}")


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Turn the errors of Hydra and OmegaConf, which are all about the config, into InputError."""
    try:
        yield
    except MissingConfigException as error:
        group, _, name = (error.missing_cfg_file or "").rpartition("/")
        if (group, name) == ("hydra/launcher", "ray"):
            raise InputError(
                "The Ray launcher is not installed. Install camuv's 'ray' extra."
            ) from None
        known = sorted({name for name in error.options or () if not name.startswith("_")})
        hint = f"Choose from {', '.join(known)}." if known else "No config of that kind was found."
        raise InputError(f"There is no {group or 'config'} called '{name}'. {hint}") from None
    except MissingMandatoryValue as error:
        raise InputError(
            f"{error.full_key} is not set. Add {error.full_key}=… to the command."
        ) from None
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, UnicodeError) as error:
        text = f"{error}\n{error.__cause__ or ''}".partition("\n    full_key")[0]
        raise InputError(" ".join(text.split())) from None


def _environment(config: DictConfig) -> dict[str, str]:
    """The variables that a job runs with. This also lets `${hydra:…}` read `config`."""
    with _plain_errors():
        HydraConfig.instance().set_config(config)
        return dict(config.hydra.job.env_set)


def _nested(a: str, b: str) -> bool:
    """Whether one of two dotted keys is the other, or lies within it."""
    return f"{a}.".startswith(f"{b}.") or f"{b}.".startswith(f"{a}.")


def _raw(config: DictConfig) -> Any:
    return OmegaConf.to_container(config, enum_to_str=True)


def _hydra_section(config: DictConfig) -> dict[str, Any]:
    return {"hydra": _hidden(_raw(config.hydra))}


def _to_yaml(value: Any, unicode: bool = True) -> str:
    return yaml.safe_dump(value, allow_unicode=unicode, sort_keys=False)


def _hidden(value: Any) -> Any:
    return map_text(hide_in_uri, value)


def _escaped(value: Any) -> Any:
    return map_text(escape_interpolations, value)
