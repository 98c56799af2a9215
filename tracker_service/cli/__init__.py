"""The `tracker` command. Each subcommand imports what is slow to load only when it runs."""

import logging
import sys

import typer

from tracker_client import ServiceError
from tracker_service.cli import (
    compare,
    demo,
    feed,
    run,
    score,
    serve,
    simulate,
    study,
    token,
    watch,
)
from tracker_service.cli.compile import compile_kernels
from tracker_service.cli.groups import with_groups
from tracker_service.cli.terminal import TerminalHandler, say
from tracker_service.errors import TrackerError

app = typer.Typer(
    help="Real-time multi-target tracking for radar and sonar.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (demo.demo, serve.serve, feed.feed, watch.watch, token.token):
    app.command(rich_help_panel="With a server")(with_groups(command))
app.command("compile", rich_help_panel="With a server")(compile_kernels)
for offline in (run.run, compare.compare, simulate.simulate, score.score, study.study):
    app.command(rich_help_panel="On files")(with_groups(offline))


def main() -> None:
    logging.basicConfig(handlers=[TerminalHandler()], format="%(message)s")
    logging.getLogger("tracker_service").setLevel(logging.INFO)
    try:
        app(prog_name="tracker")
    except (TrackerError, ServiceError) as error:
        say(f"error: {error}", "red")
        sys.exit(1)
