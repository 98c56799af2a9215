"""One set of scans, saved as CSV and JSON in the many ways that people's programs save them."""

import gzip
import json
import math
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

START = 1_620_114_893.25
# Each row has a time, a range and a bearing. There are 20 scans of three detections.
ROWS = [(START + 2.5 * k, 1200.5 + 400 * n + k, 45.125 + n) for k in range(20) for n in range(3)]
SCANS = [
    {"time": ROWS[k][0], "detections": [list(row[1:]) for row in ROWS[k : k + 3]]}
    for k in range(0, len(ROWS), 3)
]
OSLO = ZoneInfo("Europe/Oslo")


def make_table(header="time,range,bearing", cells=lambda *row: row, delimiter=",", rows=ROWS):
    """Return a table's text. `cells` turns a row's time, range and bearing into its cells."""
    return "\n".join([header, *(delimiter.join(map(str, cells(*row))) for row in rows)]) + "\n"


def format_time(time, form, zone=UTC):
    return datetime.fromtimestamp(time, zone).strftime(form)


def make_dated_table(form, zone=UTC, header="time,range,bearing"):
    """Return the table with its times written in a `strftime` format."""
    return make_table(header, lambda t, r, b: (format_time(t, form, zone), r, b))


def json_lines_text(objects):
    return "".join(json.dumps(each) + "\n" for each in objects)


CLEAN_TABLE = make_table()
GERMAN_TABLE = make_table("Zeit;Range;Bearing", delimiter=";").replace(".", ",")
# Every one of these files holds the same scans, `SCANS`.
SAVED_FORMS = {
    "clean": CLEAN_TABLE,
    "bom": CLEAN_TABLE.encode("utf-8-sig"),
    "utf-16 tabs": make_table("time\trange\tbearing (°)", delimiter="\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN_TABLE.encode("utf-16-le"),
    "cp1252": make_table("time,range,bearing [°],Ø", lambda *row: (*row, "é")).encode("cp1252"),
    "line ends": CLEAN_TABLE.replace("\n", "\r\n") + "\x1a",
    "gzip": gzip.compress(CLEAN_TABLE.encode()),
    "decimal commas": GERMAN_TABLE.replace("Zeit", "Time"),
    "quoted commas": make_table(cells=lambda *row: (f'"{c}"'.replace(".", ",") for c in row)),
    "thousands": make_table("time;range;az", lambda t, r, b: (t, f"{r:,}", b), ";"),
    "title": 'sep=,\n"Radar log, quay 4",,\n# time, range and so on\n\n' + CLEAN_TABLE,
    "commented header": "# " + CLEAN_TABLE,
    "empty rows": CLEAN_TABLE.replace("\n", "\n,,\n\n"),
    "spaces": make_table("time range bearing", delimiter="   "),
    "padding": make_table(" TIME , Range,BEARING ,", delimiter=" , "),
    "synonyms": make_table("Azimuth,SNR,Timestamp,Distance", lambda t, r, b: (b, "n/a", t, r)),
    "km and ms": make_table(
        "time_ms,Range (km),AzimuthDeg", lambda t, r, b: (int(t * 1e3), r / 1e3, b)
    ),
    "NM and rad": make_table("t,r [NM],theta/rad", lambda t, r, b: (t, r / 1852, math.radians(b))),
    "row of units": make_table("time,range,bearing\ns,km,°", lambda t, r, b: (t, r / 1e3, b)),
    "notes": make_table("time,note,range,bearing", lambda t, r, b: (t, '"a, ""b""\nc"', r, b)),
    "iso": make_dated_table("%Y-%m-%dT%H:%M:%S.%fZ"),
    "offset": make_dated_table("%Y-%m-%d %H:%M:%S.%f%z", OSLO),
    "utc in header": make_dated_table("%d.%m.%Y %H:%M:%S.%f", header="Time (UTC),range,bearing"),
    "date and time": make_dated_table(
        "%Y/%m/%d,%I:%M:%S.%f %p UTC", header="Date,Time,range,bearing"
    ),
    "joined": make_table(rows=ROWS[:31]) + "\ufeff" + make_table(rows=ROWS[31:]),
    "out of order": make_table(rows=[*ROWS[3:5], *ROWS[:3], *ROWS[9:15], *ROWS[5:9], *ROWS[15:]]),
    "first cell marked": make_table("snr,time,range,bearing", lambda *row: ("#N/A", *row)),
    "commented units": make_table(
        "# time,range,bearing\n# s,km,deg", lambda t, r, b: (t, r / 1e3, b)
    ),
    "prose title": "Log of time range and bearing\n# time, range, bearing\n" + CLEAN_TABLE,
    "spaces and units": make_table(
        "time[s] range[km] bearing[deg]", lambda t, r, b: (t, r / 1e3, b), " "
    ),
    "joined unlike": make_table(rows=ROWS[:31])
    + make_table("#az,r_km,t", lambda t, r, b: (b, r / 1e3, t), rows=ROWS[31:]),
    "hhmmss": make_dated_table("%m/%d/%Y,%H%M%S.%f", header="Date (mm/dd/yyyy),UTC,range,bearing"),
    "seconds of day": make_table(
        "date,Time UTC,r,az", lambda t, r, b: ("2021-05-04", t % 86_400, r, b)
    ),
    "json heading": json_lines_text([{"radar": "quay", "version": 2}, *SCANS]),
    "json wrapped loosely": '{"scans": [\n' + ",\n".join(map(json.dumps, SCANS)) + "\n]}",
    "json title": "Radar log\n# exported\n\n" + json_lines_text(SCANS),
    "json out of order": json_lines_text([SCANS[2], *SCANS[:2], *SCANS[3:]]),
    "json array": json.dumps(SCANS),
    "json array laid out": json.dumps(SCANS, indent=2).encode("utf-16"),
    "json objects laid out": "\n".join(json.dumps(each, indent=1) for each in SCANS),
    "json page": json.dumps({"items": SCANS, "next": None}),
    "json names": json_lines_text(
        {"Timestamp_ms": int(1e3 * s["time"]), "PLOTS": s["detections"], "id": 4} for s in SCANS
    ),
    "json iso": json_lines_text(
        s | {"time": format_time(s["time"], "%Y-%m-%dT%H:%M:%S.%f%z")} for s in SCANS
    ),
    "json named plots": json_lines_text(
        s | {"detections": [{"az": b, "range_km": r / 1e3} for r, b in s["detections"]]}
        for s in SCANS
    ),
    "json rows": json.dumps([{"time": t, "Range": str(r), "azimuth": b} for t, r, b in ROWS]),
}
