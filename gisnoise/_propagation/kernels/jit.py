"""How the kernels, and the equations that they call, are compiled."""

import hashlib
from pathlib import Path
from types import FunctionType
from typing import cast

from numba.extending import register_jitable

from gisnoise import _compiler, equations
from gisnoise._compiler import INNER_OPTIONS, Function, compile_entry, compile_inner

_FASTMATH = {"afn", "arcp", "contract", "nsz", "reassoc"}  # All but the promises of no NaN and no infinity.


def _source_digest() -> str:
    """Return a hash of all that is compiled: this package and its only imports of ours."""
    folders = (Path(file).parent for file in (__file__, equations.__file__, _compiler.__file__))
    paths = [path for folder in folders for path in sorted(folder.rglob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]


def _register_equations() -> None:
    """Let kernels call the public equations as they stand. Each is compiled only if a kernel does."""
    for name in equations.__all__:
        module = getattr(equations, name)
        for function in vars(module).values():
            if isinstance(function, FunctionType) and function.__module__ == module.__name__:
                register_jitable(forceinline=True, fastmath=_FASTMATH, **INNER_OPTIONS)(function)


SOURCE_DIGEST = _source_digest()
_register_equations()


def entry(function: Function) -> Function:
    """Compile a kernel that Python calls."""
    # Numba watches only the entry's own file. The digest in the cache's name covers all that it calls.
    cast(FunctionType, function).__qualname__ += f"_{SOURCE_DIGEST}"
    return compile_entry(function, fastmath=_FASTMATH)


def kernel(function: Function) -> Function:
    """Compile a function that only kernels call. It is never inlined, and is cached as part of its entry."""
    return compile_inner(function, fastmath=_FASTMATH)


def inlined(function: Function) -> Function:
    """Compile a small function of an inner loop into its callers."""
    return compile_inner(function, fastmath=_FASTMATH, forceinline=True)
