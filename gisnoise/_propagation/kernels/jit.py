"""How kernels are compiled."""

import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    # Kernels allocate nothing, so reference counting, which would dominate the inner loops, is off.
    "_nrt": False,
    "error_model": "numpy",
    # All of fastmath but the promises of no NaN and no infinity.
    "fastmath": {"afn", "arcp", "contract", "nsz", "reassoc"},
}
_INNER: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _source_digest() -> str:
    package = Path(__file__).parents[2]
    paths = sorted([*package.glob("_propagation/kernels/**/*.py"), *package.glob("equations/*.py")])
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]


SOURCE_DIGEST = _source_digest()


def entry(function: Function) -> Function:
    """Compile a kernel that Python calls: cached on disk, and free of the GIL so that threads scale."""
    # Numba watches only the entry's own file. The digest in the cache's name covers all that it calls.
    cast(FunctionType, function).__qualname__ += f"_{SOURCE_DIGEST}"
    try:
        return cast(Function, njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        logging.getLogger("gisnoise").warning(
            "No folder can hold the compiled kernels, so every run compiles them. "
            "Set NUMBA_CACHE_DIR to one that you can write to."
        )
        return cast(Function, njit(nogil=True, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as part of their entry."""
    return cast(Function, njit(**_OPTIONS, **_INNER)(function))


def inlined(function: Function) -> Function:
    """Like `kernel`, for small functions in inner loops."""
    return cast(Function, njit(forceinline=True, **_OPTIONS, **_INNER)(function))
