"""`tracker token`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tracker_service.cli.terminal.messages import say
from tracker_service.service.auth.tokens import Role, issue_token


def token(
    tokens: Annotated[Path, Option(envvar="TRACKER_TOKENS", help="The file to add it to.")],
    roles: Annotated[list[Role], Option("--role", help="What it may do. Repeat it.")],
    sensors: Annotated[
        list[str] | None, Option("--sensor", metavar="ID", help="Only for this sensor. Repeat it.")
    ] = None,
    name: Annotated[str, Option(help="Whose it is, for the file and the log.")] = "",
) -> None:
    """Make a token, and print it once. Servers take it up within a second."""
    print(issue_token(tokens, name, roles, sensors))
    say(f"{tokens} keeps only its hash. To withdraw it, delete its line.")
