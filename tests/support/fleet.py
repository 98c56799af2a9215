"""A deployment for fault injection: several servers on one store, under continuous traffic."""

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
    """Return a hash of a frame, so that a long run need not keep the frames themselves."""
    return hash(orjson.dumps({key: value for key, value in frame.items() if key != "sensor"}))


class SimulatedSensor:
    """A sensor that sends simulated scans, and subscribes to its frames, until `stopping` is set.

    Attributes:
        acks: The server's answer to each scan.
        seen: The fingerprint of each frame that the subscription has delivered.
        sent: The total number of scans, which is None until the last one is being sent.
    """

    def __init__(self, name, filter_name, urls):
        self.name, self._urls, self.stopping = name, urls, threading.Event()
        self._scenario = built_in("harbour").changed(filter={"type": filter_name})
        self.acks, self.seen, self.sent = [], [], None
        with Client(urls) as client:
            client.create_sensor(name, self._scenario.tracker_config)

    def scans(self):
        return (each.scan for each in simulate_endlessly(self._scenario, sum(self.name.encode())))

    def feed(self, pause):
        """Send a scan every `pause` seconds, and one last scan once `stopping` is set."""
        client = Client(self._urls, patience=PATIENCE)
        with client, client.feed(self.name, on_reply=self.acks.append) as feed:
            for count, scan in enumerate(self.scans(), start=1):
                if self.stopping.wait(pause):
                    self.sent = count
                feed.send(scan)
                if self.sent:
                    return

    def watch(self):
        """Collect every frame, preferring a different server from the feed's."""
        with Client(self._urls[::-1], patience=PATIENCE) as client:
            for frame in client.subscribe(self.name, after=0):
                self.seen.append(fingerprint(frame))
                if len(self.seen) == self.sent:
                    return

    def check(self):
        """Assert that the acks, the live frames and the history match a run without faults."""
        tracker = Tracker(self._scenario.tracker_config)
        scans = itertools.islice(self.scans(), self.sent)
        expected = [fingerprint(tracker.update(**scan).to_dict()) for scan in scans]
        assert [ack.get("frame", ack) for ack in self.acks] == list(range(1, self.sent + 1))
        assert self.seen == expected
        with Client(self._urls) as client:
            assert list(map(fingerprint, client.frames(self.name))) == expected


class Fleet(ExitStack):
    """Running servers and sensors, with a method for each fault that can be injected.

    Clients reach the servers through relays, and so do the servers reach a store that has no
    replicas. Each fault takes a `random.Random`, with which it makes any choices.

    Args:
        folder: Where the servers' logs are kept.
        store: The running store that the servers share.
        servers: How many servers to start.
        filters: The filter of each sensor, for up to three sensors.
        pause: The seconds between one sensor's scans.
    """

    def __init__(self, folder, store, servers, filters, pause=0.03):
        super().__init__()
        self.store = store
        self.servers = []
        self._starting = set()  # These servers have been restarted, and may not be listening yet.
        url = store.url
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
        # The names a, b and c hash to different primaries of a Redis Cluster. Each sensor's list of
        # URLs is rotated, so that they do not all begin on the same server.
        self.sensors = [
            SimulatedSensor(name, filter_name, urls[number % servers :] + urls[: number % servers])
            for number, (name, filter_name) in enumerate(zip("abc", filters, strict=False))
        ]
        pool = ThreadPoolExecutor(2 * len(self.sensors))
        self._futures = [pool.submit(each.feed, pause) for each in self.sensors]
        self._futures += [pool.submit(each.watch) for each in self.sensors]
        self.callback(lambda: [each.stopping.set() for each in self.sensors])
        self.wait_for_progress()

    def wait_for_progress(self):
        """Wait until every sensor has had at least two more acks and two more frames."""
        before = [(len(each.acks), len(each.seen)) for each in self.sensors]

        def has_progressed():
            for future in self._futures:
                assert not future.done(), future.result()
            now = [(len(each.acks), len(each.seen)) for each in self.sensors]
            return all(
                acks > old_acks + 1 and frames > old_frames + 1
                for (acks, frames), (old_acks, old_frames) in zip(now, before, strict=True)
            )

        eventually(has_progressed)

    def finish(self):
        """Stop the traffic, and assert that the faults changed nothing."""
        for server in self._starting:
            server.wait()
        for sensor in self.sensors:
            sensor.stopping.set()
        for future in self._futures:
            future.result(PATIENCE)
        for sensor in self.sensors:
            sensor.check()
        assert not any("Traceback" in server.log for server in self.servers)

    def _choose_server(self, rng):
        """Return a server that has finished starting, while at least one other is running too."""
        while len(self._starting) > len(self.servers) - 2:
            self._starting.pop().wait()
        return rng.choice([each for each in self.servers if each not in self._starting])

    def kill_server(self, rng, signal_number=signal.SIGKILL):
        """End a server with the signal, and start it again."""
        server = self._choose_server(rng)
        server.process.send_signal(signal_number)
        assert server.process.wait(PATIENCE) == (
            0 if signal_number == signal.SIGTERM else -signal_number
        )
        assert "Traceback" not in server.log, server.log
        self._starting.add(server.launch())

    def stop_server(self, rng):
        """Shut a server down gracefully, and start it again."""
        self.kill_server(rng, signal.SIGTERM)

    def pause_server(self, rng):
        """Freeze a server, briefly or until its sensors fail over. It wakes with stale scans."""
        server = self._choose_server(rng)
        server.process.send_signal(signal.SIGSTOP)
        try:
            if rng.random() < 0.5:
                self.wait_for_progress()
            else:
                time.sleep(rng.random())
        finally:
            server.process.send_signal(signal.SIGCONT)

    def cut_clients(self, rng):
        """On each server, cut the next client connection that sends anything."""
        for relay in self._relays:
            relay.cut_after = b""
        self.wait_for_progress()

    def cut_store(self, rng):
        """Cut the servers' connections to the store.

        Through a relay, the cut comes after a commit has reached the store and before its reply.
        A commit is recognised by the magic bytes of its snapshot.
        """
        if relay := self._store_relay:
            relay.cut_after = b"TRKSNAP"
            eventually(lambda: relay.cut_after is None)
        else:
            for node, kind in itertools.product(self.store.nodes, ("normal", "pubsub")):
                node.ask("CLIENT", "KILL", "TYPE", kind)

    def lose_primary(self, rng):
        """Make the store lose a primary, and recover from that."""
        for server in self._starting:
            server.wait()  # A server that finds no store as it starts would exit.
        self._starting.clear()
        self.store.lose_primary(rng)
