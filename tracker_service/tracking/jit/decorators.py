"""The decorators that turn plain Python functions into kernels.

Kernels run in one of three ways, chosen when this module is imported:

- On a Numba release that `numba_patches` knows, with those patches.
- On any other release, through plain `numba.njit`. The results are the same, but compiling and
  calling take longer.
- With `NUMBA_DISABLE_JIT=1`, as ordinary Python, for debuggers and coverage tools.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np

from tracker_service.tracking.jit import cache

Function = TypeVar("Function", bound=Callable[..., Any])

# The releases, as major and minor version, whose internals the patches have been tested against.
PATCHED_RELEASES = ("0.68",)

IS_ENABLED = not numba.config.DISABLE_JIT
IS_PATCHED = IS_ENABLED and ".".join(numba.__version__.split(".")[:2]) in PATCHED_RELEASES

if IS_PATCHED:
    from tracker_service.tracking.jit import numba_patches

# Kernels release the interpreter lock, and divide by zero as NumPy does, without raising.
# Fast-math stays off, because a restored tracker must continue bit for bit.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}

# The tests set this, so that every call of a `fixed_signature_kernel` has its types checked.
always_check_types = False


def kernel(function: Function) -> Function:
    """Make a kernel that Python or another kernel may call. It compiles on its first call."""
    if not IS_ENABLED:
        # This makes NumPy's scalars overflow and divide by zero silently, as compiled code does.
        return np.errstate(all="ignore")(function)
    return _cached(_compile(function, numba_patches.ENTRY_POINT_OPTIONS if IS_PATCHED else {}))


def fixed_signature_kernel(function: Function) -> Function:
    """Make a kernel that only Python calls, always with the same types and with C-order arrays.

    Numba takes as long to work out the types of named tuples as a small kernel takes to run. So
    every call after the first goes straight to the machine code, with no check of its types.
    """
    dispatcher: Any = kernel(function)
    if not IS_PATCHED:
        return cast(Function, dispatcher)
    entry_point: Callable[..., object]

    def call_with_type_check(*arguments: object) -> object:
        nonlocal entry_point
        result = dispatcher(*arguments)
        if len(dispatcher.signatures) > 1:
            raise TypeError(f"{function.__name__} was called as each of {dispatcher.signatures}")
        if not always_check_types:
            entry_point = numba_patches.entry_point(dispatcher)
        return result

    @wraps(dispatcher, updated=())
    def call(*arguments: object) -> object:
        return entry_point(*arguments)

    entry_point = call_with_type_check
    return cast(Function, call)


def subkernel(function: Function) -> Function:
    """Make a kernel that only other kernels call, which lets it compile much more quickly."""
    return _cached(_compile(function, numba_patches.SUBKERNEL_OPTIONS if IS_PATCHED else {}))


def inlined(function: Function) -> Function:
    """Make a subkernel that is inlined into its callers. It must not create or return an array.

    In a small loop, passing arrays and counting references to them costs more than the arithmetic.
    """
    return _cached(_compile(function, numba_patches.INLINED_OPTIONS if IS_PATCHED else {}))


def unrolled(*usual_sizes: int) -> Callable[[Function], Function]:
    """Make an `inlined` kernel whose first argument is a tuple of the lengths of its short loops.

    It gets a second copy for `usual_sizes`, in which the compiler can unroll those loops.
    """
    constants = tuple(map(non_literal, usual_sizes))

    def decorate(function: Function) -> Function:
        body = inlined(function)
        if not IS_PATCHED:
            return body

        def choose(sizes: tuple[int, ...], *arguments: object) -> object:
            return body(constants, *arguments) if sizes == constants else body(sizes, *arguments)

        choose.__qualname__ = f"{function.__module__}.{function.__name__}"
        return cast(Function, _compile(choose, numba_patches.ALLOCATION_FREE_OPTIONS))

    return decorate


def non_literal(number: int) -> int:
    """Wrap a constant that one kernel passes to another.

    Numba gives each plain integer constant a type of its own, and would compile another copy of
    the called kernel for it.
    """
    return cast(int, np.int64(number))


ZERO = non_literal(0)


def _compile(function: Function, options: dict[str, Any]) -> Function:
    """Return Numba's dispatcher for the function, or the function itself if the JIT is off."""
    return cast(Function, numba.njit(function, **OPTIONS, **options))


def _cached(dispatcher: Function) -> Function:
    if IS_ENABLED and cache.enable(dispatcher) and IS_PATCHED:
        numba_patches.name_cache_files_uniquely(dispatcher)
    return dispatcher
