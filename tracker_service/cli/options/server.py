"""The options that say which servers a command connects to, and with which credentials."""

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
class ServerOptions:
    """The options of a command that is a client of a server."""

    url: Annotated[
        list[str] | None,
        Option(
            envvar="TRACKER_URL",
            help="The server's URL. Repeat it to fail over to other servers on the same store.",
            show_default=DEFAULT_URL,
        ),
    ] = None
    token: Annotated[
        str | None,
        Option(
            envvar="TRACKER_TOKEN",
            help="The access token. Prefer the environment variable, "
            "because other users of this machine can see a command's options.",
        ),
    ] = None
    ca_file: Annotated[
        Path | None,
        Option(
            envvar="TRACKER_CA_FILE",
            help="The certificate file of a private certificate authority to trust.",
        ),
    ] = None

    @contextmanager
    def connect(self) -> Iterator[Client]:
        """Yield a client. A `ServiceError` in the block is raised as a `TrackerError`."""
        ca_file = str(self.ca_file) if self.ca_file else None
        with (
            translate_service_errors(),
            Client(self.url or DEFAULT_URL, token=self.token, ca_file=ca_file) as client,
        ):
            yield client


@contextmanager
def translate_service_errors() -> Iterator[None]:
    """Turn a `ServiceError`, or a task group's set of them, into a `TrackerError`."""
    try:
        yield
    except ServiceError as error:
        raise _with_advice(error) from None
    except ExceptionGroup as group:
        errors = [error for error in group.exceptions if isinstance(error, ServiceError)]
        if len(errors) == len(group.exceptions):
            raise _with_advice(errors[0]) from None
        raise


def _with_advice(error: ServiceError) -> TrackerError:
    """Return the error, with advice if a token or a certificate authority is missing.

    The advice names environment variables, because `demo` does not have the options.
    """
    if error.code == "unauthorised":
        return TrackerError(f"{error}; this command takes one from TRACKER_TOKEN")
    if error.code == "unreachable" and re.search("self.signed|local issuer", str(error)):
        return TrackerError(f"{error}; to trust a private authority, set TRACKER_CA_FILE")
    return TrackerError(str(error))
