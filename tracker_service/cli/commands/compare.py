"""`tracker compare` tracks one recording with several filters, and tabulates their results."""

from collections import Counter
from pathlib import Path
from typing import Annotated

from typer import Option

from tracker_service.cli.files import check_output
from tracker_service.cli.options.common import (
    ConfigFile,
    Cutoff,
    FilterNames,
    PlotFile,
    PresetName,
    ResultFormat,
    SourceName,
)
from tracker_service.cli.options.config import configs_to_compare, read_raw_config
from tracker_service.cli.options.source import SourceOptions
from tracker_service.cli.result_tables import print_json, print_table
from tracker_service.cli.scan_source import ScanSource
from tracker_service.cli.terminal.messages import plural
from tracker_service.cli.truth import check_all_scored
from tracker_service.formats.input.scoring import TruthReader

# A track shown for fewer scans than this is probably a false one.
BRIEF_TRACK_SCANS = 5
SCORE_COLUMNS = "ospa", "gospa", "missed", "false", "idf1", "switches"


def compare(
    source_name: SourceName,
    source_options: SourceOptions,
    config: ConfigFile = None,
    preset: PresetName = None,
    filter_names: FilterNames = None,
    truth: Annotated[
        Path | None, Option(help="Score the filters against this file of ground truth.")
    ] = None,
    cutoff: Cutoff = 100.0,
    plot: PlotFile = None,
    result_format: ResultFormat = "table",
) -> None:
    """Track a recording with several filters, and show their results side by side."""
    configs = configs_to_compare(read_raw_config(config, preset), config or preset, filter_names)
    source = ScanSource(source_name, source_options)
    check_output("--plot", plot, source.path, config, truth)

    # Importing the tracker is slow, so it waits until the arguments have been checked.
    from tracker_service.cli.offline import OfflineRunner
    from tracker_service.evaluation.scores import Scorer

    runner = OfflineRunner(source, configs, plot)
    scorers = {name: Scorer(cutoff, with_wasserstein=False) for name in runner.trackers}
    # For each filter, this counts the frames in which each track id appears.
    track_lengths: dict[str, Counter[int]] = {name: Counter() for name in runner.trackers}
    truth_reader = TruthReader(truth) if truth else None
    with source.open(runner.config) as results:
        runner.warm_up()
        for _, frames, targets in runner.track(results, truth_reader):
            for name, frame in frames.items():
                track_lengths[name].update(track["id"] for track in frame["tracks"])
                if targets is not None:
                    scorers[name].add(frame, targets)

    def result_row(name: str) -> dict[str, object]:
        scores = scorers[name].totals() if truth else {}
        return {
            "filter": name,
            "tracks": len(track_lengths[name]),
            "brief": sum(length < BRIEF_TRACK_SCANS for length in track_lengths[name].values()),
            "at_once": track_lengths[name].total() / source.accepted,
            **{measure: scores[measure] for measure in SCORE_COLUMNS if scores},
            "ms": 1e3 * runner.seconds[name] / source.accepted,
        }

    if source.accepted:
        rows = list(map(result_row, runner.trackers))
        if result_format == "json":
            print_json(rows)
        else:
            print_table(source.title + (f", cut-off {cutoff:g}" if truth else ""), rows)
    runner.finish(f"went through {plural(len(runner.trackers), 'filter')}")
    if truth_reader:
        check_all_scored(truth_reader)
