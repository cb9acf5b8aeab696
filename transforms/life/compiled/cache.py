"""Compiles kernels, and keeps their machine code for later processes.

Numba keeps it in ``NUMBA_CACHE_DIR`` if that is set, else beside the source, and where that folder is read-only in the
user's cache folder.
"""

import hashlib
import inspect
import sys
import threading
import warnings
from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

from almflow.transforms.life import compiled
from almflow.transforms.life.compiled import numbers
from almflow.transforms.rates import jet

# Kernels allocate nothing, so they need no counting of references, which would cost more than their arithmetic.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_LOCK = threading.Lock()


class _Cache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would first import all that it needs to compile, which takes longer than valuing 100,000 contracts."""
        return self._load_overload(sig, target_context)


def machine_code(function: Callable[..., Any], arguments: tuple[object, ...]) -> Callable[..., Any]:
    """A kernel for the types of these arguments."""
    with _LOCK:
        for each in compiled.FORMULAS:
            _register(each)
        return _compiled(function, tuple(map(numba.typeof, arguments)))


@cache
def _register(function: Callable[..., Any]) -> None:
    register_jitable(**_OPTIONS, forceinline=True)(function)


@cache
def _compiled(function: Callable[..., Any], types: tuple[object, ...]) -> Callable[..., Any]:
    # Numba notices a change only in the kernel's own file, and processes that add two versions to one entry at once
    # can mix them up. So each version is cached under a name of its own, from all sources and its types.
    modules = {each.__module__ for each in (function, *compiled.FORMULAS)} | {__name__}
    sources = map(inspect.getsource, (*(sys.modules[name] for name in sorted(modules)), compiled, numbers, jet))
    checked = vars(numba.config)["BOUNDSCHECK"]
    version = FunctionType(function.__code__, function.__globals__, function.__name__)
    version.__qualname__ += "_" + hashlib.sha256(repr((*sources, types, checked)).encode()).hexdigest()[:16]
    dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(version)
    try:
        dispatcher._cache = _Cache(version)
        dispatcher.compile(types)
    except (RuntimeError, OSError):  # Numba found no folder to write to, or the disk is full.
        warnings.warn(
            "The compiled life kernel cannot be kept, so each run compiles it again. "
            "Set NUMBA_CACHE_DIR to a folder that this user can write to.",
            stacklevel=1,
        )
        dispatcher = numba.njit(types, nogil=True, **_OPTIONS)(version)
    result: Callable[..., Any] = dispatcher
    return result
