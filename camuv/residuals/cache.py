"""The residuals and tests that searches share, each computed once."""

import math
from collections import OrderedDict
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from camuv.errors import InputError
from camuv.protocols import Floats, IndependenceTest, Residual, Verdict
from camuv.residuals.blocks import Block

_BATCH = 16
_NOTHING_LEFT = 1e-6  # a residual this small is rounding error

# A residual is kept in two forms, which share one budget: as numbers, and as the test prepared it.
_VALUES, _PREPARED = "values", "prepared"


class BoundedCache:
    """Keeps the most recently used items that fit in a budget of bytes."""

    def __init__(self, budget: float) -> None:
        self._room = budget
        self._items: OrderedDict[Any, tuple[Any, int]] = OrderedDict()

    def get(self, key: Any) -> Any:
        if (entry := self._items.get(key)) is None:
            return None
        self._items.move_to_end(key)
        return entry[0]

    def put(self, key: Any, item: Any, size: int) -> None:
        self._items[key] = (item, size)
        self._room -= size
        while self._room < 0 and self._items:
            self._room += self._items.popitem(last=False)[1][1]


class ResidualCache:
    """Answers a search's questions about one table.

    Verdicts are small and all kept. Residuals are kept within `budget` bytes; only one that was
    pushed out is ever computed again.
    """

    def __init__(
        self,
        block: Block,
        test: IndependenceTest,
        budget: float = math.inf,
        pool: Executor | None = None,
    ) -> None:
        self._block = block
        self._data = block.data
        self._test = test
        self._pool = pool
        self._store = BoundedCache(budget)
        self._verdicts: dict[tuple[Residual, ...], Verdict] = {}

    def values(self, residual: Residual) -> Floats:
        values = self._store.get((_VALUES, residual))
        if values is None:
            values = self._regress(residual)
            self._store.put((_VALUES, residual), values, values.nbytes)
        return values

    def test(self, first: Residual, *others: Residual) -> Verdict:
        key = _key(first, others)
        verdict = self._verdicts.get(key)
        if verdict is None:
            verdict = self._verdicts[key] = self._judge([self._prepared(r) for r in key])
        return verdict

    def expect(self, tests: Iterable[Sequence[Residual]]) -> None:
        if self._pool is None:
            return
        self._block.prepare()
        # Workers only compute. The caches are read and written here, so they need no lock.
        keys = dict.fromkeys(_key(first, others) for first, *others in tests)
        todo = [key for key in keys if key not in self._verdicts]
        for start in range(0, len(todo), _BATCH):
            batch = todo[start : start + _BATCH]
            self._block.progress("Testing in parallel", start, len(todo))
            ready = {r: self._store.get((_PREPARED, r)) for key in batch for r in key}
            missing = [r for r, prepared in ready.items() if prepared is None]
            values = {r: self._store.get((_VALUES, r)) for r in missing}
            unfitted = [r for r in missing if values[r] is None]
            for r, fitted in self._spread(self._regress, unfitted, unfitted):
                values[r] = fitted
                self._store.put((_VALUES, r), fitted, fitted.nbytes)
            for r, prepared in self._spread(self._prepare, missing, values.values()):
                ready[r] = prepared
                self._keep(r, prepared)
            inputs = ([ready[r] for r in key] for key in batch)
            self._verdicts.update(self._spread(self._judge, batch, inputs))
            self._block.progress("Testing in parallel", start + len(batch), len(todo))

    def _spread(
        self, work: Callable[[Any], Any], keys: Sequence[Any], inputs: Iterable[Any]
    ) -> list[tuple[Any, Any]]:
        assert self._pool is not None
        return list(zip(keys, self._pool.map(work, inputs), strict=True))

    def _prepared(self, residual: Residual) -> Any:
        prepared = self._store.get((_PREPARED, residual))
        if prepared is None:
            prepared = self._prepare(self.values(residual))
            self._keep(residual, prepared)
        return prepared

    def _keep(self, residual: Residual, prepared: Any) -> None:
        size = getattr(prepared, "nbytes", 8 * len(self._data))
        self._store.put((_PREPARED, residual), prepared, size)

    def _regress(self, residual: Residual) -> Floats:
        predictors = (*sorted(residual.on), *self._block.adjusted)
        if not predictors:
            return np.ascontiguousarray(self._data[:, residual.variable])
        values = np.asarray(self._block.residual(residual.variable, predictors), dtype=float)
        if values.shape != (len(self._data),) or not math.isfinite(values.dot(values)):
            raise InputError("The regressor must return one finite residual for each row.")
        return values

    def _prepare(self, values: Floats) -> Any:
        centred = values - values.sum() / len(values)
        spread = math.sqrt(centred.dot(centred) / len(values))
        centred *= 1 / spread if spread > _NOTHING_LEFT else 0.0
        return self._test.prepare(centred)

    def _judge(self, prepared: Sequence[Any]) -> Verdict:
        verdict = self._test.test(prepared[0], prepared[1:])
        if not (verdict.log_p <= 0 and 0 <= verdict.strength <= 1):
            raise InputError(
                f"The test {type(self._test).__name__} gave {verdict}, which is no verdict: "
                "log_p must be 0 or less, and strength from 0 to 1."
            )
        return verdict


def _key(first: Residual, others: Sequence[Residual]) -> tuple[Residual, ...]:
    """One name for a test, however its residuals were listed."""
    if len(others) > 1:
        return (first, *sorted(others))
    return (first, others[0]) if first.variable < others[0].variable else (others[0], first)
