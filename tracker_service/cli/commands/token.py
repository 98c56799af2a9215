"""`tracker token` issues an access token, and adds its hash to a server's token file."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tracker_service.cli.terminal.messages import say
from tracker_service.service.auth.tokens import Role, issue_token


def token(
    tokens: Annotated[Path, Option(envvar="TRACKER_TOKENS", help="The token file to add it to.")],
    roles: Annotated[list[Role], Option("--role", help="A role to grant. Repeat it for several.")],
    sensors: Annotated[
        list[str] | None,
        Option(
            "--sensor", metavar="ID", help="Limit the token to this sensor. Repeat it for several."
        ),
    ] = None,
    name: Annotated[str, Option(help="The owner's name, for the token file and the log.")] = "",
) -> None:
    """Create an access token and print it once. Servers accept it within a second."""
    print(issue_token(tokens, name, roles, sensors))
    say(f"{tokens} keeps only its hash. To withdraw it, delete its line.")
