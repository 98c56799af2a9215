"""Several server processes on one socket, each started again should it die."""

import logging
import multiprocessing
import os
import signal
import tempfile
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess

logger = logging.getLogger(__name__)

RESTART_PAUSE = 1.0
STOP_WAIT = 15.0


def supervise(count: int, work: Callable[[], None]) -> None:
    """Run `work` in that many processes until KeyboardInterrupt."""
    from prometheus_client.multiprocess import mark_process_dead

    def start() -> BaseProcess:
        worker = multiprocessing.get_context("spawn").Process(target=_begin, args=[work])
        worker.start()
        return worker

    with tempfile.TemporaryDirectory(prefix="tracker-metrics-") as folder:
        os.environ["PROMETHEUS_MULTIPROC_DIR"], workers = folder, list[BaseProcess]()
        try:
            workers += (start() for _ in range(count))
            while True:
                wait([worker.sentinel for worker in workers])
                for index, worker in enumerate(workers):
                    if wait([worker.sentinel], 0):
                        worker.join()
                        mark_process_dead(worker.pid, folder)  # type: ignore[no-untyped-call]
                        ending = "Worker %d ended with status %d; starting another"
                        logger.error(
                            ending, worker.pid, worker.exitcode, extra={"event": "worker_died"}
                        )
                        time.sleep(RESTART_PAUSE)
                        workers[index] = start()
        finally:
            _stop(workers)


def _stop(workers: list[BaseProcess]) -> None:
    deadline = time.monotonic() + STOP_WAIT
    try:
        for worker in workers:
            worker.terminate()
        for worker in workers:
            worker.join(max(deadline - time.monotonic(), 0))
    finally:
        for worker in workers:
            worker.kill()
            worker.join()


def _begin(work: Callable[[], None]) -> None:
    if hasattr(os, "setsid"):
        os.setsid()  # or Ctrl-C would reach it twice, and the second would cut its draining short
    threading.Thread(target=_end_with_parent, daemon=True).start()
    work()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        signal.raise_signal(signal.SIGTERM)
