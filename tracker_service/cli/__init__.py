"""The `tracker` command. Each subcommand is the function of its name in the module of its name.

A start is quick because only that module is imported. `--help` imports them all, so each leaves
NumPy, Numba and the server until it runs.
"""

import atexit
import gc
import logging
import sys
from importlib import import_module
from typing import Annotated

import typer

from tracker_service.cli.options.groups import with_groups
from tracker_service.cli.terminal.messages import TerminalHandler, say
from tracker_service.errors import TrackerError

# Each with its heading in the help.
COMMANDS = {
    **dict.fromkeys(("demo", "serve", "feed", "watch", "token", "compile"), "With a server"),
    **dict.fromkeys(("run", "compare", "simulate", "score", "study"), "On files"),
}


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print("tracker-service", version("tracker-service"))
        raise typer.Exit


VERSION = typer.Option("--version", callback=_show_version, help="Show the version and exit.")


def main() -> None:
    # Otherwise the interpreter spends half a second at its end on collecting Numba's objects.
    atexit.register(gc.freeze)
    logging.basicConfig(handlers=[TerminalHandler()], format="%(message)s")
    logging.getLogger("tracker_service").setLevel(logging.INFO)
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

    @app.callback()  # without which Typer would take a lone subcommand for the whole program
    def tracker(_: Annotated[bool, VERSION] = False) -> None:
        """Real-time multi-target tracking for radar and sonar."""

    for name in COMMANDS.keys() & sys.argv[1:2] or COMMANDS:
        command = getattr(import_module(f"{__name__}.commands.{name}"), name)
        app.command(rich_help_panel=COMMANDS[name])(with_groups(command))
    try:
        app(prog_name="tracker")
    except TrackerError as error:
        say(f"error: {error}", "red")
        sys.exit(1)
