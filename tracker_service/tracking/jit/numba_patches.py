"""Changes to Numba's compiler and cache that make our kernels quicker to compile and to call.

None alters what a kernel computes, and none touches other code that uses Numba. They rely on its
internals, so this module is imported only on the releases in `decorators.PATCHED_RELEASES`.
"""

import gc
import secrets
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.pythonapi import PythonAPI

# The garbage collector's threshold while compiling. The compiler creates millions of objects, and
# at Python's default of 700 much of its time goes on collections.
GC_THRESHOLD = 200_000


class SubkernelCompiler(Compiler):  # type: ignore[misc]
    """A compiler for functions that only kernels call, which stops short of machine code.

    Numba optimises each function together with all that it calls, and makes machine code of the
    whole, at every level of a call tree. Only the top level's machine code is ever run.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), "subkernel")
        self.state.library.enable_object_caching()


class EntryPointCompiler(Compiler):  # type: ignore[misc]
    """A compiler for functions that Python calls, which looks up their result classes only once.

    Numba otherwise looks up a pickled class for each array and named tuple that it returns, at
    every call. That takes a tenth of a small step's time.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        context = self.state.targetctx  # This is a copy, made for the one function.
        context.get_python_api = partial(_MemoisingPythonApi, context)

    def compile_extra(self, function: Any) -> Any:
        previous = gc.get_threshold()
        gc.set_threshold(GC_THRESHOLD)
        try:
            return super().compile_extra(function)
        finally:
            gc.set_threshold(*previous)


# These are options for `numba.njit`. A wrapper that nothing calls is not worth compiling.
ENTRY_POINT_OPTIONS = {"pipeline_class": EntryPointCompiler, "no_cfunc_wrapper": True}
SUBKERNEL_OPTIONS = {
    "pipeline_class": SubkernelCompiler,
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
}
# Without Numba's runtime (NRT) a function counts no references, and cannot allocate an array.
ALLOCATION_FREE_OPTIONS = SUBKERNEL_OPTIONS | {"_nrt": False}
INLINED_OPTIONS = ALLOCATION_FREE_OPTIONS | {"forceinline": True}


def entry_point(dispatcher: Any) -> Callable[..., object]:
    """Return the machine code for a kernel's only signature. It does not check its arguments."""
    compiled: Callable[..., object] = dispatcher.overloads[dispatcher.signatures[0]].entry_point
    return compiled


def name_cache_files_uniquely(dispatcher: Any) -> None:
    """Give a kernel's cache files random numbers in place of consecutive ones.

    Numba numbers them from 1 and takes no lock. Two processes that compile one function at the
    same time, for different types, could leave one's code under the other's name.
    """
    files = dispatcher._cache._cache_file
    name_for_number = files._data_name
    files._data_name = lambda _: name_for_number(secrets.randbits(48))


class _LinkOnlyLibrary(JITCodeLibrary):  # type: ignore[misc]
    """A library of LLVM code that is linked into its callers and never run by itself."""

    def _optimize_final_module(self) -> None:
        """Set a copy aside for callers, and leave nothing here to make machine code of."""
        self._finalized = True
        self._get_module_for_linking()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"


class _MemoisingPythonApi(PythonAPI):  # type: ignore[misc]
    """Generates code that unpickles each constant once, and keeps it in a global variable."""

    def unserialize(self, pickled: Any) -> Any:
        # Only a raised exception is not a constant, and it may differ from call to call.
        if not isinstance(pickled, ir.GlobalVariable):
            return super().unserialize(pickled)
        builder, name = self.builder, self.module.get_unique_name("unpickled")
        memo = cgutils.add_global_variable(self.module, self.pyobj, name)
        memo.linkage, memo.initializer = "internal", self.get_null_object()
        with builder.if_then(cgutils.is_null(builder, builder.load(memo)), likely=False):
            builder.store(super().unserialize(pickled), memo)
        self.incref(constant := builder.load(memo))
        return constant
