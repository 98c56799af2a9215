"""The work on a batch of scans that needs no store: parsing, tracking and encoding."""

import asyncio
import copy
import logging
import time
from collections.abc import Sequence
from typing import NamedTuple

import orjson

from tracker_service.errors import LimitError, OutOfOrderError, TrackerError
from tracker_service.service.ingest.parsing import ParsedScan
from tracker_service.service.limits import Limits
from tracker_service.store.compression import compress
from tracker_service.store.sessions import Checkpoint, FrameRecord
from tracker_service.tracking.frame import Frame
from tracker_service.tracking.tracker import SessionTracker

logger = logging.getLogger(__name__)

# A step runs inline, on the event loop, if its scan is shorter than this and the session's last
# step was quicker than this. For so little work, handing it to a thread and passing the GIL back
# and forth at each kernel would cost more than the step. Higher values would delay other sensors.
INLINE_MAX_BYTES = 20_000
INLINE_MAX_SECONDS = 0.003
# A run of inline steps yields to the event loop once it has taken this many seconds.
TIME_SLICE_SECONDS = 0.002


class LateScan(NamedTuple):
    """A scan that is not later than the last. Only the store can tell if it is a duplicate."""

    time: float
    text: bytes  # This is the JSON that history would have stored for it.
    last_time: float | None


class ProcessedBatch(NamedTuple):
    """The outcome of tracking a batch of scans, ready to be committed.

    Attributes:
        tracker: The tracker after the batch.
        checkpoint: Its state for the store, or None if no scan was applied.
        results: For each scan, the record of its frame or the reason that it has none.
        step_seconds: For each scan, the processor time that it took.
        last_step_seconds: The processor time of the session's latest successful step.
    """

    tracker: SessionTracker
    checkpoint: Checkpoint | None
    results: list[FrameRecord | LateScan | TrackerError]
    step_seconds: list[float]
    last_step_seconds: float


async def process_batch(
    sensor: str,
    tracker: SessionTracker,
    scans: Sequence[str | bytes],
    limits: Limits,
    last_step_seconds: float,
) -> ProcessedBatch:
    """Apply the scans to a copy of the tracker, so that a failed commit leaves it unchanged.

    `last_step_seconds` predicts the cost of the next step, and so decides where that runs.
    """
    frame_before = tracker.frame
    tracker = copy.copy(tracker)
    results: list[FrameRecord | LateScan | TrackerError] = []
    step_seconds: list[float] = []

    def step(scan: str | bytes) -> None:
        # The thread's processor time leaves out any wait for the GIL or for a core.
        began = time.thread_time()
        results.append(_process_scan(sensor, tracker, scan, limits))
        step_seconds.append(time.thread_time() - began)

    inline_seconds = 0.0
    for scan in scans:
        if inline_seconds > TIME_SLICE_SECONDS:
            await asyncio.sleep(0)
            inline_seconds = 0.0
        if len(scan) < INLINE_MAX_BYTES and last_step_seconds < INLINE_MAX_SECONDS:
            step(scan)
            inline_seconds += step_seconds[-1]
        else:
            await asyncio.to_thread(step, scan)
        if isinstance(results[-1], FrameRecord):
            last_step_seconds = step_seconds[-1]

    if tracker.frame == frame_before:
        checkpoint = None
    elif last_step_seconds < INLINE_MAX_SECONDS:
        checkpoint = make_checkpoint(tracker)
    else:
        checkpoint = await asyncio.to_thread(make_checkpoint, tracker)
    return ProcessedBatch(tracker, checkpoint, results, step_seconds, last_step_seconds)


def make_checkpoint(tracker: SessionTracker) -> Checkpoint:
    """Return the tracker's state in the form that the store keeps."""
    texts = map(orjson.dumps, (tracker.time, tracker.active, tracker.warnings))
    return Checkpoint(compress(tracker.snapshot()), tracker.frame, *texts)


def log_out_of_memory(sensor: str) -> None:
    extra = {"event": "out_of_memory", "sensor": sensor}
    logger.error("Memory ran out on a scan of sensor %s", sensor, extra=extra)


def _process_scan(
    sensor: str, tracker: SessionTracker, text: str | bytes, limits: Limits
) -> FrameRecord | LateScan | TrackerError:
    """Apply one scan. If memory runs out, shed load and try once more, or else refuse the scan.

    The state that earlier scans left may be what takes the memory. Without the shedding, every
    later scan would then fail as this one did.
    """
    result = _try_scan(sensor, tracker, text, limits)
    if result is None and tracker.shed_to_save_memory():
        result = _try_scan(sensor, tracker, text, limits)
    if result is None:
        message = "there is not enough memory to track this many"
        return LimitError(message, "--max-detections", "detections")
    return result


def _try_scan(
    sensor: str, tracker: SessionTracker, text: str | bytes, limits: Limits
) -> FrameRecord | LateScan | TrackerError | None:
    """Apply one scan, or return None if memory runs out before it has changed the tracker.

    A refusal is returned rather than raised, so that the batch goes on.
    """
    try:
        header, detections, stored_scan = ParsedScan.parse(text, tracker, limits)
        frame = tracker.update_parsed(header, detections)
    except OutOfOrderError:
        return LateScan(header.time, stored_scan, tracker.time)
    except TrackerError as error:
        return error
    except MemoryError:
        log_out_of_memory(sensor)
        return None
    except Exception:
        logger.exception("The filter of sensor %s failed", sensor, extra={"sensor": sensor})
        return TrackerError("the filter failed on this scan; the server's log says why")
    return _encode_frame(sensor, frame, stored_scan)


def _encode_frame(sensor: str, frame: Frame, scan: bytes) -> FrameRecord:
    """Return all that history keeps of a frame.

    Each track and the cardinality are stored twice: within the frame, and alone with the frame's
    number and time. They are encoded once, and that JSON is spliced into both.
    """
    message = {"type": "frame", "sensor": sensor, **frame.to_dict()}
    tracks = {track["id"]: orjson.dumps(track) for track in message["tracks"]}
    cardinality = orjson.dumps(message["cardinality"])
    message["cardinality"] = orjson.Fragment(cardinality)
    message["tracks"] = list(map(orjson.Fragment, tracks.values()))
    # The prefix `{"frame":1,"time":2.5,` takes the place of an object's opening brace.
    prefix = orjson.dumps({"frame": frame.frame, "time": frame.time})[:-1] + b","
    return FrameRecord(
        frame.frame,
        frame.time,
        text=orjson.dumps(message),
        scan=scan,
        cardinality=prefix + cardinality[1:],
        points={track_id: prefix + track[1:] for track_id, track in tracks.items()},
    )
