"""The baseline for the service benchmark: a server that does no tracking.

It does the least that a durable service could: it parses each scan, commits it to the store with a
dummy frame and snapshot, and acknowledges it.
Run it as `python -m benchmarks.relay REDIS_URL PORT`.
"""

import asyncio
import secrets
import sys
from contextlib import suppress

import orjson
import uvicorn
from fastapi import FastAPI, WebSocket, WebSocketDisconnect
from redis.asyncio import BlockingConnectionPool, Redis

# A compare-and-swap on the session's revision, like the real commit.
COMMIT = """
if (redis.call('HGET', KEYS[1], 'revision') or '') ~= ARGV[1] then return 0 end
redis.call('HSET', KEYS[1], 'revision', ARGV[2], 'snapshot', ARGV[3])
for index = 4, #ARGV, 2 do
  redis.call('XADD', KEYS[2], '*', 'frame', ARGV[index], 'scan', ARGV[index + 1])
end
redis.call('PUBLISH', KEYS[1], '')
return 1
"""
# The dummy snapshot and tracks are about as large as gm-cphd's are on cphd-linear.
SNAPSHOT = bytes(6_000)
TRACKS = [{"id": 1, "position": [1 / 3] * 2, "covariance": [[1 / 3] * 4] * 4}] * 3
# At most this many waiting scans share one commit.
BATCH = 64


def create_app(url):
    app, pool = FastAPI(), BlockingConnectionPool.from_url(url, protocol=2, max_connections=64)
    commit = Redis.from_pool(pool).register_script(COMMIT)

    @app.websocket("/v1/sensors/{sensor}/scans")
    async def relay(socket: WebSocket, sensor: str):
        await socket.accept()
        await socket.send_text('{"type": "ready"}')
        inbox, revision = asyncio.Queue(256), ""

        async def commit_and_acknowledge():
            nonlocal revision
            while True:
                texts = [await inbox.get()]
                texts += (inbox.get_nowait() for _ in range(min(inbox.qsize(), BATCH - 1)))
                times, records = [orjson.loads(text)["time"] for text in texts], []
                for time, text in zip(times, texts, strict=True):
                    records += orjson.dumps({"time": time, "tracks": TRACKS}), text
                earlier, revision = revision, secrets.token_hex(12)
                assert await commit(
                    [sensor, f"{sensor}:frames"], [earlier, revision, SNAPSHOT, *records]
                )
                for time in times:
                    await socket.send_text(orjson.dumps({"type": "ack", "time": time}).decode())

        committing = asyncio.create_task(commit_and_acknowledge())
        with suppress(WebSocketDisconnect):
            while True:
                await inbox.put(await socket.receive_text())
        committing.cancel()

    return app


if __name__ == "__main__":
    options = {"log_level": "warning", "ws_per_message_deflate": False}
    uvicorn.run(create_app(sys.argv[1]), port=int(sys.argv[2]), **options)
