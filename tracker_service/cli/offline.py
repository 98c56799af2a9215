"""Tracking a source of scans in this process, without a server, for `run` and `compare`."""

import time
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from tracker_service.cli.files import write_file
from tracker_service.cli.scan_source import ScanSource
from tracker_service.config.scan import ScanMessage, check_clock
from tracker_service.config.session import Config
from tracker_service.errors import ScanError, TrackerError
from tracker_service.formats.input.base import ReadResult
from tracker_service.formats.input.scoring import TruthReader
from tracker_service.tracking.tracker import Tracker
from tracker_service.tracking.warmup import warm_up

FramesByFilter = dict[str, dict[str, Any]]

# These warnings are reported even if their cause has passed by the last scan.
LAPSE_CODES = ("platform_dropout", "range_rate_wraps", "clutter_rate_too_low", "shedding_load")


class OfflineRunner:
    """A runner that gives each scan to one tracker for each filter, and may plot their tracks.

    Attributes:
        trackers: The trackers, by the names of their filters. They differ in nothing else.
        config: The first tracker's configuration.
        seconds: The time that each tracker has spent in its updates.
    """

    def __init__(
        self, source: ScanSource, configs: Iterable[Mapping[str, Any]], plot: Path | None
    ) -> None:
        self.trackers = {config["filter"]["type"]: Tracker(config) for config in configs}
        self.config = Config.read(next(iter(self.trackers.values())).config)
        self._source = source
        self._plot_path = plot
        self._plot = None
        self._lapses: dict[str, dict[str, str]] = {}
        self.seconds = dict.fromkeys(self.trackers, 0.0)
        if plot is not None:
            from tracker_service.evaluation.track_plot import TrackPlot

            if plot.suffix.lower() != ".png":
                raise TrackerError(f"--plot writes a PNG, so {plot} should end in .png")
            self._plot = TrackPlot(source.title, self.config, self.trackers)

    def warm_up(self) -> None:
        """Compile or load the kernels now, so that `seconds` does not include that."""
        for tracker in self.trackers.values():
            warm_up(tracker.config)

    def track(
        self, results: Iterable[ReadResult], truth: TruthReader | None = None
    ) -> Iterator[tuple[ScanMessage, FramesByFilter, list[dict[str, Any]] | None]]:
        """Yield each accepted scan, its frames, and its true targets if `truth` is given.

        A refused scan is reported to the source, and a repeat of the previous scan is counted
        there. Neither is yielded.
        """
        previous_scan = None
        for location, scan in results:
            try:
                if isinstance(scan, ScanError):
                    raise scan
                if scan == previous_scan:
                    self._source.duplicates += 1
                    continue
                check_clock(scan.time)
                frames = {name: self._timed_update(name, scan) for name in self.trackers}
            except ScanError as error:
                self._source.report_refusal(location, error)
                continue
            previous_scan = scan
            self._source.accepted += 1
            self._note_lapses()
            targets = truth.targets_at(scan.time) if truth else None
            if self._plot:
                self._plot.add(scan, frames, targets)
            yield scan, frames, targets

    def finish(self, outcome: str) -> None:
        """Write the plot, if there is one, and then sum up as `ScanSource.finish` does."""
        if self._plot and self._plot_path and self._source.accepted:
            write_file(self._plot_path, self._plot.png())
        current = {each["code"]: each for each in next(iter(self.trackers.values())).warnings}
        self._source.finish(outcome, (self._lapses | current).values())

    def _note_lapses(self) -> None:
        """Remember the warnings that mark a stretch of bad tracks, as they may clear by the end."""
        for warning in next(iter(self.trackers.values())).warnings:
            if warning["code"] in LAPSE_CODES:
                self._lapses[warning["code"]] = warning

    def _timed_update(self, name: str, scan: ScanMessage) -> dict[str, Any]:
        started = time.perf_counter()
        frame = self.trackers[name].update(**dict(scan))
        self.seconds[name] += time.perf_counter() - started
        return frame.to_dict()
