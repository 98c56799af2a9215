"""Jobs shared among processes, which never outlive the one that started them."""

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
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def shared_out(
    work: Callable[[Job], Outcome], jobs: Sequence[Job], workers: int, prepare: Callable[[], None]
) -> Iterator[Iterator[Outcome]]:
    """The outcomes, in order. Each process calls `prepare` first, and this one before the rest."""
    prepare()
    workers = min(workers, len(jobs))
    if workers == 1:
        yield map(work, jobs)
        return
    others = set(multiprocessing.active_children())
    # A Pool, unlike an executor, can be ended in mid-run, so Ctrl-C does not wait for long jobs.
    with _interrupts_held():
        pool = multiprocessing.get_context("spawn").Pool(workers, _begin, (prepare,))
    with pool:
        started = set(multiprocessing.active_children()) - others
        pending = pool.imap(work, jobs)

        def next_outcome() -> Outcome:
            while True:
                try:
                    return pending.next(timeout=1)
                except multiprocessing.TimeoutError:
                    # The pool would replace a dead worker, and wait for its job for ever.
                    if not all(each.is_alive() for each in started):
                        raise TrackerError(
                            "a worker died; fewer --workers use less memory"
                        ) from None

        yield (next_outcome() for _ in jobs)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers started in here hold them for good, so Ctrl-C is for the parent alone to act on."""
    if sys.platform == "win32":
        yield
        return
    usual = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, usual)


def _begin(prepare: Callable[[], None]) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    prepare()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
