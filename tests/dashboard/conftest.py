from urllib.parse import urlsplit

import pytest

from tests.support.browser import chromium, watched_page


# Not for the session: Playwright keeps an event loop running, which other tests would trip on.
@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def visit(browser):
    """Opens an address. Afterwards, no page may have logged an error or asked another host."""
    pages = []

    def open_page(url, **options):
        page = watched_page(browser, **options)
        pages.append((page, urlsplit(url).netloc))
        page.goto(url)
        return page

    yield open_page
    for page, host in pages:
        page.context.close()
        assert page.errors == []
        assert {
            urlsplit(each).netloc for each in page.addresses if not each.startswith("data:")
        } == {host}
