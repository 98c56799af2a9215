"""`tracker compare`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

from typer import Option

from tracker_service.cli.commands.score import check_all_scored
from tracker_service.cli.files import check_output
from tracker_service.cli.options.common import (
    ConfigFile,
    Cutoff,
    FigureFormat,
    FilterNames,
    Plot,
    PresetName,
    Source,
)
from tracker_service.cli.options.config import configs_to_compare, given_config
from tracker_service.cli.options.source import SourceOptions
from tracker_service.cli.results import print_json, print_table
from tracker_service.cli.scan_source import Recording
from tracker_service.cli.terminal.messages import plural
from tracker_service.formats.input.scoring import Truth

# A track shown for fewer scans than this is probably a false one.
BRIEF = 5
SHOWN = "ospa", "gospa", "missed", "false", "idf1", "switches"


def compare(
    source: Source,
    source_options: SourceOptions,
    config: ConfigFile = None,
    preset: PresetName = None,
    filter_names: FilterNames = None,
    truth: Annotated[Path | None, Option(help="Score against these true targets.")] = None,
    cutoff: Cutoff = 100.0,
    plot: Plot = None,
    form: FigureFormat = "table",
) -> None:
    """Track a recording with several filters, and set their results side by side."""
    configs = configs_to_compare(given_config(config, preset), config or preset, filter_names)
    recording = Recording(source, source_options)
    check_output("--plot", plot, recording.path, config, truth)

    from tracker_service.cli.offline import Bench  # only now, so that a mistake is told at once
    from tracker_service.evaluation.scores import Scorer

    bench = Bench(recording, configs, plot)
    scorers = {name: Scorer(cutoff, with_wasserstein=False) for name in bench.trackers}
    lives: dict[str, Counter[int]] = {name: Counter() for name in bench.trackers}
    known = Truth(truth) if truth else None
    with recording.open(bench.config) as entries:
        bench.warm_up()
        for _, frames, targets in bench.track(entries, known):
            for name, frame in frames.items():
                lives[name].update(each["id"] for each in frame["tracks"])
                if targets is not None:
                    scorers[name].add(frame, targets)

    def row(name: str) -> dict[str, object]:
        scores = scorers[name].totals() if truth else {}
        return {
            "filter": name,
            "tracks": len(lives[name]),
            "brief": sum(life < BRIEF for life in lives[name].values()),
            "at_once": lives[name].total() / recording.accepted,
            **{measure: scores[measure] for measure in SHOWN if scores},
            "ms": 1e3 * bench.seconds[name] / recording.accepted,
        }

    if recording.accepted:
        rows = list(map(row, bench.trackers))
        if form == "json":
            print_json(rows)
        else:
            print_table(recording.title + (f", cut-off {cutoff:g}" if truth else ""), rows)
    bench.finish(f"went through {plural(len(bench.trackers), 'filter')}")
    if known:
        check_all_scored(known)
