"""Plots and turns from ASTERIX, in files and captures."""

import gzip
import io
import random
from collections import Counter
from datetime import date

import dpkt
import numpy as np
import pymap3d
import pytest

from tests.support.files import MILE, RADAR, block, north, plot, raw, read, turning
from tests.support.recordings import RECORDINGS, needs_recordings
from tests.support.scenes import configure
from tracker_service.errors import TrackerError
from tracker_service.formats.input import pcap
from tracker_service.formats.input.asterix import blocks
from tracker_service.formats.input.asterix.categories import CAT034, CAT048
from tracker_service.formats.input.asterix.reports import Plot, read_plots

SAMPLES = [
    RECORDINGS / "asterix" / name
    for name in (
        "Jahorina.raw",
        "cat034.raw",
        "cat034ed1.26.bin",
        "cat048.raw",
        "cat048ed1.15.bin",
        "cat048ed1.23.bin",
        "cat062cat065.raw",
        "cat062ed1.16.bin",
        "cat_034_048.pcap",
    )
]
CROWD = np.random.default_rng(0).normal(0, [40e3, 40e3, 150, 150], (30, 4))
ONE_NEAR_NORTH = [(-2500, 50e3, 200, 0)]
MAY = 1_620_086_400  # a midnight


def azimuths(scans):
    return [sorted(azimuth for _, azimuth in scan["detections"]) for scan in scans]


def assert_turns(found, expected):
    assert [len(each) for each in azimuths(found.scans)] == [len(each) for each in expected]
    for got, wanted in zip(azimuths(found.scans), expected, strict=True):
        assert got == pytest.approx(wanted, abs=0.01)
    assert not found.refusals


def blocks_of(data):
    while data:
        length = int.from_bytes(data[1:3])
        yield data[:length]
        data = data[length:]


def without_markers(events):
    return [(time, each) for time, each in events if each[0] != 34]


def capture(events, writer=dpkt.pcap.Writer, wrap=bytes, **options):
    file = io.BytesIO()
    packets = writer(file, **options)
    for time, payload in events:
        datagram = dpkt.udp.UDP(sport=1, dport=8600, ulen=8 + len(payload), data=payload)
        for frame in wrap(datagram):
            packets.writepkt(frame, MAY + time)
    return file.getvalue()


def ethernet(datagram):
    return [bytes(dpkt.ethernet.Ethernet(data=dpkt.ip.IP(p=17, data=datagram)))]


def tagged(datagram):
    return [frame[:12] + b"\x81\x00\x00\x07" + frame[12:] for frame in ethernet(datagram)]


def cooked(datagram):
    return [bytes(dpkt.sll.SLL(data=dpkt.ip.IP(p=17, data=datagram)))]


def version_6(datagram):
    packet = dpkt.ip6.IP6(nxt=17, plen=len(datagram), data=datagram)
    return [bytes(dpkt.ethernet.Ethernet(type=0x86DD, data=packet))]


def fragments_backwards(datagram):
    parts = [dpkt.ip.IP(p=17, data=part) for part in (bytes(datagram)[:16], bytes(datagram)[16:])]
    parts[0].mf, parts[1].offset = 1, 2
    return [bytes(dpkt.ethernet.Ethernet(data=part)) for part in reversed(parts)]


@needs_recordings
@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
def test_the_samples_plots_are_those_that_libasterix_finds(libasterix, path):
    data, value, skipped = path.read_bytes(), libasterix.value, Counter()
    if path.suffix == ".pcap":
        ours = blocks.from_packets(
            pcap.read_packets(io.BufferedReader(io.BytesIO(data)), skipped), skipped
        )
        frames = dpkt.pcap.Reader(io.BytesIO(data))
        data = b"".join(dpkt.ethernet.Ethernet(frame).data.data.data for _, frame in frames)
    else:
        ours = blocks.from_file(io.BytesIO(data), skipped)
    plots = [each for found in ours for each in found.reports if isinstance(each, Plot)]

    expected = {}
    for category, record in libasterix.records(data):
        if category == 48 and value(record, "040", "RHO") is not None:
            feet, level = value(record, "110", "3DH"), value(record, "090", "FL")
            if feet is None and level is not None:
                doubtful = value(record, "090", "V") or value(record, "090", "G")
                feet = None if doubtful else 100 * level
            radar = 256 * value(record, "010", "SAC") + value(record, "010", "SIC")
            place = MILE * value(record, "040", "RHO"), value(record, "040", "THETA")
            expected[radar, value(record, "140"), *place] = feet and 0.3048 * feet
    assert list(dict.fromkeys(each[:4] for each in plots)) == list(expected)
    assert [each.height for each in plots] == pytest.approx([expected[each[:4]] for each in plots])
    if not expected:
        with pytest.raises(TrackerError, match="holds no CAT048 plots"):
            read(path.read_bytes())


@pytest.mark.parametrize(("number", "category"), [(34, CAT034), (48, CAT048)])
def test_any_record_that_libasterix_can_parse_has_the_same_length_here(
    libasterix, number, category
):
    from asterix.base import Bits, ParsingMode

    chance, compared = random.Random(number), 0
    for _ in range(400):
        fspec = bytes(chance.getrandbits(8) & chance.getrandbits(8) | 1 for _ in range(3))
        fspec = fspec[: 1 if number == 34 else 3] + bytes([chance.getrandbits(7) << 1 | 0x80])
        body = bytes(chance.choice((1, 2, 2, 2, 0x80, 0x80, 0x40, 0x84)) for _ in range(3000))
        parsed = libasterix.EDITIONS[number].cv_record.parse(
            ParsingMode.StrictParsing, Bits.from_bytes(fspec + body)
        )
        if not isinstance(parsed, ValueError):
            record = parsed[0].unparse().to_bytes()
            assert len(category.records(block(number, record, record))) == 2
            compared += 1
    assert compared > 50


@needs_recordings
def test_a_real_radar_has_the_same_turns_without_its_north_markers():
    data = (RECORDINGS / "asterix/Jahorina.raw").read_bytes()
    kept = b"".join(each for each in blocks_of(data) if each[0] != 34)
    marked, unmarked = read(data), read(kept)
    assert len(kept) < len(data)
    for name in ("detections", "detection_times"):
        assert [scan[name] for scan in marked.scans] == [scan[name] for scan in unmarked.scans]
    assert np.diff([scan["time"] for scan in marked.scans[:12]]) == pytest.approx(5.015, abs=0.02)
    assert "time goes back 80 s" in marked.notes[0]


@pytest.mark.parametrize("period", [1, 4, 12])
@pytest.mark.parametrize("targets", [CROWD, CROWD[:2], CROWD[:1], ONE_NEAR_NORTH], ids=len)
@pytest.mark.parametrize("keep", [list, without_markers])
def test_turns_are_cut_at_north_however_sparse_the_traffic(keep, targets, period):
    events, expected = turning(targets, 8, period=period)
    found = read(raw(keep(events)))
    assert_turns(found, expected)


def test_plots_that_come_after_their_north_marker_keep_their_turn():
    events, expected = turning(CROWD, 6)
    chance = random.Random(1)
    late = sorted(events, key=lambda each: each[0] + (each[1][0] == 48) * chance.uniform(1.6, 2))
    found = read(raw(late))
    assert_turns(found, expected)
    assert [scan["time"] for scan in found.scans] == list(range(1004, 1025, 4))


def test_a_turn_without_plots_is_an_empty_scan():
    events = [
        each for each in turning(CROWD, 4)[0] if each[1][0] == 34 or not 1004 < each[0] < 1012
    ]
    assert [len(scan["detections"]) for scan in read(raw(events)).scans] == [30, 0, 0, 30]


def test_times_run_on_through_midnight_and_take_their_date_from_a_capture_or_the_user():
    events, expected = turning(CROWD, 5, start=86_390)
    plain, captured = read(raw(events)), read(capture(events, wrap=ethernet))
    assert_turns(plain, expected)
    times = [time for scan in plain.scans for time in scan["detection_times"]]
    assert times == pytest.approx([time for time, _ in without_markers(events)], abs=1 / 256)
    assert [scan["time"] - MAY for scan in captured.scans] == [s["time"] for s in plain.scans]
    assert read(raw(events), day=date(2021, 5, 4)).scans == captured.scans


@pytest.mark.parametrize(("ground", "level"), [(3e3, 100), (60e3, 350), (400e3, 400), (9e3, -10)])
def test_a_slant_range_becomes_that_of_the_point_below(ground, level):
    sphere, site = pymap3d.Ellipsoid(6_371_000, 6_371_000), (45, 16, 800)
    latitude, longitude, _ = pymap3d.enu2geodetic(ground, 0, 0, *site, ell=sphere)
    azimuth, _, slant = pymap3d.geodetic2aer(latitude, longitude, 30.48 * level, *site, ell=sphere)
    config = RADAR | {"site": dict(zip(("latitude", "longitude", "altitude"), site, strict=True))}
    (scan,) = read(block(48, plot(5, slant, azimuth, level)), config).scans
    assert scan["detections"] == [[pytest.approx(ground, abs=6), 90]]


def test_a_garbled_level_is_not_used():
    record = bytearray(plot(5, 9000, 10, level=200))
    record[15] |= 0x40
    assert read_plots(block(48, record), Counter())[0].height is None


@pytest.mark.parametrize(
    ("wrap", "options"),
    [
        (ethernet, {"nano": True}),
        (ethernet, {"writer": dpkt.pcapng.Writer}),
        (tagged, {}),
        (cooked, {"linktype": 113}),
        (version_6, {}),
        (fragments_backwards, {}),
    ],
)
def test_every_kind_of_capture_gives_the_same_turns(wrap, options):
    events, expected = turning(CROWD, 3)
    found = read(gzip.compress(capture(events, wrap=wrap, **options)))
    assert_turns(found, expected)
    assert (found.scans[0]["time"], found.skipped) == (MAY + 1004, {})


def test_what_is_not_a_plot_is_counted_and_skipped():
    events, expected = turning(CROWD, 3)
    predicted = plot(1005, 9000, 90).replace(b"\xa0", b"\x00", 1)
    extras = [block(21, b"\x80\1\2"), block(48, b"\x80\1\2"), block(48, predicted), b"not ASTERIX"]
    extras += [block(48, plot(40_000, 9000, 90))]
    events = [*events[:40], *events[38:40], *((1005, each) for each in extras), *events[40:]]
    found = read(capture(events, wrap=ethernet))
    assert_turns(found, expected)
    assert found.skipped == {
        "repeated blocks": 2,
        "blocks of category 021": 1,
        "records without a position": 1,
        "positions that the radar predicted and did not detect": 1,
        "packets that are not whole ASTERIX blocks": 1,
        "records with a time far ahead of the rest": 1,
    }


@pytest.mark.parametrize("ahead", [14, 4000])
def test_a_block_with_wrong_times_spoils_no_turn(ahead):
    events, expected = turning(CROWD, 8)
    wrong = block(48, plot(1005 + ahead, 1000, 10), plot(1005 + ahead, 2000, 11))
    assert_turns(found := read(raw(events[:40]) + wrong + raw(events[40:])), expected)
    assert found.skipped == {"records with a time far ahead of the rest": 2}


def test_the_radars_own_altitude_serves_unless_one_is_configured():
    site = block(34, b"\xe1\x10\x01\x02\x01\x00\x00\x01" + (1900).to_bytes(2) + bytes(6))
    data, place = site + block(48, plot(1, 10_000, 90, level=200)), {"latitude": 0, "longitude": 0}
    ranges = [
        read(data, RADAR | {"site": place | more}).scans[0]["detections"][0][0]
        for more in ({}, {"altitude": 1})
    ]
    assert ranges == pytest.approx([9072, 7921], abs=5)


def test_one_of_several_radars_must_be_chosen():
    first, _ = turning(CROWD, 3)
    second, expected = turning(CROWD[:9], 2, 1001, 5, radar=(25, 13))
    both = raw(sorted(first + second))
    with pytest.raises(TrackerError, match=r"2 radars.*1/2 \(90\), 25/13 \(18\).*--radar"):
        read(both)
    with pytest.raises(TrackerError, match=r"radar 9/9 has no plots.*1/2"):
        read(both, radar=(9, 9))
    assert_turns(found := read(both, radar=(25, 13)), expected)
    assert found.skipped == {"plots of radar 1/2": 90}


def test_reading_goes_on_after_damage_and_says_where_it_was():
    events, expected = turning(CROWD, 3)
    start = raw(events[:10])
    found = read(start + b"\x30\xff\xff garbage" + raw(events[10:]) + north(1016)[:-2])
    assert azimuths(found.scans)[2] == pytest.approx(expected[2], abs=0.01)
    assert sum(len(scan["detections"]) for scan in found.scans) == 90
    assert found.refusals[0].startswith(f"byte {len(start)}: 11 bytes are not sound ASTERIX")
    assert len(found.refusals) == 2


def test_a_damaged_category_and_length_lose_only_their_own_block():
    events = turning(CROWD, 3)[0]
    found = read(raw(events[:10]) + b"\x15\x09\x00" + raw(events[10:])[3:])
    assert sum(len(scan["detections"]) for scan in found.scans) == 89
    assert len(found.refusals) == 1


def test_only_a_range_bearing_sensor_takes_asterix():
    with pytest.raises(TrackerError, match="range-bearing sensor"):
        read(north(1), configure())
