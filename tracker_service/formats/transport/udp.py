"""Receiving and sending UDP datagrams, by unicast, broadcast or IPv4 multicast."""

import ipaddress
import queue
import socket
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple, Self
from urllib.parse import parse_qsl, urlsplit

from tracker_service.errors import TrackerError

SCHEME = "udp://"
EXAMPLE_URLS = "udp://127.0.0.1:8600 or udp://239.1.2.3:8600?interface=10.0.0.5"
# The socket's own buffer would overflow while the tracker compiles or the server is unreachable,
# so a thread moves datagrams to a queue. A longer queue outlasts longer waits, but takes memory.
MAX_QUEUED_DATAGRAMS = 50_000
RECEIVE_BUFFER_BYTES = 4 * 2**20
MAX_DATAGRAM_BYTES = 65_535
# A silent socket is polled this often, in seconds, so that silence and a stop are both noticed.
POLL_INTERVAL = 0.25


class Datagram(NamedTuple):
    """The payload of a UDP datagram, received live or read from a capture."""

    number: int  # This is the position in the source, counted from 1.
    time: float | None  # This is the Unix time of arrival, if it is known.
    payload: bytes  # A live source gives an empty payload to show that time has passed in silence.
    is_live: bool = False


class UdpAddress(NamedTuple):
    """A resolved address of the form udp://HOST:PORT?interface=ADDRESS&ttl=HOPS."""

    family: int
    host: str
    port: int
    interface: str  # For multicast, this is the local IPv4 address of the network to use.
    ttl: int

    @classmethod
    def resolve(cls, url: str) -> Self:
        """Parse the URL and look up its host. Raise `TrackerError` if either fails."""
        try:
            parts = urlsplit(url)
            options = dict(parse_qsl(parts.query, strict_parsing=bool(parts.query)))
            interface = str(ipaddress.IPv4Address(options.pop("interface", "0.0.0.0")))
            ttl = int(options.pop("ttl", 1))
            if options or not parts.hostname or parts.port is None or not 0 <= ttl < 256:
                raise ValueError
            candidates = socket.getaddrinfo(parts.hostname, parts.port, type=socket.SOCK_DGRAM)
        except ValueError:
            raise TrackerError(f"expected an address like {EXAMPLE_URLS}, got {url!r}") from None
        except OSError as error:
            raise TrackerError(f"cannot find {url}: {error.strerror}") from None
        # IPv4 has the lower family number, and is preferred because radars use it.
        family, *_, address = min(candidates)
        return cls(family, str(address[0]), parts.port, interface, ttl)

    @property
    def is_multicast(self) -> bool:
        return ipaddress.ip_address(self.host.partition("%")[0]).is_multicast


@contextmanager
def _open_socket(url: str, action: str) -> Iterator[tuple[socket.socket, UdpAddress]]:
    """Open a socket of the URL's family. `action`, such as "send to", is for error messages."""
    address = UdpAddress.resolve(url)
    if address.is_multicast and address.family != socket.AF_INET:
        raise TrackerError(f"cannot {action} {url}: multicast is for IPv4 only")
    with socket.socket(address.family, socket.SOCK_DGRAM) as sock:
        yield sock, address


@contextmanager
def open_receiver(
    url: str, stop: threading.Event, skipped: Counter[str]
) -> Iterator[tuple[int, Iterator[Datagram]]]:
    """Listen at `url`. Yield the bound port, and the datagrams that come until `stop` is set.

    Datagrams that find the queue full are dropped, and counted in `skipped`.
    """
    with _open_socket(url, "listen on") as (sock, address):
        try:
            _bind(sock, address)
        except OSError as error:
            raise TrackerError(f"cannot listen on {url}: {error.strerror}") from None
        received = queue.Queue[tuple[float, bytes]](MAX_QUEUED_DATAGRAMS)

        def receive() -> None:
            while True:
                try:
                    payload = sock.recv(MAX_DATAGRAM_BYTES)
                    received.put_nowait((time.time(), payload))
                except queue.Full:
                    skipped["packets that came faster than they could be tracked"] += 1
                except OSError:
                    pass  # This is usually the timeout, which lets us check `stop`.
                if stop.is_set():
                    return

        def datagrams() -> Iterator[Datagram]:
            count = 0
            while receiver.is_alive() or not received.empty():
                try:
                    arrival_time, payload = received.get(timeout=POLL_INTERVAL)
                except queue.Empty:
                    arrival_time, payload = time.time(), b""
                if payload:
                    count += 1
                yield Datagram(count, arrival_time, payload, is_live=True)

        receiver = threading.Thread(target=receive, daemon=True)
        receiver.start()
        try:
            yield sock.getsockname()[1], datagrams()
        finally:
            stop.set()
            receiver.join()


def _bind(sock: socket.socket, address: UdpAddress) -> None:
    """Bind the socket, and join the group if the address is a multicast one."""
    sock.settimeout(POLL_INTERVAL)
    with suppress(OSError):  # Some systems refuse a size above their limit.
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER_BYTES)
    if not address.is_multicast:
        sock.bind((address.host, address.port))
        return
    # Other programs may want the same group. Binding to it keeps out other groups on this port.
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    sock.bind((address.host, address.port))
    membership = socket.inet_aton(address.host) + socket.inet_aton(address.interface)
    sock.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)


@contextmanager
def open_sender(url: str) -> Iterator[Callable[[bytes], object]]:
    """Yield a function that sends one datagram to `url`, and raises `OSError` if it cannot."""
    with _open_socket(url, "send to") as (sock, address):
        if address.is_multicast:
            interface = socket.inet_aton(address.interface)
            sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, interface)
            sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, address.ttl)
        elif address.family == socket.AF_INET:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        # The socket is left unconnected, so that a display which is switched off raises no error.
        yield lambda payload: sock.sendto(payload, (address.host, address.port))
