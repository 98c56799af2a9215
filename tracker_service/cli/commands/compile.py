"""`tracker compile` fills the cache of compiled kernels ahead of their first use."""

from tracker_service.cli.terminal.messages import say


def compile() -> None:
    """Compile every filter now, so that no session has to wait for the compiler."""
    from tracker_service.tracking import compiled, rehearsal

    rehearsal.rehearse_everything()
    say(f"The kernels are in {compiled.CACHE_FOLDER}.")
