"""Fixtures that open the dashboard in a browser, and check each page afterwards."""

import re
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest

from tests.support.browser import chromium, watched_page
from tests.support.processes import Server


# The scope is not the session, because Playwright keeps an event loop running in this thread, and
# other tests could not then start their own.
@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def own_server(tmp_path):
    """Yield a function that starts a server for this test alone, with the given options."""
    with ExitStack() as running:
        yield lambda *options: running.enter_context(Server(tmp_path, *options))


@pytest.fixture
def visit(browser, own_server):
    """Yield a function that opens a URL. No page may log an error or contact another host.

    `tolerating` is a pattern of the errors to allow. This fixture depends on `own_server` so that
    the pages close first: a page that outlived its server would log failed requests.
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
