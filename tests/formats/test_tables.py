"""CSV and JSON as people's programs write them: the clean file's scans, or a named cause."""

import gzip
import json
import math
from datetime import UTC, date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

from tests.support.files import RADAR, read
from tests.support.scenes import configure, harbour
from tracker_service.errors import TrackerError

START = 1_620_114_893.25
ROWS = [(START + 2.5 * k, 1200.5 + 400 * n + k, 45.125 + n) for k in range(20) for n in range(3)]
SCANS = [
    {"time": ROWS[k][0], "detections": [list(row[1:]) for row in ROWS[k : k + 3]]}
    for k in range(0, len(ROWS), 3)
]
OSLO = ZoneInfo("Europe/Oslo")


def table(header="time,range,bearing", cells=lambda *row: row, delimiter=",", rows=ROWS):
    return "\n".join([header, *(delimiter.join(map(str, cells(*row))) for row in rows)]) + "\n"


def when(time, form, zone=UTC):
    return datetime.fromtimestamp(time, zone).strftime(form)


def dated(form, zone=UTC, header="time,range,bearing"):
    return table(header, lambda t, r, b: (when(t, form, zone), r, b))


def lines(objects):
    return "".join(json.dumps(each) + "\n" for each in objects)


CLEAN = table()
GERMAN = table("Zeit;Range;Bearing", delimiter=";").replace(".", ",")
FORMS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": table("time\trange\tbearing (°)", delimiter="\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "cp1252": table("time,range,bearing [°],Ø", lambda *row: (*row, "é")).encode("cp1252"),
    "line ends": CLEAN.replace("\n", "\r\n") + "\x1a",
    "gzip": gzip.compress(CLEAN.encode()),
    "decimal commas": GERMAN.replace("Zeit", "Time"),
    "quoted commas": table(cells=lambda *row: (f'"{c}"'.replace(".", ",") for c in row)),
    "thousands": table("time;range;az", lambda t, r, b: (t, f"{r:,}", b), ";"),
    "title": 'sep=,\n"Radar log, quay 4",,\n# time, range and so on\n\n' + CLEAN,
    "commented header": "# " + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "spaces": table("time range bearing", delimiter="   "),
    "padding": table(" TIME , Range,BEARING ,", delimiter=" , "),
    "synonyms": table("Azimuth,SNR,Timestamp,Distance", lambda t, r, b: (b, "n/a", t, r)),
    "km and ms": table("time_ms,Range (km),AzimuthDeg", lambda t, r, b: (int(t * 1e3), r / 1e3, b)),
    "NM and rad": table("t,r [NM],theta/rad", lambda t, r, b: (t, r / 1852, math.radians(b))),
    "row of units": table("time,range,bearing\ns,km,°", lambda t, r, b: (t, r / 1e3, b)),
    "notes": table("time,note,range,bearing", lambda t, r, b: (t, '"a, ""b""\nc"', r, b)),
    "iso": dated("%Y-%m-%dT%H:%M:%S.%fZ"),
    "offset": dated("%Y-%m-%d %H:%M:%S.%f%z", OSLO),
    "utc in header": dated("%d.%m.%Y %H:%M:%S.%f", header="Time (UTC),range,bearing"),
    "date and time": dated("%Y/%m/%d,%I:%M:%S.%f %p UTC", header="Date,Time,range,bearing"),
    "joined": table(rows=ROWS[:31]) + "\ufeff" + table(rows=ROWS[31:]),
    "out of order": table(rows=[*ROWS[3:5], *ROWS[:3], *ROWS[9:15], *ROWS[5:9], *ROWS[15:]]),
    "first cell marked": table("snr,time,range,bearing", lambda *row: ("#N/A", *row)),
    "commented units": table("# time,range,bearing\n# s,km,deg", lambda t, r, b: (t, r / 1e3, b)),
    "prose title": "Log of time range and bearing\n# time, range, bearing\n" + CLEAN,
    "spaces and units": table(
        "time[s] range[km] bearing[deg]", lambda t, r, b: (t, r / 1e3, b), " "
    ),
    "joined unlike": table(rows=ROWS[:31])
    + table("#az,r_km,t", lambda t, r, b: (b, r / 1e3, t), rows=ROWS[31:]),
    "hhmmss": dated("%m/%d/%Y,%H%M%S.%f", header="Date (mm/dd/yyyy),UTC,range,bearing"),
    "seconds of day": table("date,Time UTC,r,az", lambda t, r, b: ("2021-05-04", t % 86_400, r, b)),
    "json heading": lines([{"radar": "quay", "version": 2}, *SCANS]),
    "json wrapped loosely": '{"scans": [\n' + ",\n".join(map(json.dumps, SCANS)) + "\n]}",
    "json title": "Radar log\n# exported\n\n" + lines(SCANS),
    "json out of order": lines([SCANS[2], *SCANS[:2], *SCANS[3:]]),
    "json array": json.dumps(SCANS),
    "json array laid out": json.dumps(SCANS, indent=2).encode("utf-16"),
    "json objects laid out": "\n".join(json.dumps(each, indent=1) for each in SCANS),
    "json page": json.dumps({"items": SCANS, "next": None}),
    "json names": lines(
        {"Timestamp_ms": int(1e3 * s["time"]), "PLOTS": s["detections"], "id": 4} for s in SCANS
    ),
    "json iso": lines(s | {"time": when(s["time"], "%Y-%m-%dT%H:%M:%S.%f%z")} for s in SCANS),
    "json named plots": lines(
        s | {"detections": [{"az": b, "range_km": r / 1e3} for r, b in s["detections"]]}
        for s in SCANS
    ),
    "json rows": json.dumps([{"time": t, "Range": str(r), "azimuth": b} for t, r, b in ROWS]),
}


def assert_clean(found):
    assert found.refusals == []
    assert [scan["time"] for scan in found.scans] == [scan["time"] for scan in SCANS]
    for scan, clean in zip(found.scans, SCANS, strict=True):
        assert scan.keys() == clean.keys()
        assert scan["detections"] == [pytest.approx(row, rel=1e-14) for row in clean["detections"]]


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_files_scans(form):
    assert_clean(read(FORMS[form]))


@pytest.mark.parametrize(
    ("content", "cause", "options"),
    [
        (GERMAN, "line 1: .*'Zeit'.*--column time=", {"columns": {"time": "zeit"}}),
        (
            table("time,range,bearing,azimuth", lambda *row: (*row, 0)),
            "line 1: 'bearing' and 'azimuth' could each",
            {"columns": {"bearing": "bearing"}},
        ),
        (
            table("time,Range (miles),bearing", lambda t, r, b: (t, r / 1852, b)),
            "line 1: .*'miles'",
            {"columns": {"range": "Range (miles):NM"}},
        ),
        (dated("%Y-%m-%d %H:%M:%S.%f", OSLO), "line 2: .*--time-zone", {"zone": OSLO}),
        (
            dated("%H:%M:%S.%f", timezone(timedelta(hours=-5))),
            None,
            {"zone": timezone(timedelta(hours=-5)), "day": date(2021, 5, 4)},
        ),
        (table(rows=ROWS[::-1]), "line 54: .*--reorder", None),
        (dated("%d/%m/%Y %H:%M:%S.%fZ"), "line 2: .*day or its month", None),
        (dated("%M:%S.%f"), "line 2: .*nor a time", None),
        (table(cells=lambda t, r, b: (f"{t:.5E}", r, b)), "line 2: .*last digits", None),
        (table(cells=lambda t, r, b: (t / 86_400, r, b)), "line 2: .*in days", None),
        (CLEAN.replace(".", ","), "line 2: the row has 6 cells", None),
        (CLEAN.replace("1601.5", "1601.5 m"), "line 6: '1601.5 m' under 'range'", None),
        (CLEAN.replace("1601.5", ""), "line 6: 'range' is empty", None),
        (CLEAN.replace("1601.5", '"1601.5'), "line 6: a quote is never closed", None),
        (table("time,range,bearing\n,miles,"), "line 2: .*'miles'", None),
        (table("time,range (m),bearing\ns,km,deg"), "line 2: .*in km too", None),
        (CLEAN + "16201", "line 62: the last line is cut short", None),
        (dated("%H%M%S.%f"), "line 2: .*hhmmss", None),
        ('time,r,az,note\n1,2,3,"a\n1,4,5,"b\n', "line 2: a quote", None),
        ("time,r,az,own x,own y\n1,2,3,,\n", "line 2: .*platform's position", None),
        ('{"time": 1, "range": "1,234", "az": 5}', "line 1: '1,234'", None),
        (
            table(rows=[(round(k / 12, 1), 900 + k % 7 * 99, 12 * k % 360) for k in range(99)]),
            "line 2: .*--scan-period",
            None,
        ),
        (
            table(rows=[(k // 4, 900 + k % 7 * 99, 36 * k % 360) for k in range(99)]),
            "line 2: .*one sector",
            None,
        ),
        (CLEAN.partition("\n")[2], "line 1: nothing among", None),
        (table("time,range,bearing,own_x"), "platform_y", None),
        (table("time,range,bearing,ship lat,ship lon"), "needs a site", None),
        (json.dumps(SCANS, indent=1)[:-2], "line .*ends too soon", None),
        (json.dumps(SCANS, indent=1).replace("1601.5", "16o1.5"), "line 27: not valid JSON", None),
        (lines({"time": t, "t": t, "plots": []} for t in range(3)), "line 1: 'time' and 't'", None),
        (gzip.compress(CLEAN.encode())[:-20], "damaged gzip", None),
        (b"PK\x03\x04" + bytes(40), "workbook", None),
    ],
)
def test_what_is_unclear_is_named_and_an_option_settles_it(content, cause, options):
    def refuse():
        raise TrackerError(*read(content).refusals[:1])

    if cause:
        with pytest.raises(TrackerError, match=cause):
            refuse()
    if options:
        assert_clean(read(content, **options))


def test_a_number_that_could_be_a_thousand_waits_for_one_that_could_not():
    start, plane = "time;x;y\n1;1,234;5\n2;2,500;7\n", configure()
    with pytest.raises(TrackerError, match=r"line 2: '1,234' under 'x'.*--decimal"):
        read(start, plane)
    for more, options, first in [
        ("3;0,5;1", {}, 1.234),
        ("3;0.5;1", {}, 1234),
        ("", {"decimal": ","}, 1.234),
    ]:
        assert read(start + more, plane, **options).scans[0]["detections"] == [[first, 5]]


def test_rows_with_times_of_their_own_need_a_period_and_keep_those_times():
    config, scans = harbour(12)
    scans = [
        s | {"time": s["time"] + 1, "detection_times": [t + 1 for t in s["detection_times"]]}
        for s in scans
    ]
    scans[5] = {"time": scans[5]["time"], "detections": []}
    rows = [
        (time, *plot)
        for scan in scans
        for time, plot in zip(scan.get("detection_times", []), scan["detections"], strict=True)
    ]
    with pytest.raises(TrackerError, match=r"line 2: rows each have their own time.*--scan-period"):
        read(table(rows=rows), config)
    period = scans[1]["time"] - scans[0]["time"]
    assert read(table(rows=rows), config, scan_period=period).scans == scans
    assert len(read(table(rows=rows), config, scan_period=0).scans) == len(rows)
    assert len(read(table(rows=ROWS[::3])).scans) == 20


def test_times_of_day_run_through_midnight_and_an_hour_that_comes_twice_is_refused():
    found = read("time,range,bearing\n23:59:58,,\n00:00:01.5,,\n")
    assert found.scans == [{"time": t, "detections": []} for t in (86_398, 86_401.5)]
    assert "clocks change" in read("time,r,az\n2021-10-31 02:30:00,1,2", zone=OSLO).refusals[0]


def test_platform_columns_become_the_scans_platform():
    header = "time,range,{},Own X (km),Own Y (km),own_vx [kn],own_vy [kn],HDG,note\n"
    row = "7,100,20,1.5,-2,3600,0,90,x\n"
    platform = {"position": [1500, -2000], "velocity": [1852, 0]}
    relative, true = (read(header.format(name) + row) for name in ("bearing", "True bearing"))
    assert relative.scans[0]["platform"] == platform | {"heading": 90}
    assert true.scans[0]["platform"] == platform
    assert "platform_x from 'Own X (km)' in km" in relative.notes[0]
    assert relative.notes[0].endswith("ignoring 'note'.")
    at_odds = read(header.format("az") + row + row.replace("90", "80"))
    assert "different platforms" in at_odds.refusals[0]

    sited = RADAR | {"site": {"latitude": 0, "longitude": 10}}
    (scan,) = read("time,r,az,ship_lat,ship_lon\n1,5,6,0,10.01\n", sited).scans
    assert scan["platform"]["position"] == pytest.approx([1113.2, 0], abs=0.1)


def test_within_a_period_each_row_is_seen_from_its_own_place_and_heading():
    text = "time,range,bearing,heading,own_x,own_y\n1,500,10,80,0,0\n3,500,200,100,20,0\n"
    (scan,) = read(text, scan_period=4).scans
    assert scan["platform"] == {"position": [30, 0], "velocity": [10, 0], "heading": 100}
    assert scan["detections"] == [[500, -10], [500, 200]]


def test_a_chosen_columns_unit_is_found_anywhere_in_its_name():
    text = "time,range_km_raw,dist_miles,BRG_T,hdg\n1,2,3,4,90\n"
    (scan,) = read(text, columns={"range": "range_km_raw", "bearing": "BRG_T"}).scans
    assert scan == {"time": 1, "detections": [[2000, 4]]}
    with pytest.raises(TrackerError, match="'miles'"):
        read(text, columns={"range": "dist_miles"})


def test_seconds_of_the_day_and_dates_run_on_from_those_before():
    scans = read("t,r,az\n86398,,\n2,,\n700,,\n").scans
    assert [each["time"] for each in scans] == [86_398, 86_402, 87_100]
    first, second = read("utc,r,az\n31/05/2021 23:59:59,,\n01/06/2021 00:00:01,,\n").scans
    assert second["time"] - first["time"] == 2


def test_the_platform_goes_on_through_empty_periods_and_gives_a_doppler_radar_its_velocity():
    text = "time,range,az,doppler,own x,own y\n2,100,0,-5,5000,0\n6,80,0,-5,5000,20\n"
    scans = read(text, configure(sensor_type="range-bearing-doppler"), scan_period=2).scans
    assert [each["platform"]["position"][0] for each in scans] == [5000] * 3
    assert scans[-1]["platform"]["velocity"] == [0, 5]


def test_a_true_bearing_in_json_is_not_turned_by_the_heading():
    (scan,) = read('{"time": 1, "heading": 90, "plots": [{"range": 9, "true_bearing": 10}]}').scans
    assert scan["detections"][0][1] + scan["platform"]["heading"] == 10


def test_the_third_column_is_that_of_the_sensor():
    text = "time,range,bearing,Doppler (km/h),El (mrad)\n1,2,3,36,100\n"
    for kind, third in (("doppler", 10), ("elevation", math.degrees(0.1))):
        (scan,) = read(text, configure(sensor_type=f"range-bearing-{kind}")).scans
        assert scan["detections"] == [pytest.approx([2, 3, third])]
