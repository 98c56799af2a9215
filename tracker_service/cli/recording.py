"""Reading a source of scans, with progress, and accounting for them."""

import os
import signal
import stat
import threading
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import typer

from tracker_service.cli.progress import progress
from tracker_service.cli.source_options import SourceOptions
from tracker_service.cli.terminal import plural, say
from tracker_service.config.session import Config
from tracker_service.errors import TrackerError
from tracker_service.formats import packets
from tracker_service.formats.asterix import blocks, turns
from tracker_service.formats.reading import Entry, Reading
from tracker_service.formats.sources import read_scans
from tracker_service.formats.streams import open_binary, unpacked

REFUSALS_SHOWN = 10


class Recording:
    """A file, standard input or a UDP address, and what became of its scans."""

    def __init__(self, source: str, options: SourceOptions) -> None:
        self._source, self._options = source, options
        self.path = None if source.startswith(packets.SCHEME) else Path(source)
        self.name = "standard input" if source == "-" else source
        self.title = self.path.name if self.path and source != "-" else self.name
        self.accepted = self.duplicates = self.refused = 0
        self._warned, self._skipped = set[str](), Counter[str]()

    @contextmanager
    def open(self, config: Config) -> Iterator[Iterator[Entry]]:
        with ExitStack() as stack:
            if self.path is None:
                reading, size, file = self._options.reading(config, is_file=False), None, None
                stop = stack.enter_context(_stopped_by_signal())
                port, heard = stack.enter_context(
                    packets.listening(self._source, stop, reading.skipped)
                )
                say(f"Listening for ASTERIX on port {port}. Ctrl-C ends it.")
            else:
                file = stack.enter_context(open_binary(self.path))
                status = os.fstat(file.fileno())
                size = status.st_size if stat.S_ISREG(status.st_mode) else None
                reading = self._options.reading(config, is_file=size is not None)
            report, self._skipped = stack.enter_context(progress(self.title, size)), reading.skipped

            def scans(reading: Reading) -> Iterator[Entry]:
                if file is None:
                    return turns.read_turns(blocks.from_packets(heard, reading.skipped), reading)
                return read_scans(unpacked(file, "it"), reading)

            def entries() -> Iterator[Entry]:
                try:
                    for count, entry in enumerate(scans(reading), start=1):
                        yield entry
                        done = os.lseek(file.fileno(), 0, os.SEEK_CUR) if file and size else 0
                        report(done, f"{plural(count, 'scan')} read")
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
