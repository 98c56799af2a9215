"""Real servers, stores and commands, each in a process of its own."""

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
# Long enough to compile on a busy machine. No test should come near it.
PATIENCE = float(os.environ.get("TEST_PATIENCE", 180))
# Each of pytest's workers has its own.
_first = 20_000 + 1_000 * int(os.environ.get("PYTEST_XDIST_WORKER", "gw9")[2:])
_ports = itertools.cycle(range(_first, _first + 1_000))


def eventually(condition, patience=PATIENCE):
    """Wait for a true value, and return it."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value


def async_test(test):
    @wraps(test)
    def run(*arguments, **fixtures):
        asyncio.run(asyncio.wait_for(test(*arguments, **fixtures), PATIENCE))

    return run


def environment(**extra):
    inherited = {name: value for name, value in os.environ.items() if "TRACKER_" not in name}
    return inherited | {name: str(value) for name, value in extra.items()}


def command(*arguments, **extra_environment):
    return subprocess.run(
        [*TRACKER, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=PATIENCE,
        env=environment(**extra_environment),
    )


@contextmanager
def background(*arguments, output):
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
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Server:
    """`tracker serve`, or another command that listens. A restart keeps the port and the data."""

    def __init__(self, folder, *options, name="serve", port=None, **extra_environment):
        folder.mkdir(exist_ok=True)
        self.data, self._log = folder / "data", folder / "server.log"
        self.port = free_port() if port is None else port
        self._arguments = [name, *map(str, options)]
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
        children = psutil.Process(self.process.pid).children()
        return next((child for child in children if "valkey" in child.name()), None)

    def start(self):
        return self.launch().wait()

    def launch(self):
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [*TRACKER, *self._arguments, "--port", str(self.port)],
                stdout=log,
                stderr=log,
                env=self._environment,
            )

        return self

    def wait(self):
        def listening():
            assert self.process.poll() is None, self.log
            return re.search(r"Listening on (https?://[^\s\"]+:(\d+))[\n\"]", self.log)

        self.url, self.port = eventually(listening).groups()
        return self

    def socket_url(self, path):
        return f"ws://127.0.0.1:{self.port}/v1/sensors/{path}"

    def crash(self):
        """kill -9 the server and its store."""
        store = self.store
        store.kill()
        self.process.kill()
        self.process.wait()
        eventually(lambda: has_exited(store))

    def stop(self):
        self.process.terminate()
        try:
            return self.process.wait(30)
        finally:
            self.process.kill()


def free_port():
    """Below the range that the system hands out, so that no other connection takes it meanwhile."""
    for port in _ports:
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise AssertionError("no port is free")
