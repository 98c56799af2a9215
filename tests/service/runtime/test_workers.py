"""A test of several worker processes behind one port, and of their combined metrics."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import psutil
from prometheus_client.parser import text_string_to_metric_families

from tests.support.processes import Server, eventually, has_exited
from tests.support.scenes import harbour, track
from tests.support.sockets import open_socket, receive, without_sensor
from tracker_client import Client


def metrics(server):
    """Return the value of each sample, keyed by its short name followed by its label values."""
    text = httpx.get(f"{server.url}/metrics", trust_env=False).text
    return {
        " ".join([sample.name.removeprefix("tracker_"), *sample.labels.values()]): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }


def workers_of(server):
    children = psutil.Process(server.process.pid).children()
    return [
        each for each in children if not has_exited(each) and "spawn_main" in str(each.cmdline())
    ]


def test_workers_share_sensors_and_metrics_and_one_that_dies_is_replaced(tmp_path):
    config, scans = harbour(100)
    expected = track(config, scans)
    with Server(tmp_path, "--workers", 2) as server, ExitStack() as stack:
        eventually(lambda: server.log.count("Listening") == 2)
        workers, clients, subscribers = workers_of(server), [], []
        # While one is paused, the other gets every new connection.
        for paused in workers:
            paused.suspend()
            clients.append(stack.enter_context(Client(server.url)))
            clients[-1].create_sensor("a", config)
            subscribers.append(
                stack.enter_context(open_socket(server, "a/live?after=0", max_queue=None))
            )
            paused.resume()

        with ThreadPoolExecutor() as pool:
            answers = pool.map(lambda c: [c.post_scan("a", scan) for scan in scans], clients)
            assert list(map(without_sensor, answers)) == [expected] * 2
        assert all(
            without_sensor(receive(subscriber) for _ in scans) == expected
            for subscriber in subscribers
        )
        httpx.post(f"{server.url}/v1/sensors/a/scans", content="{}", trust_env=False)
        expected_metrics = {
            "scans_total accepted": 100,
            "scans_total duplicate": 100,
            "scans_total refused": 1,
        }
        expected_metrics |= {
            "errors_total invalid_scan": 1,
            "subscribers": 2,
            "queued_scans": 0,
            "store_up": 1,
        }
        expected_metrics |= {
            "step_seconds_count": 201,
            "tracks a": len(list(clients[0].tracks("a", active=True))),
        }
        assert metrics(server).items() >= expected_metrics.items()
        assert metrics(server)["commit_seconds_count"] >= 100

        # The first worker still caches the deleted session, and must not use it for the new one.
        clients[1].delete_sensor("a")
        clients[1].create_sensor("a", config)
        assert clients[0].post_scan("a", scans[5])["frame"] == 1
        for paused in workers:
            paused.suspend()
            receive(stack.enter_context(open_socket(server, "a/live")))
            paused.resume()
        eventually(lambda: metrics(server)["subscribers"] == 2)
        workers[0].kill()
        eventually(lambda: server.log.count("Listening") == 3)
        assert metrics(server).items() >= {"subscribers": 1, "scans_total accepted": 101}.items()

        children = psutil.Process(server.process.pid).children()
        server.process.kill()
        eventually(lambda: all(map(has_exited, children)))
