"""How kernels are compiled and where their machine code is kept."""

import hashlib
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from platformdirs import user_cache_path

from tracker_service.tracking.pipelines import ForKernels, ForPython, name_files_uniquely

logger = logging.getLogger(__name__)

NOTICE = "Compiling %s, once only; it takes about half a minute."

OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

checks_types = False

Function = TypeVar("Function", bound=Callable[..., Any])


def _cache_folder() -> Path:
    """A folder for this version of the source.

    Numba notices a change only in a kernel's own file, and would keep stale machine code for
    the kernels and constants that it takes from other files.
    """
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("tracker-service")
    return Path(root) / digest.hexdigest()[:16]


CACHE_FOLDER = _cache_folder()


def kernel(function: Function) -> Function:
    """Compile on first call. No fast-math: a restored tracker must continue bit for bit."""
    return _cached(cast(Function, numba.njit(function, pipeline_class=ForPython, **OPTIONS)))


def subkernel(function: Function) -> Function:
    """A kernel that only kernels call, and that is much quicker to compile for it."""
    return _cached(_linkable(function))


def hot(function: Function) -> Function:
    """A kernel whose arguments always have the same types, and arrays in C order.

    Numba takes as long to work out the types of named tuples as a small kernel takes to run, so
    after the first call it is not asked to. The tests set `checks_types`, and so hold this true.
    """
    dispatcher: Any = kernel(function)
    entry: Callable[..., object]

    def check(*arguments: object) -> object:
        nonlocal entry
        result = dispatcher(*arguments)
        if len(dispatcher.overloads) > 1:
            raise TypeError(f"{function.__name__} was called as each of {dispatcher.signatures}")
        if not checks_types:
            entry = dispatcher.overloads[dispatcher.signatures[0]].entry_point
        return result

    @wraps(dispatcher, updated=())
    def call(*arguments: object) -> object:
        return entry(*arguments)

    entry = check
    return cast(Function, call)


def leaf(function: Function) -> Function:
    """A subkernel that makes no array and returns none, and is written out where it is called.

    In a small loop, passing arrays and counting references to them outweighs the arithmetic.
    """
    return _cached(_linkable(function, _nrt=False, forceinline=True))


def unrolled(*usual: int) -> Callable[[Function], Function]:
    """For a leaf whose first argument is a tuple of the lengths of its short loops.

    It gets a second copy for the `usual` ones, in which the compiler can unroll those loops.
    """
    constants = tuple(map(variable, usual))

    def decorate(function: Function) -> Function:
        body = leaf(function)

        def choose(sizes: tuple[int, ...], *arguments: object) -> object:
            return body(constants, *arguments) if sizes == constants else body(sizes, *arguments)

        choose.__qualname__ = f"{function.__module__}.{function.__name__}"
        return cast(Function, _linkable(choose, _nrt=False))

    return decorate


def _linkable(function: Function, **options: bool) -> Function:
    options |= OPTIONS
    compiled = numba.njit(function, pipeline_class=ForKernels, no_cpython_wrapper=True, **options)
    return cast(Function, compiled)


def _cached(compiled: Function) -> Function:
    # The setting is global and read at this moment, so put it back for the user's own kernels.
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE_FOLDER)
    try:
        cast(Any, compiled).enable_caching()
        name_files_uniquely(compiled)
    except RuntimeError:
        logger.debug("No folder is writable, so %s is compiled at every start", compiled.__name__)
    finally:
        numba.config.CACHE_DIR = usual
    return compiled


def variable(number: int) -> int:
    """For a constant that one kernel passes to another: Numba would compile a copy of the
    second for each plain int."""
    return cast(int, np.int64(number))


ZERO = variable(0)


class NotCompiledError(Exception):
    """A kernel is not in the cache, and the caller would rather not compile it here."""


_may_compile = ContextVar("may_compile", default=True)


@contextmanager
def cached_only() -> Iterator[None]:
    token = _may_compile.set(False)
    try:
        yield
    finally:
        _may_compile.reset(token)


class _CacheMisses(event.Listener):  # type: ignore[misc]
    announced = False

    def on_start(self, miss: Any) -> None:
        if not miss.data["dispatcher"].py_func.__module__.startswith(str(__package__)):
            return
        if not _may_compile.get():
            raise NotCompiledError
        if not self.announced:
            self.announced = True
            logger.warning(NOTICE, "the filter")

    def on_end(self, miss: Any) -> None:
        """Numba requires the method."""


event.register("numba:compile", _CacheMisses())
