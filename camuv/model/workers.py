"""Spare cores for a large fit. They only compute ahead, so the result does not depend on them."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
# On fewer rows the time goes to the interpreter, where threads only take turns.
_LEAST_ROWS = 10_000


@contextmanager
def pool_for(n_jobs: int, rows: int) -> Iterator[Executor | None]:
    if n_jobs == 1 or rows < _LEAST_ROWS:
        yield None
        return
    pool = ThreadPoolExecutor(n_jobs)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def each(
    pool: Executor | None, work: Callable[[_Item], _Result], items: Iterable[_Item]
) -> Iterator[_Result]:
    """The results, in the order of the items."""
    return map(work, items) if pool is None else pool.map(work, items)
