"""The options that say which servers to talk to, and how."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Option

from tracker_client import Client, ServiceError
from tracker_client.servers import DEFAULT_URL
from tracker_service.errors import TrackerError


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

    @contextmanager
    def client(self) -> Iterator[Client]:
        ca_file = str(self.ca_file) if self.ca_file else None
        with (
            refusals_reported(),
            Client(self.url or DEFAULT_URL, token=self.token, ca_file=ca_file) as client,
        ):
            yield client


@contextmanager
def refusals_reported() -> Iterator[None]:
    """A server's refusal, even of one task among several, ends the command like any other error."""
    try:
        yield
    except ServiceError as error:
        raise _advised(error) from None
    except ExceptionGroup as group:
        refusals = [each for each in group.exceptions if isinstance(each, ServiceError)]
        if len(refusals) == len(group.exceptions):
            raise _advised(refusals[0]) from None
        raise


def _advised(error: ServiceError) -> TrackerError:
    """Names the variables rather than the options, which `demo` does not have."""
    if error.code == "unauthorised":
        return TrackerError(f"{error}; this command takes one from TRACKER_TOKEN")
    if error.code == "unreachable" and re.search("self.signed|local issuer", str(error)):
        return TrackerError(f"{error}; to trust a private authority, set TRACKER_CA_FILE")
    return TrackerError(str(error))
