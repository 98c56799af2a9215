"""The work on a batch of scans that needs no store: parse, step and encode."""

import asyncio
import copy
import logging
import time
from collections.abc import Sequence
from typing import NamedTuple

import orjson

from tracker_service.errors import OutOfOrderError, TrackerError
from tracker_service.service.ingest.parsing import Arrival
from tracker_service.service.limits import Limits
from tracker_service.store.compression import compress
from tracker_service.store.sessions import Checkpoint, FrameRecord
from tracker_service.tracking.tracker import Tracker, apply_scan

logger = logging.getLogger(__name__)

# A step runs on the event loop if its scan is this short and the last one was this quick: handing
# it to a thread, and the interpreter's lock back and forth at each kernel, would take longer.
LIGHT_BYTES, LIGHT_SECONDS = 20_000, 0.003
# The loop gets a turn this often during a batch of them.
SLICE_SECONDS = 0.002


class Late(NamedTuple):
    """A scan not later than the last. Only the store can tell whether it is a repeat."""

    time: float
    text: bytes  # as it would have been stored
    last_time: float | None


class Batch(NamedTuple):
    tracker: Tracker
    checkpoint: Checkpoint | None  # None if no scan was applied
    results: list[FrameRecord | Late | TrackerError]  # one for each scan
    seconds: list[float]  # that each took
    usual: float  # those of the last that was applied


async def advance(
    sensor: str, tracker: Tracker, texts: Sequence[str | bytes], limits: Limits, usual: float
) -> Batch:
    """Apply the scans to a copy of the tracker, whose last step took `usual` seconds."""
    before, tracker, results, seconds = tracker.frame, copy.copy(tracker), [], list[float]()

    def step(text: str | bytes) -> None:
        # The thread's own time, which waiting for the lock or for a core does not swell.
        began = time.thread_time()
        results.append(_step(sensor, tracker, text, limits))
        seconds.append(time.thread_time() - began)

    held = 0.0
    for text in texts:
        if held > SLICE_SECONDS:
            held = await asyncio.sleep(0, 0.0)
        if len(text) < LIGHT_BYTES and usual < LIGHT_SECONDS:
            step(text)
            held += seconds[-1]
        else:
            await asyncio.to_thread(step, text)
        usual = seconds[-1] if isinstance(results[-1], FrameRecord) else usual
    if tracker.frame == before:
        return Batch(tracker, None, results, seconds, usual)
    if usual < LIGHT_SECONDS:
        return Batch(tracker, checkpoint(tracker), results, seconds, usual)
    return Batch(tracker, await asyncio.to_thread(checkpoint, tracker), results, seconds, usual)


def checkpoint(tracker: Tracker) -> Checkpoint:
    texts = map(orjson.dumps, (tracker.time, tracker.active, tracker.warnings))
    return Checkpoint(compress(tracker.snapshot()), tracker.frame, *texts)


def _step(
    sensor: str, tracker: Tracker, text: str | bytes, limits: Limits
) -> FrameRecord | Late | TrackerError:
    try:
        header, detections, scan = Arrival.read(text, tracker, limits)
        frame = apply_scan(tracker, header, detections)
    except OutOfOrderError:
        return Late(header.time, scan, tracker.time)
    except TrackerError as error:
        return error
    except Exception:
        logger.exception("The filter of sensor %s failed", sensor, extra={"sensor": sensor})
        return TrackerError("the filter failed on this scan; the server's log says why")

    message = {"type": "frame", "sensor": sensor, **frame.to_dict()}
    tracks = {track["id"]: orjson.dumps(track) for track in message["tracks"]}
    count = orjson.dumps(message["cardinality"])
    # Each is encoded once: for the frame, and after the frame's number and time for its own list.
    message["cardinality"] = orjson.Fragment(count)
    message["tracks"] = list(map(orjson.Fragment, tracks.values()))
    stamp = orjson.dumps({"frame": frame.frame, "time": frame.time})[:-1] + b","
    return FrameRecord(
        frame.frame,
        frame.time,
        text=orjson.dumps(message),
        scan=scan,
        cardinality=stamp + count[1:],
        points={number: stamp + track[1:] for number, track in tracks.items()},
    )
