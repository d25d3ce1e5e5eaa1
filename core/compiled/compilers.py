"""Numba's compiler, made quick for a loop into which many small kernels are inlined.

Numba would optimise each kernel three times and make machine code for it, and again for each of its callers.
Here only the whole loop is optimised, once.
"""

import gc
import multiprocessing
import re
import sys
from functools import cache
from types import SimpleNamespace
from typing import Any

from llvmlite import binding as llvm
from numba.core import codegen, compiler
from numba.core.typed_passes import NopythonRewrites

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
    """Holds a kernel's LLVM code as it was written."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def add_ir_module(self, module: Any) -> None:
        """Marks each loop, so that it is unrolled only if its length is fixed."""
        text = re.sub(r"^  br .*", r"\g<0>, !llvm.loop !100000", str(module), flags=re.MULTILINE)
        self.add_llvm_module(llvm.parse_assembly(text + _KEEP_LOOP))

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0  # Python never calls it


class PieceCompiler(compiler.Compiler):
    """For a function that only other compiled functions call."""

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        # This pass fuses expressions of whole arrays, which kernels cannot have.
        pipeline.passes = [entry for entry in pipeline.passes if entry[0] is not NopythonRewrites]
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
        was_collecting = gc.isenabled()
        gc.disable()  # searching the compiler's many small objects for garbage takes a tenth of the time
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


@cache
def _announce() -> None:
    if sys.stderr and multiprocessing.parent_process() is None:
        print("v2xgym is compiling, which takes some seconds. The result is cached.", file=sys.stderr)
