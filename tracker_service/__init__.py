"""Real-time multi-target tracking for radar and sonar.

The names exported here are the Python interface; the packages below are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from tracker_service.errors import ConfigError, ScanError, SnapshotError, TrackerError
from tracker_service.track import Track

if TYPE_CHECKING:
    from tracker_service.tracking.frame import Cardinality, Frame
    from tracker_service.tracking.tracker import Tracker

__all__ = [
    "Cardinality",
    "ConfigError",
    "Frame",
    "ScanError",
    "SnapshotError",
    "Track",
    "Tracker",
    "TrackerError",
]

# Imported on first use, so that commands which only talk to a server do not load Numba.
_MODULES = {"Cardinality": "frame", "Frame": "frame", "Tracker": "tracker"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.tracking.{_MODULES[name]}"), name)
