"""A session accepts the configuration that created it, for as long as it lives."""

import gzip
import sys

import httpx
import pytest

from tests.stored.test_stored import expected
from tests.stored.write import CONFIGS, FOLDER, FOREVER, IN_THE_STORE, LATER, scan
from tests.support.json_lines import write_lines
from tests.support.processes import PATIENCE, Server, command
from tests.support.scenes import configure
from tracker_service.config import first_release

MARINE = CONFIGS["marine-radar"]
RETUNE = {"sensor": {"clutter_rate": 7}, "max_hidden_scans": 3}
# This is the command as a later release might have it, with a preset that has changed.
LATER_RELEASE = (
    sys.executable,
    "-c",
    "from tracker_service.config.presets import PRESETS\n"
    "PRESETS['marine-radar']['max_silence'] = 123.0\n"
    "from tracker_service.cli import main\n"
    "main()",
)


def connect(server):
    return httpx.Client(base_url=f"{server.url}/v1", timeout=PATIENCE, trust_env=False)


def status(http, sensor, config):
    return http.put(f"/sensors/{sensor}", json=config).status_code


def feed(server, sensor, config, folder):
    scans = write_lines(folder / "scans.jsonl", [scan(time) for time in LATER])
    path = write_lines(folder / "config.json", [config])
    return command("feed", sensor, scans, "--config", path, "--url", server.url)


def test_retuning_leaves_the_first_and_the_present_configuration_acceptable(http, sensor):
    path, config = f"/sensors/{sensor}", configure()
    first = http.put(path, json=config).json()["config"]
    between = http.patch(path, json=RETUNE).json()["config"]
    present = http.patch(path, json={"max_silence": 50}).json()["config"]
    respelt = config | {"survival_probability": first["survival_probability"], "site": None}
    assert [status(http, sensor, each) for each in (config, respelt, first, present)] == [200] * 4
    assert status(http, sensor, between) == 409
    assert status(http, sensor, configure(sensor={"clutter_rate": True})) == 422
    assert http.get(f"{path}/config").json() == present

    message = http.put(path, json=configure(sensor={"clutter_rate": 2})).json()["message"]
    assert "(sensor.clutter_rate is 7.0, not 2.0)" in message
    assert "PATCH" in message
    assert "delete" not in message


def test_a_deleted_sessions_configuration_is_forgotten(http, sensor):
    assert status(http, sensor, configure()) == 201
    http.patch(f"/sensors/{sensor}", json=RETUNE)
    http.delete(f"/sensors/{sensor}")
    assert status(http, sensor, configure(max_silence=9)) == 201
    assert status(http, sensor, configure()) == 409


def test_an_earlier_default_is_not_taken_for_the_present_one(http, sensor):
    earlier = {"birth_weight": 0.007, "keep_weight": 0.02, "promotion_weight": 0.8}
    assert status(http, sensor, configure("aco-gmphd", filter=earlier)) == 201
    assert status(http, sensor, configure("aco-gmphd")) == 409


def test_the_first_releases_feed_may_have_created_the_session(http, sensor):
    as_it_sent = expected("0.1.0", "snapshots")["aco-gmphd"]["config"]
    assert status(http, sensor, as_it_sent) == 201
    assert status(http, sensor, CONFIGS["aco-gmphd"]) == 200


def test_the_record_of_the_first_release_gives_what_it_stored():
    for name, stored in expected("0.1.0", "snapshots").items():
        assert first_release.resolved(CONFIGS[name]) == stored["config"], name


@pytest.mark.parametrize("name", ["aco-gmphd", "marine-radar"])
def test_a_first_release_snapshot_brings_its_configuration_with_it(http, sensor, name):
    snapshot = (FOLDER / "0.1.0" / f"{name}.snapshot").read_bytes()
    assert http.put(f"/sensors/{sensor}/snapshot", content=snapshot).status_code == 201
    assert status(http, sensor, CONFIGS[name]) == 200
    assert status(http, sensor, CONFIGS[name] | {"max_silence": 5}) == 409


@pytest.mark.parametrize(
    "body",
    [
        [],
        {},
        {"filter": None},
        {"filter": {"max_components": "many"}},
        {"preset": "air-radar", "filter": 3, "motion": {"type": []}, "sensor": {"type": {}}},
    ],
)
def test_a_malformed_configuration_is_refused_though_the_sensor_exists(http, sensor, body):
    assert status(http, sensor, configure()) == 201
    assert status(http, sensor, body) == 422


def test_configurations_outlive_upgrades(tmp_path):
    server = Server(tmp_path, *FOREVER)
    server.data.mkdir()
    dump = gzip.decompress((FOLDER / "0.1.0" / "store.aof.gz").read_bytes())
    (server.data / "appendonly.aof").write_bytes(dump)
    with server, connect(server) as http:
        for sensor, config in IN_THE_STORE.items():
            assert status(http, sensor, config) == 200, sensor
        assert http.patch("/sensors/marine-radar", json=RETUNE).status_code == 200
        assert feed(server, "fed", MARINE, tmp_path).returncode == 0

    # The lower limit would refuse the session that has 1,500 particles, were it new.
    later = Server(tmp_path, *FOREVER, "--max-particles", 1_000, program=LATER_RELEASE)
    with later, connect(later) as http:
        for sensor, config in (IN_THE_STORE | {"fed": MARINE}).items():
            before = http.get(f"/sensors/{sensor}/config").json()
            assert status(http, sensor, config) == status(http, sensor, before) == 200, sensor
            assert http.get(f"/sensors/{sensor}/config").json() == before
        assert status(http, "new", IN_THE_STORE["compressed"]) == 413
        assert http.put("/sensors/new", json=MARINE).json()["config"]["max_silence"] == 123
        for sensor in ("marine-radar", "fed"):
            assert status(http, sensor, MARINE | {"max_silence": 123}) == 409
            assert status(http, sensor, MARINE | {"site": None}) == 409
        assert status(http, "gm-cphd", CONFIGS["gm-cphd"] | {"motion": {}}) == 409
        assert feed(later, "marine-radar", MARINE, tmp_path).returncode == 0
