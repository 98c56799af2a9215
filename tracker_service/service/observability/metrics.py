"""Prometheus metrics. With several workers, each keeps its own in a file, and any adds them up."""

import os
from collections.abc import Iterator, Mapping

from prometheus_client import (
    REGISTRY,
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    disable_created_metrics,
    generate_latest,
)
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"
SECONDS = 0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10

disable_created_metrics()  # type: ignore[no-untyped-call]

_SCANS = Counter("tracker_scans", "Scans that were answered", ["outcome"])
ACCEPTED, DUPLICATE, REFUSED = (
    _SCANS.labels(each) for each in ("accepted", "duplicate", "refused")
)
ERRORS = Counter("tracker_errors", "Errors that were sent", ["code"])
STEP = Histogram(
    "tracker_step_seconds", "Processor time to parse, track and encode a scan", buckets=SECONDS
)
COMMIT = Histogram(
    "tracker_commit_seconds", "To commit a batch, with any replicas", buckets=SECONDS
)
QUEUED, FEEDS, SUBSCRIBERS = (
    Gauge(f"tracker_{name}", meaning, multiprocess_mode="livesum")
    for name, meaning in (
        ("queued_scans", "Scans that have come and are not yet answered"),
        ("feeds", "Open sockets that send scans"),
        ("subscribers", "Open sockets that follow frames"),
    )
)


class _Stored(Collector):
    """What the store says, and so is the same from every worker and every server."""

    def __init__(self, tracks: Mapping[str, int] | None) -> None:
        self._tracks = tracks

    def collect(self) -> Iterator[Metric]:
        yield GaugeMetricFamily("tracker_store_up", "1 if it can be read", self._tracks is not None)
        family = GaugeMetricFamily(
            "tracker_tracks", "Tracks that have not ended", labels=["sensor"]
        )
        for sensor, count in (self._tracks or {}).items():
            family.add_metric([sensor], count)
        yield family


def exposition(tracks: Mapping[str, int] | None) -> bytes:
    """`tracks` are by sensor; None if the store cannot be read."""
    registry = CollectorRegistry()
    registry.register(_Stored(tracks))
    if FOLDER_VARIABLE in os.environ:
        MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    else:
        registry.register(REGISTRY)
    return generate_latest(registry)
