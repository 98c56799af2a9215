import re
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest

from tests.support.browser import chromium, watched_page
from tests.support.processes import Server


# Not for the session: Playwright keeps an event loop running, which other tests would trip on.
@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def own_server(tmp_path):
    """Starts a server for one test, with the options given."""
    with ExitStack() as running:
        yield lambda *options: running.enter_context(Server(tmp_path, *options))


@pytest.fixture
def visit(browser, own_server):
    """Opens an address. Afterwards, no page may have logged an error or asked another host.

    It takes `own_server` so that pages close first: one that outlived it would log failed requests.
    """
    pages = []

    def open_page(url, tolerating=None, **options):
        page = watched_page(browser, **options)
        pages.append((page, urlsplit(url).netloc, tolerating))
        page.goto(url)
        return page

    yield open_page
    for page, *_ in pages:
        page.context.close()
    for page, host, tolerated in pages:
        errors = [each for each in page.errors if not (tolerated and re.search(tolerated, each))]
        assert errors == []
        assert {
            urlsplit(each).netloc for each in page.addresses if not each.startswith("data:")
        } == {host}
