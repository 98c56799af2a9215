"""`tracker score` measures a file of frames against the ground truth."""

from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from tracker_service.cli.options.common import Cutoff, ResultFormat
from tracker_service.cli.result_tables import print_json, print_table
from tracker_service.cli.terminal.messages import plural
from tracker_service.cli.terminal.progress import progress
from tracker_service.cli.truth import check_all_scored
from tracker_service.errors import TrackerError
from tracker_service.formats.input.scoring import TruthReader, read_frames

# The largest value of --order that is accepted.
MAX_ORDER = 10


def score(
    frames: Annotated[
        Path, Argument(metavar="FRAMES", help="A JSON Lines file of frames, as `run` writes it.")
    ],
    truth: Annotated[
        Path, Argument(metavar="TRUTH", help="A JSON Lines file of the true targets at each frame.")
    ],
    cutoff: Cutoff = 100.0,
    order: Annotated[
        float, Option(help="The order of OSPA and GOSPA: the power to which distances are raised.")
    ] = 2.0,
    result_format: ResultFormat = "table",
) -> None:
    """Score a tracker's frames against the ground truth."""
    from tracker_service.evaluation.scores import MEANINGS, Scorer

    if not 1 <= order <= MAX_ORDER:
        raise BadParameter(f"should be from 1 to {MAX_ORDER}", param_hint="--order")
    scorer = Scorer(cutoff, order)
    truth_reader = TruthReader(truth)
    count = 0
    with progress(frames.name, None) as report:
        for count, frame in enumerate(read_frames(frames), start=1):
            scorer.add(frame, truth_reader.targets_at(frame["time"]))
            report(count, f"{plural(count, 'frame')} scored")
        if not count:
            raise TrackerError(f"{frames} holds no frames")
    totals = scorer.totals()
    if result_format == "json":
        print_json({"frames": count, "cutoff": cutoff, "order": order, **totals})
    else:
        rows = [
            {"score": name, "value": value, "meaning": MEANINGS[name]}
            for name, value in totals.items()
        ]
        print_table(f"{plural(count, 'frame')}, cut-off {cutoff:g}, order {order:g}", rows)
    check_all_scored(truth_reader)
