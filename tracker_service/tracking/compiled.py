"""How kernels are compiled and where their machine code is kept."""

import hashlib
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from platformdirs import user_cache_path

logger = logging.getLogger(__name__)

NOTICE = "Compiling %s, once only; it takes about half a minute."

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
    return _compile(function, for_python=True)


def subkernel(function: Function) -> Function:
    """A kernel that only kernels call. Leaving out its Python entry shortens the compilation."""
    return _compile(function, for_python=False)


def leaf(function: Function) -> Function:
    """A subkernel that makes no array and returns none, and so need not count references to them.

    In a small loop that counting, which is atomic, can take longer than the arithmetic.
    """
    return _compile(function, for_python=False, _nrt=False)


def _compile(function: Function, for_python: bool, **options: bool) -> Function:
    compiled = numba.njit(
        function,
        nogil=True,
        error_model="numpy",
        no_cfunc_wrapper=True,
        no_cpython_wrapper=not for_python,
        **options,
    )
    # The setting is global and read at this moment, so put it back for the user's own kernels.
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE_FOLDER)
    try:
        compiled.enable_caching()
    except RuntimeError:
        logger.debug("No folder is writable, so %s is compiled at every start", function.__name__)
    finally:
        numba.config.CACHE_DIR = usual
    return cast(Function, compiled)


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
