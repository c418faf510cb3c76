"""Fails if a package's imports run in a circle, or one of its folders has too many modules.

Imports inside functions and under TYPE_CHECKING count too: they hide a circle from Python, but
not from a reader.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import grimp

MOST_MODULES = 14


def circles(package: str) -> Iterator[str]:
    """A circle among the modules, and one among the modules and folders of any one folder."""
    graph = grimp.build_graph(package, cache_dir=None)
    modules = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    siblings: defaultdict[str, set[str]] = defaultdict(set)
    for name, imported in modules.items():
        for other in imported:
            a, b = name.split("."), other.split(".")
            if depth := next((i for i in range(min(len(a), len(b))) if a[i] != b[i]), None):
                siblings[".".join(a[: depth + 1])].add(".".join(b[: depth + 1]))
    for kind, imports in (("modules", modules), ("folders", siblings)):
        try:
            TopologicalSorter(imports).prepare()
        except CycleError as error:
            yield f"A circle of {kind}: {' imports '.join(reversed(error.args[1]))}"


def crowded(root: Path) -> Iterator[str]:
    """`__init__.py` counts as a module. A subfolder does not."""
    for folder in sorted({file.parent for file in root.rglob("*.py")}):
        if (count := len(list(folder.glob("*.py")))) > MOST_MODULES:
            yield f"{folder} has {count} modules; the most is {MOST_MODULES}. Split it by job."


if __name__ == "__main__":
    root = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parents[1] / "camuv"
    sys.path.insert(0, str(root.resolve().parent))
    faults = [*circles(root.name), *crowded(root)]
    print("\n".join(faults) or "No import circles, and no crowded folders.")
    sys.exit(bool(faults))
