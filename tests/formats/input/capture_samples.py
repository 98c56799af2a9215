"""Packet captures of a simulated radar, written by dpkt with several kinds of header."""

import io

import dpkt

CAPTURE_MIDNIGHT = 1_620_086_400  # 2021-05-04T00:00:00Z


def capture_file(events, writer=dpkt.pcap.Writer, wrap=bytes, **options):
    """Return a capture with a UDP datagram for each event, put into frames by `wrap`."""
    file = io.BytesIO()
    packets = writer(file, **options)
    for time, payload in events:
        datagram = dpkt.udp.UDP(sport=1, dport=8600, ulen=8 + len(payload), data=payload)
        for frame in wrap(datagram):
            packets.writepkt(frame, CAPTURE_MIDNIGHT + time)
    return file.getvalue()


def ethernet_frames(datagram):
    return [bytes(dpkt.ethernet.Ethernet(data=dpkt.ip.IP(p=17, data=datagram)))]


def vlan_frames(datagram):
    return [frame[:12] + b"\x81\x00\x00\x07" + frame[12:] for frame in ethernet_frames(datagram)]


def linux_cooked_frames(datagram):
    return [bytes(dpkt.sll.SLL(data=dpkt.ip.IP(p=17, data=datagram)))]


def ipv6_frames(datagram):
    packet = dpkt.ip6.IP6(nxt=17, plen=len(datagram), data=datagram)
    return [bytes(dpkt.ethernet.Ethernet(type=0x86DD, data=packet))]


def reversed_fragment_frames(datagram):
    parts = [dpkt.ip.IP(p=17, data=part) for part in (bytes(datagram)[:16], bytes(datagram)[16:])]
    parts[0].mf, parts[1].offset = 1, 2
    return [bytes(dpkt.ethernet.Ethernet(data=part)) for part in reversed(parts)]
