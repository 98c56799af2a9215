"""Reading CSV and loosely written JSON: a file gives the right scans, or an error that says why."""

import gzip
import json
import math
from datetime import date, timedelta, timezone

import pytest

from tests.formats.input.table_samples import (
    CLEAN_TABLE,
    GERMAN_TABLE,
    OSLO,
    ROWS,
    SAVED_FORMS,
    SCANS,
    json_lines_text,
    make_dated_table,
    make_table,
)
from tests.support.scenes import configure, harbour
from tests.support.sources import RADAR_CONFIG, read_source
from tracker_service.errors import TrackerError


def assert_clean_scans(found):
    """Assert that a source gave exactly `SCANS`, but for rounding in a change of units."""
    assert found.refusals == []
    assert [scan["time"] for scan in found.scans] == [scan["time"] for scan in SCANS]
    for scan, clean in zip(found.scans, SCANS, strict=True):
        assert scan.keys() == clean.keys()
        assert scan["detections"] == [pytest.approx(row, rel=1e-14) for row in clean["detections"]]


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_each_form_gives_the_clean_files_scans(form):
    assert_clean_scans(read_source(SAVED_FORMS[form]))


@pytest.mark.parametrize(
    ("content", "cause", "options"),
    [
        (GERMAN_TABLE, "line 1: .*'Zeit'.*--column time=", {"columns": {"time": "zeit"}}),
        (
            make_table("time,range,bearing,azimuth", lambda *row: (*row, 0)),
            "line 1: 'bearing' and 'azimuth' could each",
            {"columns": {"bearing": "bearing"}},
        ),
        (
            make_table("time,Range (miles),bearing", lambda t, r, b: (t, r / 1852, b)),
            "line 1: .*'miles'",
            {"columns": {"range": "Range (miles):NM"}},
        ),
        (
            make_dated_table("%Y-%m-%d %H:%M:%S.%f", OSLO),
            "line 2: .*--time-zone",
            {"time_zone": OSLO},
        ),
        (
            make_dated_table("%H:%M:%S.%f", timezone(timedelta(hours=-5))),
            None,
            {"time_zone": timezone(timedelta(hours=-5)), "start_date": date(2021, 5, 4)},
        ),
        (make_table(rows=ROWS[::-1]), "line 54: .*--reorder", None),
        (make_dated_table("%d/%m/%Y %H:%M:%S.%fZ"), "line 2: .*day or its month", None),
        (make_dated_table("%M:%S.%f"), "line 2: .*nor a time", None),
        (make_table(cells=lambda t, r, b: (f"{t:.5E}", r, b)), "line 2: .*last digits", None),
        (make_table(cells=lambda t, r, b: (t / 86_400, r, b)), "line 2: .*in days", None),
        (CLEAN_TABLE.replace(".", ","), "line 2: the row has 6 cells", None),
        (CLEAN_TABLE.replace("1601.5", "1601.5 m"), "line 6: '1601.5 m' under 'range'", None),
        (CLEAN_TABLE.replace("1601.5", ""), "line 6: 'range' is empty", None),
        (CLEAN_TABLE.replace("1601.5", '"1601.5'), "line 6: a quote is never closed", None),
        (make_table("time,range,bearing\n,miles,"), "line 2: .*'miles'", None),
        (make_table("time,range (m),bearing\ns,km,deg"), "line 2: .*in km too", None),
        (CLEAN_TABLE + "16201", "line 62: the last line is cut short", None),
        (make_dated_table("%H%M%S.%f"), "line 2: .*hhmmss", None),
        ('time,r,az,note\n1,2,3,"a\n1,4,5,"b\n', "line 2: a quote", None),
        ("time,r,az,own x,own y\n1,2,3,,\n", "line 2: .*platform's position", None),
        ('{"time": 1, "range": "1,234", "az": 5}', "line 1: '1,234'", None),
        (
            make_table(
                rows=[(round(k / 12, 1), 900 + k % 7 * 99, 12 * k % 360) for k in range(99)]
            ),
            "line 2: .*--scan-period",
            None,
        ),
        (
            make_table(rows=[(k // 4, 900 + k % 7 * 99, 36 * k % 360) for k in range(99)]),
            "line 2: .*one sector",
            None,
        ),
        (CLEAN_TABLE.partition("\n")[2], "line 1: nothing among", None),
        (make_table("time,range,bearing,own_x"), "platform_y", None),
        (make_table("time,range,bearing,ship lat,ship lon"), "needs a site", None),
        (json.dumps(SCANS, indent=1)[:-2], "line .*ends too soon", None),
        (json.dumps(SCANS, indent=1).replace("1601.5", "16o1.5"), "line 27: not valid JSON", None),
        (
            json_lines_text({"time": t, "t": t, "plots": []} for t in range(3)),
            "line 1: 'time' and 't'",
            None,
        ),
        (gzip.compress(CLEAN_TABLE.encode())[:-20], "damaged gzip", None),
        (b"PK\x03\x04" + bytes(40), "workbook", None),
    ],
)
def test_an_ambiguity_is_reported_and_an_option_resolves_it(content, cause, options):
    """Without options the error matches `cause`, and with `options` the table reads cleanly."""

    def raise_first_refusal():
        raise TrackerError(*read_source(content).refusals[:1])

    if cause:
        with pytest.raises(TrackerError, match=cause):
            raise_first_refusal()
    if options:
        assert_clean_scans(read_source(content, **options))


def test_an_ambiguous_decimal_mark_is_resolved_by_a_later_row_or_an_option():
    start, position_config = "time;x;y\n1;1,234;5\n2;2,500;7\n", configure()
    with pytest.raises(TrackerError, match=r"line 2: '1,234' under 'x'.*--decimal"):
        read_source(start, position_config)
    for more, options, first in [
        ("3;0,5;1", {}, 1.234),
        ("3;0.5;1", {}, 1234),
        ("", {"decimal_mark": ","}, 1.234),
    ]:
        assert read_source(start + more, position_config, **options).scans[0]["detections"] == [
            [first, 5]
        ]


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
        read_source(make_table(rows=rows), config)
    period = scans[1]["time"] - scans[0]["time"]
    assert read_source(make_table(rows=rows), config, scan_period=period).scans == scans
    assert len(read_source(make_table(rows=rows), config, scan_period=0).scans) == len(rows)
    assert len(read_source(make_table(rows=ROWS[::3])).scans) == 20


def test_times_of_day_continue_through_midnight_and_a_repeated_hour_is_refused():
    found = read_source("time,range,bearing\n23:59:58,,\n00:00:01.5,,\n")
    assert found.scans == [{"time": t, "detections": []} for t in (86_398, 86_401.5)]
    assert (
        "clocks change"
        in read_source("time,r,az\n2021-10-31 02:30:00,1,2", time_zone=OSLO).refusals[0]
    )


def test_platform_columns_become_the_scans_platform():
    header = "time,range,{},Own X (km),Own Y (km),own_vx [kn],own_vy [kn],HDG,note\n"
    row = "7,100,20,1.5,-2,3600,0,90,x\n"
    platform = {"position": [1500, -2000], "velocity": [1852, 0]}
    relative, true = (
        read_source(header.format(name) + row) for name in ("bearing", "True bearing")
    )
    assert relative.scans[0]["platform"] == platform | {"heading": 90}
    assert true.scans[0]["platform"] == platform
    assert "platform_x from 'Own X (km)' in km" in relative.notices[0]
    assert relative.notices[0].endswith("ignoring 'note'.")
    conflicting = read_source(header.format("az") + row + row.replace("90", "80"))
    assert "different platforms" in conflicting.refusals[0]

    config_with_site = RADAR_CONFIG | {"site": {"latitude": 0, "longitude": 10}}
    (scan,) = read_source("time,r,az,ship_lat,ship_lon\n1,5,6,0,10.01\n", config_with_site).scans
    assert scan["platform"]["position"] == pytest.approx([1113.2, 0], abs=0.1)


def test_rows_within_a_period_are_referred_to_the_platform_at_the_scans_time():
    text = "time,range,bearing,heading,own_x,own_y\n1,500,10,80,0,0\n3,500,200,100,20,0\n"
    (scan,) = read_source(text, scan_period=4).scans
    assert scan["platform"] == {"position": [30, 0], "velocity": [10, 0], "heading": 100}
    assert scan["detections"] == [[500, -10], [500, 200]]


def test_a_chosen_columns_unit_is_found_anywhere_in_its_name():
    text = "time,range_km_raw,dist_miles,BRG_T,hdg\n1,2,3,4,90\n"
    (scan,) = read_source(text, columns={"range": "range_km_raw", "bearing": "BRG_T"}).scans
    assert scan == {"time": 1, "detections": [[2000, 4]]}
    with pytest.raises(TrackerError, match="'miles'"):
        read_source(text, columns={"range": "dist_miles"})


def test_seconds_of_the_day_and_ambiguous_dates_follow_the_rows_before():
    scans = read_source("t,r,az\n86398,,\n2,,\n700,,\n").scans
    assert [each["time"] for each in scans] == [86_398, 86_402, 87_100]
    first, second = read_source("utc,r,az\n31/05/2021 23:59:59,,\n01/06/2021 00:00:01,,\n").scans
    assert second["time"] - first["time"] == 2


def test_the_platform_is_carried_through_empty_periods_and_its_velocity_is_derived():
    text = "time,range,az,doppler,own x,own y\n2,100,0,-5,5000,0\n6,80,0,-5,5000,20\n"
    scans = read_source(text, configure(sensor_type="range-bearing-doppler"), scan_period=2).scans
    assert [each["platform"]["position"][0] for each in scans] == [5000] * 3
    assert scans[-1]["platform"]["velocity"] == [0, 5]


def test_the_third_measurement_column_is_the_one_that_the_sensor_has():
    text = "time,range,bearing,Doppler (km/h),El (mrad)\n1,2,3,36,100\n"
    for kind, third in (("doppler", 10), ("elevation", math.degrees(0.1))):
        (scan,) = read_source(text, configure(sensor_type=f"range-bearing-{kind}")).scans
        assert scan["detections"] == [pytest.approx([2, 3, third])]
