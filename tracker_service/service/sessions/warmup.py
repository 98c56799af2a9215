"""Getting a session's kernels ready without holding up any other session."""

import asyncio
import gc
import logging
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import orjson

from tracker_service.errors import StoreError
from tracker_service.store.registry import Registry
from tracker_service.tracking import rehearsal
from tracker_service.tracking.compiled import NOTICE, NotCompiledError, cached_only

logger = logging.getLogger(__name__)

Config = Mapping[str, Any]


class Kernels:
    """Compiles in child processes: Numba's compiler would hog this one's interpreter lock."""

    def __init__(self, registry: Registry) -> None:
        self._registry, self._kinds, self._is_closed = registry, set[bytes](), False
        self._loading: dict[tuple[str, ...], asyncio.Task[None]] = {}
        self._compiling: set[tuple[str, ...]] = set()
        # Configurations share most kernels, so compiling two at once would only repeat the work.
        self._compiler = asyncio.Lock()

    async def announce(self, config: Config) -> None:
        """Prepare for a session here, and have every other server do so."""
        self.prepare(config)
        with suppress(StoreError):  # it only saves time, and a full store would refuse it
            await self._registry.add_kernel_signature(
                " ".join(rehearsal.kernel_choices(config)), orjson.dumps(config)
            )

    async def anticipate(self) -> None:
        """Prepare for all that has been announced, so that no takeover waits for kernels."""
        for kind in set(await self._registry.kernel_signatures()) - self._kinds:
            config = await self._registry.config_for_signature(kind)
            self._kinds.add(kind)
            with suppress(ValueError, TypeError, KeyError):  # from another release
                self.prepare(orjson.loads(config or b""))

    def prepare(self, config: Config) -> asyncio.Task[None]:
        """Begin, unless that has been done. Await `ready`, never the task itself."""
        choices = rehearsal.kernel_choices(config)
        if choices not in self._loading:
            self._loading[choices] = asyncio.create_task(self._load(config, choices))
            if self._is_closed:
                self._loading[choices].cancel()
        return self._loading[choices]

    async def ready(self, config: Config) -> None:
        loading = self.prepare(config)
        if not loading.done():
            await asyncio.wait([loading])
        if loading.cancelled():
            raise StoreError("the server is stopping")

    def is_compiling(self, config: Config) -> bool:
        return rehearsal.kernel_choices(config) in self._compiling

    async def close(self) -> None:
        self._is_closed = True
        for task in self._loading.values():
            task.cancel()
        await asyncio.gather(*self._loading.values(), return_exceptions=True)

    async def _load(self, config: Config, choices: tuple[str, ...]) -> None:
        try:
            if await _load_cached(config):
                return
            self._compiling.add(choices)
            async with self._compiler:
                if not await _load_cached(config):
                    logger.warning(NOTICE, config["filter"]["type"])
                    parts = [_compile_elsewhere(config, part) for part in rehearsal.PARTS]
                    for fault in filter(None, await asyncio.gather(*parts, return_exceptions=True)):
                        logger.warning(
                            "A compiler's process failed, so this one compiles: %s", fault
                        )
                    # If no cache could be written, this compiles again, here.
                    await asyncio.to_thread(rehearsal.rehearse, config)
                    logger.info("Compiled %s", config["filter"]["type"])
        except Exception:
            # Scans meet the same fault themselves, and are answered with it.
            logger.exception("Could not prepare the kernels for %s", choices)
        finally:
            self._compiling.discard(choices)
            gc.freeze()  # Numba's objects last, and are many


async def _load_cached(config: Config) -> bool:
    try:
        with cached_only():
            await asyncio.to_thread(rehearsal.rehearse, config)
    except NotCompiledError:
        return False
    return True


async def _compile_elsewhere(config: Config, part: str) -> None:
    child = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", rehearsal.__name__, part),
        stdin=asyncio.subprocess.PIPE,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,
    )
    try:
        with suppress(RuntimeError):  # uvloop's word for a pipe whose reader has died already
            await child.communicate(orjson.dumps(config))
        await child.wait()
    finally:
        if child.returncode is None:
            child.kill()
            await child.wait()
    if child.returncode:
        raise ChildProcessError(f"it ended with status {child.returncode}")
