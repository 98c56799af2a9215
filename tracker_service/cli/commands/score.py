"""`tracker score` measures a file of frames against the ground truth."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Option

from tracker_service.cli.options.common import Cutoff, ResultFormat
from tracker_service.cli.result_tables import print_json, print_table
from tracker_service.cli.terminal.messages import plural, say
from tracker_service.cli.terminal.progress import progress
from tracker_service.cli.truth import check_all_scored
from tracker_service.errors import TrackerError
from tracker_service.formats.input.scoring import TruthReader, read_frames

if TYPE_CHECKING:
    from tracker_service.evaluation.state_errors import StateErrors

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
    derive_velocities: Annotated[
        bool,
        Option(
            "--derive-velocities",
            help="Where the truth has no velocity, take one from its successive positions.",
        ),
    ] = False,
) -> None:
    """Score a tracker's frames against the ground truth."""
    from tracker_service.evaluation.scores import MEANINGS, Scorer

    if not 1 <= order <= MAX_ORDER:
        raise BadParameter(f"should be from 1 to {MAX_ORDER}", param_hint="--order")
    scorer = Scorer(cutoff, order, with_errors=True)
    truth_reader = TruthReader(truth, derive_velocities)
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
    if scorer.errors:
        _explain_gaps(scorer.errors, derive_velocities)
    check_all_scored(truth_reader)


def _explain_gaps(errors: "StateErrors", is_derived: bool) -> None:
    """Say why any score of the errors is missing, or rests on only some of the matched pairs."""
    position, velocity = errors.position, errors.velocity
    if not position.pairs:
        say("No track was within the cut-off of a target, so there are no errors to score.")
        return
    if not errors.true_velocities and is_derived:
        say("The truth has no velocities and none could be derived, so velocity is not scored.")
    elif not errors.true_velocities:
        say(
            "The truth has no velocities, so velocity is not scored. "
            "--derive-velocities takes them from its positions."
        )
    elif not velocity.pairs:
        say("The tracks have no velocities, so velocity is not scored.")
    elif velocity.pairs < position.pairs:
        say(
            f"Velocity is scored on {velocity.pairs:,} of {plural(position.pairs, 'matched pair')}."
        )
    for name, sums in (("position", position), ("velocity", velocity)):
        if lacking := sums.pairs - sums.pairs_with_covariance:
            say(
                f"The consistency of {name} leaves out {lacking:,} of "
                f"{plural(sums.pairs, 'matched pair')}, for lack of a positive definite covariance."
            )
