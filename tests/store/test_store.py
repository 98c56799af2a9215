"""Tests of the store's guarantees, run on both the embedded Valkey and redis-server."""

import asyncio
import signal
from contextlib import asynccontextmanager

import pytest
import trustme

from tests.support.processes import async_test, eventually, free_port
from tests.support.relay import Relay
from tests.support.stores import ClusterStore, Node, SentinelStore
from tracker_service.errors import LimitError, StoreError, UnknownSensorError
from tracker_service.store import health_checks, pipeline
from tracker_service.store.connection import connect
from tracker_service.store.history import HistoryStore
from tracker_service.store.pubsub import PubSubConnection
from tracker_service.store.sessions import Checkpoint, FrameRecord, Retention, SessionStore, Version
from tracker_service.store.url import RedisUrl


@pytest.fixture(params=["valkey", "redis-server"])
def program(request):
    return request.param


@pytest.fixture
def node(tmp_path, program):
    with Node(tmp_path, program=program) as running:
        yield running


def checkpoint(frame):
    return Checkpoint(b"state %d" % frame, frame, b"0", b"[]", b"[]")


class StoreClient:
    """One server's view of the store, with shortcuts that write minimal sessions and frames."""

    def __init__(self, connection, max_bytes):
        self.connection, self.history = connection, HistoryStore(connection)
        self.sessions = SessionStore(connection, Retention(3600, max_bytes))

    async def create(self, sensor="a", max_sensors=100):
        await self.sessions.create(sensor, b"{}", checkpoint(0), max_sensors)
        return await self.version(sensor)

    async def version(self, sensor="a"):
        return Version(*await self.sessions.fields(sensor, *Version._fields))

    async def commit(self, version, frame, sensor="a"):
        record = FrameRecord(frame, frame + 0.1, b"%d" % frame, b"scan", b"count", {7: b"point"})
        return await self.sessions.commit(sensor, version, checkpoint(frame), [record])

    async def frames(self, sensor="a"):
        return list(map(int, (await self.history.frames(sensor, 0, 100)).texts))


@asynccontextmanager
async def open_store(url, replicas=0, max_bytes=10**9):
    async with connect(url, replicas) as connection:
        await health_checks.check_compatible(connection)
        yield StoreClient(connection, max_bytes)


@async_test
async def test_only_one_of_concurrent_commits_from_a_version_is_written(node):
    async with open_store(node.url) as one, open_store(node.url) as two:
        version = await one.create()
        for frame in range(1, 30):
            raced = await asyncio.gather(*(each.commit(version, frame) for each in (one, two, one)))
            (version,) = filter(None, raced)
        assert await two.frames() == list(range(1, 30))
        assert await two.history.scan_at("a", 5.1) == (5, b"scan")
        await two.sessions.delete("a")
        assert await one.commit(version, 30) is None
        with pytest.raises(UnknownSensorError):
            await one.frames()


@async_test
async def test_a_commit_indexes_more_tracks_than_lua_can_unpack(node):
    points = {track: b"%d" % track for track in range(1, 9001)}
    records = [FrameRecord(frame, frame, b"text", b"scan", b"count", points) for frame in (1, 2)]
    async with open_store(node.url) as store:
        assert await store.sessions.commit("a", await store.create(), checkpoint(2), records)
        assert await store.history.track_ids("a", 0, 10_000) == list(points)
        assert await store.history.last_points("a", list(points)) == list(points.values())
        assert await store.history.points("a", [(9000, 1)]) == [b"9000"]


@async_test
async def test_trimming_keeps_the_newest_frames_and_their_points(node):
    async with open_store(node.url, max_bytes=1200) as store:
        version = await store.create()
        for frame in range(1, 21):
            version = await store.commit(version, frame)
        assert (
            await store.frames()
            == list(await store.history.frame_range("a", None, None))
            == [18, 19, 20]
        )
        assert node.ask("HLEN", "tracker:{a}:points") == 3


@async_test
async def test_a_full_store_refuses_a_whole_commit_and_flushed_scripts_are_sent_again(node):
    async with open_store(node.url) as store:
        version = await store.commit(await store.create(), 1)
        node.ask("CONFIG", "SET", "maxmemory", 1)
        for attempt in (store.commit(version, 2), health_checks.check_writable(store.connection)):
            with pytest.raises(StoreError, match="is full"):
                await attempt
        async with open_store(node.url) as newcomer:
            assert (await newcomer.frames(), await newcomer.version()) == ([1], version)
        node.ask("CONFIG", "SET", "maxmemory", 0)
        node.ask("SCRIPT", "FLUSH")
        assert await store.commit(version, 2)


@async_test
async def test_a_commit_whose_reply_is_lost_is_not_applied_twice(node):
    with Relay(node.port) as relay:
        async with open_store(f"redis://127.0.0.1:{relay.port}") as store:
            version = await store.commit(await store.create(), 1)
            relay.cut_after = b"state 2"
            with pytest.raises(StoreError):
                await store.commit(version, 2)
            assert await store.commit(version, 2) is None
            assert await store.frames() == [1, 2]


@async_test
async def test_a_hung_store_times_out_every_caller_and_no_reply_goes_to_the_wrong_one(node):
    connection = RedisUrl.parse(node.url).new_connection(("127.0.0.1", node.port))
    pipelined = pipeline.PipelinedConnection(connection, timeout=0.2)
    node.process.send_signal(signal.SIGSTOP)
    requests = [pipelined.execute(("ECHO", number)) for number in range(5)]
    outcomes = await asyncio.gather(*requests, return_exceptions=True)
    assert {type(outcome) for outcome in outcomes} == {TimeoutError}
    node.process.send_signal(signal.SIGCONT)
    await pipelined.close()
    pipelined = pipeline.PipelinedConnection(connection)
    cancelled = pipelined.execute(("ECHO", "gone"))
    wrong = pipelined.execute(("NONSENSE",))
    right = pipelined.execute(("ECHO", "ours"))
    cancelled.cancel()
    assert await right == [b"ours"]
    assert "unknown command" in str(wrong.exception())
    await pipelined.close()


@async_test
async def test_pubsub_closes_however_soon_after_its_connection_is_lost(node):
    url = RedisUrl.parse(node.url)
    for loop_iterations in range(8):
        notified = asyncio.Event()
        pubsub = PubSubConnection(
            url.new_connection(url.seeds[0]), False, lambda *_, e=notified: e.set()
        )
        pubsub.subscribe("channel")
        await notified.wait()
        node.ask("CLIENT", "KILL", "TYPE", "pubsub")
        for _ in range(loop_iterations):
            await asyncio.sleep(0)
        await pubsub.close()
        assert node.ask("PUBSUB", "NUMSUB", "channel")[1] == 0


@async_test
async def test_a_frame_is_neither_confirmed_nor_readable_until_the_replica_has_it(
    node, tmp_path, program, monkeypatch
):
    with Node(tmp_path, "--replicaof", "127.0.0.1", node.port, program=program) as replica:
        eventually(lambda: node.ask("WAIT", 1, 100))
        async with open_store(node.url, replicas=1) as store, open_store(node.url) as reader:
            version = await store.commit(await store.create(), 1)
            notified = asyncio.Queue()
            reader.sessions.watch("a", notified.put_nowait)
            assert await notified.get() == 0
            monkeypatch.setattr(pipeline, "REPLICA_WAIT_MS", 300)
            replica.process.send_signal(signal.SIGSTOP)
            with pytest.raises(StoreError, match="0 of 1 replicas"):
                await store.commit(version, 2)
            # This is what another server finds when the sensor sends the scan again.
            async with open_store(node.url, replicas=1) as other:
                with pytest.raises(StoreError, match="0 of 1 replicas"):
                    await other.sessions.is_current("a", await other.version())
                assert (
                    await reader.frames()
                    == list(await reader.history.frame_range("a", None, None))
                    == [1]
                )
                assert notified.empty()
                replica.process.send_signal(signal.SIGCONT)
                monkeypatch.undo()
                assert await other.sessions.is_current("a", await other.version())
            assert (await notified.get(), await reader.frames()) == (2, [1, 2])
            assert replica.ask("XLEN", "tracker:{a}:frames") == 2


@async_test
async def test_concurrent_creations_cannot_exceed_the_limit_on_sensors(node):
    async with open_store(node.url) as store:
        made = await asyncio.gather(
            *(store.create(f"s{n}", 3) for n in range(9)), return_exceptions=True
        )
        assert sum(isinstance(each, LimitError) for each in made) == 6
        assert await store.create("s0", 3)


@async_test
async def test_a_cluster_shards_sensors_and_notifications_and_follows_a_moved_slot(
    tmp_path, program
):
    # The node timeout is long, so that a busy machine does not cause a failover.
    with ClusterStore(tmp_path, program, node_timeout_ms=15_000) as cluster:
        with pytest.raises(StoreError, match=r"redis\+cluster://"):
            await open_store(cluster.nodes[0].url).__aenter__()
        async with open_store(cluster.url, 1) as store, open_store(cluster.url) as reader:
            source, target = cluster.nodes[:2]
            notified = asyncio.Queue()
            slot, name = source.ask("CLUSTER", "KEYSLOT", "b"), target.ask("CLUSTER", "MYID")
            for each in (target, source, cluster.nodes[2]):
                each.ask("CLUSTER", "SETSLOT", slot, "NODE", name)
            for sensor in "abcdefgh":
                version = await store.create(sensor)
                reader.sessions.watch(sensor, notified.put_nowait)
                assert await notified.get() == 0
                await store.commit(version, 1, sensor)
                assert (await notified.get(), await reader.frames(sensor)) == (1, [1])
            assert target.ask("EXISTS", "tracker:{b}:session")
            assert all(each.ask("DBSIZE") for each in cluster.nodes)
            await health_checks.check_writable(store.connection)


@async_test
async def test_a_password_is_used_behind_sentinel_and_dead_sentinels_are_skipped(tmp_path, program):
    with SentinelStore(tmp_path, program, password="secret") as deployment:
        async with open_store(
            deployment.url.replace("@", f"@127.0.0.1:{free_port()},"), 1
        ) as store:
            assert await store.commit(await store.create(), 1)
        for url, cause in (
            (("secret", "wrong"), "password"),
            (("main", "other"), "no primary named"),
        ):
            with pytest.raises(StoreError, match=cause):
                await open_store(deployment.url.replace(*url)).__aenter__()
        async with open_store(deployment.url, 1) as store:
            version = await store.version()
            for sentinel in deployment.sentinels:
                sentinel.kill()
            deployment.nodes[0].ask("CONFIG", "SET", "min-replicas-to-write", 9)
            with pytest.raises(StoreError):
                await store.commit(version, 2)
            deployment.nodes[0].ask("CONFIG", "SET", "min-replicas-to-write", 0)
            assert await store.commit(version, 2)


@async_test
async def test_tls_is_used_and_the_stores_certificate_is_checked(tmp_path):
    authority, port, pem = trustme.CA(), free_port(), tmp_path / "store.pem"
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    tls = (
        "--tls-port",
        port,
        "--tls-cert-file",
        pem,
        "--tls-key-file",
        pem,
        "--tls-auth-clients",
        "no",
    )
    url = f"rediss://:p%40ss%2F@127.0.0.1:{port}/3"
    with Node(tmp_path, *tls, program="redis-server", password="p@ss/") as node:
        async with open_store(f"{url}?ssl_ca_certs={tmp_path}/ca.pem") as store:
            assert await store.commit(await store.create(), 1)
        assert list(node.ask("INFO", "keyspace")) == ["db3"]
        with pytest.raises(StoreError, match="certificate"):
            await open_store(url).__aenter__()


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("http://:secret@localhost", "should begin with"),
        ("redis://:secret/x@localhost", "percent-encode"),
        ("redis://:secret@one,two", "several hosts"),
        ("redis+sentinel://:secret@one", "name the primary"),
        ("redis://:secret@localhost?retry_on_timeout=true", "options can be"),
        ("redis://:secret@localhost?ssl_ca_certs=x", "with TLS"),
    ],
)
def test_a_bad_url_is_explained_without_its_password(url, cause):
    with pytest.raises(StoreError, match=cause) as refusal:
        RedisUrl.parse(url)
    assert "secret" not in str(refusal.value)
