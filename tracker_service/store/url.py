"""The parser of the store's URL, which can name one Redis, a Sentinel group or a Cluster.

redis[s]://[USER:PASSWORD@]HOST[:PORT][/DB]
redis[s]+sentinel://[USER:PASSWORD@]HOST[:PORT],HOST[:PORT]/NAME[/DB]
redis[s]+cluster://[USER:PASSWORD@]HOST[:PORT],HOST[:PORT]
unix://[USER:PASSWORD@]/PATH[?db=DB]
"""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, Self
from urllib.parse import parse_qsl, unquote, urlsplit

from redis.asyncio.connection import (
    AbstractConnection,
    Connection,
    SSLConnection,
    UnixDomainSocketConnection,
)

from tracker_service.errors import StoreError

# A host and a port, or the path of a Unix socket and 0.
NodeAddress = tuple[str, int]
DeploymentMode = Literal["single", "sentinel", "cluster"]

SCHEMES = "redis://, rediss://, unix://, or either of the first two with +sentinel or +cluster"
# The mode that each suffix of the scheme stands for.
MODES: dict[str, DeploymentMode] = {"": "single", "sentinel": "sentinel", "cluster": "cluster"}
DEFAULT_PORTS = {"single": 6379, "cluster": 6379, "sentinel": 26379}
TLS_OPTIONS = {"ssl_ca_certs", "ssl_certfile", "ssl_keyfile", "ssl_cert_reqs"}
SENTINEL_OPTIONS = {"sentinel_username", "sentinel_password"}


class RedisUrl(NamedTuple):
    """A parsed URL, which says where the store is and how to log in to it."""

    mode: DeploymentMode
    seeds: list[NodeAddress]
    """The addresses in the URL: the one Redis, the sentinels, or some nodes of the Cluster."""
    primary_name: str
    """The name by which the sentinels know the primary. It is empty in the other modes."""
    login: Mapping[str, Any]
    """The username, password and database number for a data node."""
    sentinel_login: Mapping[str, Any]
    """The username and password for a sentinel."""
    tls: Mapping[str, Any] | None
    """The TLS options in redis-py's terms, or None for a plain connection."""

    @classmethod
    def parse(cls, url: str) -> Self:
        """Parse a URL, or raise a `StoreError` that does not quote it: it may hold a password."""
        try:
            return cls._parse(url)
        except ValueError:
            problem = "a host, a port or a database's number is malformed"
            raise _url_error(f"{problem}; percent-encode any punctuation in a password") from None

    @classmethod
    def _parse(cls, url: str) -> Self:
        scheme, _, rest = url.partition("://")
        transport, _, suffix = scheme.lower().partition("+")
        if transport not in ("redis", "rediss", "unix") or suffix not in MODES:
            raise _url_error(f"it should begin with {SCHEMES}")
        mode, has_tls = MODES[suffix], transport == "rediss"

        # urlsplit cannot read a list of hosts, so it is given only the path and the query.
        authority = rest.partition("/")[0].partition("?")[0]
        credentials, _, hosts = authority.rpartition("@")
        user, _, password = map(unquote, credentials.partition(":"))
        parts = urlsplit(f"//host{rest[len(authority) :]}")
        options = dict(parse_qsl(parts.query))
        _check_options(options, mode, has_tls)

        if transport == "unix":
            seeds, segments = [(unquote(parts.path), 0)], []
        else:
            seeds = [_parse_address(host, DEFAULT_PORTS[mode]) for host in hosts.split(",")]
            segments = [unquote(segment) for segment in parts.path.split("/") if segment]
        if mode == "sentinel" and not segments:
            raise _url_error("it should name the primary, as in redis+sentinel://one,two/NAME")
        if (mode == "single" and len(seeds) > 1) or (mode != "single" and transport == "unix"):
            raise _url_error("several hosts are for redis+sentinel:// and redis+cluster://")
        primary_name = segments.pop(0) if mode == "sentinel" else ""
        database = int("/".join(segments) or options.get("db", "0"))
        tls_options = {name: value for name, value in options.items() if name in TLS_OPTIONS}
        return cls(
            mode,
            seeds,
            primary_name,
            login={"username": user or None, "password": password or None, "db": database},
            sentinel_login={
                "username": options.get("sentinel_username"),
                "password": options.get("sentinel_password"),
            },
            tls=tls_options if has_tls else None,
        )

    def new_connection(self, address: NodeAddress, to_sentinel: bool = False) -> AbstractConnection:
        """Return an unopened redis-py connection to one node.

        It neither retries a command nor times out a read, since its owner decides both.
        """
        host, port = address
        options: dict[str, Any] = {
            **(self.sentinel_login if to_sentinel else self.login),
            "protocol": 2,
            "socket_timeout": None,
        }
        if not port:
            return UnixDomainSocketConnection(path=host, **options)
        if self.tls is None:
            return Connection(host=host, port=port, **options)
        return SSLConnection(host=host, port=port, **self.tls, **options)


def _parse_address(host_and_port: str, default_port: int) -> NodeAddress:
    parts = urlsplit(f"//{host_and_port}")
    return parts.hostname or "localhost", parts.port or default_port


def _check_options(options: Mapping[str, str], mode: DeploymentMode, has_tls: bool) -> None:
    """Raise `StoreError` if the query has an option that this kind of URL does not take."""
    allowed = {"db"}
    if has_tls:
        allowed |= TLS_OPTIONS
    if mode == "sentinel":
        allowed |= SENTINEL_OPTIONS
    if options.keys() - allowed:
        raise _url_error(
            f"its options can be db, with TLS {', '.join(sorted(TLS_OPTIONS))}, and with "
            f"Sentinel {', '.join(sorted(SENTINEL_OPTIONS))}"
        )


def _url_error(reason: str) -> StoreError:
    return StoreError(f"the store's URL cannot be used: {reason}")
