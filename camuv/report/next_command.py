"""Commands as a shell takes them, and the command that follows a note's advice."""

import os
import re
import shlex
from collections.abc import Iterable, Sequence

_WORD = re.compile(r"""(?:'[^']*'|"[^"]*"|\S)+""")
_KEY = re.compile(r"""['"]?[+~]*([\w.]+)=""")


def shell_line(words: Iterable[str], windows: bool = os.name == "nt") -> str:
    """A command as this system's shell takes it."""
    return " ".join(map(_windows_word if windows else shlex.quote, words))


def _windows_word(word: str) -> str:
    """cmd.exe knows only double quotes, and PowerShell splits a bare word at a comma."""
    if re.fullmatch(r"[\w./\\:=+-]+", word):
        return word
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'


def next_command(command: str, advice: Sequence[str]) -> str:
    """`command`, with the settings in `advice` in place of its own. Empty without advice."""
    if not (command and advice):
        return ""
    keys = [setting.partition("=")[0].lstrip("+") for setting in advice]

    def is_replaced(word: str) -> bool:
        # One search's options, such as search.max_set_size, mean nothing to another.
        found = _KEY.match(word)
        return bool(found and any(f"{found[1]}.".startswith(f"{key}.") for key in keys))

    kept = [word for word in _WORD.findall(command) if not is_replaced(word)]
    return " ".join([*kept, shell_line(advice)])
