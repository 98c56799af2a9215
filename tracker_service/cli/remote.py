"""The options that say which servers to talk to, and how."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Option

from tracker_client import Client
from tracker_client.servers import DEFAULT_URL


@dataclass(frozen=True)
class Remote:
    url: Annotated[
        list[str] | None,
        Option(
            envvar="TRACKER_URL",
            help="The server. Repeat it for others on the same store.",
            show_default=DEFAULT_URL,
        ),
    ] = None
    token: Annotated[
        str | None,
        Option(
            envvar="TRACKER_TOKEN",
            help="Others on this machine can see an option; prefer the variable.",
        ),
    ] = None
    ca_file: Annotated[
        Path | None, Option(envvar="TRACKER_CA_FILE", help="Trust this authority's certificates.")
    ] = None

    def client(self) -> Client:
        ca_file = str(self.ca_file) if self.ca_file else None
        return Client(self.url or DEFAULT_URL, token=self.token, ca_file=ca_file)
