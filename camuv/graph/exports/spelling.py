"""How the text formats write a graph's names, for those who write them and those who read them."""

import re
from collections.abc import Callable, Collection

from camuv.graph.text import visible

Spelling = Callable[[str], str]


def in_tetrad(name: str) -> str:
    """Tetrad takes "(a)" for a latent node and "[b]" for a selection node."""
    name = re.sub(r"[\s;,]+", "_", name)
    enclosed = re.fullmatch(r"\(.*\)|\[.*\]", name)
    return visible(re.sub(r"[()\[\]]", "_", name) if enclosed else name)


def in_dagitty(name: str) -> str:
    """Two words are reserved. A backslash needs no escape, but would swallow a closing quote."""
    return visible(re.sub(r"^(node|graph|.*\\)$", r"\1_", name))


def spelt(names: Collection[str], spelling: Spelling) -> dict[str, str]:
    """Each name as it is written, with no two alike. A name that needs no change stays."""
    written = {}
    taken = set(names)
    for name in names:
        new = spelling(name)
        while new != name and new in taken:
            new += "_"
        taken.add(new)
        written[name] = new
    return written
