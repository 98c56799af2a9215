"""What `run` and `compare` share: taking a recording through trackers, with no server."""

import time
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from tracker_service.cli.files import write_file
from tracker_service.cli.scan_source import Recording
from tracker_service.config.scan import ScanMessage, check_clock
from tracker_service.config.session import Config
from tracker_service.errors import ScanError, TrackerError
from tracker_service.formats.input.base import Entry
from tracker_service.formats.input.scoring import Truth
from tracker_service.tracking.rehearsal import rehearse
from tracker_service.tracking.tracker import Tracker

Frames = dict[str, dict[str, Any]]  # by filter


class Bench:
    """Trackers that differ only in their filters, and the picture of what they find."""

    def __init__(
        self, recording: Recording, configs: Iterable[Mapping[str, Any]], plot: Path | None
    ) -> None:
        self.trackers = {config["filter"]["type"]: Tracker(config) for config in configs}
        self.config = Config.read(next(iter(self.trackers.values())).config)
        self._recording, self._plot, self._picture = recording, plot, None
        self.seconds = dict.fromkeys(self.trackers, 0.0)
        if plot is not None:
            from tracker_service.evaluation.track_plot import TrackPlot

            if plot.suffix.lower() != ".png":
                raise TrackerError(f"--plot writes a PNG, so {plot} should end in .png")
            self._picture = TrackPlot(recording.title, self.config, self.trackers)

    def warm_up(self) -> None:
        """So that `seconds` holds no compiling or loading."""
        for tracker in self.trackers.values():
            rehearse(tracker.config)

    def track(
        self, entries: Iterable[Entry], truth: Truth | None = None
    ) -> Iterator[tuple[ScanMessage, Frames, list[dict[str, Any]] | None]]:
        """Each scan, its frames and its true targets. Bad and repeated scans are tallied."""
        previous = None
        for place, scan in entries:
            try:
                if isinstance(scan, ScanError):
                    raise scan
                if scan == previous:
                    self._recording.duplicates += 1
                    continue
                check_clock(scan.time)
                frames = {name: self._step(name, scan) for name in self.trackers}
            except ScanError as error:
                self._recording.refuse(place, error)
                continue
            previous = scan
            self._recording.accepted += 1
            targets = truth.at(scan.time) if truth else None
            if self._picture:
                self._picture.add(scan, frames, targets)
            yield scan, frames, targets

    def finish(self, outcome: str) -> None:
        if self._picture and self._plot and self._recording.accepted:
            write_file(self._plot, self._picture.png())
        self._recording.finish(outcome, next(iter(self.trackers.values())).warnings)

    def _step(self, name: str, scan: ScanMessage) -> dict[str, Any]:
        began = time.perf_counter()
        frame = self.trackers[name].update(**dict(scan))
        self.seconds[name] += time.perf_counter() - began
        return frame.to_dict()
