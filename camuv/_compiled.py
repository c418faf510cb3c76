"""Compiles the inner loops, which are many small steps that NumPy cannot batch.

The machine code is kept under a stamp of the sources' content, so that every environment of one
user shares it. The cache only saves time: whatever is wrong with it, the code is compiled anew.
"""

import os
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}
# Files without compiled functions, whose constants and types are compiled in.
_COMPILED_IN = ("columns.py", "design.py")


def _stamp() -> str:
    """Numba itself notices a change to a function's own file only, not to those that it calls."""
    here = Path(__file__).parent
    paths = sorted([Path(__file__), *here.glob("model/**/*.py"), *here.glob("search/auto/**/*.py")])
    sources = ((path, path.read_bytes()) for path in paths)
    used = (text for path, text in sources if b"_compiled" in text or path.name in _COMPILED_IN)
    versions = f"{numba.__version__}-{np.__version__}-{sys.implementation.cache_tag}"
    return f"{zlib.crc32(b''.join(used)):08x}-{versions}"


def _folder() -> Path:
    given = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    return Path(given or os.path.expanduser("~/.cache"), "camuv", _stamp())


CACHE = _folder()


class _Locator(caching._CacheLocator):
    def get_cache_path(self) -> str:
        return str(CACHE)

    def get_source_stamp(self) -> str:
        return CACHE.name

    def get_disambiguator(self) -> str:
        return "0"

    @classmethod
    def from_function(cls, py_func: object, py_file: str) -> "_Locator":
        return cls()


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012


class _Cache(caching.FunctionCache):
    _impl_class = _Storage

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def compiled(function: _Function) -> _Function:
    """Machine code that Python can call."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    if dispatcher is not function:  # Numba can be switched off
        dispatcher._cache = _Cache(function)
    return cast(_Function, dispatcher)


def inner(function: _Function) -> _Function:
    """A part of `compiled` functions. It compiles sooner, and Python runs it as it is written."""
    return register_jitable(**_OPTIONS)(function)
