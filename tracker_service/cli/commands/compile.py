"""`tracker compile`."""

from tracker_service.cli.terminal.messages import say


def compile() -> None:
    """Compile every filter now, so that no session waits for that."""
    from tracker_service.tracking import compiled, rehearsal

    rehearsal.rehearse_everything()
    say(f"The kernels are in {compiled.CACHE_FOLDER}.")
