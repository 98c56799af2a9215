"""Messages for people. They go to standard error, so that standard output carries only data."""

import logging

from rich.console import Console


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Go on in silence. Rich would end whichever thread happened to be printing."""
        self.quiet = True


# Markup is off: what users wrote must be shown as they wrote it.
console = _Console(stderr=True, markup=False, emoji=False, highlight=False)


def say(message: str, style: str | None = None) -> None:
    console.print(message, style=style, soft_wrap=True)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class TerminalHandler(logging.Handler):
    """Prints above a progress bar or live table, rather than through it."""

    def emit(self, record: logging.LogRecord) -> None:
        say(self.format(record), "yellow" if record.levelno >= logging.WARNING else None)
