"""Optimise a kernel and turn it into machine code once, as a whole.

Numba does both for each function, and again in each of its callers, which takes most of the time to compile.
Here an inner function stays LLVM code until its entry has linked it. This overrides private methods of numba.
If a version lacks them, its usual pipeline runs, which only takes longer.
"""

from typing import Any

from llvmlite import binding as llvm
from numba import config
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from gisnoise._compiler.frontend import LeanCompiler

_OVERRIDDEN = ("_optimize_functions", "_optimize_final_module", "_get_module_for_linking")


def _change_linkage(module: Any, old: llvm.Linkage, new: llvm.Linkage) -> None:
    for function in module.functions:
        if not function.is_declaration and function.linkage == old:
            function.linkage = new


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Leave single functions as they are, since the entry's optimisation covers them."""


class _InnerLibrary(_Library):
    """The code of a function that Python never calls."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            # LLVM would inline each function that has one caller, and optimise it again there.
            if function.blocks and not function.linkage and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        self._code = self._final_module
        _change_linkage(self._code, llvm.Linkage.external, llvm.Linkage.linkonce_odr)
        # All that numba looks up in the machine code is the variable for the function's environment.
        variables = [str(each) for each in self._code.global_variables if "NumbaEnv" in each.name]
        self._final_module = llvm.parse_assembly("\n".join(variables))

    def _get_module_for_linking(self) -> Any:
        self._ensure_finalized()
        return self._code


class _EntryLibrary(_Library):
    """The code of an entry, with private copies of all that it calls."""

    def _optimize_final_module(self) -> None:
        _change_linkage(self._final_module, llvm.Linkage.linkonce_odr, llvm.Linkage.internal)
        if not hasattr(self._codegen, "_pass_builder"):  # before numba 0.62
            super()._optimize_final_module()
            return
        # The hot loops are in lanes already, and no reference counts need the pass that numba runs first.
        level = min(config.OPT, 2)  # type: ignore[attr-defined]
        builder = self._codegen._pass_builder(opt=level, loop_vectorize=False)
        builder.getModulePassManager().run(self._final_module, builder)


def _pipeline(library_class: type[JITCodeLibrary]) -> type[Compiler]:
    class Pipeline(LeanCompiler):
        def compile_extra(self, function: Any) -> Any:
            self.state.library = library_class(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

        # CPython maps and unmaps memory whenever a call crosses the end of its stack, which numba's deep
        # calls do all the time. For a large frame it maps twice the size, and the rest is room for them.
        compile_extra.__code__ = compile_extra.__code__.replace(co_stacksize=1 << 16)

    return Pipeline if all(hasattr(JITCodeLibrary, name) for name in _OVERRIDDEN) else Compiler


INNER_PIPELINE, ENTRY_PIPELINE = _pipeline(_InnerLibrary), _pipeline(_EntryLibrary)
