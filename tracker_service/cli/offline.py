"""What `run` and `compare` share: taking a recording through trackers, with no server."""

import time
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from tracker_service.cli.output import write_file
from tracker_service.cli.recording import Tally
from tracker_service.config.session import Config
from tracker_service.errors import ScanError, TrackerError
from tracker_service.formats.jsonl import Entry
from tracker_service.formats.scoring import Truth
from tracker_service.tracking.rehearsal import rehearse
from tracker_service.tracking.tracker import Tracker

Frames = dict[str, dict[str, Any]]  # by filter


class Bench:
    """Trackers that differ only in their filters, and the picture of what they find."""

    def __init__(
        self, source: Path, configs: Iterable[Mapping[str, Any]], plot: Path | None
    ) -> None:
        self.trackers = {config["filter"]["type"]: Tracker(config) for config in configs}
        self.tally, self._plot, self._picture = Tally(source), plot, None
        self.seconds = dict.fromkeys(self.trackers, 0.0)
        if plot is not None:
            from tracker_service.evaluation.picture import Picture

            if plot.suffix.lower() != ".png":
                raise TrackerError(f"--plot writes a PNG, so {plot} should end in .png")
            config = Config.read(next(iter(self.trackers.values())).config)
            self._picture = Picture(source.name, config, self.trackers)

    def warm_up(self) -> None:
        """So that `seconds` holds no compiling or loading."""
        for tracker in self.trackers.values():
            rehearse(tracker.config)

    def track(
        self, entries: Iterable[Entry], truth: Truth | None = None
    ) -> Iterator[tuple[Frames, list[dict[str, Any]] | None]]:
        """Each scan's frames, and its true targets. Bad and repeated scans are tallied."""
        previous = None
        for line, scan in entries:
            try:
                if isinstance(scan, ScanError):
                    raise scan
                if scan == previous:
                    self.tally.duplicates += 1
                    continue
                scan.check_clock()
                frames, previous = (
                    {name: self._step(name, dict(scan)) for name in self.trackers},
                    scan,
                )
            except ScanError as error:
                self.tally.refuse(line, error)
                continue
            self.tally.accepted += 1
            targets = truth.at(scan.time) if truth else None
            if self._picture:
                self._picture.add(scan, frames, targets)
            yield frames, targets

    def finish(self, outcome: str) -> None:
        if self._picture and self._plot and self.tally.accepted:
            write_file(self._plot, self._picture.png())
        self.tally.finish(outcome, next(iter(self.trackers.values())).warnings)

    def _step(self, name: str, scan: Mapping[str, Any]) -> dict[str, Any]:
        tracker, began = self.trackers[name], time.perf_counter()
        frame = tracker.update(**scan)
        self.seconds[name] += time.perf_counter() - began
        return frame.to_dict()
