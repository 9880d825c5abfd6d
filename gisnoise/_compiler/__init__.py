"""Numba, set up to compile plain loops and to load them from its cache quickly."""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

from numba import njit, types
from numba.core.runtime import rtsys

from gisnoise._compiler.linking import ENTRY_PIPELINE, INNER_PIPELINE

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    # Compiled code allocates nothing, so reference counting, which would dominate the inner loops, is off.
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
INNER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": INNER_PIPELINE}
_ENTRY_OPTIONS: dict[str, Any] = _OPTIONS | {"nogil": True, "pipeline_class": ENTRY_PIPELINE}


def compile_entry(function: Function, **options: Any) -> Function:
    """Compile a function that Python calls: cached on disk, and free of the GIL so that threads scale."""
    try:
        compiled = njit(cache=True, **options, **_ENTRY_OPTIONS)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        _warn_of_no_cache()
        return cast(Function, njit(**options, **_ENTRY_OPTIONS)(function))
    stored: Any = getattr(compiled, "_cache", None)
    if load := getattr(stored, "load_overload", None):
        stored.load_overload = lambda signature, context: load(signature, _for_loading(context))
    return cast(Function, compiled)


def compile_inner(function: Function, **options: Any) -> Function:
    """Compile a function that only compiled code calls. It is inlined only with ``forceinline=True``."""
    compiled = njit(**options, **INNER_OPTIONS)(function)
    if resolve := getattr(compiled, "get_call_template", None):
        # Otherwise numba compiles the function again for each constant that it is given.
        compiled.get_call_template = lambda args, kws: resolve(tuple(map(types.unliteral, args)), kws)
    return cast(Function, compiled)


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger("gisnoise").warning(
        "No folder can hold the compiled kernels, so every run compiles them. "
        "Set NUMBA_CACHE_DIR to one that you can write to."
    )


def _for_loading(context: Any) -> Any:
    """Return a context that loads machine code without importing SciPy and all that numba can compile."""
    return context.subtarget(refresh=lambda: rtsys.initialize(context))
