"""The two formats of a knowledge file: YAML and Tetrad's."""

import re
from itertools import product
from typing import Any

from camuv.errors import InputError, suggest

_KEYS = ("tiers", "forbidden", "required")
_SECTIONS = {
    "addtemporal": "tiers",
    "forbiddirect": "forbidden",
    "requiredirect": "required",
    "forbiddengroup": "forbidden",
    "requiredgroup": "required",
}
_ARROW = re.compile(r"\s*(?:-+>|→)\s*")
_TIER = re.compile(r"(\d+)\s*([*-]{0,2})(?:\s+(.*))?")
_WORD = re.compile(r'"([^"]+)"|([^\s]+)')


def parse_knowledge(text: str) -> dict[str, list[Any]]:
    """The arguments of `Knowledge`. The format is told from the content."""
    lines = [re.sub(r"(^|\s)//.*", "", line).strip() for line in text.split("\n")]
    numbered = [(n, line) for n, line in enumerate(lines, 1) if line and not line.startswith("#")]
    if not numbered:
        raise InputError("It is empty. Give tiers, forbidden edges or required edges.")
    if any(line.lower() in ("/knowledge", *_SECTIONS) for _, line in numbered):
        return _tetrad(numbered)
    return _yaml(text)


def _yaml(text: str) -> dict[str, list[Any]]:
    import yaml

    # Composing builds no objects, so nothing can run, and names such as no or 1.0 stay text.
    try:
        root: Any = yaml.compose(text, Loader=yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f" at line {mark.line + 1}" if mark else ""
        raise InputError(
            f"It is not valid YAML{where}: {getattr(error, 'problem', error)}. "
            "Put quotes around names that hold brackets, commas or colons."
        ) from None
    if root is None or root.id != "mapping":
        raise InputError(
            "It must be YAML with the keys tiers, forbidden or required, or Tetrad's format with "
            "sections such as addtemporal."
        )
    found: dict[str, list[Any]] = {key: [] for key in _KEYS}
    for key_node, node in root.value:
        key = _text(key_node)
        if key not in found:
            raise _at(key_node, f"'{key}' is not a key. {suggest(key, _KEYS)}")
        if node.id == "scalar" and node.value in ("", "null", "~"):
            continue
        if node.id != "sequence":
            raise _at(node, f"'{key}' must be a list, with '- ' before each entry.")
        for item in node.value:
            found[key] += [_texts(item)] if key == "tiers" else _yaml_edges(item)
    return found


def _yaml_edges(node: Any) -> list[tuple[str, ...]]:
    if node.id == "scalar":
        ends = [[name] for name in _ARROW.split(_text(node))]
    elif node.id == "sequence":
        ends = [_texts(end) for end in node.value]
    else:
        fields = {_text(key): _texts(value) for key, value in node.value}
        ends = [fields["cause"], fields["effect"]] if fields.keys() == {"cause", "effect"} else []
    if len(ends) != 2:
        raise _at(node, "write an edge as [cause, effect], or as cause -> effect.")
    return list(product(*ends))


def _texts(node: Any) -> list[str]:
    return [_text(item) for item in node.value] if node.id == "sequence" else [_text(node)]


def _text(node: Any) -> str:
    if node.id != "scalar" or not node.value or node.tag != "tag:yaml.org,2002:str":
        raise _at(node, "a plain name is expected. Write a tier as [a, b] and an edge as [a, b].")
    return str(node.value)


def _at(node: Any, problem: str) -> InputError:
    return InputError(f"Line {node.start_mark.line + 1}: {problem}")


def _tetrad(lines: list[tuple[int, str]]) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {key: [] for key in _KEYS}
    tiers: dict[int, list[str]] = {}
    flags: dict[int, str] = {}
    section = ""
    causes: list[str] = []
    for number, line in lines:
        if line.lower() in ("/knowledge", *_SECTIONS):
            if causes:
                break
            section = line.lower()
        elif section == "addtemporal":
            tier = _TIER.fullmatch(line)
            if tier is None:
                raise InputError(
                    f"Line {number}: '{line[:60]}' is neither a tier (a number, then names) nor a "
                    f"section. {suggest(line.split()[0], _SECTIONS)}"
                )
            level = int(tier[1])
            tiers.setdefault(level, []).extend(_words(tier[3] or ""))
            flags[level] = flags.get(level, "") + tier[2]
        elif section.endswith("group"):  # A line of causes, then a line of effects.
            if causes:
                found[_SECTIONS[section]] += product(causes, _words(line))
            causes = [] if causes else _words(line)
        elif section.endswith("direct") and len(_words(line)) == 2:
            found[_SECTIONS[section]].append(_words(line))
        else:
            raise InputError(
                f"Line {number}: '{line[:60]}' is neither an edge (a cause and an effect) in a "
                f"section, nor a section. {suggest(line.split()[0], _SECTIONS)}"
            )
    if causes:
        raise InputError(f"The group '{' '.join(causes)}' lacks its second line, of effects.")
    found["tiers"] = [tiers[level] for level in sorted(tiers)]
    for level in sorted(tiers):
        if "*" in flags[level]:
            found["forbidden"] += [
                (a, b) for a, b in product(tiers[level], repeat=2) if a != b or "*" in a
            ]
        if "-" in flags[level]:  # The next tier is the next number, even if it is empty.
            later = [name for other in sorted(tiers) if other > level + 1 for name in tiers[other]]
            found["forbidden"] += product(tiers[level], later)
    return found


def _words(line: str) -> list[str]:
    return [inner or bare for inner, bare in _WORD.findall(line)]
