"""`tracker compile` fills the cache of compiled kernels ahead of their first use."""

from tracker_service.cli.terminal.messages import say


def compile() -> None:
    """Compile every filter now, so that no session has to wait for the compiler."""
    from tracker_service.tracking import warmup
    from tracker_service.tracking.jit.cache import CACHE_FOLDER

    warmup.warm_up_everything()
    say(f"The kernels are in {CACHE_FOLDER}.")
