"""Compiles the inner loops, which are many small steps that NumPy cannot batch.

The machine code is kept under a stamp of the sources' content, so that every environment of one
user shares it. The cache only saves time: whatever is wrong with it, the code is compiled anew.
"""

import os
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, codegen, compiler
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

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
    return Path(given or os.path.expanduser("~/.cache"), "camuv", _stamp()).absolute()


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
    _locator_classes: Any = (_Locator,)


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


class _Part(codegen.JITCodeLibrary):
    """Code that is only ever linked into a caller.

    Numba would optimise it, and turn it into machine code, once more for each level of calls.
    """

    def _optimize_final_module(self) -> None:
        """Only the innermost parts, so that they are inlined. The compiled caller does the rest."""
        if not any(isinstance(library, _Part) for library in self._linking_libraries):
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


def inner(function: _Function) -> _Function:
    """A part of `compiled` functions. It compiles sooner, and Python runs it as it is written."""

    @cache
    def specialised(*types: Any) -> Any:
        flags = cpu_target.options.parse_as_flags(compiler.Flags(), {**_OPTIONS, "nopython": True})
        flags.no_compile = flags.no_cpython_wrapper = True
        contexts = cpu_target.typing_context, cpu_target.target_context
        library = _Part(contexts[1].codegen(), function.__name__)
        return compiler.compile_extra(*contexts, function, types, None, flags, {}, library)

    class Typing(AbstractTemplate):
        key = function

        def generic(self, args: Any, kws: Any) -> Any:
            return specialised(*map(numba.types.unliteral, args)).signature

    infer_global(function, numba.types.Function(Typing))

    @lower_builtin(function, numba.types.VarArg(numba.types.Any))
    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        part = specialised(*signature.args)
        context.add_linking_libs([part.library])
        return context.call_internal(builder, part.fndesc, signature, args)

    return function
