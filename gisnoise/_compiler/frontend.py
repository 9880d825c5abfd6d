"""Turn a kernel's Python into LLVM code with less work than numba's usual pipeline does.

Kernels are plain loops over numbers and arrays. They cannot hold closures, comprehensions, `with` or
`literal_unroll`, nor call a function that numba inlines itself, since the passes for those are left out.
"""

import copy
import operator
from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types
from numba.core.compiler import Compiler
from numba.core.typing import Context, signature
from numba.core.typing.templates import AbstractTemplate
from numba.extending import lower_builtin, models, register_model

_NEEDLESS_PASSES = {
    "DumpParforDiagnostics",
    "FindLiterallyCalls",
    "IRLegalization",  # It marks where variables die, for the reference counts that kernels do not keep.
    "InlineClosureLikes",
    "InlineInlinables",
    "InlineOverloads",
    "LiteralPropagationSubPipelinePass",
    "LiteralUnroll",
    "MakeFunctionToJitFunction",
    "NopythonRewrites",
    "RewriteDynamicRaises",
    "WithLifting",
}
_REAL = (types.Integer, types.Float, types.Boolean)


def _extreme(beats: Callable[[Any, Any], bool]) -> type[AbstractTemplate]:
    """Return the template of `min` or `max` for two or more numbers."""

    class Extreme(AbstractTemplate):
        key = object()

        def generic(self, args: Any, kws: Any) -> Any:
            if kws or len(args) < 2 or not all(isinstance(each, _REAL) for each in args):
                return None
            common = self.context.unify_types(*map(types.unliteral, args))
            return signature(common, *[common] * len(args))

    @lower_builtin(Extreme.key, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        compare = context.get_function(beats, signature(types.boolean, *call.args[:2]))
        best, *others = values
        for value in others:
            best = builder.select(compare(builder, (value, best)), value, best)
        return best

    return Extreme


class _Truncation(AbstractTemplate):
    """The template of `int` for a float."""

    key = object()

    def generic(self, args: Any, kws: Any) -> Any:
        is_float = len(args) == 1 and isinstance(args[0], types.Float)
        return signature(types.intp, *args) if is_float else None


@lower_builtin(_Truncation.key, types.Float)
def _truncate(context: Any, builder: Any, call: Any, values: Any) -> Any:
    return context.cast(builder, values[0], call.args[0], call.return_type)


# Numba would compile a function for each signature of these, and call it.
_DIRECT = {min: _extreme(operator.lt), max: _extreme(operator.gt), int: _Truncation}


class _RememberingFunction(types.Function):
    """The type of a function or operator, which searches its many overloads once for each signature."""

    def __init__(self, templates: Any, direct: Any = None) -> None:
        super().__init__(templates)
        if direct:
            self.templates = (direct, *self.templates)  # type: ignore[misc]
        self._calls: dict[Any, Any] = {}

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        call = (*args, *dict(kws).items())
        if call not in self._calls:
            self._calls[call] = super().get_call_type(context, args, kws)
        return self._calls[call]


register_model(_RememberingFunction)(models.OpaqueModel)


class _TypingContext(Context):
    @cache  # noqa: B019 (There is one context, which lives as long as the process.)
    def _function_type(self, function: Any) -> Any:
        found = super().resolve_value_type(function)
        if type(found) is not types.Function:
            return found
        return _RememberingFunction(found.templates, _DIRECT.get(function))

    def resolve_value_type(self, value: Any) -> Any:
        return self._function_type(value) if callable(value) else super().resolve_value_type(value)


@cache
def _typing_context(usual: Context) -> Context:
    """Return a context that shares its declarations with numba's, which other code still uses as it is."""
    context = copy.copy(usual)
    context.__class__ = _TypingContext
    return context


class LeanCompiler(Compiler):
    """Numba's pipeline without the passes that kernels do not need, and with a memory for types."""

    def define_pipelines(self) -> Any:
        state = self.state
        state.typingctx = _typing_context(state.typingctx)
        state.targetctx = state.targetctx.subtarget(typing_context=state.typingctx)
        managers = super().define_pipelines()
        for manager in managers:
            manager.passes = [each for each in manager.passes if each[0].__name__ not in _NEEDLESS_PASSES]
        return managers
