"""A scan's JSON as it arrives: checked, made an array, and written as history holds it."""

from contextlib import suppress
from typing import Any, NamedTuple

import orjson

from tracker_service.config.scan import ScanHeader, ScanMessage, check_clock
from tracker_service.errors import ScanError
from tracker_service.service.limits import Limits
from tracker_service.tracking.arrays import Floats
from tracker_service.tracking.scan import Header, read_header
from tracker_service.tracking.tracker import Tracker, read_detections


class Arrival(NamedTuple):
    header: Header
    detections: Floats
    text: bytes  # begins with the time, which the store relies on

    @classmethod
    def read(cls, text: str | bytes, tracker: Tracker, limits: Limits) -> "Arrival":
        """Raises a `TrackerError` for a scan that cannot be taken."""
        data = text.encode() if isinstance(text, str) else text
        limits.check_text(data)
        header, rows = _parts(data)
        limits.check_count(len(rows))
        detections = read_detections(tracker, rows)
        limits.check_coordinates(header, detections)
        check_clock(header.time)
        fields: dict[str, Any] = {"time": header.time}
        if isinstance(header, ScanHeader):
            fields = header.model_dump(exclude_none=True, exclude={"detections"})
        fields["detections"] = detections
        return cls(header, detections, orjson.dumps(fields, option=orjson.OPT_SERIALIZE_NUMPY))


def _parts(data: bytes) -> tuple[Header, list[Any]]:
    """The detections are left unchecked if they can be: the tracker does that far more quickly.

    But it takes a Boolean for a number, and only the whole model names every fault at once.
    """
    with suppress(orjson.JSONDecodeError, ScanError):
        fields = orjson.loads(data)
        rows = fields.pop("detections", None) if isinstance(fields, dict) else None
        if isinstance(rows, list) and b"true" not in data and b"false" not in data:
            if fields.keys() == {"time"}:
                return read_header(fields["time"], None, None), rows
            return ScanHeader.read(fields), rows
    scan = ScanMessage.parse(data)
    return scan, scan.detections
