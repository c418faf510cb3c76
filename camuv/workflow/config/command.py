"""What the user typed: as overrides, and as a line that repeats it."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass

from camuv.errors import InputError, quoted
from camuv.workflow.config.overrides import key_of, quote
from camuv.workflow.console import shell_line
from camuv.workflow.credentials import hide_in_uri

GROUPS = ("data", "search", "regressor", "test", "tracking", "experiment")

_OVERRIDE = re.compile(r"(\+{0,2}|~)[A-Za-z_][\w./@-]*=|~[A-Za-z_][\w.]*$", re.ASCII)


@dataclass(frozen=True)
class Command:
    """`words` are the files and overrides, without the flags."""

    words: tuple[str, ...]
    multirun: bool = False
    config_dirs: tuple[str, ...] = ()
    program: tuple[str, ...] = ("camuv",)
    config_path: str | None = None
    config_name: str | None = None

    def overrides(self) -> list[str]:
        """The words as overrides, with FILE spelt out as `data=file data.path=FILE`."""
        files = [word for word in self.words if os.path.isfile(word) or not _OVERRIDE.match(word)]
        # Hydra wants "+" before a group that has no default, and its users type it by habit.
        overrides = [
            word.lstrip("+") if key_of(word) in GROUPS else word
            for word in self.words
            if word not in files
        ]
        keys = {key_of(override) for override in overrides}
        if len(files) > 1 and not self.multirun:
            raise InputError(
                f"Expected one file, but got {quoted(map(hide_in_uri, files))}. Write settings as "
                "KEY=VALUE, put quotes around a value with spaces, or add -m to run every file."
            )
        if files and "data.path" in keys:
            raise InputError(f"Both '{files[0]}' and data.path name the data. Give only one.")
        if files:
            overrides.insert(0, f"data.path={','.join(map(quote, files))}")
        if "data" not in keys and (files or ("data.path" in keys and "experiment" not in keys)):
            overrides.insert(0, "data=file")
        return overrides

    def repeat(self, *more: str) -> str:
        """A shell line that does the same again, into a new folder."""
        return self._line([*(["-m"] if self.multirun else []), *self.words], more)

    def repeat_job(self, overrides: Sequence[str]) -> str:
        """A shell line that runs one job of a sweep alone."""
        own = [override for override in overrides if not key_of(override).startswith("hydra")]
        alone = ["hydra.mode=RUN"] if "experiment" in map(key_of, own) else []
        return self._line(own, alone)

    def _line(self, words: Sequence[str], more: Sequence[str]) -> str:
        kept = [word for word in words if key_of(word) not in ("hydra.run.dir", "hydra.sweep.dir")]
        flags = [f"--config-dir={folder}" for folder in self.config_dirs]
        primary = {"--config-path": self.config_path, "--config-name": self.config_name}
        flags += [f"{flag}={value}" for flag, value in primary.items() if value]
        return shell_line([*self.program, *flags, *map(hide_in_uri, kept), *more])
