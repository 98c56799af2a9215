"""UDP datagrams: live ones in and out, and the form that captured ones take too."""

import ipaddress
import queue
import socket
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

from tracker_service.errors import TrackerError

SCHEME = "udp://"
EXAMPLE = "udp://127.0.0.1:8600 or udp://239.1.2.3:8600?interface=10.0.0.5"
# Held while the tracker compiles or the server is away, which the system's own buffer would not.
MOST_WAITING = 50_000
TICK = 0.25


class Packet(NamedTuple):
    number: int
    time: float | None  # when it came, if that is known
    payload: bytes  # empty when a live source has only been silent
    is_live: bool = False


class Address(NamedTuple):
    family: int
    host: str
    port: int
    interface: str  # for IPv4 multicast, the address of the network to use
    ttl: int

    @classmethod
    def of(cls, url: str) -> "Address":
        try:
            parts = urlsplit(url)
            options = dict(parse_qsl(parts.query, strict_parsing=bool(parts.query)))
            interface = str(ipaddress.IPv4Address(options.pop("interface", "0.0.0.0")))
            ttl = int(options.pop("ttl", 1))
            if options or not parts.hostname or parts.port is None or not 0 <= ttl < 256:
                raise ValueError
            found = socket.getaddrinfo(parts.hostname, parts.port, type=socket.SOCK_DGRAM)
        except ValueError:
            raise TrackerError(f"expected an address like {EXAMPLE}, got {url!r}") from None
        except OSError as error:
            raise TrackerError(f"cannot find {url}: {error.strerror}") from None
        family, *_, address = min(found)  # IPv4 first, as radars are
        return cls(family, str(address[0]), parts.port, interface, ttl)

    @property
    def is_group(self) -> bool:
        return ipaddress.ip_address(self.host.partition("%")[0]).is_multicast


@contextmanager
def _udp(url: str, purpose: str) -> Iterator[tuple[socket.socket, Address]]:
    address = Address.of(url)
    if address.is_group and address.family != socket.AF_INET:
        raise TrackerError(f"cannot {purpose} {url}: multicast is for IPv4 only")
    with socket.socket(address.family, socket.SOCK_DGRAM) as endpoint:
        yield endpoint, address


@contextmanager
def listening(
    url: str, stop: threading.Event, skipped: Counter[str]
) -> Iterator[tuple[int, Iterator[Packet]]]:
    """The port, and what comes to it until `stop` is set."""
    with _udp(url, "listen on") as (endpoint, address):
        try:
            _bind(endpoint, address)
        except OSError as error:
            raise TrackerError(f"cannot listen on {url}: {error.strerror}") from None
        inbox = queue.Queue[tuple[float, bytes]](MOST_WAITING)

        def receive() -> None:
            while True:
                try:
                    payload = endpoint.recv(65_535)
                    inbox.put_nowait((time.time(), payload))
                except queue.Full:
                    skipped["packets that came faster than they could be tracked"] += 1
                except OSError:
                    pass
                if stop.is_set():
                    return

        def packets() -> Iterator[Packet]:
            count = 0
            while receiver.is_alive() or not inbox.empty():
                try:
                    came, payload = inbox.get(timeout=TICK)
                except queue.Empty:
                    came, payload = time.time(), b""
                count += bool(payload)
                yield Packet(count, came, payload, is_live=True)

        receiver = threading.Thread(target=receive, daemon=True)
        receiver.start()
        try:
            yield endpoint.getsockname()[1], packets()
        finally:
            stop.set()
            receiver.join()


def _bind(endpoint: socket.socket, address: Address) -> None:
    endpoint.settimeout(TICK)
    with suppress(OSError):  # some systems refuse what is above their limit
        endpoint.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 * 2**20)
    if not address.is_group:
        endpoint.bind((address.host, address.port))
        return
    # Other programs may want the same group. Binding to it keeps out other groups on this port.
    endpoint.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    endpoint.bind((address.host, address.port))
    membership = socket.inet_aton(address.host) + socket.inet_aton(address.interface)
    endpoint.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)


@contextmanager
def sending(url: str) -> Iterator[Callable[[bytes], object]]:
    """A function that sends one datagram. It raises `OSError`."""
    with _udp(url, "send to") as (endpoint, address):
        if address.is_group:
            interface = socket.inet_aton(address.interface)
            endpoint.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, interface)
            endpoint.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, address.ttl)
        elif address.family == socket.AF_INET:
            endpoint.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        # Not connected, so that a display which is switched off raises no error.
        yield lambda payload: endpoint.sendto(payload, (address.host, address.port))
