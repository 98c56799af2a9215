"""A sensor goes on after memory has run out, with no restart of the server."""

import sys

import httpx
import numpy as np

from tests.support.processes import PATIENCE, Server
from tests.support.scenes import configure

# This server runs out of memory in any step with more than 2,000 components and detections, and the
# first time that it stores the scan at time 20.
SHORT_OF_MEMORY = """
import runpy
from tracker_service.service.sessions import batch
from tracker_service.tracking.pipeline import Pipeline

step, make_checkpoint, failing_times = Pipeline.step, batch.make_checkpoint, [20]

def limited_step(pipeline, state, last_id, scan):
    if len(state.filter.intensity.weights) + len(scan.detections) > 2_000:
        raise MemoryError
    return step(pipeline, state, last_id, scan)

def limited_checkpoint(tracker):
    if tracker.time in failing_times:
        failing_times.clear()
        raise MemoryError
    return make_checkpoint(tracker)

Pipeline.step, batch.make_checkpoint = limited_step, limited_checkpoint
runpy.run_module("tracker_service", run_name="__main__")
"""


def test_a_sensor_sheds_load_and_keeps_its_track_when_memory_runs_out(tmp_path):
    random, program = np.random.default_rng(0), [sys.executable, "-c", SHORT_OF_MEMORY]
    with (
        Server(tmp_path, port=0, program=program) as server,
        httpx.Client(
            base_url=f"{server.url}/v1/sensors", timeout=PATIENCE, trust_env=False
        ) as http,
    ):

        def post(time, false_alarms=0):
            false = random.uniform(-2000, 2000, (false_alarms, 2)).tolist()
            return http.post("/a/scans", json={"time": time, "detections": [[5 * time, 0], *false]})

        def codes():
            return [each["code"] for each in http.get("/a").json()["warnings"]]

        http.put("/a", json=configure(sensor={"clutter_rate": 1_200})).raise_for_status()
        for time in range(8):
            post(time).raise_for_status()
        assert [post(time, 1_200).status_code for time in range(8, 12)] == [200] * 4
        assert codes() == ["shedding_load"]
        refusal = post(12, 2_500)
        assert (refusal.status_code, refusal.json()["code"]) == (413, "limit_exceeded")
        assert [post(time).status_code for time in range(13, 21)] == [200] * 7 + [503]
        assert [each["id"] for each in post(20).json()["tracks"]] == [1]
        assert codes() == []
        assert "Memory ran out" in server.log
