"""Pass a named tuple of arrays between kernels by its address, and index those arrays directly.

Numba passes a tuple as all the words of all its arrays, which are hundreds for a workspace, and tests every
index for being negative. Both make the code slow to compile and to run. The source reads the same either
way, with one rule: **never give a negative index to an array that was reached through `by_reference`.**
"""

import operator
from dataclasses import dataclass
from typing import Any, TypeVar

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

Fields = TypeVar("Fields", bound=tuple[Any, ...])


class Table(types.Array):
    """The type of a contiguous array whose indices are never negative."""

    def __init__(self, array: Any) -> None:
        self.array = array
        super().__init__(array.dtype, array.ndim, "C", not array.mutable, f"Table({array})", array.aligned)


class Reference(types.Type):
    """The type of the address of a named tuple."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[int]]:
        """A short name for symbols, which would otherwise spell out every field."""
        return self.target.instance_class.__name__, (self._code,)  # type: ignore[attr-defined]

    def field_type(self, name: str) -> Any:
        """Return a field's type. A named tuple within is a reference too."""
        member = self.target[self.target.fields.index(name)]
        if isinstance(member, types.BaseNamedTuple):
            return Reference(member)
        return Table(member) if isinstance(member, types.Array) and member.layout == "C" else member


@dataclass(frozen=True)
class ReferenceTo:
    """Stands for a reference among the arguments of an entry that only compiled code calls."""

    fields: tuple[Any, ...]


@typeof_impl.register(ReferenceTo)
def _type_of(value: ReferenceTo, context: Any) -> Reference:
    return Reference(typeof_impl(value.fields, context))


@unbox(Reference)
def _refuse_python(reference: Reference, value: Any, context: Any) -> NativeValue:
    context.pyapi.err_set_string("PyExc_TypeError", "Only compiled code can pass a reference.")
    return NativeValue(context.context.get_constant_null(reference), is_error=cgutils.true_bit)


register_model(Table)(models.ArrayModel)


@register_model(Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:  # type: ignore[override]
        return reference.field_type(name) if name in reference.target.fields else None


def _load_constant(builder: Any, address: Any) -> Any:
    """Load what no kernel changes, so that a loop need not load it again after each store."""
    value = builder.load(address)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    field = cgutils.gep_inbounds(builder, address, 0, reference.target.fields.index(name))
    member = reference.field_type(name)
    if isinstance(member, Reference):
        return field
    value = _load_constant(builder, field)
    if isinstance(member, Table):  # LLVM drops the mark when it splits the load of a whole structure
        position = context.data_model_manager[member].get_field_position
        for part in [[position("data")], *([position("shape"), axis] for axis in range(1, member.ndim))]:
            word = _load_constant(builder, cgutils.gep_inbounds(builder, field, 0, *part))
            value = builder.insert_value(value, word, part)
    return value


def _item_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Return the address of one item of a table, or None if the index selects more than one."""
    (table, index_type), (array, index) = signature.args[:2], arguments[:2]
    several = isinstance(index_type, types.BaseTuple)
    kinds = list(index_type) if several else [index_type]
    if len(kinds) != table.ndim or not all(isinstance(kind, types.Integer) for kind in kinds):
        return None
    values = cgutils.unpack_tuple(builder, index) if several else [index]
    offset, *others = (context.cast(builder, *pair, types.intp) for pair in zip(values, kinds, strict=True))
    position = context.data_model_manager[table].get_field_position
    for axis, other in enumerate(others, 1):
        offset = builder.add(
            builder.mul(offset, builder.extract_value(array, [position("shape"), axis])), other
        )
    return builder.gep(builder.extract_value(array, position("data")), [offset], inbounds=True)


def _as_for_an_array(operation: Any, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    plain = signature.replace(args=(signature.args[0].array, *signature.args[1:]))
    return context.get_function(operation, plain)(builder, arguments)


@lower_builtin(operator.getitem, Table, types.Integer)
@lower_builtin(operator.getitem, Table, types.BaseTuple)
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    table, address = signature.args[0], _item_address(context, builder, signature, arguments)
    if address is None:
        return _as_for_an_array(operator.getitem, context, builder, signature, arguments)
    return context.unpack_value(builder, table.dtype, address, None if table.aligned else 1)


@lower_builtin(operator.setitem, Table, types.Any, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    table, address = signature.args[0], _item_address(context, builder, signature, arguments)
    if address is None:
        return _as_for_an_array(operator.setitem, context, builder, signature, arguments)
    value = context.cast(builder, arguments[2], signature.args[2], table.dtype)
    context.pack_value(builder, table.dtype, value, address, None if table.aligned else 1)
    return context.get_dummy_value()


@intrinsic
def _address_of(typing_context: Any, fields: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # The fields count as constants, so their loads could move ahead of the store that fills them.
        # They cannot if their address comes from an instruction that LLVM must assume to write memory.
        copy = cgutils.alloca_once_value(builder, arguments[0])
        identity = ir.FunctionType(copy.type, [copy.type])
        return builder.asm(identity, "", "=r,0,~{memory}", [copy], side_effect=True)

    return Reference(fields)(fields), generate


def _unchanged(fields: Fields) -> Fields:
    return fields


# Call this in an entry. The reference holds until the entry returns.
by_reference: Any = _unchanged if config.DISABLE_JIT else _address_of  # type: ignore[attr-defined]
