"""An example of each message for the API's specs, all from one small session."""

from collections.abc import Iterable
from dataclasses import Field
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
from tracker_service.service.api import schemas
from tracker_service.track import summary_fields, track_fields


def _example_values(fields: Iterable[Field[Any]]) -> dict[str, Any]:
    """Return the example of each of those fields of a track that has one."""
    examples = {field.name: field.metadata["example"] for field in fields}
    return {name: value for name, value in examples.items() if value is not None}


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
_TRACK = _example_values(track_fields())
_CARDINALITY = {
    "estimate": 1,
    "mean": 1.02,
    "variance": 0.04,
    "distribution": {"start": 0, "probabilities": [0.01, 0.96, 0.03]},
}

RETUNE_EXAMPLE = {"sensor": {"clutter_rate": 8}, "motion": {"acceleration_std": 0.5}}

ERROR_EXAMPLES = {
    401: UnauthorisedError("the token is not one that this server knows"),
    403: ForbiddenError("the token is for other sensors"),
    404: UnknownSensorError("quay"),
    409: ConflictError("sensor 'quay' exists in another state; use another id"),
    413: LimitError("the body has more than 32 MB", "--max-message-megabytes"),
    422: RequestError("should be greater than or equal to 1, got '0'", "limit"),
    503: StoreError("the store is unavailable: Connection closed by server."),
}

EXAMPLES: dict[type[BaseModel], Any] = {
    Config: _CONFIG,
    ScanMessage: {"time": _STAMP["time"], "detections": [[2710, 301.2], [362.5, 283.7]]},
    schemas.Frame: {
        "type": "frame",
        "sensor": "quay",
        **_STAMP,
        "cardinality": _CARDINALITY,
        "tracks": [_TRACK],
        "ended": [2],
    },
    schemas.TrackPoint: _STAMP | _TRACK,
    schemas.TrackSummary: _example_values(summary_fields())
    | {"active": True, "last_seen": _STAMP["time"]},
    schemas.Count: _STAMP | _CARDINALITY,
    schemas.Ready: {"type": "ready", **_STAMP, "max_bytes": 32_000_000},
    schemas.Ack: {"type": "ack", **_STAMP, "duplicate": False},
    schemas.Gap: {"type": "gap", "sensor": "quay", "first_frame": 4, "last_frame": 10},
    schemas.Error: ERROR_EXAMPLES[404].to_dict(),
    schemas.Session: {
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
    schemas.Conditions: {
        "frame": 12,
        "detection_probability": 0.87,
        "clutter_rate": 2.4,
        "clutter_map": {
            "cells": [[1.5, 0.6], [0.2, 0.1]],
            "fixed_returns": [{"position": [-631.0, -452.5], "rate": 0.7}],
            "echo_rate": 0.0,
        },
    },
    schemas.Health: {"status": "ok"},
}


def example(model: type[BaseModel]) -> Any:
    """Return a model's example. That of a page holds the example of its item."""
    if issubclass(model, schemas.Page):
        (item,) = get_args(model.model_fields["items"].annotation)
        return {"items": [EXAMPLES[item]], "next": None}
    return EXAMPLES[model]
