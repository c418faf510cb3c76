"""Which lags of which series may, and must, act on which."""

from dataclasses import dataclass

from camuv.series.history import Mask

Arrow = tuple[int, int, int]  # cause, effect and lag


@dataclass(frozen=True, eq=False)
class Rules:
    """The matrices are cause × effect. `forbidden` and `required` are about single lags."""

    same_step: Mask
    lagged: Mask
    forbidden: frozenset[Arrow] = frozenset()
    required: frozenset[Arrow] = frozenset()

    def allows(self, cause: int, effect: int, first: int, last: int) -> bool:
        if cause >= len(self.lagged):  # A hidden driver acts on whatever can have causes.
            return bool(self.lagged[:, effect].any())
        if not last:
            return bool(self.same_step[cause, effect])
        barred = (first <= lag <= last for i, j, lag in self.forbidden if (i, j) == (cause, effect))
        return bool(self.lagged[cause, effect]) and not any(barred)
