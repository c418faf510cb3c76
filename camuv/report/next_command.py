"""Commands as a shell takes them, and the command that is most useful after a run."""

import os
import re
import shlex
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from camuv.graph import CausalGraph

_WORD = re.compile(r"""(?:'[^']*'|"[^"]*"|\S)+""")
_KEY = re.compile(r"""['"]?[+~]*([\w.]+)=""")
_OF_A_CHECK = ("check", "fdr", "measurement_error")
# The kinds of note whose advice would change the result, if the note is right.
_WORTH_A_RUN = ("likely_condition", "missing_code", "maybe_computed")


def shell_line(words: Iterable[str], windows: bool = os.name == "nt") -> str:
    """A command as this system's shell takes it."""
    return " ".join(map(_windows_word if windows else _posix_word, words))


def _posix_word(word: str) -> str:
    """Double quotes where they are safe, since single ones inside single ones are hard to read."""
    return f'"{word}"' if "'" in word and not re.search(r'["$`!\\]', word) else shlex.quote(word)


def _windows_word(word: str) -> str:
    """cmd.exe knows only double quotes, and PowerShell splits a bare word at a comma."""
    if re.fullmatch(r"[\w./\\:=+-]+", word):
        return word
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'


def next_command(command: str, advice: Sequence[str]) -> str:
    """`command`, with the settings in `advice` in place of its own. Empty without advice."""
    if not (command and advice) or isinstance(advice, str):  # A note's text is never parsed.
        return ""
    keys = [setting.partition("=")[0].lstrip("+") for setting in advice]
    if "check=null" in advice:
        keys += _OF_A_CHECK

    def is_replaced(word: str) -> bool:
        # One search's options, such as search.max_set_size, mean nothing to another.
        found = _KEY.match(word)
        return bool(found and any(f"{found[1]}.".startswith(f"{key}.") for key in keys))

    kept = [word for word in _WORD.findall(command) if not is_replaced(word)]
    return " ".join([*kept, shell_line(advice)])


def next_step(graph: "CausalGraph", *, checked: bool, asked: bool) -> tuple[str, Sequence[str]]:
    """What to do next, and the settings that do it. `asked` says that an effect was asked for."""
    warnings, notes = (
        [note for note in map(graph.note, texts) if note.advice]
        for texts in (graph.warnings, graph.notes)
    )
    if warnings:
        which = "the warning" if len(graph.warnings) == 1 else f'"{warnings[0].brief}"'
        return f"Next, to act on {which}:", warnings[0].advice
    if pressing := [note for note in notes if note.kind in _WORTH_A_RUN]:
        return f'Next, if the note "{pressing[0].brief}" applies:', pressing[0].advice
    if not (checked or graph.has_probabilities):
        return "Next, for a wider model and a chance for every arrow:", ["search=auto"]
    if checked:
        return "Next, to see the graph that the data suggest:", ["check=null", "search=auto"]
    from camuv.data.checks.working_table import literal

    signed = [e for e in graph.edges if e.sign in ("+", "-") and not (e.lag or e.doubts)]
    if signed and not (asked or graph.summary):
        randomised = graph.settings.get("randomised") or ()
        edge = max(signed, key=lambda edge: (edge.cause in randomised, edge.strength or 0))
        question = [f"cause={literal(edge.cause)}", f"effect={literal(edge.effect)}"]
        return "Next, for the size of an effect:", question
    if "bootstrap" not in graph.settings:
        return "Next, to see how stable the links are:", ["bootstrap=20"]
    return "", []
