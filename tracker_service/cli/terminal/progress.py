"""Showing progress: as a bar on a terminal, and otherwise as an occasional line."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from tracker_service.cli.terminal.messages import console, say

# Without a terminal, a line is printed at most once in this many seconds.
LOG_INTERVAL = 10.0


@contextmanager
def progress(title: str, total: int | None) -> Iterator[Callable[[int, str], None]]:
    """Yield a function to call with the amount done so far and a description of it.

    `total` is in the same unit as that amount, or None if it is unknown.
    """
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    bar = Progress(
        *columns,
        TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    )
    task = bar.add_task(title, total=total)
    last_logged = None

    def report(done: int, description: str) -> None:
        nonlocal last_logged
        bar.update(task, completed=done, description=description)
        if last_logged is None:
            # The first item may have waited for the compiler, which prints its own message.
            last_logged = time.monotonic()
        elif bar.disable and done != total and time.monotonic() - last_logged > LOG_INTERVAL:
            last_logged = time.monotonic()
            say(description + (f" ({done / total:.0%})" if total else ""))

    with bar:
        yield report
