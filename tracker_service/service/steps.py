"""The work on a batch of scans that needs no store: parse, step and encode. Runs in a thread."""

import copy
import logging
import time
from collections.abc import Sequence
from typing import NamedTuple

import orjson

from tracker_service.config.scan import ScanMessage
from tracker_service.config.validation import parse_json
from tracker_service.errors import OutOfOrderError, ScanError, TrackerError
from tracker_service.service.limits import Limits
from tracker_service.store.sessions import Checkpoint, Record
from tracker_service.tracking.tracker import Tracker

logger = logging.getLogger(__name__)


class Late(NamedTuple):
    """A scan not later than the last. Only the store can tell whether it is a repeat."""

    scan: ScanMessage
    text: bytes  # as it would have been stored
    last_time: float | None


class Batch(NamedTuple):
    tracker: Tracker
    checkpoint: Checkpoint | None  # None if no scan was applied
    results: list[Record | Late | TrackerError]  # one for each scan
    seconds: list[float]  # that each took


def advance(sensor: str, tracker: Tracker, texts: Sequence[str | bytes], limits: Limits) -> Batch:
    """Apply the scans to a copy of the tracker."""
    before, tracker, results, seconds = tracker.frame, copy.copy(tracker), [], []
    for text in texts:
        began = time.perf_counter()
        results.append(_step(sensor, tracker, text, limits))
        seconds.append(time.perf_counter() - began)
    return Batch(tracker, checkpoint(tracker) if tracker.frame > before else None, results, seconds)


def checkpoint(tracker: Tracker) -> Checkpoint:
    texts = map(orjson.dumps, (tracker.time, tracker.active, tracker.warnings))
    return Checkpoint(tracker.snapshot(), tracker.frame, *texts)


def _step(
    sensor: str, tracker: Tracker, text: str | bytes, limits: Limits
) -> Record | Late | TrackerError:
    try:
        limits.check_text(text)
        scan = ScanMessage.read(parse_json(text, ScanError))
        limits.check_scan(scan)
        scan.check_clock()
        frame = tracker.update(**dict(scan))
    except OutOfOrderError:
        return Late(scan, scan.model_dump_json(exclude_none=True).encode(), tracker.time)
    except TrackerError as error:
        return error
    except Exception:
        logger.exception("The filter of sensor %s failed", sensor, extra={"sensor": sensor})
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
