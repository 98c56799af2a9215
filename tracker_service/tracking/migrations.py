"""Migrations, which bring a snapshot of any earlier version up to the current one.

Whenever an array or a field of the header is added, removed or renamed, append a function to
`MIGRATIONS`. That raises the version. A migration works on plain names and arrays, and imports
nothing from the rest of the package, so that later changes there cannot alter it.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Header: TypeAlias = dict[str, Any]
Arrays: TypeAlias = dict[str, NDArray[Any]]  # by dotted path
Migration: TypeAlias = Callable[[Header, Arrays], tuple[Header, Arrays]]


def migrate(version: int, header: Header, arrays: Arrays) -> tuple[Header, Arrays]:
    """Apply every migration from `version` on.

    The contents have not been validated yet, so this may raise what a wrong type or key raises.
    """
    for migration in MIGRATIONS[version - 1 :]:
        header, arrays = migration(header, arrays)
    return header, arrays


def _from_version_1(header: Header, arrays: Arrays) -> tuple[Header, Arrays]:
    """Rename arrays and diagnostics, and move each track manager's own columns out of `tracks`.

    Settings that are new get their defaults, and not a preset's values, when the header is read.
    """
    paths = {
        "filter.unused": "filter.pending_births",
        "filter.bernoullis.records": "filter.bernoullis.detection_rates",
        "filter.misses": "filter.miss_history",
        "filter.sizes": "filter.cloud_sizes",
        "tracks.contested_scans": "track_manager.contested_scans",
        "tracks.company": "track_manager.split_evidence",
        "tracks.keys": "track_manager.keys",
        "tracks.courses": "track_manager.smoothed_states",
        "learnt.outcomes": "sensor.hits_and_misses",
        "learnt.clutter.level": "sensor.clutter_map.background",
        "learnt.clutter.counts": "sensor.clutter_map.cell_counts",
        "learnt.clutter.echoes": "sensor.clutter_map.multipath_counts",
        "learnt.clutter.spots.places": "sensor.clutter_map.fixed_returns.positions",
        "learnt.clutter.spots.sureness": "sensor.clutter_map.fixed_returns.confidence",
        "learnt.clutter.spots": "sensor.clutter_map.fixed_returns",
        "learnt.records.proof": "sensor.track_quality.moving_hits",
        "learnt.records.crowds": "sensor.track_quality.neighbours",
        "learnt.records": "sensor.track_quality",
    }
    signs = header["signs"]
    diagnostics = {
        "restarts": signs["fresh_starts"],
        "radians": _rename(
            signs["bearings"], {"seen": "bearing_count", "least": "lowest", "greatest": "highest"}
        ),
        "outside_region": _rename(signs["strays"], {"seen": "checked"}),
        "no_tracks": _rename(
            signs["wait"],
            {
                "probe": "sample_position",
                "steps": "speed_count",
                "speeds": "speed_sum",
                "chance": "chance_speed_sum",
                "is_over": "has_had_track",
            },
        ),
    }
    unchanged = {name: value for name, value in header.items() if name != "signs"}
    return unchanged | {"diagnostics": diagnostics}, _with_arrays_of_version_2(
        _rename(arrays, paths)
    )


def _with_arrays_of_version_2(arrays: Arrays) -> Arrays:
    """Add coasting times, miss rates, the fixed returns' sizes and the areas of clutter."""
    clutter_map = "sensor.clutter_map"
    return_count, axes = arrays[f"{clutter_map}.fixed_returns.positions"].shape
    added = {
        "tracks.coast_seconds": np.zeros(len(arrays["tracks.ids"]), "<f8"),
        "sensor.track_quality.miss_rates": np.zeros(len(arrays["sensor.track_quality.ids"]), "<f8"),
        f"{clutter_map}.fixed_returns.plot_counts": np.ones(return_count, "<f8"),
        f"{clutter_map}.area_samples.positions": np.zeros((0, axes), "<f8"),
        f"{clutter_map}.area_samples.weights": np.zeros(0, "<f8"),
        f"{clutter_map}.area_samples.ages": np.zeros(0, "<f8"),
        f"{clutter_map}.area_scans": np.zeros(1, "<f8"),
    }
    return arrays | added


def _rename(values: Mapping[str, Any], new_names: Mapping[str, str]) -> dict[str, Any]:
    """Rename keys by the first entry that is the whole key, or a dotted prefix of it."""

    def renamed(key: str) -> str:
        for old, new in new_names.items():
            if key == old or key.startswith(f"{old}."):
                return new + key.removeprefix(old)
        return key

    return {renamed(key): value for key, value in values.items()}


# The first takes version 1 to version 2, and so on.
MIGRATIONS: list[Migration] = [_from_version_1]
VERSION = len(MIGRATIONS) + 1
