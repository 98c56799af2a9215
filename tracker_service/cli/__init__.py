"""The `tracker` command line. Its subcommands are in `commands`, beside the code that they share.

Only the subcommand that was asked for is imported, so that it starts quickly. `--help` imports
them all, so a subcommand must not import NumPy, Numba or the server until it runs.
"""

import atexit
import gc
import logging
import sys
from importlib import import_module
from typing import Annotated

import typer

from tracker_service.cli.options.groups import expand_option_groups
from tracker_service.cli.terminal.messages import TerminalHandler, say
from tracker_service.errors import TrackerError

# Each subcommand has the heading under which `--help` lists it.
COMMANDS = {
    **dict.fromkeys(("demo", "serve", "feed", "watch", "token", "compile"), "With a server"),
    **dict.fromkeys(("run", "fit", "compare", "simulate", "score", "study"), "On files"),
}


def _show_version(is_requested: bool) -> None:
    if is_requested:
        from importlib.metadata import version

        print("tracker-service", version("tracker-service"))
        raise typer.Exit


VERSION_OPTION = typer.Option(
    "--version", callback=_show_version, help="Show the version and exit."
)


def main() -> None:
    """Run the subcommand in `sys.argv`. A `TrackerError` is printed, and gives exit status 1."""
    # Otherwise the interpreter spends half a second at exit on garbage-collecting Numba's objects.
    atexit.register(gc.freeze)
    logging.basicConfig(handlers=[TerminalHandler()], format="%(message)s")
    logging.getLogger("tracker_service").setLevel(logging.INFO)
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

    # Without a callback, Typer would treat a single subcommand as the whole program.
    @app.callback()
    def tracker(_: Annotated[bool, VERSION_OPTION] = False) -> None:
        """Real-time multi-target tracking for radar and sonar."""

    requested = [name for name in sys.argv[1:2] if name in COMMANDS]
    for name in requested or COMMANDS:
        command = getattr(import_module(f"{__name__}.commands.{name}"), name)
        app.command(rich_help_panel=COMMANDS[name])(expand_option_groups(command))
    try:
        app(prog_name="tracker")
    except TrackerError as error:
        say(f"error: {error}", "red")
        sys.exit(1)
