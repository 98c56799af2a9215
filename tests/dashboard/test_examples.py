"""The examples in clients/ run as they are."""

import csv
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.browser import watched_page
from tests.support.processes import PATIENCE

EXAMPLES = Path(__file__).parents[2] / "clients/examples"


def output(*arguments):
    return subprocess.check_output(arguments, text=True, timeout=PATIENCE)


def test_the_browser_shows_the_python_sensors_boat(server, browser):
    fed = output(sys.executable, EXAMPLES / "sensor.py", server.url, "0")
    assert fed == "30 scans were stored\n"
    page = watched_page(browser)
    page.goto(f"{(EXAMPLES / 'subscriber.html').as_uri()}?server=ws://127.0.0.1:{server.port}")
    expect(page.locator("#tracks")).to_contain_text("frame 30\ntrack ", timeout=1000 * PATIENCE)
    assert page.errors == []
    page.context.close()


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_curl_gets_a_track(server):
    rows = list(csv.DictReader(output("sh", EXAMPLES / "curl.sh", server.url).splitlines()))
    assert float(rows[-1]["course"]) == pytest.approx(45, abs=1)
