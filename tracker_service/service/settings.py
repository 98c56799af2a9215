"""The settings of a server, as `tracker serve` collects them from its options."""

from dataclasses import dataclass, field
from pathlib import Path

from tracker_service.service.limits import Limits
from tracker_service.store.sessions import Retention


@dataclass(frozen=True)
class Settings:
    """Everything that configures a server. It is pickled to reach the worker processes.

    Attributes:
        host: The address or name to listen on.
        port: The port to listen on, or 0 for any free one.
        data_dir: The folder of the embedded store.
        retention: How much history is kept for each sensor.
        redis_url: The store's URL, or None for the embedded store. It may hold a password.
        wait_replicas: How many replicas must have a commit before it is acknowledged.
        workers: How many processes serve requests.
        tokens: The file of token hashes, or None for a server that asks for no token.
        no_auth: Whether a server without tokens may listen beyond loopback.
        origins: The origins whose pages may use the API from a browser (CORS).
        hosts: The host names, besides localhost, that a server without tokens answers to.
        tls_cert: The PEM file of the certificate chain, or None for plain HTTP.
        tls_key: The PEM file of the private key, if `tls_cert` does not hold it.
        json_logs: Whether the log is written as JSON Lines rather than as text.
        limits: The limits on what clients may send and ask for.
    """

    host: str
    port: int
    data_dir: Path
    retention: Retention
    redis_url: str | None = field(default=None, repr=False)
    wait_replicas: int = 0
    workers: int = 1
    tokens: Path | None = None
    no_auth: bool = False
    origins: tuple[str, ...] = ()
    hosts: tuple[str, ...] = ()
    tls_cert: Path | None = None
    tls_key: Path | None = None
    json_logs: bool = False
    limits: Limits = field(default_factory=Limits)
