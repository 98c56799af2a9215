"""A headless browser that notes every error, and every address that a page asks for."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

NAMES = "chromium", "chromium-browser", "google-chrome"
MAC_CHROME = "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome"
# The browser itself must reach nothing but loopback.
OFFLINE = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
DESKTOP, TABLET = {"width": 1440, "height": 900}, {"width": 820, "height": 1180}


@contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, (*NAMES, MAC_CHROME))), None)
    if path is None:
        (pytest.fail if "REQUIRE_ALL" in os.environ else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=OFFLINE)
        try:
            yield browser
        finally:
            browser.close()


def watched_page(browser, **options):
    """A page with two more attributes: `errors` and `addresses`."""
    page = browser.new_page(**{"viewport": DESKTOP, **options})
    page.errors, page.addresses = [], []

    def note(message):
        if message.type in ("error", "warning"):
            page.errors.append(message.text)

    page.on("console", note)
    page.on("pageerror", lambda error: page.errors.append(str(error)))
    page.on("request", lambda request: page.addresses.append(request.url))
    page.on("websocket", lambda socket: page.addresses.append(socket.url))
    return page
