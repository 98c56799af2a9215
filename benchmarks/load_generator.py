"""Sensors and subscribers for the service benchmarks, light enough to share its cores."""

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


def encoded(scans):
    return [orjson.dumps(scan, option=orjson.OPT_SERIALIZE_NUMPY) for scan in scans]


DETECTIONS = encoded(sweep.scan["detections"] for sweep in simulate(SCENARIO, 0))


class Target:
    """A server, or the relay, which needs no sensor to be created."""

    def __init__(self, port, client=None):
        self.port, self.client = port, client

    def new_sensor(self, config=CONFIG):
        name = next(_names)
        if self.client:
            self.client.create_sensor(name, config)
        return name

    def dial(self, path):
        url = f"ws://127.0.0.1:{self.port}/v1/sensors/{path}"
        return connect(
            url, compression=None, proxy=None, max_size=None, ping_interval=None, max_queue=None
        )


class Sensor:
    """The scenario's scans, over and over, from some point in it."""

    def __init__(self, name, socket, detections, start):
        self.name, self.socket, self._detections, self._times = (
            name,
            socket,
            detections,
            itertools.count(start),
        )

    async def send(self):
        moment = next(self._times)
        text = b'{"time":%d,"detections":%b}' % (
            moment,
            self._detections[moment % len(self._detections)],
        )
        await self.socket.send(text, text=True)

    async def acknowledged(self):
        reply = await self.socket.recv(decode=False)
        assert reply.startswith(b'{"type":"ack"'), reply


class Load(AsyncExitStack):
    def __init__(self, target):
        super().__init__()
        self._target, self._starts = target, itertools.count()

    async def sensor(self, config=CONFIG, detections=DETECTIONS):
        name = self._target.new_sensor(config)
        socket = await self.enter_async_context(self._target.dial(f"{name}/scans"))
        await socket.recv()
        sensor = Sensor(name, socket, detections, next(self._starts))
        await sensor.send()  # the first loads its session
        await sensor.acknowledged()
        return sensor

    async def subscriber(self, sensor):
        socket = await self.enter_async_context(self._target.dial(f"{sensor.name}/live"))
        await socket.recv()
        return socket


async def paced(sensor, receiver, first, interval, count):
    """The delay from when each scan was due until `receiver` has its answer."""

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
