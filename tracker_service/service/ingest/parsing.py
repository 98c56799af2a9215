"""The parsing and validation of a scan's JSON."""

from contextlib import suppress
from typing import Any, NamedTuple

import orjson

from tracker_service.config.scan import ScanHeader, ScanMessage, check_clock
from tracker_service.errors import ScanError
from tracker_service.service.limits import Limits
from tracker_service.tracking.numerics.arrays import Floats
from tracker_service.tracking.scan_parsing import ParsedHeader, parse_header
from tracker_service.tracking.tracker import SessionTracker


class ParsedScan(NamedTuple):
    """A valid scan, in the forms that the tracker and the store need.

    Attributes:
        header: The scan's time, and its platform and detection times if it has them.
        detections: The detections, of shape (detections, the sensor's columns).
        text: The scan as history holds it. The store relies on this JSON beginning with the time.
    """

    header: ParsedHeader
    detections: Floats
    text: bytes

    @classmethod
    def parse(cls, text: str | bytes, tracker: SessionTracker, limits: Limits) -> "ParsedScan":
        """Parse a scan for this tracker's sensor. Raise a `TrackerError` if it is refused."""
        data = text.encode() if isinstance(text, str) else text
        limits.check_unparsed_scan(data)
        header, rows = _split_scan(data)
        limits.check_detection_count(len(rows))
        detections = tracker.parse_detections(rows)
        limits.check_coordinates(header, detections)
        check_clock(header.time)
        fields: dict[str, Any] = {"time": header.time}
        if isinstance(header, ScanHeader):
            fields = header.model_dump(exclude_none=True, exclude={"detections"})
        fields["detections"] = detections
        return cls(header, detections, orjson.dumps(fields, option=orjson.OPT_SERIALIZE_NUMPY))


def _split_scan(data: bytes) -> tuple[ParsedHeader, list[Any]]:
    """Return a scan's validated header, and its detections, which may not be validated yet.

    The fast path leaves the detections to the tracker, which checks them far more quickly than
    pydantic does. The full model is used in two cases: if the text may hold a Boolean, which the
    tracker would take for a number, and if the header is wrong, so that every fault is reported.
    """
    with suppress(orjson.JSONDecodeError, ScanError):
        fields = orjson.loads(data)
        rows = fields.pop("detections", None) if isinstance(fields, dict) else None
        if isinstance(rows, list) and b"true" not in data and b"false" not in data:
            if fields.keys() == {"time"}:
                return parse_header(fields["time"], None, None), rows
            return ScanHeader.read(fields), rows
    scan = ScanMessage.parse(data)
    return scan, scan.detections
