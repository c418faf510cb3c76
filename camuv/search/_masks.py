"""Sets of variables as bit masks, since the search over orders looks up thousands of them."""

from collections.abc import Iterable, Iterator


def members(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def mask_of(variables: Iterable[int]) -> int:
    return sum(1 << int(j) for j in variables)
