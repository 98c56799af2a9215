"""A parallel map over worker processes that never outlive their parent."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from tracker_service.errors import TrackerError

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")


def usable_cores() -> int:
    """Return the number of cores on which this process is allowed to run."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def parallel_map(
    work: Callable[[Job], Outcome], jobs: Sequence[Job], workers: int, prepare: Callable[[], None]
) -> Iterator[Iterator[Outcome]]:
    """Yield an iterator over `work(job)` for each job in order. Leaving the block ends the pool.

    Args:
        work: The function to apply, which must be picklable.
        jobs: Its arguments.
        workers: The most processes to use. With 1, the jobs run in this process.
        prepare: What each process calls before any job. This process calls it before it starts the
            workers, so they find in the cache whatever it compiles.
    """
    prepare()
    workers = min(workers, len(jobs))
    if workers == 1:
        yield map(work, jobs)
        return
    other_children = set(multiprocessing.active_children())
    # A Pool, unlike an executor, can end a running job, so Ctrl-C does not wait for a long one.
    with _sigint_blocked():
        pool = multiprocessing.get_context("spawn").Pool(workers, _initialise_worker, (prepare,))
    with pool:
        pool_processes = set(multiprocessing.active_children()) - other_children
        pending = pool.imap(work, jobs)

        def next_outcome() -> Outcome:
            while True:
                try:
                    return pending.next(timeout=1)
                except multiprocessing.TimeoutError:
                    # The pool would replace a dead worker, and wait for its job for ever.
                    if not all(process.is_alive() for process in pool_processes):
                        raise TrackerError(
                            "a worker died; fewer --workers use less memory"
                        ) from None

        yield (next_outcome() for _ in jobs)


@contextmanager
def _sigint_blocked() -> Iterator[None]:
    """Block SIGINT. Workers started meanwhile inherit that, so only the parent acts on Ctrl-C."""
    if sys.platform == "win32":
        yield
        return
    old_mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, old_mask)


def _initialise_worker(prepare: Callable[[], None]) -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    prepare()


def _exit_with_parent() -> None:
    """Wait until the parent process ends, however it ends, and then exit."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
