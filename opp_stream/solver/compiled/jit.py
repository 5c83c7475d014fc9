"""The two ways in which a function is compiled.

Compiled code allocates nothing: it works in arrays that Python has made. That lets it go without
Numba's reference counting, which would take more time than the work itself.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from opp_stream.solver.compiled.loader import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_njit: Any = numba.njit
_config: Any = numba.config


def compiled(function: Function) -> Function:
    """For a function that only other compiled code calls."""
    return cast(Function, _njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """The same, for a small one in a hot loop."""
    return cast(Function, _njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def kernel(*examples: object) -> Callable[[Function], Function]:
    """For a function that Python calls, with arguments of the same types as the examples.

    It is compiled, or read from the cache, as its module is imported. It releases the GIL.
    """

    def compile_now(function: Function) -> Function:
        signature = tuple(map(cast(Any, numba).typeof, examples))
        usual, _config.CACHE_DIR = _config.CACHE_DIR, str(cache_folder() / function.__module__)
        try:
            return cast(Function, _njit(signature, cache=True, nogil=True, **_OPTIONS)(function))
        finally:
            _config.CACHE_DIR = usual

    return compile_now
