"""Printing messages for the user. They go to standard error, leaving standard output for data."""

import logging

from rich.console import Console


class _PipeTolerantConsole(Console):
    """A Rich console that goes quiet if its reader closes the pipe."""

    def on_broken_pipe(self) -> None:
        """Stop printing. By default, Rich would exit whichever thread happened to be printing."""
        self.quiet = True


# Markup is off, because messages quote the user's own text, which must appear unchanged.
console = _PipeTolerantConsole(stderr=True, markup=False, emoji=False, highlight=False)


def say(message: str, style: str | None = None) -> None:
    """Print a line, optionally in a Rich style such as "red"."""
    console.print(message, style=style, soft_wrap=True)


def plural(count: int, noun: str) -> str:
    """Return a phrase such as "1 scan" or "1,200 scans"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class TerminalHandler(logging.Handler):
    """A logging handler that prints above a progress bar or live table, and not through it."""

    def emit(self, record: logging.LogRecord) -> None:
        say(self.format(record), "yellow" if record.levelno >= logging.WARNING else None)
