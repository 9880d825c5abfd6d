"""How the kernels, and the equations that they call, are compiled."""

import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

from numba import njit, types
from numba.extending import register_jitable

from gisnoise import equations
from gisnoise._propagation.kernels.linking import ENTRY_PIPELINE, INNER_PIPELINE

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    # Kernels allocate nothing, so reference counting, which would dominate the inner loops, is off.
    "_nrt": False,
    "error_model": "numpy",
    # All of fastmath but the promises of no NaN and no infinity.
    "fastmath": {"afn", "arcp", "contract", "nsz", "reassoc"},
}
_INNER: dict[str, Any] = {
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": INNER_PIPELINE,
}
_ENTRY: dict[str, Any] = {"nogil": True, "no_cfunc_wrapper": True, "pipeline_class": ENTRY_PIPELINE}


def _source_digest() -> str:
    """Return a hash of all that is compiled: this package and the equations, its only import of ours."""
    folders = Path(__file__).parent, Path(equations.__file__).parent
    paths = [path for folder in folders for path in sorted(folder.rglob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]


def _register_equations() -> None:
    """Let kernels call the public equations as they stand. Each is compiled only if a kernel does."""
    for name in equations.__all__:
        module = getattr(equations, name)
        for function in vars(module).values():
            if isinstance(function, FunctionType) and function.__module__ == module.__name__:
                register_jitable(forceinline=True, **_OPTIONS, **_INNER)(function)


SOURCE_DIGEST = _source_digest()
_register_equations()


def entry(function: Function) -> Function:
    """Compile a kernel that Python calls: cached on disk, and free of the GIL so that threads scale."""
    # Numba watches only the entry's own file. The digest in the cache's name covers all that it calls.
    cast(FunctionType, function).__qualname__ += f"_{SOURCE_DIGEST}"
    try:
        return cast(Function, njit(cache=True, **_OPTIONS, **_ENTRY)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        logging.getLogger("gisnoise").warning(
            "No folder can hold the compiled kernels, so every run compiles them. "
            "Set NUMBA_CACHE_DIR to one that you can write to."
        )
        return cast(Function, njit(**_OPTIONS, **_ENTRY)(function))


def kernel(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as part of their entry."""
    return _inner(function)


def inlined(function: Function) -> Function:
    """Compile a small function of an inner loop into its callers."""
    return _inner(function, forceinline=True)


def _inner(function: Function, **options: Any) -> Function:
    compiled = njit(**options, **_OPTIONS, **_INNER)(function)
    if resolve := getattr(compiled, "get_call_template", None):
        # Otherwise numba compiles the function again for each constant that it is given.
        compiled.get_call_template = lambda args, kws: resolve(tuple(map(types.unliteral, args)), kws)
    return cast(Function, compiled)
