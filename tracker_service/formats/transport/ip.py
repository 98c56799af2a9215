"""Extracting UDP payloads from captured link-layer frames, with IPv4 fragments reassembled."""

import struct
from collections import Counter

# Link types are numbered as in pcap files.
LINK_TYPE_ETHERNET = 1
# For each other link type, this gives the number of bytes before the IP header.
LINK_HEADER_BYTES = {
    0: 4,  # BSD loopback
    108: 4,  # OpenBSD loopback
    12: 0,  # raw IP, by its older number
    101: 0,  # raw IP
    228: 0,  # raw IPv4
    229: 0,  # raw IPv6
    113: 16,  # Linux "cooked" capture, as of the interface "any"
    276: 20,  # the same, version 2
}
VLAN_ETHERTYPES = b"\x81\x00", b"\x88\xa8", b"\x91\x00"
IP_ETHERTYPES = b"\x08\x00", b"\x86\xdd"
PROTOCOL_UDP = 17
IPV4_HEADER_BYTES, IPV6_HEADER_BYTES, UDP_HEADER_BYTES = 20, 40, 8
# These are the parts of an IPv4 header's word of flags and fragment offset.
MORE_FRAGMENTS, FRAGMENT_OFFSET = 0x2000, 0x1FFF
# With more datagrams than this waiting for fragments, the oldest is dropped to bound the memory.
MAX_INCOMPLETE_DATAGRAMS = 64


class UdpExtractor:
    """A decoder of the link, IP and UDP headers of one capture's frames, taken in order.

    It counts the frames that it cannot use in `skipped`, by reason.
    """

    def __init__(self, skipped: Counter[str]) -> None:
        self._skipped = skipped
        # For each incomplete datagram, this maps a fragment's offset to its data and to whether
        # more fragments follow. The key is the datagram's identification and its two addresses.
        self._incomplete: dict[bytes, dict[int, tuple[bytes, bool]]] = {}

    def extract_payload(self, link_type: int, frame: bytes) -> bytes | None:
        """Return the UDP payload, or None if the frame is skipped or more fragments are needed."""
        if link_type == LINK_TYPE_ETHERNET:
            packet = _strip_ethernet_header(frame)
        elif link_type in LINK_HEADER_BYTES:
            packet = frame[LINK_HEADER_BYTES[link_type] :]
        else:
            self._skipped[f"packets of link type {link_type}, which cannot be read"] += 1
            return None

        version = packet[0] >> 4 if len(packet) > IPV4_HEADER_BYTES else 0
        if version == 4 and packet[9] == PROTOCOL_UDP:
            datagram = self._reassemble_ipv4(packet)
        elif version == 6 and packet[6] == PROTOCOL_UDP:
            datagram = packet[IPV6_HEADER_BYTES:]
        else:
            self._skipped["packets that are not UDP"] += 1
            return None
        if datagram is None:
            return None
        length = int.from_bytes(datagram[4:6])
        if not UDP_HEADER_BYTES <= length <= len(datagram):
            self._skipped["packets that were captured only in part"] += 1
            return None
        return datagram[UDP_HEADER_BYTES:length]

    def _reassemble_ipv4(self, packet: bytes) -> bytes | None:
        """Return the datagram that this packet completes, or None if a fragment is missing."""
        total_length, flags = struct.unpack_from(">2xH2xH", packet)
        header_length = 4 * (packet[0] & 0x0F)
        # A capture may show a length of 0, where the network card was left to fill it in.
        data = packet[header_length : total_length or None]
        offset = 8 * (flags & FRAGMENT_OFFSET)
        if not offset and not flags & MORE_FRAGMENTS:
            return data

        # A datagram counts as skipped from its first fragment until it is complete.
        reason = "datagrams that lack a fragment"
        key = packet[4:6] + packet[12:20]
        if key not in self._incomplete:
            self._skipped[reason] += 1
        fragments = self._incomplete.setdefault(key, {})
        fragments[offset] = data, bool(flags & MORE_FRAGMENTS)
        if len(self._incomplete) > MAX_INCOMPLETE_DATAGRAMS:
            del self._incomplete[next(iter(self._incomplete))]

        datagram, has_more = b"", True
        while has_more:
            data, has_more = fragments.get(len(datagram), (b"", True))
            if not data:
                return None
            datagram += data
        self._incomplete.pop(key, None)
        self._skipped[reason] -= 1
        return datagram


def _strip_ethernet_header(frame: bytes) -> bytes:
    """Return the IP packet in an Ethernet frame, or no bytes if it carries something else."""
    start = 12  # The EtherType follows two MAC addresses and any VLAN tags.
    while frame[start : start + 2] in VLAN_ETHERTYPES:
        start += 4
    return frame[start + 2 :] if frame[start : start + 2] in IP_ETHERTYPES else b""
