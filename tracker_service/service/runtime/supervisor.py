"""The supervisor, which runs several worker processes and restarts any that dies."""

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

# The restart waits this many seconds, so that a worker which cannot start does not spin.
RESTART_DELAY = 1.0
# Workers are killed this many seconds after SIGTERM. It exceeds their own shutdown timeouts.
STOP_TIMEOUT = 15.0


def supervise(count: int, work: Callable[[], None]) -> None:
    """Run `work` in that many processes until KeyboardInterrupt."""
    from prometheus_client.multiprocess import mark_process_dead

    def start() -> BaseProcess:
        worker = multiprocessing.get_context("spawn").Process(target=_worker_main, args=[work])
        worker.start()
        return worker

    with tempfile.TemporaryDirectory(prefix="tracker-metrics-") as folder:
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        workers: list[BaseProcess] = []
        try:
            workers += (start() for _ in range(count))
            while True:
                wait([worker.sentinel for worker in workers])
                for index, worker in enumerate(workers):
                    if wait([worker.sentinel], 0):
                        worker.join()
                        mark_process_dead(worker.pid, folder)  # type: ignore[no-untyped-call]
                        message = "Worker %d ended with status %d; starting another"
                        logger.error(
                            message, worker.pid, worker.exitcode, extra={"event": "worker_died"}
                        )
                        time.sleep(RESTART_DELAY)
                        workers[index] = start()
        finally:
            _stop(workers)


def _stop(workers: list[BaseProcess]) -> None:
    """Ask the workers to shut down, and kill any that has not done so in time."""
    deadline = time.monotonic() + STOP_TIMEOUT
    try:
        for worker in workers:
            worker.terminate()
        for worker in workers:
            worker.join(max(deadline - time.monotonic(), 0))
    finally:
        for worker in workers:
            worker.kill()
            worker.join()


def _worker_main(work: Callable[[], None]) -> None:
    if hasattr(os, "setsid"):
        # In the terminal's process group, a worker would get Ctrl-C as well as the supervisor's
        # SIGTERM, and a second signal cuts its graceful shutdown short.
        os.setsid()
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    work()


def _exit_with_parent() -> None:
    """Shut this worker down if the supervisor dies without stopping it."""
    if parent := multiprocessing.parent_process():
        parent.join()
        signal.raise_signal(signal.SIGTERM)
