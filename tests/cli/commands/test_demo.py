"""The `tracker demo` command."""

from tests.support.processes import Server, eventually
from tracker_client import Client
from tracker_service.evaluation.scenarios import DEMO


def test_the_demo_feeds_its_sensors_and_leaves_nothing_behind(tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    with Server(tmp_path, name="demo", TMPDIR=scratch) as demo, Client(demo.url) as client:
        eventually(lambda: all(f"{name}  frame" in demo.log for name in DEMO))
        filters = {each["config"]["filter"]["type"] for each in client.sensors()}
        assert filters == {"gm-cphd", "aco-gmphd"}
        for name in ("airfield", "harbour"):
            assert eventually(lambda name=name: list(client.tracks(name, active=True)))
        client.delete_sensor("airfield")
        last = client.sensor("harbour")["frame"]
        eventually(lambda: client.sensor("harbour")["frame"] > last + 2)
        assert demo.stop() == 0
    assert "Waiting for" not in demo.log
    assert list(scratch.iterdir()) == []
