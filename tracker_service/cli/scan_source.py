"""Reading a command's SOURCE argument, with a progress bar and a tally of its scans."""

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
from tracker_service.formats.input.base import ReadResult
from tracker_service.formats.transport import udp
from tracker_service.formats.transport.streams import decompress, open_binary

# These limits keep a badly damaged source from flooding the terminal.
MAX_REFUSALS_SHOWN = 10
MAX_SKIP_REASONS_SHOWN = 30


class _OpenSource(NamedTuple):
    """A source that is ready to be read. Only a regular file has a size and a position."""

    read: Callable[[], Iterator[ReadResult]]
    size: int | None = None  # bytes
    position: Callable[[], int] = lambda: 0  # bytes


class ScanSource:
    """A file, standard input or a UDP address that gives scans, with a tally of their outcomes.

    Attributes:
        path: The file, "-" for standard input, or None for UDP.
        name: What messages call the source.
        title: A shorter name, without any folder, for progress bars and plots.
        accepted, duplicates: Counts of scans, which the command keeps up to date.
        refused: The number of calls to `report_refusal`.
    """

    def __init__(self, source: str, options: SourceOptions) -> None:
        self.path = None if source.startswith(udp.SCHEME) else Path(source)
        self.name = "standard input" if source == "-" else source
        self.title = self.path.name if self.path and source != "-" else self.name
        self.accepted = self.duplicates = self.refused = 0
        self._source = source
        self._options = options
        self._reported_warnings: set[str] = set()
        self._skipped = Counter[str]()

    @contextmanager
    def open(self, config: Config) -> Iterator[Iterator[ReadResult]]:
        """Yield the source's scans and errors, read for the sensor that `config` describes."""
        opener = self._open_file(self.path, config) if self.path else self._open_udp(config)
        with opener as source, progress(self.title, source.size) as report:

            def results() -> Iterator[ReadResult]:
                try:
                    for count, result in enumerate(source.read(), start=1):
                        yield result
                        report(source.position(), f"{plural(count, 'scan')} read")
                except TrackerError as error:
                    self._report_skipped()
                    raise TrackerError(f"{self.name}: {error}") from None

            yield results()

    def report_warnings(self, warnings: Iterable[Mapping[str, str]]) -> None:
        """Print each of a session's warnings, unless one with its code has been printed."""
        for warning in warnings:
            if warning["code"] not in self._reported_warnings:
                self._reported_warnings.add(warning["code"])
                say(f"warning: {warning['message']}", "yellow")

    def report_refusal(self, location: str, reason: object) -> None:
        """Count a refused scan, and print the reason if it is among the first few."""
        self.refused += 1
        if self.refused <= MAX_REFUSALS_SHOWN:
            say(f"{self.name}, {location}: {reason}", "red")
        elif self.refused == MAX_REFUSALS_SHOWN + 1:
            say("Further refusals are only counted.", "red")

    def finish(self, outcome: str, warnings: Iterable[Mapping[str, str]]) -> None:
        """Print a summary, and fail the command if there were no scans or any was refused.

        `outcome` completes the summary's first phrase, as in "20 scans sent to harbour".
        """
        self._report_skipped()
        if not self.accepted + self.duplicates + self.refused:
            raise TrackerError(f"{self.name} holds no scans")
        self.report_warnings(warnings)
        phrases = [f"{plural(self.accepted, 'scan')} {outcome}"]
        if self.duplicates:
            phrases.append(plural(self.duplicates, "duplicate"))
        if self.refused:
            phrases.append(f"{self.refused:,} refused")
        say("; ".join(phrases))
        if self.refused:
            raise typer.Exit(1)

    @contextmanager
    def _open_file(self, path: Path, config: Config) -> Iterator[_OpenSource]:
        # The readers are imported late because they load NumPy.
        from tracker_service.formats.input.scans import read_scans

        with open_binary(path) as file:
            status = os.fstat(file.fileno())
            is_regular_file = stat.S_ISREG(status.st_mode)
            context = self._options.read_context(config, is_regular_file)
            self._skipped = context.skipped
            yield _OpenSource(
                read=lambda: read_scans(decompress(file, "it"), context),
                size=status.st_size if is_regular_file else None,
                position=lambda: os.lseek(file.fileno(), 0, os.SEEK_CUR) if is_regular_file else 0,
            )

    @contextmanager
    def _open_udp(self, config: Config) -> Iterator[_OpenSource]:
        from tracker_service.formats.input.scans import read_datagram_scans

        context = self._options.read_context(config, is_file=False)
        self._skipped = context.skipped
        with (
            _stop_on_signal() as stop,
            udp.open_receiver(self._source, stop, context.skipped) as (port, datagrams),
        ):
            say(f"Listening for ASTERIX on port {port}. Ctrl-C ends it.")
            yield _OpenSource(read=lambda: read_datagram_scans(datagrams, context))

    def _report_skipped(self) -> None:
        for reason, count in self._skipped.most_common(MAX_SKIP_REASONS_SHOWN):
            if count > 0:
                say(f"Skipped {reason}: {count:,}")


@contextmanager
def _stop_on_signal() -> Iterator[threading.Event]:
    """Yield an event that the first SIGINT or SIGTERM sets. A second signal acts as usual.

    A signal is the only way to end a live source, and what has arrived should still be tracked.
    """
    stop = threading.Event()
    previous_handlers: dict[int, Any] = {}

    def restore_handlers() -> None:
        for number, handler in previous_handlers.items():
            signal.signal(number, handler)

    def handle_signal(*_: object) -> None:
        stop.set()
        restore_handlers()

    previous_handlers |= {
        number: signal.signal(number, handle_signal) for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield stop
    finally:
        restore_handlers()
