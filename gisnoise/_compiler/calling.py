"""Call an entry from compiled code by its address, so that it is compiled only for the jobs that need it."""

from typing import Any

import numba
from numba import config, types
from numba.extending import intrinsic


def address_of_entry(entry: Any, arguments: tuple[Any, ...]) -> int:
    """Return what `call_entry` needs for arguments like these. The entry is compiled or loaded now."""
    if config.DISABLE_JIT:  # type: ignore[attr-defined]
        return 1
    signature = tuple(map(numba.typeof, arguments))
    entry.compile(signature)
    compiled = entry.overloads[signature]
    if not (address := compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)):
        # A caller would take 0 to mean that the entry is not needed, and give wrong results.
        raise RuntimeError(f"Numba {numba.__version__} gives no address for {entry.__name__}.")
    return int(address)


def _call_directly(entry: Any, address: int, arguments: tuple[Any, ...]) -> None:
    entry(*arguments)


@intrinsic
def _call_at(typing_context: Any, entry: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds, convention = tuple(arguments), context.call_conv
        function = builder.inttoptr(values[1], convention.get_function_type(types.none, kinds).as_pointer())
        given = [builder.extract_value(values[2], place) for place in range(len(kinds))]
        convention.call_function(builder, function, types.none, kinds, given)
        return context.get_dummy_value()

    return types.none(entry, types.intp, arguments), generate


# The arguments must have the types that `address_of_entry` was given, and the entry must return nothing.
call_entry: Any = _call_directly if config.DISABLE_JIT else _call_at  # type: ignore[attr-defined]
