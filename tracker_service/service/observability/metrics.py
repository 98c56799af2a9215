"""The server's Prometheus metrics.

With several workers, each writes its values to files in a shared folder, and whichever worker is
scraped adds them up. That is the multiprocess mode of prometheus_client.
"""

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

# This environment variable names that folder, and so turns multiprocess mode on.
MULTIPROCESS_FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"
# These are the upper bounds of the histograms' buckets, in seconds.
LATENCY_BUCKETS = 0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10

disable_created_metrics()  # type: ignore[no-untyped-call]

_SCANS = Counter("tracker_scans", "Scans that were answered", ["outcome"])
ACCEPTED, DUPLICATE, REFUSED = (
    _SCANS.labels(each) for each in ("accepted", "duplicate", "refused")
)
ERRORS = Counter("tracker_errors", "Errors that were sent", ["code"])
STEP_SECONDS = Histogram(
    "tracker_step_seconds",
    "Processor time to parse, track and encode a scan",
    buckets=LATENCY_BUCKETS,
)
COMMIT_SECONDS = Histogram(
    "tracker_commit_seconds",
    "Time to commit a batch of scans, including any wait for replicas",
    buckets=LATENCY_BUCKETS,
)
QUEUED_SCANS, FEEDS, SUBSCRIBERS = (
    Gauge(f"tracker_{name}", help_text, multiprocess_mode="livesum")
    for name, help_text in (
        ("queued_scans", "Scans that have come and are not yet answered"),
        ("feeds", "Open sockets that send scans"),
        ("subscribers", "Open sockets that follow frames"),
    )
)


class _StoreCollector(Collector):
    """The metrics that are read from the store, and so are the same on every server."""

    def __init__(self, track_counts: Mapping[str, int] | None) -> None:
        self._track_counts = track_counts

    def collect(self) -> Iterator[Metric]:
        yield GaugeMetricFamily(
            "tracker_store_up", "1 if the store can be read", self._track_counts is not None
        )
        family = GaugeMetricFamily(
            "tracker_tracks", "Tracks that have not ended", labels=["sensor"]
        )
        for sensor, count in (self._track_counts or {}).items():
            family.add_metric([sensor], count)
        yield family


def render(track_counts: Mapping[str, int] | None) -> bytes:
    """Return all the metrics in Prometheus's text format.

    `track_counts` has each sensor's number of active tracks, or is None if the store is down.
    """
    registry = CollectorRegistry()
    registry.register(_StoreCollector(track_counts))
    if MULTIPROCESS_FOLDER_VARIABLE in os.environ:
        MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    else:
        registry.register(REGISTRY)
    return generate_latest(registry)
