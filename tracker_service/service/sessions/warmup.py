"""The warm-up of a session's Numba kernels, in the background so that no other session waits.

Configurations with the same kernel signature use the same compiled kernels, so each signature is
warmed up once.
"""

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
from tracker_service.tracking import warmup
from tracker_service.tracking.jit.cache import COMPILING_NOTICE, NotCompiledError, cached_only

logger = logging.getLogger(__name__)

ResolvedConfig = Mapping[str, Any]
KernelSignature = tuple[str, ...]


class KernelWarmup:
    """Loads kernels from Numba's cache, and first compiles them if they are not there.

    Compilation runs in child processes, because the compiler would hold this process's GIL.
    """

    def __init__(self, registry: Registry) -> None:
        self._registry = registry
        self._is_closed = False
        self._seen_in_registry: set[bytes] = set()
        self._loading: dict[KernelSignature, asyncio.Task[None]] = {}
        self._compiling: set[KernelSignature] = set()
        # Configurations share most kernels, so compiling two at once would only repeat the work.
        self._compiler_lock = asyncio.Lock()

    async def announce(self, config: ResolvedConfig) -> None:
        """Start the warm-up here, and register the configuration so that other servers do too."""
        self.start(config)
        # Registering only saves time, so it must not fail the request when the store is full.
        with suppress(StoreError):
            await self._registry.add_kernel_signature(
                " ".join(warmup.kernel_signature(config)), orjson.dumps(config)
            )

    async def start_announced(self) -> None:
        """Warm up all that any server has announced, so that a failover never waits for kernels."""
        for signature in set(await self._registry.kernel_signatures()) - self._seen_in_registry:
            config = await self._registry.config_for_signature(signature)
            self._seen_in_registry.add(signature)
            # Another release may have registered a configuration that this one cannot read.
            with suppress(ValueError, TypeError, KeyError):
                self.start(orjson.loads(config or b""))

    def start(self, config: ResolvedConfig) -> asyncio.Task[None]:
        """Start the warm-up unless it has been started, and return its task.

        Use `wait_until_ready` to wait for it. The task is shared, and a request that awaited it
        directly would cancel it for everyone when that request was cancelled.
        """
        signature = warmup.kernel_signature(config)
        if signature not in self._loading:
            self._loading[signature] = asyncio.create_task(self._load(config, signature))
            if self._is_closed:
                self._loading[signature].cancel()
        return self._loading[signature]

    async def wait_until_ready(self, config: ResolvedConfig) -> None:
        """Wait until the kernels are loaded. Raise `StoreError` if the server stops first."""
        loading = self.start(config)
        if not loading.done():
            await asyncio.wait([loading])
        if loading.cancelled():
            raise StoreError("the server is stopping")

    def is_compiling(self, config: ResolvedConfig) -> bool:
        return warmup.kernel_signature(config) in self._compiling

    async def close(self) -> None:
        """Cancel every warm-up, which ends its compilers and fails the scans that wait for it."""
        self._is_closed = True
        for task in self._loading.values():
            task.cancel()
        await asyncio.gather(*self._loading.values(), return_exceptions=True)

    async def _load(self, config: ResolvedConfig, signature: KernelSignature) -> None:
        try:
            if await _load_cached(config):
                return
            self._compiling.add(signature)
            async with self._compiler_lock:
                if not await _load_cached(config):
                    logger.warning(COMPILING_NOTICE, config["filter"]["type"])
                    parts = [_compile_in_child(config, part) for part in warmup.PARTS]
                    for fault in filter(None, await asyncio.gather(*parts, return_exceptions=True)):
                        logger.warning(
                            "A compiler's process failed, so this one compiles: %s", fault
                        )
                    # If no cache could be written, this compiles again, here.
                    await asyncio.to_thread(warmup.warm_up, config)
                    logger.info("Compiled %s", config["filter"]["type"])
        except Exception:
            # Logging is enough: each scan will meet the same fault, and be answered with an error.
            logger.exception("Could not prepare the kernels for %s", signature)
        finally:
            self._compiling.discard(signature)
            # Numba's objects are many and permanent, so the garbage collector should skip them.
            gc.freeze()


async def _load_cached(config: ResolvedConfig) -> bool:
    """Load the kernels without compiling any, and return whether the cache had them all."""
    try:
        with cached_only():
            await asyncio.to_thread(warmup.warm_up, config)
    except NotCompiledError:
        return False
    return True


async def _compile_in_child(config: ResolvedConfig, part: str) -> None:
    """Compile the kernels of one of `warmup.PARTS` into Numba's cache, in a child process."""
    child = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", warmup.__name__, part),
        stdin=asyncio.subprocess.PIPE,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,
    )
    try:
        # uvloop raises RuntimeError on writing to a child that has already died.
        with suppress(RuntimeError):
            await child.communicate(orjson.dumps(config))
        await child.wait()
    finally:
        if child.returncode is None:
            child.kill()
            await child.wait()
    if child.returncode:
        raise ChildProcessError(f"it ended with status {child.returncode}")
