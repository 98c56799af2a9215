import importlib
import itertools

import httpx
import pytest

pytest.register_assert_rewrite("tests.support")

from tests.support.processes import PATIENCE, Server  # noqa: E402
from tests.support.scenes import VARIANTS  # noqa: E402
from tracker_client import Client  # noqa: E402
from tracker_service.tracking.filters import FILTERS  # noqa: E402
from tracker_service.tracking.jit import decorators  # noqa: E402

decorators.always_check_types = True

_names = (f"sensor-{number}" for number in itertools.count())


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="more filters, scans and fuzzing")


def pytest_runtest_setup(item):
    if item.get_closest_marker("needs_jit") and not decorators.IS_ENABLED:
        pytest.skip("it is about compiled kernels, and NUMBA_DISABLE_JIT is set")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("long"):
        items[:] = [item for item in items if not item.get_closest_marker("long")]


@pytest.fixture(params=FILTERS)
def filter_name(request):
    return request.param


@pytest.fixture(params=VARIANTS, ids=lambda section: "-".join(section.values()))
def variant(request):
    return request.param


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One server for the tests that need no special one; each takes its own `sensor`."""
    with Server(tmp_path_factory.mktemp("server"), port=0) as running:
        yield running


@pytest.fixture
def libasterix():
    return importlib.import_module("tests.support.libasterix")


@pytest.fixture
def sensor():
    return next(_names)


@pytest.fixture
def client(server):
    with Client(server.url) as opened:
        yield opened


@pytest.fixture
def http(server):
    with httpx.Client(base_url=f"{server.url}/v1", timeout=PATIENCE, trust_env=False) as opened:
        yield opened
