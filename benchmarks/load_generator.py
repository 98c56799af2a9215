"""Sensors and subscribers for the service benchmark, light enough to share the server's cores."""

import asyncio
import itertools
import time
from contextlib import AsyncExitStack

import orjson
from websockets.asyncio.client import connect

from tracker_service.evaluation.scenarios import built_in
from tracker_service.evaluation.simulator import simulate

SCENARIO = built_in("cphd-linear")
CONFIG = SCENARIO.tracker_config
_names = (f"s{number}" for number in itertools.count())


def encode_each(values):
    """Return each value as JSON, so that no time goes on encoding during a measurement."""
    return [orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY) for value in values]


DETECTIONS = encode_each(scan["detections"] for scan, _ in simulate(SCENARIO, 0))


class Endpoint:
    """Where the load goes: a server with its client, or the relay, which has no client."""

    def __init__(self, port, client=None):
        self.port, self.client = port, client

    def create_sensor(self, config=CONFIG):
        """Return the name of a new sensor. The relay accepts any name without being told of it."""
        name = next(_names)
        if self.client:
            self.client.create_sensor(name, config)
        return name

    def connect(self, path):
        url = f"ws://127.0.0.1:{self.port}/v1/sensors/{path}"
        return connect(
            url, compression=None, proxy=None, max_size=None, ping_interval=None, max_queue=None
        )


class ReplayingSensor:
    """A sensor that sends a list of encoded detections in a loop, beginning at index `start`."""

    def __init__(self, name, socket, detections, start):
        self.name, self.socket = name, socket
        self._detections, self._times = detections, itertools.count(start)

    async def send(self):
        moment = next(self._times)
        detections = self._detections[moment % len(self._detections)]
        await self.socket.send(b'{"time":%d,"detections":%b}' % (moment, detections), text=True)

    async def receive_ack(self):
        reply = await self.socket.recv(decode=False)
        assert reply.startswith(b'{"type":"ack"'), reply


class LoadGenerator(AsyncExitStack):
    """Opens sensors and subscribers on one endpoint, and closes them all when it exits."""

    def __init__(self, endpoint):
        super().__init__()
        self._endpoint, self._starts = endpoint, itertools.count()

    async def sensor(self, config=CONFIG, detections=DETECTIONS):
        """Return a new, connected sensor that has sent one scan, so that its session is loaded."""
        name = self._endpoint.create_sensor(config)
        socket = await self.enter_async_context(self._endpoint.connect(f"{name}/scans"))
        await socket.recv()
        sensor = ReplayingSensor(name, socket, detections, next(self._starts))
        await sensor.send()
        await sensor.receive_ack()
        return sensor

    async def subscriber(self, sensor):
        """Return a socket that receives the sensor's next frames."""
        socket = await self.enter_async_context(self._endpoint.connect(f"{sensor.name}/live"))
        await socket.recv()
        return socket


async def send_on_schedule(sensor, receiver, first, interval, count):
    """Send `count` scans, `interval` seconds apart from the clock's time `first`.

    Return each one's delay in seconds, from when it was due until the `receiver` socket had its
    answer. Counting from when it was due includes any time for which sending was held up.
    """

    async def send():
        for number in range(count):
            await asyncio.sleep(first + number * interval - time.perf_counter())
            await sensor.send()

    sending, delays = asyncio.create_task(send()), []
    for number in range(count):
        await receiver.recv(decode=False)
        delays.append(time.perf_counter() - first - number * interval)
    await sending
    return delays
