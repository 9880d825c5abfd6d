"""Eight numbers at a time, in the processor's vector registers.

`load` takes eight neighbouring items of an array. Arithmetic and comparisons then work on all eight *lanes*,
and so do the equations. A number among lanes goes to all of them, in their precision. An array needs spare
items at its end, since its last lanes reach beyond what is filled.

In the interpreter, lanes are NumPy arrays, and the functions here say what the compiled ones do.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_model
from numpy.typing import DTypeLike, NDArray

LANES = 8
BITS = 56  # the most lanes whose masks are gathered in one signed integer

_FOLLOWING = [*range(1, LANES), LANES - 1]

Lanes = Any  # or, where a function takes both, one number


def make_columns(count: int, rows: int, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Return `count` columns for that many `rows`, as the rows of one array."""
    # An odd number of cache lines keeps the columns from evicting each other.
    line = 64 // np.dtype(dtype).itemsize
    return np.zeros((count, ((rows + 2 * LANES) // line + 1 | 1) * line), dtype)


def _items(index: Any) -> tuple[Any, ...]:
    *row, start = index if isinstance(index, tuple) else (index,)
    return *row, int(start) + np.arange(LANES)


def load(array: NDArray[Any], index: Any) -> Lanes:
    """Return the items from `index` on, along the array's last axis."""
    return array[_items(index)]


def store(array: NDArray[Any], index: Any, values: Lanes) -> None:
    """Set the items from `index` on, along the array's last axis."""
    array[_items(index)] = values


def first_lanes(count: int) -> Lanes:
    """Return the mask of the first `count` lanes, which may be none or all."""
    return np.arange(LANES) < count


def where(condition: Lanes, chosen: Lanes, otherwise: Lanes) -> Lanes:
    """Return `chosen` where the condition holds, and `otherwise` elsewhere."""
    return np.asarray(np.where(condition, chosen, otherwise))[()]


def smaller(a: Lanes, b: Lanes) -> Lanes:
    """Return the smaller of two, which are not NaN."""
    return np.minimum(a, b)


def larger(a: Lanes, b: Lanes) -> Lanes:
    """Return the larger of two, which are not NaN."""
    return np.maximum(a, b)


def to_single(values: Lanes) -> Lanes:
    """Return lanes in single precision, which is twice as fast."""
    return values.astype(np.float32)


def to_double(values: Lanes) -> Lanes:
    """Return lanes in double precision."""
    return values.astype(np.float64)


def following(values: Lanes) -> Lanes:
    """Return in each lane the next one's value. The last keeps its own."""
    return values[_FOLLOWING]


def total(values: Lanes) -> float:
    """Return the sum of the lanes."""
    return float(values.sum())


def least(values: Lanes) -> float:
    """Return the smallest of the lanes."""
    return float(values.min())


def bits(mask: Lanes) -> int:
    """Return a mask as an integer, whose lowest bit is the first lane."""
    return int(np.packbits(mask, bitorder="little")[0])


def lowest_bit(number: int) -> int:
    """Return the place of the lowest bit that is set, or 64 if none is."""
    return int(number & -number).bit_length() - 1 if number else 64


class _LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), LANES))


_MASK, _INDEX = _LanesType(types.boolean), ir.IntType(32)
_Rule = Callable[..., Any]


def _shuffle(builder: Any, values: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(values, values, ir.Constant(ir.VectorType(_INDEX, len(order)), order))


def _repeat(builder: Any, value: Any) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, LANES), ir.Undefined)
    return _shuffle(builder, builder.insert_element(empty, value, _INDEX(0)), [0] * LANES)


@lower_cast(types.Number, _LanesType)
def _cast(context: Any, builder: Any, number: Any, lanes: _LanesType, value: Any) -> Any:
    return _repeat(builder, context.cast(builder, value, number, lanes.dtype))


def _define(function: Any, typing: _Rule, code: _Rule, *accepted: Any) -> None:
    """Compile `function` for arguments of the `accepted` classes.

    `typing` gives its signature, or None, from their types. `code` takes the builder and their values.
    """

    @infer_global(function)
    class Template(AbstractTemplate):
        def generic(self, arguments: Any, keywords: Any) -> Any:
            return typing(*map(types.unliteral, arguments)) if len(arguments) == len(accepted) else None

    lower_builtin(function, *accepted)(lambda context, builder, signature, values: code(builder, *values))


def _common(*arguments: Any) -> Any:
    """Return the type of the lanes among the arguments, if they agree and all others are numbers."""
    lanes = {each for each in arguments if not isinstance(each, types.Number)}
    return lanes.pop() if len(lanes) == 1 and all(isinstance(each, _LanesType) for each in lanes) else None


def _by_lane(function: Any, code: _Rule, count: int = 2, result: Any = None) -> None:
    def typing(*arguments: Any) -> Any:
        return (lanes := _common(*arguments)) and (result or lanes)(*[lanes] * count)

    _define(function, typing, code, *[_LanesType] * count)


def _flags(values: Any) -> list[str]:
    # In single precision, `arcp` would allow an estimate that differs from one processor to the next.
    return ["contract", "nsz", *(["afn", "arcp"] if values.type.element == ir.DoubleType() else [])]


def _arithmetic(name: str) -> _Rule:
    return lambda builder, *values: getattr(builder, name)(*values, flags=_flags(values[0]))


def _intrinsic(name: str) -> _Rule:
    def code(builder: Any, *values: Any) -> Any:
        vector = values[0].type
        function = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(vector, [vector] * len(values)),
            f"llvm.{name}.v{LANES}{vector.element.intrinsic_name}",
        )
        return builder.call(function, values, fastmath=_flags(values[0]))

    return code


def _conversion(name: str, number: Any) -> _Rule:
    return lambda builder, values: getattr(builder, name)(values, ir.VectorType(number, LANES))


def _comparison(symbol: str) -> _Rule:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _extreme(symbol: str) -> _Rule:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


def _reduction(combine: _Rule) -> _Rule:
    def code(builder: Any, values: Any) -> Any:
        while half := values.type.count // 2:
            parts = (_shuffle(builder, values, list(range(start, start + half))) for start in (0, half))
            values = combine(builder, *parts)
        return builder.extract_element(values, _INDEX(0))

    return code


def _first_lanes(builder: Any, count: Any) -> Any:
    counts = _repeat(builder, builder.trunc(count, _INDEX))
    return builder.icmp_signed("<", ir.Constant(counts.type, list(range(LANES))), counts)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, index = signature.args[:2]
    several = isinstance(index, types.BaseTuple)
    parts, kinds = (cgutils.unpack_tuple(builder, values[1]), index) if several else ([values[1]], [index])
    indices = [context.cast(builder, *pair, types.intp) for pair in zip(parts, kinds, strict=True)]
    item = cgutils.get_item_pointer(
        context, builder, array, context.make_array(array)(context, builder, values[0]), indices
    )
    return builder.bitcast(item, context.get_value_type(_LanesType(array.dtype)).as_pointer())


@lower_builtin(load, types.Array, types.Any)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values), align=1)


@lower_builtin(store, types.Array, types.Any, _LanesType)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _address(context, builder, signature, values), align=1)
    return context.get_dummy_value()


@infer_global(load)
@infer_global(store)
class _Access(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        array, index, *values = map(types.unliteral, arguments)
        lanes = _LanesType(array.dtype)
        if array.layout != "C" or _common(lanes, *values) is None:
            return None
        return types.none(array, index, lanes) if values else lanes(array, index)


def _define_operators() -> None:
    for name, instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        for function in (getattr(operator, name), getattr(operator, f"i{name}")):
            _by_lane(function, _arithmetic(instruction))
    for name, symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
        _by_lane(getattr(operator, name), _comparison(symbol), result=_MASK)
    _by_lane(operator.neg, _arithmetic("fneg"), 1)
    _by_lane(operator.and_, ir.IRBuilder.and_)
    _by_lane(operator.or_, ir.IRBuilder.or_)
    _by_lane(operator.xor, ir.IRBuilder.xor)
    _by_lane(operator.invert, ir.IRBuilder.not_, 1)
    for function, name in {abs: "fabs", np.sqrt: "sqrt", np.floor: "floor"}.items():
        _by_lane(function, _intrinsic(name), 1)
    for function, name in {operator.pow: "pow", np.copysign: "copysign"}.items():
        _by_lane(function, _intrinsic(name))


def _define_functions() -> None:
    _by_lane(following, lambda builder, values: _shuffle(builder, values, _FOLLOWING), 1)
    _by_lane(to_single, _conversion("fptrunc", ir.FloatType()), 1, _LanesType(types.float32))
    _by_lane(to_double, _conversion("fpext", ir.DoubleType()), 1, _LanesType(types.float64))

    def either(a: Any, b: Any) -> Any:
        return _common(a, b) or types.float64

    for ours, usual, symbol in ((smaller, np.minimum, "<"), (larger, np.maximum, ">")):
        _by_lane(usual, _extreme(symbol))
        _define(ours, lambda a, b: (own := either(a, b))(own, own), _extreme(symbol), types.Any, types.Any)

    def choice(condition: Any, a: Any, b: Any) -> Any:
        own = _common(a, b) or (_LanesType(types.float64) if condition == _MASK else types.float64)
        return own(condition, own, own)

    _define(where, choice, ir.IRBuilder.select, types.Any, types.Any, types.Any)
    _define(total, lambda lanes: lanes.dtype(lanes), _reduction(ir.IRBuilder.fadd), _LanesType)
    _define(least, lambda lanes: lanes.dtype(lanes), _reduction(_extreme("<")), _LanesType)
    _define(first_lanes, lambda _: _MASK(types.int64), _first_lanes, types.int64)
    _define(
        bits,
        lambda _: types.int64(_MASK),
        lambda builder, mask: builder.zext(builder.bitcast(mask, ir.IntType(LANES)), ir.IntType(64)),
        _LanesType,
    )
    _define(
        lowest_bit,
        lambda _: types.int64(types.int64),
        lambda builder, number: builder.cttz(number, cgutils.false_bit),
        types.int64,
    )


_define_operators()
_define_functions()
