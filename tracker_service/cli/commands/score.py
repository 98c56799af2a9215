"""`tracker score`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Exit, Option

from tracker_service.cli.options.common import Cutoff, FigureFormat
from tracker_service.cli.results import print_json, print_table
from tracker_service.cli.terminal.messages import plural, say
from tracker_service.cli.terminal.progress import progress
from tracker_service.errors import TrackerError
from tracker_service.formats.input.scoring import Truth, read_frames

HIGHEST_ORDER = 10


def score(
    frames: Annotated[Path, Argument(metavar="FRAMES", help="Frames, as `run` writes them.")],
    truth: Annotated[Path, Argument(metavar="TRUTH", help="The true targets at each frame.")],
    cutoff: Cutoff = 100.0,
    order: Annotated[float, Option(help="The power to which distances are raised.")] = 2.0,
    form: FigureFormat = "table",
) -> None:
    """Measure frames against the truth."""
    from tracker_service.evaluation.scores import MEANINGS, Scorer

    if not 1 <= order <= HIGHEST_ORDER:
        raise BadParameter(f"should be from 1 to {HIGHEST_ORDER}", param_hint="--order")
    scorer, known, count = Scorer(cutoff, order), Truth(truth), 0
    with progress(frames.name, None) as report:
        for count, frame in enumerate(read_frames(frames), start=1):
            scorer.add(frame, known.at(frame["time"]))
            report(count, f"{plural(count, 'frame')} scored")
        if not count:
            raise TrackerError(f"{frames} holds no frames")
    totals = scorer.totals()
    if form == "json":
        print_json({"frames": count, "cutoff": cutoff, "order": order, **totals})
    else:
        rows = [
            {"score": name, "value": value, "meaning": MEANINGS[name]}
            for name, value in totals.items()
        ]
        print_table(f"{plural(count, 'frame')}, cut-off {cutoff:g}, order {order:g}", rows)
    check_all_scored(known)


def check_all_scored(truth: Truth) -> None:
    """Scores on a part of the truth are given, but a script should not take them for whole."""
    if unused := truth.unused():
        say(f"{truth.path}: no frame for {plural(unused, 'line')}, which went unscored", "red")
        raise Exit(1)
