"""Where tracks go, and in which format: standard output, a file or a UDP address."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import BadParameter, Option

from tracker_service.cli.files import writing
from tracker_service.cli.options.common import station
from tracker_service.cli.terminal.messages import say
from tracker_service.config.session import Config
from tracker_service.errors import TrackerError
from tracker_service.formats.output.writers import Format, Frame, writer_for
from tracker_service.formats.transport import udp

SUFFIXES = {f".{each}": each for each in Format if each is not Format.TABLE}
SUFFIXES[".ast"] = Format.ASTERIX
FOR_DISPLAYS = Format.NMEA, Format.ASTERIX

Put = Callable[[Iterable[bytes]], None]


@dataclass(frozen=True)
class Destination:
    output: Annotated[
        str | None, Option(metavar="FILE|udp://HOST:PORT", help="By default, standard output.")
    ] = None
    form: Annotated[
        Format | None, Option("--format", help="By default, as the file's name says.")
    ] = None
    system: Annotated[
        str,
        Option(metavar="SAC/SIC", help="This tracker's name in ASTERIX."),
    ] = "0/1"

    @property
    def is_udp(self) -> bool:
        return str(self.output).startswith(udp.SCHEME)

    @property
    def path(self) -> Path | None:
        return None if self.is_udp or self.output in (None, "-") else Path(str(self.output))

    def chosen(self, usual: Format) -> Format:
        """`usual` is for standard output."""
        implied = SUFFIXES.get(self.path.suffix.lower(), Format.JSONL) if self.path else usual
        form = self.form or implied
        if self.is_udp and form not in FOR_DISPLAYS:
            raise BadParameter("should be nmea or asterix, for UDP", param_hint="--format")
        if form is Format.TABLE and self.path:
            raise BadParameter("a table is for standard output", param_hint="--format")
        if form is Format.ASTERIX and not (self.path or self.is_udp) and sys.stdout.isatty():
            raise BadParameter("is needed, as asterix is not text", param_hint="--output")
        return form

    @contextmanager
    def open(self, form: Format, config: Config) -> Iterator[Callable[[Frame], None]]:
        """A file is opened only for a first frame, so a useless source spares an old one."""
        writer = writer_for(form, config, station(self.system, "--system"), say)
        with ExitStack() as stack:
            put = self._datagrams(stack) if self.is_udp else None

            def write(frame: Frame) -> None:
                nonlocal put
                if put is None:
                    put = opened = self._file(stack)
                    stack.callback(lambda: opened(writer.finish()))
                put(writer.encode(frame))

            yield write

    def _file(self, stack: ExitStack) -> Put:
        file = stack.enter_context(writing(self.path))

        def put(messages: Iterable[bytes]) -> None:
            file.writelines(messages)
            file.flush()

        return put

    def _datagrams(self, stack: ExitStack) -> Put:
        is_failing = False
        try:
            send = stack.enter_context(udp.sending(str(self.output)))
        except OSError as error:
            raise TrackerError(f"cannot send to {self.output}: {error.strerror}") from None

        def put(messages: Iterable[bytes]) -> None:
            """A network that is down may come back, so that is no reason to end."""
            nonlocal is_failing
            for message in messages:
                try:
                    send(message)
                    is_failing = False
                except OSError as error:
                    if not is_failing:
                        say(f"warning: cannot send to {self.output}: {error.strerror}", "yellow")
                    is_failing = True

        return put
