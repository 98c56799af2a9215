"""The work on a batch of scans that needs no store: parse, step and encode. Runs in a thread."""

import copy
import logging
from collections.abc import Sequence
from typing import NamedTuple

import orjson

from tracker_service.config.scan import ScanMessage
from tracker_service.config.validation import parse_json
from tracker_service.errors import OutOfOrderError, ScanError, TrackerError
from tracker_service.store.sessions import Checkpoint, Record
from tracker_service.tracking.tracker import Tracker

logger = logging.getLogger(__name__)


class Late(NamedTuple):
    """A scan not later than the last. Only the store can tell whether it is a repeat."""

    scan: ScanMessage
    last_time: float | None


class Batch(NamedTuple):
    tracker: Tracker
    checkpoint: Checkpoint | None  # None if no scan was applied
    results: list[Record | Late | TrackerError]  # one for each scan


def advance(sensor: str, tracker: Tracker, texts: Sequence[str | bytes]) -> Batch:
    """Apply the scans to a copy of the tracker."""
    before, tracker = tracker.frame, copy.copy(tracker)
    results = [_step(sensor, tracker, text) for text in texts]
    return Batch(tracker, checkpoint(tracker) if tracker.frame > before else None, results)


def checkpoint(tracker: Tracker) -> Checkpoint:
    time, active, warnings = map(orjson.dumps, (tracker.time, tracker.active, tracker.warnings))
    return Checkpoint(tracker.snapshot(), tracker.frame, time, active, warnings)


def _step(sensor: str, tracker: Tracker, text: str | bytes) -> Record | Late | TrackerError:
    try:
        scan = ScanMessage.read(parse_json(text, ScanError))
        scan.check_clock()
        frame = tracker.update(**dict(scan))
    except OutOfOrderError:
        return Late(scan, tracker.time)
    except TrackerError as error:
        return error
    except Exception:
        logger.exception("The filter of sensor %s failed", sensor)
        return TrackerError("the filter failed on this scan; the server's log says why")

    message = {"type": "frame", "sensor": sensor, **frame.to_dict()}
    stamp = {"frame": frame.frame, "time": frame.time}
    return Record(
        frame.frame,
        frame.time,
        text=orjson.dumps(message),
        scan=scan.model_dump_json(exclude_none=True).encode(),
        cardinality=orjson.dumps(stamp | message["cardinality"]),
        points={track["id"]: orjson.dumps(stamp | track) for track in message["tracks"]},
    )
