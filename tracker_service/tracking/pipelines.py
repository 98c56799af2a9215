"""Changes to Numba's compiler and cache, for our kernels alone. None alters what they compute.

They lean on its internals, which is why `pyproject.toml` caps its version.
"""

import gc
import secrets
from functools import partial
from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.pythonapi import PythonAPI

# The compiler makes millions of objects, and at the usual 700 spends long on looking them over.
YOUNG_OBJECTS = 200_000


class ForKernels(Compiler):  # type: ignore[misc]
    """For a function that only kernels call. It stops short of machine code.

    Numba optimises each function together with all that it calls, and makes machine code of the
    lot, at every level of a call tree. Only the top level's is ever run.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _Linkable(self.state.targetctx.codegen(), "subkernel")
        self.state.library.enable_object_caching()


class ForPython(Compiler):  # type: ignore[misc]
    """For a function that Python calls. It finds the classes of what it returns only once.

    Numba looks up a pickle for each array and named tuple, in a tenth of a small step's time.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        context = self.state.targetctx  # a copy, made for this function
        context.get_python_api = partial(_Remembering, context)

    def compile_extra(self, function: Any) -> Any:
        usual = gc.get_threshold()
        gc.set_threshold(YOUNG_OBJECTS)
        try:
            return super().compile_extra(function)
        finally:
            gc.set_threshold(*usual)


def name_files_uniquely(dispatcher: Any) -> None:
    """Numba numbers a function's cached files from 1, with no lock. So two processes that compile
    it at once for different types could leave one's code under the other's name."""
    files = dispatcher._cache._cache_file
    name_of = files._data_name
    files._data_name = lambda _: name_of(secrets.randbits(48))


class _Linkable(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        """Set a copy aside for callers, and leave nothing here to make machine code of."""
        self._finalized = True
        self._get_module_for_linking()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"


class _Remembering(PythonAPI):  # type: ignore[misc]
    def unserialize(self, pickled: Any) -> Any:
        if not isinstance(pickled, ir.GlobalVariable):  # an exception, which may be any
            return super().unserialize(pickled)
        builder, name = self.builder, self.module.get_unique_name("unpickled")
        known = cgutils.add_global_variable(self.module, self.pyobj, name)
        known.linkage, known.initializer = "internal", self.get_null_object()
        with builder.if_then(cgutils.is_null(builder, builder.load(known)), likely=False):
            builder.store(super().unserialize(pickled), known)
        self.incref(found := builder.load(known))
        return found
