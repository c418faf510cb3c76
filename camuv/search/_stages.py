"""Moves the progress bar from a search's loops."""

from collections.abc import Collection, Iterator
from typing import TypeVar

from camuv.protocols import Progress

_Item = TypeVar("_Item")


def staged(progress: Progress, stage: str, items: Collection[_Item]) -> Iterator[_Item]:
    """The items. Each counts as done when the next is asked for, so the bar outlasts the last."""
    for done, item in enumerate(items, 1):
        yield item
        progress(stage, done, len(items))
