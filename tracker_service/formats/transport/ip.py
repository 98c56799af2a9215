"""From a captured frame, through its link and IP headers, to a UDP datagram's payload."""

import struct
from collections import Counter

ETHERNET = 1
# Bytes before the IP header, by link type: BSD loopback, raw IP, and Linux's two for "any".
HEADERS = {0: 4, 108: 4, 12: 0, 101: 0, 228: 0, 229: 0, 113: 16, 276: 20}
VLAN_TAGS = b"\x81\x00", b"\x88\xa8", b"\x91\x00"
IP_TYPES = b"\x08\x00", b"\x86\xdd"
UDP, MORE_FRAGMENTS = 17, 0x2000
MOST_INCOMPLETE = 64


class Network:
    def __init__(self, skipped: Counter[str]) -> None:
        self._skipped = skipped
        # By addresses and id: each fragment by its offset, and whether more follow it.
        self._incomplete: dict[bytes, dict[int, tuple[bytes, bool]]] = {}

    def payload(self, link: int, frame: bytes) -> bytes | None:
        """None for a frame that is counted as skipped, or that waits for other fragments."""
        if link == ETHERNET:
            start = 12
            while frame[start : start + 2] in VLAN_TAGS:
                start += 4
            packet = frame[start + 2 :] if frame[start : start + 2] in IP_TYPES else b""
        elif link in HEADERS:
            packet = frame[HEADERS[link] :]
        else:
            self._skipped[f"packets of link type {link}, which cannot be read"] += 1
            return None

        version = packet[0] >> 4 if len(packet) > 20 else 0
        if version == 4 and packet[9] == UDP:
            datagram = self._reassembled(packet)
        elif version == 6 and packet[6] == UDP:
            datagram = packet[40:]
        else:
            self._skipped["packets that are not UDP"] += 1
            return None
        if datagram is None:
            return None
        if not 8 <= (length := int.from_bytes(datagram[4:6])) <= len(datagram):
            self._skipped["packets that were captured only in part"] += 1
            return None
        return datagram[8:length]

    def _reassembled(self, packet: bytes) -> bytes | None:
        length, flags = struct.unpack_from(">2xH2xH", packet)
        data, offset = packet[4 * (packet[0] & 15) : length or None], 8 * (flags & 0x1FFF)
        if not offset and not flags & MORE_FRAGMENTS:
            return data
        key, lost = packet[4:6] + packet[12:20], "datagrams that lack a fragment"
        self._skipped[lost] += key not in self._incomplete
        fragments = self._incomplete.setdefault(key, {})
        fragments[offset] = data, bool(flags & MORE_FRAGMENTS)
        if len(self._incomplete) > MOST_INCOMPLETE:
            del self._incomplete[next(iter(self._incomplete))]
        whole, more = b"", True
        while more:
            data, more = fragments.get(len(whole), (b"", True))
            if not data:
                return None
            whole += data
        self._incomplete.pop(key, None)
        self._skipped[lost] -= 1
        return whole
