"""Helpers that run real servers and commands in child processes, and that wait for them."""

import asyncio
import itertools
import os
import re
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from functools import wraps

import psutil

TRACKER = [sys.executable, "-m", "tracker_service"]
# Every wait in the tests times out after this many seconds. It is long enough to compile the
# kernels on a busy machine, and no test should otherwise come near it.
PATIENCE = float(os.environ.get("TEST_PATIENCE", 180))
# Each pytest-xdist worker takes its ports from a range of its own.
_first_port = 20_000 + 1_000 * int(os.environ.get("PYTEST_XDIST_WORKER", "gw9")[2:])
_ports = itertools.cycle(range(_first_port, _first_port + 1_000))


def eventually(condition, patience=PATIENCE):
    """Call `condition` until it returns a true value, and return that. Fail after the timeout."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value


def async_test(test):
    """Make a coroutine into a test that runs in its own event loop, with a timeout."""

    @wraps(test)
    def run(*arguments, **fixtures):
        asyncio.run(asyncio.wait_for(test(*arguments, **fixtures), PATIENCE))

    return run


def environment(**extra):
    """Return this process's environment without its TRACKER_ settings, and with the extra ones."""
    inherited = {name: value for name, value in os.environ.items() if "TRACKER_" not in name}
    return inherited | {name: str(value) for name, value in extra.items()}


def command(*arguments, **extra_environment):
    """Run a `tracker` command to its end, and return its status and its output."""
    return subprocess.run(
        [*TRACKER, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=PATIENCE,
        env=environment(**extra_environment),
    )


@contextmanager
def background(*arguments, output):
    """Run a `tracker` command during the block, with all that it prints going to `output`."""
    with output.open("wb") as file:
        process = subprocess.Popen(
            [*TRACKER, *map(str, arguments)], stdout=file, stderr=file, env=environment()
        )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def has_exited(process):
    """Return whether a psutil process has ended, even if it has not yet been reaped."""
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Server:
    """A `tracker serve` process. Starting it again keeps its port and its data.

    As a context manager, it stops the server at the end and asserts that it logged no traceback.

    Args:
        folder: Where its data and its log are kept.
        options: The command's options.
        name: The command, which may be another one that listens.
        port: The port, or 0 for the system's choice. By default it is a `free_port()`.
        program: The command line that stands for `tracker`.
        extra_environment: Environment variables to add.
    """

    def __init__(
        self, folder, *options, name="serve", port=None, program=TRACKER, **extra_environment
    ):
        folder.mkdir(exist_ok=True)
        self.data, self._log = folder / "data", folder / "server.log"
        self.port = free_port() if port is None else port
        self._arguments = [*program, name, *map(str, options)]
        self._environment = environment(TRACKER_DATA_DIR=self.data, **extra_environment)

    def __enter__(self):
        return self.start()

    def __exit__(self, *exception):
        self.stop()
        assert "Traceback" not in self.log, self.log

    @property
    def log(self):
        return self._log.read_text()

    @property
    def store(self):
        """The embedded store's process, or None if there is none."""
        children = psutil.Process(self.process.pid).children()
        return next((child for child in children if "valkey" in child.name()), None)

    def start(self):
        """Start the server, and wait until it listens."""
        return self.launch().wait()

    def launch(self):
        """Start the server without waiting for it."""
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [*self._arguments, "--port", str(self.port)],
                stdout=log,
                stderr=log,
                env=self._environment,
            )

        return self

    def wait(self):
        """Wait until the server logs that it is listening, and note its `url` and `port`."""

        def listening():
            assert self.process.poll() is None, self.log
            return re.search(r"Listening on (https?://[^\s\"]+:(\d+))[\n\"]", self.log)

        self.url, self.port = eventually(listening).groups()
        return self

    def socket_url(self, path):
        return f"ws://127.0.0.1:{self.port}/v1/sensors/{path}"

    def crash(self):
        """Kill the server and its embedded store with SIGKILL."""
        store = self.store
        store.kill()
        self.process.kill()
        self.process.wait()
        eventually(lambda: has_exited(store))

    def stop(self):
        """Shut the server down with SIGTERM, and return its exit status."""
        self.process.terminate()
        try:
            return self.process.wait(30)
        finally:
            self.process.kill()


def free_port():
    """Return a free port below the ephemeral range, so that no outgoing connection takes it."""
    for port in _ports:
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise AssertionError("no port is free")
