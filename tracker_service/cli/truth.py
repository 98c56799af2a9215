"""The check that `score` and `compare` both make of a ground-truth file once they have scored."""

from typer import Exit

from tracker_service.cli.terminal.messages import plural, say
from tracker_service.formats.input.scoring import TruthReader


def check_all_scored(truth: TruthReader) -> None:
    """Fail the command if some of the truth matched no frame.

    The scores have been printed by then, but a script must not mistake them for complete ones.
    """
    if unused := truth.count_unused_lines():
        say(f"{truth.path}: no frame for {plural(unused, 'line')}, which went unscored", "red")
        raise Exit(1)
