"""Several servers on one store, with sensors that feed them and subscribers that watch."""

import itertools
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import orjson

from tests.support.processes import PATIENCE, Server, eventually
from tests.support.relay import Relay
from tracker_client import Client
from tracker_service import Tracker
from tracker_service.evaluation.scenarios import built_in
from tracker_service.evaluation.simulator import simulate_endlessly


def fingerprint(frame):
    return hash(orjson.dumps({key: value for key, value in frame.items() if key != "sensor"}))


class Sensor:
    """Feeds and watches until it is told to stop."""

    def __init__(self, name, filter_name, urls):
        self.name, self._urls, self.stopping = name, urls, threading.Event()
        self._scenario = built_in("harbour").changed(filter={"type": filter_name})
        self.acks, self.seen, self.sent = [], [], None
        with Client(urls) as client:
            client.create_sensor(name, self._scenario.tracker_config)

    def scans(self):
        return (each.scan for each in simulate_endlessly(self._scenario, sum(self.name.encode())))

    def feed(self, pause):
        client = Client(self._urls, patience=PATIENCE)
        with client, client.feed(self.name, on_reply=self.acks.append) as feed:
            for count, scan in enumerate(self.scans(), start=1):
                if self.stopping.wait(pause):
                    self.sent = count
                feed.send(scan)
                if self.sent:
                    return

    def watch(self):
        with Client(self._urls[::-1], patience=PATIENCE) as client:
            for frame in client.subscribe(self.name, after=0):
                self.seen.append(fingerprint(frame))
                if len(self.seen) == self.sent:
                    return

    def check(self):
        """All as an undisturbed run would have it."""
        tracker, scans = (
            Tracker(self._scenario.tracker_config),
            itertools.islice(self.scans(), self.sent),
        )
        expected = [fingerprint(tracker.update(**scan).to_dict()) for scan in scans]
        assert [ack.get("frame", ack) for ack in self.acks] == list(range(1, self.sent + 1))
        assert self.seen == expected
        with Client(self._urls) as client:
            assert list(map(fingerprint, client.frames(self.name))) == expected


class Fleet(ExitStack):
    def __init__(self, folder, store, servers, filters, pause=0.03):
        super().__init__()
        self.store, self.servers, self._starting, url = store, [], set(), store.url
        self._store_relay = (
            None if store.replicas else self.enter_context(Relay(store.nodes[0].port))
        )
        if self._store_relay:
            url = f"redis://127.0.0.1:{self._store_relay.port}"
        for number in range(servers):
            options = (
                "--redis-url",
                url,
                "--wait-replicas",
                store.replicas,
                "--history-megabytes",
                9999,
            )
            self.servers.append(server := Server(folder / f"server-{number}", *options))
            self.callback(lambda server=server: server.process.kill() or server.process.wait())
            server.launch()
        self._relays = [self.enter_context(Relay(each.wait().port)) for each in self.servers]
        urls = [f"http://127.0.0.1:{relay.port}" for relay in self._relays]
        # Named so that a Cluster has them on different primaries.
        self.sensors = [
            Sensor(name, filter_name, urls[number % servers :] + urls[: number % servers])
            for number, (name, filter_name) in enumerate(zip("abc", filters, strict=False))
        ]
        pool = ThreadPoolExecutor(2 * len(self.sensors))
        self._work = [pool.submit(each.feed, pause) for each in self.sensors]
        self._work += [pool.submit(each.watch) for each in self.sensors]
        self.callback(lambda: [each.stopping.set() for each in self.sensors])
        self.wait_for_progress()

    def wait_for_progress(self):
        before = [(len(each.acks), len(each.seen)) for each in self.sensors]

        def has_come():
            for work in self._work:
                assert not work.done(), work.result()
            now = [(len(each.acks), len(each.seen)) for each in self.sensors]
            return all(min(a - c, b - d) > 1 for (a, b), (c, d) in zip(now, before, strict=True))

        eventually(has_come)

    def finish(self):
        for server in self._starting:
            server.wait()
        for sensor in self.sensors:
            sensor.stopping.set()
        for work in self._work:
            work.result(PATIENCE)
        for sensor in self.sensors:
            sensor.check()
        assert not any("Traceback" in server.log for server in self.servers)

    def _victim(self, chance):
        """One is always left running. A server is taken only once it has started."""
        while len(self._starting) > len(self.servers) - 2:
            self._starting.pop().wait()
        return chance.choice([each for each in self.servers if each not in self._starting])

    def kill_server(self, chance, how=signal.SIGKILL):
        server = self._victim(chance)
        server.process.send_signal(how)
        assert server.process.wait(PATIENCE) == (0 if how == signal.SIGTERM else -how)
        assert "Traceback" not in server.log, server.log
        self._starting.add(server.launch())

    def stop_server(self, chance):
        self.kill_server(chance, signal.SIGTERM)

    def pause_server(self, chance):
        """Until its sensors have left it, or only briefly. It wakes with scans that are stale."""
        server = self._victim(chance)
        server.process.send_signal(signal.SIGSTOP)
        try:
            self.wait_for_progress() if chance.random() < 0.5 else time.sleep(chance.random())
        finally:
            server.process.send_signal(signal.SIGCONT)

    def cut_clients(self, chance):
        for relay in self._relays:
            relay.cut_after = b""
        self.wait_for_progress()

    def cut_store(self, chance):
        """After a commit has reached it, and before the answer, where there is a relay."""
        if relay := self._store_relay:
            relay.cut_after = b"TRKSNAP"
            eventually(lambda: relay.cut_after is None)
        else:
            for node, kind in itertools.product(self.store.nodes, ("normal", "pubsub")):
                node.ask("CLIENT", "KILL", "TYPE", kind)

    def lose_primary(self, chance):
        for server in self._starting:
            server.wait()  # one that finds no store as it starts would end
        self._starting.clear()
        self.store.lose_primary(chance)
