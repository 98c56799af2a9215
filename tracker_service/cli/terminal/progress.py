"""A progress bar, or a line now and then where there is no terminal to draw one on."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from tracker_service.cli.terminal.messages import console, say

# Seconds between lines.
LOG_INTERVAL = 10.0


@contextmanager
def progress(title: str, total: int | None) -> Iterator[Callable[[int, str], None]]:
    """Gives a function to call with how much is done, and with words for that."""
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    bar = Progress(
        *columns,
        TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    )
    task, logged = bar.add_task(title, total=total), None

    def report(done: int, words: str) -> None:
        nonlocal logged
        bar.update(task, completed=done, description=words)
        if logged is None:
            logged = time.monotonic()  # any compiling has announced itself
        elif bar.disable and done != total and time.monotonic() - logged > LOG_INTERVAL:
            logged = time.monotonic()
            say(words + (f" ({done / total:.0%})" if total else ""))

    with bar:
        yield report
