"""A headless Chromium whose pages record their errors and the URLs that they request."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

PROGRAM_NAMES = "chromium", "chromium-browser", "google-chrome"
MAC_CHROME = "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome"
# The browser itself must reach nothing but loopback.
OFFLINE_FLAGS = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
DESKTOP, TABLET = {"width": 1440, "height": 900}, {"width": 820, "height": 1180}


@contextmanager
def chromium():
    """Yield a browser. If none is installed, skip the test, or fail it under REQUIRE_ALL."""
    path = next(filter(None, map(shutil.which, (*PROGRAM_NAMES, MAC_CHROME))), None)
    if path is None:
        (pytest.fail if "REQUIRE_ALL" in os.environ else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=OFFLINE_FLAGS)
        try:
            yield browser
        finally:
            browser.close()


def watched_page(browser, **options):
    """Return a page that lists its errors and warnings in `errors`, and URLs in `addresses`."""
    page = browser.new_page(**{"viewport": DESKTOP, **options})
    page.errors, page.addresses = [], []

    def record_console_error(message):
        if message.type in ("error", "warning"):
            page.errors.append(message.text)

    page.on("console", record_console_error)
    page.on("pageerror", lambda error: page.errors.append(str(error)))
    page.on("request", lambda request: page.addresses.append(request.url))
    page.on("websocket", lambda socket: page.addresses.append(socket.url))
    return page
