"""Numba's compiler, made quick for a loop into which many small kernels are inlined.

Numba would optimise each kernel three times and make machine code for it, and again for each of its callers.
Here only the whole loop is optimised, once. Its inner loops are too short to gain from being vectorised or
unrolled, so neither is tried: kernels use `lanes` where that pays.
"""

import gc
import multiprocessing
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import SimpleNamespace
from typing import Any

from llvmlite import binding as llvm
from numba.core import base, codegen, compiler, typing
from numba.core.types import BaseFunction

# These are for what kernels cannot have, such as closures, `with` and expressions of whole arrays.
_NEEDLESS_PASSES = {
    *("WithLifting", "InlineClosureLikes", "RewriteSemanticConstants", "RewriteDynamicRaises"),
    *("MakeFunctionToJitFunction", "InlineInlinables", "FindLiterallyCalls", "LiteralUnroll"),
    *("LiteralPropagationSubPipelinePass", "NopythonRewrites", "DumpParforDiagnostics"),
    *("InlineOverloads", "IRLegalization"),  # LLVM inlines anyway, and no variable has a count to release
}
# As metadata on its branches, this keeps a loop from being unrolled, unless its length is fixed.
_KEEP_LOOP = """
!100000 = distinct !{!100000, !100001}
!100001 = !{!"llvm.loop.unroll.runtime.disable"}
"""


class _LoopLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager(loop_vectorize=False)
        passes.run(self._final_module, builder)


class _PieceLibrary(_LoopLibrary):
    """Holds a kernel's LLVM code as it was written. Its callees' code joins it only when a loop needs it."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def add_ir_module(self, module: Any) -> None:
        text = re.sub(r"^  br .*", r"\g<0>, !llvm.loop !100000", str(module), flags=re.MULTILINE)
        self.add_llvm_module(llvm.parse_assembly(text + _KEEP_LOOP))

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0  # Python never calls it

    def _get_module_for_linking(self) -> Any:
        module, reached = self._final_module.clone(), list(dict.fromkeys(self._linking_libraries))
        for library in reached:
            if isinstance(library, _PieceLibrary):
                reached += [one for one in dict.fromkeys(library._linking_libraries) if one not in reached]
                module.link_in(library._final_module, preserve=True)
        for library in reached:
            if not isinstance(library, _PieceLibrary):
                module.link_in(library._get_module_for_linking(), preserve=True)
        for function in module.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "linkonce_odr"  # so that it is dropped once it has been inlined
        return module


class PieceCompiler(compiler.Compiler):
    """For a function that only other compiled functions call."""

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [entry for entry in pipeline.passes if entry[0].__name__ not in _NEEDLESS_PASSES]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _PieceLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class LoopCompiler(compiler.Compiler):
    """For a function that Python calls. It runs only if the cache lacks that function."""

    def compile_extra(self, function: Any) -> Any:
        _announce()
        self.state.library = _LoopLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with (
            _without_collecting(),
            # Numba would try every meaning of `+`, `[]` or a field's name anew wherever one stands.
            _remembering(BaseFunction, "get_call_type"),
            _remembering(typing.BaseContext, "resolve_getattr"),
            _remembering(base.BaseContext, "get_abi_sizeof"),
        ):
            return super().compile_extra(function)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Searching the compiler's many small objects for garbage would take a tenth of its time."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # the pair leaves them all to the next full collection
            gc.freeze()
            gc.unfreeze()
        if was_collecting:
            gc.enable()


@contextmanager
def _remembering(owner: type, name: str) -> Iterator[None]:
    """Makes a method work out each answer only once. Numba's lock is held meanwhile."""
    method, known = getattr(owner, name), {}

    def remembered(*arguments: Any) -> Any:
        key = tuple(
            tuple(one.items()) if type(one) is dict else tuple(one) if type(one) is list else one
            for one in arguments
        )
        if key not in known:
            known[key] = method(*arguments)
        return known[key]

    setattr(owner, name, remembered)
    try:
        yield
    finally:
        setattr(owner, name, method)


@cache
def _announce() -> None:
    if sys.stderr and multiprocessing.parent_process() is None:
        print("v2xgym is compiling, which takes some seconds. The result is cached.", file=sys.stderr)
