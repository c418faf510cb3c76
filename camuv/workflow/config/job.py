"""One setting, resolved to plain values that can be sent to another process."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Job:
    """`config` holds no tracking password, and `choices` names the config picked in each group.

    `command` repeats the job. `module_folders` may hold the user's own modules, and starts with
    the working folder. `config_files` are Hydra's records, by their path within `folder`.
    `environment` holds the variables of `hydra.job.env_set`.
    """

    config: dict[str, Any]
    choices: dict[str, str]
    folder: Path
    command: str
    module_folders: tuple[Path, ...]
    config_files: dict[str, str] = field(default_factory=dict)
    environment: dict[str, str] = field(default_factory=dict, repr=False)

    @property
    def title(self) -> str:
        """A short name for the data."""
        path = self.config["data"].get("path")
        return Path(str(path)).name if path else self.choices.get("data", "data")

    @property
    def inputs(self) -> dict[str, Path]:
        """The files that the job reads, by the key that names each."""
        data = self.config["data"]
        named = {f"data.{key}": data.get(key) for key in ("path", "truth")}
        named["knowledge"] = self.config["knowledge"]
        named["check"] = self.config.get("check")
        if isinstance(data.get("targets"), str):
            named["data.targets"] = data["targets"]
        return {
            key: Path(str(path)).expanduser() for key, path in named.items() if path is not None
        }
