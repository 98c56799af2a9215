"""The folder in which the kernels' machine code is kept, and what happens on a cache miss."""

import hashlib
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from platformdirs import user_cache_path

from tracker_service import tracking

logger = logging.getLogger(__name__)

COMPILING_NOTICE = "Compiling %s, once only; it takes about half a minute."


def _folder_for_this_source() -> Path:
    """Return a cache folder named after a hash of all the tracking source.

    Numba notices a change only in a kernel's own file, and would keep stale machine code for
    the kernels and constants that it takes from other files.
    """
    digest = hashlib.sha256()
    for source in sorted(Path(tracking.__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("tracker-service")
    return Path(root) / digest.hexdigest()[:16]


CACHE_FOLDER = _folder_for_this_source()


def enable(dispatcher: Any) -> bool:
    """Have a kernel keep its machine code on disk, and return whether there is a place for it."""
    # Numba reads this global setting at this moment. It is put back for the user's own kernels.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE_FOLDER)
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        logger.debug("No folder is writable, so %s is compiled at every start", dispatcher.__name__)
        return False
    finally:
        numba.config.CACHE_DIR = previous
    return True


class NotCompiledError(Exception):
    """A kernel that is not in the cache was called within `cached_only`."""


_may_compile = ContextVar("may_compile", default=True)


@contextmanager
def cached_only() -> Iterator[None]:
    """Within this block, a kernel that would have to be compiled raises `NotCompiledError`."""
    token = _may_compile.set(False)
    try:
        yield
    finally:
        _may_compile.reset(token)


class _CacheMissListener(event.Listener):  # type: ignore[misc]
    """Tells the user of the first compilation, or prevents it within `cached_only`."""

    has_announced = False

    def on_start(self, compilation: Any) -> None:
        if not compilation.data["dispatcher"].py_func.__module__.startswith(tracking.__name__):
            return
        if not _may_compile.get():
            raise NotCompiledError
        if not self.has_announced:
            self.has_announced = True
            logger.warning(COMPILING_NOTICE, "the filter")

    def on_end(self, compilation: Any) -> None:
        """Do nothing. Numba requires the method."""


event.register("numba:compile", _CacheMissListener())
