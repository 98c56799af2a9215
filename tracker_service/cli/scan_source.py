"""Reading a source of scans, with progress, and accounting for them."""

import os
import signal
import stat
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import typer

from tracker_service.cli.options.source import SourceOptions
from tracker_service.cli.terminal.messages import plural, say
from tracker_service.cli.terminal.progress import progress
from tracker_service.config.session import Config
from tracker_service.errors import TrackerError
from tracker_service.formats.input.base import Entry
from tracker_service.formats.transport import udp
from tracker_service.formats.transport.streams import decompress, open_binary

REFUSALS_SHOWN = 10


class _Source(NamedTuple):
    read: Callable[[], Iterator[Entry]]
    size: int | None = None  # in bytes, unless it is a stream
    position: Callable[[], int] = lambda: 0


class Recording:
    """A file, standard input or a UDP address, and what became of its scans."""

    def __init__(self, source: str, options: SourceOptions) -> None:
        self._source, self._options = source, options
        self.path = None if source.startswith(udp.SCHEME) else Path(source)
        self.name = "standard input" if source == "-" else source
        self.title = self.path.name if self.path and source != "-" else self.name
        self.accepted = self.duplicates = self.refused = 0
        self._warned, self._skipped = set[str](), Counter[str]()

    @contextmanager
    def open(self, config: Config) -> Iterator[Iterator[Entry]]:
        opening = self._file(self.path, config) if self.path else self._datagrams(config)
        with opening as source, progress(self.title, source.size) as report:

            def entries() -> Iterator[Entry]:
                try:
                    for count, entry in enumerate(source.read(), start=1):
                        yield entry
                        report(source.position(), f"{plural(count, 'scan')} read")
                except TrackerError as error:
                    self._tell_of_skipped()
                    raise TrackerError(f"{self.name}: {error}") from None

            yield entries()

    def warn(self, warnings: Iterable[Mapping[str, str]]) -> None:
        """Each kind once."""
        for warning in warnings:
            if warning["code"] not in self._warned:
                self._warned.add(warning["code"])
                say(f"warning: {warning['message']}", "yellow")

    def refuse(self, place: str, reason: object) -> None:
        self.refused += 1
        if self.refused <= REFUSALS_SHOWN:
            say(f"{self.name}, {place}: {reason}", "red")
        elif self.refused == REFUSALS_SHOWN + 1:
            say("Further refusals are only counted.", "red")

    def finish(self, outcome: str, warnings: Iterable[Mapping[str, str]]) -> None:
        """Sum up, and fail the command if anything was refused."""
        self._tell_of_skipped()
        if not self.accepted + self.duplicates + self.refused:
            raise TrackerError(f"{self.name} holds no scans")
        self.warn(warnings)
        parts = [f"{plural(self.accepted, 'scan')} {outcome}"]
        parts += [plural(self.duplicates, "duplicate")] if self.duplicates else []
        parts += [f"{self.refused:,} refused"] if self.refused else []
        say("; ".join(parts))
        if self.refused:
            raise typer.Exit(1)

    @contextmanager
    def _file(self, path: Path, config: Config) -> Iterator[_Source]:
        from tracker_service.formats.input.scans import read_scans

        with open_binary(path) as file:
            status = os.fstat(file.fileno())
            is_file = stat.S_ISREG(status.st_mode)
            reading = self._options.reading(config, is_file)
            self._skipped = reading.skipped
            yield _Source(
                lambda: read_scans(decompress(file, "it"), reading),
                status.st_size if is_file else None,
                lambda: os.lseek(file.fileno(), 0, os.SEEK_CUR) if is_file else 0,
            )

    @contextmanager
    def _datagrams(self, config: Config) -> Iterator[_Source]:
        from tracker_service.formats.input.scans import read_datagrams

        reading = self._options.reading(config, is_file=False)
        self._skipped = reading.skipped
        with (
            _stopped_by_signal() as stop,
            udp.listening(self._source, stop, reading.skipped) as (port, heard),
        ):
            say(f"Listening for ASTERIX on port {port}. Ctrl-C ends it.")
            yield _Source(lambda: read_datagrams(heard, reading))

    def _tell_of_skipped(self) -> None:
        for things, count in (+self._skipped).most_common(30):
            say(f"Skipped {things}: {count:,}")


@contextmanager
def _stopped_by_signal() -> Iterator[threading.Event]:
    """A live source has no other end, so the first signal lets what has come be finished."""
    stop, usual = threading.Event(), dict[int, Any]()

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def handle(*_: object) -> None:
        stop.set()
        restore()

    usual |= {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        restore()
