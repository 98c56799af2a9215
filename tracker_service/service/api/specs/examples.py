"""An example of each message, all from one small session."""

from typing import Any, get_args

from pydantic import BaseModel

from tracker_service.config.scan import ScanMessage
from tracker_service.config.session import Config
from tracker_service.errors import (
    ConflictError,
    ForbiddenError,
    LimitError,
    RequestError,
    StoreError,
    UnauthorisedError,
    UnknownSensorError,
)
from tracker_service.service.api import schemas as messages

_CONFIG = {
    "sensor": {
        "type": "range-bearing",
        "noise_std": [10, 0.5],
        "region": [[0, 3000], [0, 360]],
        "clutter_rate": 2,
    },
    "site": {"latitude": 63.44, "longitude": 10.4},
}
_STAMP = {"frame": 12, "time": 1620114893.034}
_MOTION = {
    "id": 3,
    "position": [-352.2, 86.0],
    "velocity": [-2.1, -1.4],
    "first_seen": 1620114879.6,
    "latitude": 63.440771,
    "longitude": 10.392942,
}
_TRACK = _MOTION | {
    "status": "detected",
    "existence": 0.99,
    "covariance": [[4, 0, 1, 0], [0, 4, 0, 1], [1, 0, 1, 0], [0, 1, 0, 1]],
    "detection": 1,
}
_CARDINALITY = {
    "estimate": 1,
    "mean": 1.02,
    "variance": 0.04,
    "distribution": {"start": 0, "probabilities": [0.01, 0.96, 0.03]},
}

CHANGES = {"sensor": {"clutter_rate": 8}, "motion": {"acceleration_std": 0.5}}

FAILURES = {
    401: UnauthorisedError("the token is not one that this server knows"),
    403: ForbiddenError("the token is for other sensors"),
    404: UnknownSensorError("quay"),
    409: ConflictError("sensor 'quay' exists; delete it first, or use another id"),
    413: LimitError("the body has more than 32 MB", "--max-message-megabytes"),
    422: RequestError("should be greater than or equal to 1, got '0'", "limit"),
    503: StoreError("the store is unavailable: Connection closed by server."),
}

EXAMPLES: dict[type[BaseModel], Any] = {
    Config: _CONFIG,
    ScanMessage: {"time": _STAMP["time"], "detections": [[2710, 301.2], [362.5, 283.7]]},
    messages.Frame: {
        "type": "frame",
        "sensor": "quay",
        **_STAMP,
        "cardinality": _CARDINALITY,
        "tracks": [_TRACK],
        "ended": [2],
    },
    messages.TrackPoint: _STAMP | _TRACK,
    messages.TrackSummary: _MOTION | {"active": True, "last_seen": _STAMP["time"]},
    messages.Count: _STAMP | _CARDINALITY,
    messages.Ready: {"type": "ready", **_STAMP, "max_bytes": 32_000_000},
    messages.Ack: {"type": "ack", **_STAMP, "duplicate": False},
    messages.Gap: {"type": "gap", "sensor": "quay", "first_frame": 4, "last_frame": 10},
    messages.Error: FAILURES[404].to_dict(),
    messages.Session: {
        "id": "quay",
        "session": "5f0c2a9be1d4478a90c3e7b1",
        "config": _CONFIG,
        **_STAMP,
        "scan_rate": 0.6,
        "idle": 0.42,
        "history": {
            "first_frame": 1,
            "first_time": 1620114874.6,
            "bytes": 21480,
            "max_age": 604800,
            "max_bytes": 256000000,
        },
        "warnings": [],
        "compiling": False,
    },
    messages.Conditions: {
        "frame": 12,
        "detection_probability": 0.87,
        "clutter_rate": 2.4,
        "clutter_map": {
            "cells": [[1.5, 0.6], [0.2, 0.1]],
            "fixed_returns": [{"position": [-631.0, -452.5], "rate": 0.7}],
            "echo_rate": 0.0,
        },
    },
    messages.Health: {"status": "ok"},
}


def example(model: type[BaseModel]) -> Any:
    if issubclass(model, messages.Page):
        (item,) = get_args(model.model_fields["items"].annotation)
        return {"items": [EXAMPLES[item]], "next": None}
    return EXAMPLES[model]
