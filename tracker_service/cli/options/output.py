"""The options that send tracks to standard output, a file or a UDP address, in a chosen format."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import BadParameter, Option

from tracker_service.cli.files import open_output
from tracker_service.cli.options.common import parse_sac_sic
from tracker_service.cli.terminal.messages import say
from tracker_service.config.session import Config
from tracker_service.errors import TrackerError
from tracker_service.formats.output.writers import Format, FrameMessage, writer_for
from tracker_service.formats.transport import udp

FORMATS_BY_SUFFIX = {f".{name}": name for name in Format if name is not Format.TABLE}
FORMATS_BY_SUFFIX[".ast"] = Format.ASTERIX
# These formats are for chart plotters and air traffic displays, and only they may go over UDP.
DISPLAY_FORMATS = Format.NMEA, Format.ASTERIX

# A sink takes encoded messages, and writes or sends them.
Sink = Callable[[Iterable[bytes]], None]


@dataclass(frozen=True)
class OutputOptions:
    """The options of a command that writes tracks."""

    output: Annotated[
        str | None,
        Option(
            metavar="FILE|udp://HOST:PORT",
            help="Where to write the tracks. By default, standard output.",
        ),
    ] = None
    output_format: Annotated[
        Format | None,
        Option("--format", help="The tracks' format. By default, the file's suffix chooses it."),
    ] = None
    system: Annotated[
        str, Option(metavar="SAC/SIC", help="The codes that identify this tracker in ASTERIX.")
    ] = "0/1"

    @property
    def is_udp(self) -> bool:
        return str(self.output).startswith(udp.SCHEME)

    @property
    def path(self) -> Path | None:
        """The output file, or None for standard output and UDP."""
        return None if self.is_udp or self.output in (None, "-") else Path(str(self.output))

    def choose_format(self, default: Format) -> Format:
        """Return the format of --format, or else of the file's suffix, or `default` for no file.

        Raise `BadParameter` if it does not suit the destination.
        """
        if self.path:
            default = FORMATS_BY_SUFFIX.get(self.path.suffix.lower(), Format.JSONL)
        chosen = self.output_format or default
        if self.is_udp and chosen not in DISPLAY_FORMATS:
            raise BadParameter("should be nmea or asterix, for UDP", param_hint="--format")
        if chosen is Format.TABLE and self.path:
            raise BadParameter("a table is for standard output", param_hint="--format")
        if chosen is Format.ASTERIX and not (self.path or self.is_udp) and sys.stdout.isatty():
            raise BadParameter("is needed, as asterix is not text", param_hint="--output")
        return chosen

    @contextmanager
    def open(
        self, output_format: Format, config: Config
    ) -> Iterator[Callable[[FrameMessage], None]]:
        """Yield a function that writes one frame.

        A file is not opened until the first frame, so an unreadable source leaves an old file
        as it was.
        """
        writer = writer_for(output_format, config, parse_sac_sic(self.system, "--system"), say)
        with ExitStack() as stack:
            sink = self._open_udp(stack) if self.is_udp else None

            def write_frame(frame: FrameMessage) -> None:
                nonlocal sink
                if sink is None:
                    sink = file_sink = self._open_file(stack)
                    stack.callback(lambda: file_sink(writer.finish()))
                sink(writer.encode(frame))

            yield write_frame

    def _open_file(self, stack: ExitStack) -> Sink:
        file = stack.enter_context(open_output(self.path))

        def write_messages(messages: Iterable[bytes]) -> None:
            file.writelines(messages)
            file.flush()

        return write_messages

    def _open_udp(self, stack: ExitStack) -> Sink:
        is_failing = False
        try:
            send = stack.enter_context(udp.open_sender(str(self.output)))
        except OSError as error:
            raise TrackerError(f"cannot send to {self.output}: {error.strerror}") from None

        def send_messages(messages: Iterable[bytes]) -> None:
            """Warn once for each spell of failures, and go on, since the network may come back."""
            nonlocal is_failing
            for message in messages:
                try:
                    send(message)
                    is_failing = False
                except OSError as error:
                    if not is_failing:
                        say(f"warning: cannot send to {self.output}: {error.strerror}", "yellow")
                    is_failing = True

        return send_messages
