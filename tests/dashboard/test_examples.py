"""Tests that the programs in clients/examples run unchanged against a real server."""

import csv
import shutil
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.browser import watched_page
from tests.support.processes import PATIENCE, Server

EXAMPLES = Path(__file__).parents[2] / "clients/examples"


def output(*arguments):
    return subprocess.check_output(arguments, text=True, timeout=PATIENCE)


def test_the_browser_shows_the_python_sensors_boat(browser, tmp_path):
    handler = partial(SimpleHTTPRequestHandler, directory=EXAMPLES)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        origin = f"http://127.0.0.1:{site.server_port}"
        with Server(tmp_path, "--allow-origin", origin) as server:
            printed = output(sys.executable, EXAMPLES / "sensor.py", server.url, "0")
            assert printed == "30 scans were stored\n"
            page = watched_page(browser)
            page.goto(f"{origin}/subscriber.html?server=ws://127.0.0.1:{server.port}")
            expect(page.locator("#tracks")).to_contain_text(
                "frame 30\ntrack ", timeout=1000 * PATIENCE
            )
            delete = "url => fetch(url, {method: 'DELETE'}).then(reply => reply.status)"
            assert page.evaluate(delete, f"{server.url}/v1/sensors/example") == 204
            page.context.close()
        site.shutdown()


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_curl_gets_a_track(server):
    rows = list(csv.DictReader(output("sh", EXAMPLES / "curl.sh", server.url).splitlines()))
    assert float(rows[-1]["course"]) == pytest.approx(45, abs=1)
