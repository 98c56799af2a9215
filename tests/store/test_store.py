"""The store's own promises, on the embedded Valkey and on Debian's Redis."""

import asyncio
import signal
from contextlib import asynccontextmanager

import pytest
import trustme

from tests.support.processes import async_test, eventually, free_port
from tests.support.relay import Relay
from tests.support.stores import Cluster, Node, Watched
from tracker_service.errors import LimitError, StoreError, UnknownSensorError
from tracker_service.store import health_checks, pipeline
from tracker_service.store.connection import connect
from tracker_service.store.history import HistoryStore
from tracker_service.store.pubsub import Listener
from tracker_service.store.sessions import Checkpoint, FrameRecord, Retention, SessionStore, Version
from tracker_service.store.url import Location


@pytest.fixture(params=["valkey", "redis-server"])
def program(request):
    return request.param


@pytest.fixture
def node(tmp_path, program):
    with Node(tmp_path, program=program) as running:
        yield running


def checkpoint(frame):
    return Checkpoint(b"state %d" % frame, frame, b"0", b"[]", b"[]")


class Store:
    def __init__(self, connection, max_bytes):
        self.connection, self.history = connection, HistoryStore(connection)
        self.sessions = SessionStore(connection, Retention(3600, max_bytes))

    async def create(self, sensor="a", most=100):
        await self.sessions.create(sensor, b"{}", checkpoint(0), most)
        return await self.version(sensor)

    async def version(self, sensor="a"):
        return Version(*await self.sessions.fields(sensor, *Version._fields))

    async def commit(self, version, frame, sensor="a"):
        record = FrameRecord(frame, frame + 0.1, b"%d" % frame, b"scan", b"count", {7: b"point"})
        return await self.sessions.commit(sensor, version, checkpoint(frame), [record])

    async def frames(self, sensor="a"):
        return list(map(int, (await self.history.frames(sensor, 0, 100)).texts))


@asynccontextmanager
async def opened(url, replicas=0, max_bytes=10**9):
    async with connect(url, replicas) as connection:
        await health_checks.check_compatible(connection)
        yield Store(connection, max_bytes)


@async_test
async def test_of_commits_from_one_version_just_one_is_written(node):
    async with opened(node.url) as one, opened(node.url) as two:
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
    async with opened(node.url) as store:
        assert await store.sessions.commit("a", await store.create(), checkpoint(2), records)
        assert await store.history.track_ids("a", 0, 10_000) == list(points)
        assert await store.history.last_points("a", list(points)) == list(points.values())
        assert await store.history.points("a", [(9000, 1)]) == [b"9000"]


@async_test
async def test_trimming_keeps_the_newest_and_its_index(node):
    async with opened(node.url, max_bytes=1200) as store:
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
async def test_a_full_store_writes_nothing_of_a_commit_and_forgotten_scripts_are_sent_again(node):
    async with opened(node.url) as store:
        version = await store.commit(await store.create(), 1)
        node.ask("CONFIG", "SET", "maxmemory", 1)
        for attempt in (store.commit(version, 2), health_checks.check_writable(store.connection)):
            with pytest.raises(StoreError, match="is full"):
                await attempt
        async with opened(node.url) as newcomer:
            assert (await newcomer.frames(), await newcomer.version()) == ([1], version)
        node.ask("CONFIG", "SET", "maxmemory", 0)
        node.ask("SCRIPT", "FLUSH")
        assert await store.commit(version, 2)


@async_test
async def test_a_commit_whose_answer_is_lost_is_not_made_again(node):
    with Relay(node.port) as relay:
        async with opened(f"redis://127.0.0.1:{relay.port}") as store:
            version = await store.commit(await store.create(), 1)
            relay.cut_after = b"state 2"
            with pytest.raises(StoreError):
                await store.commit(version, 2)
            assert await store.commit(version, 2) is None
            assert await store.frames() == [1, 2]


@async_test
async def test_a_store_that_hangs_fails_all_who_wait_and_no_answer_goes_to_the_wrong_caller(node):
    connection = Location.of(node.url).connection(("127.0.0.1", node.port))
    road = pipeline.Lane(connection, timeout=0.2)
    node.process.send_signal(signal.SIGSTOP)
    asked = [road.ask(("ECHO", number)) for number in range(5)]
    assert {type(each) for each in await asyncio.gather(*asked, return_exceptions=True)} == {
        TimeoutError
    }
    node.process.send_signal(signal.SIGCONT)
    await road.close()
    road = pipeline.Lane(connection)
    gone, wrong, right = (
        road.ask(("ECHO", "gone")),
        road.ask(("NONSENSE",)),
        road.ask(("ECHO", "ours")),
    )
    gone.cancel()
    assert await right == [b"ours"]
    assert "unknown command" in str(wrong.exception())
    await road.close()


@async_test
async def test_a_listener_closes_however_soon_after_its_connection_is_lost(node):
    location = Location.of(node.url)
    for ticks in range(8):
        heard = asyncio.Event()
        listener = Listener(
            location.connection(location.seeds[0]), False, lambda *_, e=heard: e.set()
        )
        listener.set("channel", True)
        await heard.wait()
        node.ask("CLIENT", "KILL", "TYPE", "pubsub")
        for _ in range(ticks):
            await asyncio.sleep(0)
        await listener.close()
        assert node.ask("PUBSUB", "NUMSUB", "channel")[1] == 0


@async_test
async def test_a_frame_is_neither_confirmed_nor_readable_until_the_replica_has_it(
    node, tmp_path, program, monkeypatch
):
    with Node(tmp_path, "--replicaof", "127.0.0.1", node.port, program=program) as replica:
        eventually(lambda: node.ask("WAIT", 1, 100))
        async with opened(node.url, replicas=1) as store, opened(node.url) as reader:
            version, heard = await store.commit(await store.create(), 1), asyncio.Queue()
            reader.sessions.watch("a", heard.put_nowait)
            assert await heard.get() == 0
            monkeypatch.setattr(pipeline, "REPLICA_WAIT_MS", 300)
            replica.process.send_signal(signal.SIGSTOP)
            with pytest.raises(StoreError, match="0 of 1 replicas"):
                await store.commit(version, 2)
            # As another server would find it, when the scan is sent again.
            async with opened(node.url, replicas=1) as other:
                with pytest.raises(StoreError, match="0 of 1 replicas"):
                    await other.sessions.is_current("a", await other.version())
                assert (
                    await reader.frames()
                    == list(await reader.history.frame_range("a", None, None))
                    == [1]
                )
                assert heard.empty()
                replica.process.send_signal(signal.SIGCONT)
                monkeypatch.undo()
                assert await other.sessions.is_current("a", await other.version())
            assert (await heard.get(), await reader.frames()) == (2, [1, 2])
            assert replica.ask("XLEN", "tracker:{a}:frames") == 2


@async_test
async def test_no_race_takes_the_sensors_past_their_limit(node):
    async with opened(node.url) as store:
        made = await asyncio.gather(
            *(store.create(f"s{n}", 3) for n in range(9)), return_exceptions=True
        )
        assert sum(isinstance(each, LimitError) for each in made) == 6
        assert await store.create("s0", 3)


@async_test
async def test_a_cluster_spreads_sensors_and_their_news_and_follows_a_moved_slot(tmp_path, program):
    # So long that a busy machine does not change the primaries.
    with Cluster(tmp_path, program, node_timeout_ms=15_000) as cluster:
        with pytest.raises(StoreError, match=r"redis\+cluster://"):
            await opened(cluster.nodes[0].url).__aenter__()
        async with opened(cluster.url, 1) as store, opened(cluster.url) as reader:
            source, target, heard = *cluster.nodes[:2], asyncio.Queue()
            slot, name = source.ask("CLUSTER", "KEYSLOT", "b"), target.ask("CLUSTER", "MYID")
            for each in (target, source, cluster.nodes[2]):
                each.ask("CLUSTER", "SETSLOT", slot, "NODE", name)
            for sensor in "abcdefgh":
                version = await store.create(sensor)
                reader.sessions.watch(sensor, heard.put_nowait)
                assert await heard.get() == 0
                await store.commit(version, 1, sensor)
                assert (await heard.get(), await reader.frames(sensor)) == (1, [1])
            assert target.ask("EXISTS", "tracker:{b}:session")
            assert all(each.ask("DBSIZE") for each in cluster.nodes)
            await health_checks.check_writable(store.connection)


@async_test
async def test_a_password_is_used_behind_sentinel_and_dead_sentinels_are_passed_over(
    tmp_path, program
):
    with Watched(tmp_path, program, password="secret") as watched:
        async with opened(watched.url.replace("@", f"@127.0.0.1:{free_port()},"), 1) as store:
            assert await store.commit(await store.create(), 1)
        for url, cause in (
            (("secret", "wrong"), "password"),
            (("main", "other"), "no primary named"),
        ):
            with pytest.raises(StoreError, match=cause):
                await opened(watched.url.replace(*url)).__aenter__()
        async with opened(watched.url, 1) as store:
            version = await store.version()
            for sentinel in watched.sentinels:
                sentinel.kill()
            watched.nodes[0].ask("CONFIG", "SET", "min-replicas-to-write", 9)
            with pytest.raises(StoreError):
                await store.commit(version, 2)
            watched.nodes[0].ask("CONFIG", "SET", "min-replicas-to-write", 0)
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
        async with opened(f"{url}?ssl_ca_certs={tmp_path}/ca.pem") as store:
            assert await store.commit(await store.create(), 1)
        assert list(node.ask("INFO", "keyspace")) == ["db3"]
        with pytest.raises(StoreError, match="certificate"):
            await opened(url).__aenter__()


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
        Location.of(url)
    assert "secret" not in str(refusal.value)
