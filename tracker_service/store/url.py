"""Where the store is, and how to connect to it, from its URL."""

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

# A host and a port, or a socket's path and 0.
Address = tuple[str, int]

SCHEMES = "redis://, rediss://, unix://, or either of the first two with +sentinel or +cluster"
TLS_OPTIONS = {"ssl_ca_certs", "ssl_certfile", "ssl_keyfile", "ssl_cert_reqs"}
SENTINEL_OPTIONS = {"sentinel_username", "sentinel_password"}
USUAL_PORTS = {"": 6379, "cluster": 6379, "sentinel": 26379}


class Location(NamedTuple):
    kind: Literal["single", "sentinel", "cluster"]
    seeds: list[Address]
    service: str  # the primary's name among the sentinels
    login: Mapping[str, Any]
    sentinel_login: Mapping[str, Any]
    tls: Mapping[str, Any] | None

    @classmethod
    def of(cls, url: str) -> Self:
        """No message quotes the URL, which may hold a password."""
        try:
            return cls._parse(url)
        except ValueError:
            problem = "a host, a port or a database's number is malformed"
            raise _unusable(f"{problem}; percent-encode any punctuation in a password") from None

    @classmethod
    def _parse(cls, url: str) -> Self:
        scheme, _, rest = url.partition("://")
        transport, _, kind = scheme.lower().partition("+")
        if transport not in ("redis", "rediss", "unix") or kind not in USUAL_PORTS:
            raise _unusable(f"it should begin with {SCHEMES}")
        authority = rest.partition("/")[0].partition("?")[0]
        credentials, _, hosts = authority.rpartition("@")
        user, _, password = map(unquote, credentials.partition(":"))
        parts = urlsplit(f"//host{rest[len(authority) :]}")
        options = dict(parse_qsl(parts.query))
        allowed = {"db"} | TLS_OPTIONS.intersection(options if transport == "rediss" else ())
        if options.keys() - allowed - (SENTINEL_OPTIONS if kind == "sentinel" else set()):
            raise _unusable(
                f"its options can be db, with TLS {', '.join(sorted(TLS_OPTIONS))}, and with "
                f"Sentinel {', '.join(sorted(SENTINEL_OPTIONS))}"
            )

        seeds, path = [(unquote(parts.path), 0)], list[str]()
        if transport != "unix":
            path = [unquote(each) for each in parts.path.split("/") if each]
            places = [urlsplit(f"//{host}") for host in hosts.split(",")]
            seeds = [
                (each.hostname or "localhost", each.port or USUAL_PORTS[kind]) for each in places
            ]
        if kind == "sentinel" and not path:
            raise _unusable("it should name the primary, as in redis+sentinel://one,two/NAME")
        if (len(seeds) > 1 and not kind) or (kind and transport == "unix"):
            raise _unusable("several hosts are for redis+sentinel:// and redis+cluster://")
        service = path.pop(0) if kind == "sentinel" else ""
        login = {"username": user or None, "password": password or None}
        return cls(
            "sentinel" if kind == "sentinel" else "cluster" if kind else "single",
            seeds,
            service,
            login | {"db": int("/".join(path) or options.get("db", "0"))},
            {name: options.get(f"sentinel_{name}") for name in login},
            {name: options[name] for name in TLS_OPTIONS & {*options}}
            if transport == "rediss"
            else None,
        )

    def connection(self, address: Address, to_sentinel: bool = False) -> AbstractConnection:
        """One that never repeats a command and has no timeout: its lane decides both."""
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


def _unusable(reason: str) -> StoreError:
    return StoreError(f"the store's URL cannot be used: {reason}")
