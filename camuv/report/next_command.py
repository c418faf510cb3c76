"""The command that follows a warning's advice."""

import re

# Only characters that no shell expands inside double quotes, since a value may be a column's name.
_SETTING = r"(?:search|alpha|(?:data|search)\.[a-z]\w*)=[\w.,+\[\]-]*[\w\]]"
_ADVICE = re.compile(
    rf"\b(?:[Rr]un again with|[Ss]et) ({_SETTING}(?: {_SETTING})*)(?=[.,;](?: |$))"
)
_WORD = re.compile(r"""(?:'[^']*'|"[^"]*"|\S)+""")
_KEY = re.compile(r"""['"]?[+~]*([\w.]+)=""")


def next_command(command: str, warning: str) -> str:
    """`command`, with the settings that the warning advises last. Empty if it advises none."""
    if not command or not (advice := _ADVICE.findall(warning)):
        return ""
    settings = advice[-1].split()
    keys = [setting.partition("=")[0] for setting in settings]

    def is_replaced(word: str) -> bool:
        # One search's options, such as search.max_parents, mean nothing to another.
        found = _KEY.match(word)
        return bool(found and any(f"{found[1]}.".startswith(f"{key}.") for key in keys))

    kept = [word for word in _WORD.findall(command) if not is_replaced(word)]
    return " ".join([*kept, *(f'"{word}"' if "[" in word else word for word in settings)])
