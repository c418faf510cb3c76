"""Compiles the search's inner loops, which are many small steps that NumPy cannot batch."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}


def _stamp() -> int:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return zlib.crc32(b"".join(source for source in sources if b"auto._compiled" in source))


_STAMP = _stamp()


def compiled(function: _Function) -> _Function:
    """Machine code that Python can call. It is kept on disk, where there is a place for it."""
    # Numba notices a change to a function's own file only, and not to those that it calls.
    function.__qualname__ += f"_{_STAMP:x}"
    try:
        return cast(_Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder can be written
        return cast(_Function, numba.njit(**_OPTIONS)(function))


def inner(function: _Function) -> _Function:
    """A part of `compiled` functions. It compiles sooner, and Python runs it as it is written."""
    return register_jitable(**_OPTIONS)(function)
