"""The dashboard in a real browser, against a real server."""

import csv
import json
import math
import re
import shlex
import signal

import httpx
import pytest
from playwright.sync_api import expect

from tests.support.browser import TABLET
from tests.support.processes import eventually
from tests.support.scenes import SITE, configure, grid, polar
from tests.support.sockets import send_all
from tracker_client import Client
from tracker_service.service.auth.tokens import issue_token

expect.set_options(timeout=30_000)

CYAN, AMBER, WHITE = (95, 215, 232), (255, 200, 87), (255, 255, 255)
VIOLET = (217, 138, 224)
# A script that returns how many pixels of a canvas are near a colour, and their centroid.
FIND_COLOUR = """([id, colour]) => {
    const canvas = document.getElementById(id);
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    copy.drawImage(canvas, 0, 0);
    const {data, width} = copy.getImageData(0, 0, canvas.width, canvas.height);
    let count = 0, x = 0, y = 0;
    for (let i = 0; i < data.length; i += 4) {
        const differs = colour.some((part, k) => Math.abs(data[i + k] - part) > 8);
        if (differs || data[i + 3] < 200) continue;
        count += 1; x += (i / 4) % width; y += Math.floor(i / 4 / width);
    }
    return {count, x: x / count, y: y / count};
}"""


def target_positions(time):
    """Return two targets: one heads for a point 300 m north of the sensor, and one draws away."""
    return [(-1500 + 10 * time, 300), (600, -800 - 5 * time)]


def scans(start, stop, targets=2):
    return [
        {"time": time, "detections": [polar(*each) for each in target_positions(time)[:targets]]}
        for time in range(start, stop)
    ]


def start_session(client, sensor):
    client.create_sensor(sensor, configure(sensor_type="range-bearing", site=SITE))
    send_all(client, sensor, scans(0, 51))


@pytest.fixture
def page(visit, server, client, sensor):
    start_session(client, sensor)
    opened = visit(f"{server.url}/?sensor={sensor}")
    expect(opened.locator("#clock")).to_contain_text("latest, frame 51")
    # The latest frame is drawn first, and the history behind it when that has come.
    eventually(lambda: find_colour(opened, CYAN, "count-chart")["count"] > 50)
    return opened


def cells(page, track):
    return page.locator(f'#rows [data-id="{track}"] td')


def find_colour(page, colour, canvas="plan"):
    return page.evaluate(FIND_COLOUR, [canvas, colour])


def plan_pixel(page, east, north, zoom=1):
    """Return the page's pixel for a position, with the plan view fitted to a 2,000 m radar."""
    box = page.locator("#plan").bounding_box()
    scale = zoom * (min(box["width"], box["height"]) / 2 - 26) / 2000
    return box["x"] + box["width"] / 2 + east * scale, box["y"] + box["height"] / 2 - north * scale


def test_live_tracks_are_listed_drawn_and_coast(page, client, sensor):
    expect(cells(page, 1)).to_have_text(
        ["1", "● seen", "1044", "287", "090", "10.0", "300", "1:40"]
    )
    expect(cells(page, 2)).to_have_text(
        ["2", "● seen", "1209", "150", "180", "5.0", "\u2013", "\u2013"]
    )
    expect(page.locator("#counts-heading")).to_contain_text("Targets: 2")
    expect(page.locator("nav [aria-current=true]")).to_contain_text("1 scan/s")
    assert all(
        find_colour(page, CYAN, each)["count"] for each in ("plan", "count-chart", "distribution")
    )
    assert find_colour(page, AMBER)["count"] == 0

    send_all(client, sensor, scans(51, 52, targets=1))
    expect(cells(page, 2).nth(1)).to_have_text("◇ coast")
    amber, box = find_colour(page, AMBER), page.locator("#plan").bounding_box()
    assert (
        math.dist((box["x"] + amber["x"], box["y"] + amber["y"]), plan_pixel(page, 600, -1055)) < 15
    )

    page.get_by_label("Units").select_option("nautical")
    expect(cells(page, 1)).to_have_text(
        ["1", "● seen", "0.559", "287", "090", "19.4", "0.162", "1:39"]
    )
    page.get_by_role("button", name="Speed").click()
    expect(page.locator("#rows [data-id] td:first-child")).to_have_text(["2", "1"])
    for _ in range(2):
        page.get_by_role("button", name="TCPA").click()
        expect(page.locator("#rows [data-id] td:first-child")).to_have_text(["1", "2"])


def test_a_selection_links_plan_table_address_and_download(page, client, sensor):
    page.mouse.click(*plan_pixel(page, *target_positions(50)[1]))
    expect(page.locator("#rows [aria-current=true]")).to_have_attribute("data-id", "2")
    expect(page.locator("#selection-facts")).to_contain_text("° N")
    cells(page, 1).first.click()
    send_all(client, sensor, scans(51, 100))
    count = len(list(client.track_points(sensor, 1)))
    expect(page.locator("#selection-facts")).to_contain_text(f"{count} points")
    assert page.url.endswith(f"?sensor={sensor}&track=1")

    page.reload()
    expect(page.locator("#selection-facts")).to_contain_text(f"{count} points")
    eventually(lambda: find_colour(page, WHITE)["count"] > 150, 30)  # a line longer than any trail
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    assert download.value.suggested_filename == f"{sensor}-track-1.csv"
    assert len(list(csv.DictReader(download.value.path().read_text().splitlines()))) == count


def test_a_link_to_a_future_track_shows_it_once_it_starts(visit, server, client, sensor):
    start_session(client, sensor)
    page = visit(f"{server.url}/?sensor={sensor}&track=3", tolerating="404")
    expect(page.locator("#selection-title")).to_have_text("Track 3, not in history")
    send_all(client, sensor, [{"time": t, "detections": [[1800, 10]]} for t in range(51, 60)])
    expect(page.locator("#selection-facts")).to_contain_text("points")
    expect(page.get_by_role("link", name="CSV")).to_be_visible()


def test_playback_pauses_steps_back_and_returns_to_live(page, client, sensor):
    page.get_by_role("button", name="Pause").click()
    send_all(client, sensor, scans(51, 61))
    expect(page.locator("#slider")).to_have_attribute("max", "61")
    expect(page.locator("#clock")).to_contain_text("paused at frame 51")
    page.locator("#slider").fill("31")
    expect(page.locator("#clock")).to_have_text("t = 30 s\npaused at frame 31")
    expect(cells(page, 1).nth(2)).to_have_text("1237")
    expect(page.locator("#notice")).to_have_text("PAUSED")
    page.get_by_label("One frame back").click()
    expect(page.locator("#clock")).to_contain_text("frame 30")
    page.get_by_role("button", name="Go live").click()
    expect(page.locator("#clock")).to_contain_text("latest, frame 61")
    send_all(client, sensor, scans(61, 62))
    expect(page.locator("#clock")).to_contain_text("latest, frame 62")


def test_pan_zoom_and_the_read_out(page):
    spot = plan_pixel(page, 1000, 1000)
    page.mouse.move(*spot)

    def read():
        return [int(each) for each in re.findall(r"-?\d+", page.locator("#readout").inner_text())]

    eventually(lambda: read() == pytest.approx([1414, 45, 1000, 1000], abs=8), 30)
    page.mouse.wheel(0, -200)
    page.mouse.move(*plan_pixel(page, 0, 0))
    eventually(lambda: read()[2:] == pytest.approx([333, 333], abs=8), 30)
    page.mouse.down()
    page.mouse.move(*spot, steps=3)
    page.mouse.up()
    page.get_by_role("button", name="Fit").click()
    page.mouse.move(*plan_pixel(page, -500, 0))
    eventually(lambda: read()[:2] == pytest.approx([500, 270], abs=8), 30)
    expect(page.locator("#selection")).to_be_hidden()


def test_the_dashboard_can_be_used_by_keyboard_alone(page):
    def tab_reaches_the_table():
        page.keyboard.press("Tab")
        return page.evaluate("document.activeElement.id") == "scroller"

    eventually(tab_reaches_the_table, 30)
    for key, title in (("ArrowDown", "Track 1"), ("End", "Track 2"), ("ArrowUp", "Track 1")):
        page.keyboard.press(key)
        expect(page.locator("#selection-title")).to_contain_text(title)
    page.keyboard.press("[")
    expect(page.locator("#clock")).to_contain_text("paused at frame 50")
    page.keyboard.press("Space")
    expect(page.locator("#clock")).to_contain_text("latest, frame 51")
    page.keyboard.press("Escape")
    expect(page.locator("#selection")).to_be_hidden()
    before = find_colour(page, CYAN)["x"]
    page.locator("#plan").press("ArrowLeft")
    eventually(lambda: find_colour(page, CYAN)["x"] == pytest.approx(before + 60, abs=2), 30)

    is_left_alone = """(key) => document.getElementById("plan").dispatchEvent(
        new KeyboardEvent("keydown", {key, metaKey: true, bubbles: true, cancelable: true}))"""
    for browser_shortcut in ("[", "]", "+", "-", "0", "ArrowLeft"):
        assert page.evaluate(is_left_alone, browser_shortcut)


def test_on_a_tablet_a_sonar_has_a_waterfall_that_takes_taps(visit, server, client, sensor):
    client.create_sensor(sensor, configure(sensor_type="bearing"))
    bearing_scans = [
        {"time": t, "detections": [[60]], "platform": {"heading": 30}} for t in range(100)
    ]
    send_all(client, sensor, bearing_scans)
    page = visit(f"{server.url}/?sensor={sensor}", viewport=TABLET, has_touch=True, is_mobile=True)
    expect(cells(page, 1).nth(3)).to_have_text("090")
    line = eventually(
        lambda: (each := find_colour(page, CYAN, "waterfall"))["count"] > 100 and each, 30
    )
    box = page.locator("#waterfall").bounding_box()
    assert (line["x"] - 52) / (box["width"] - 70) == pytest.approx(90 / 360, abs=0.01)
    page.touchscreen.tap(box["x"] + line["x"], box["y"] + line["y"])
    expect(page.locator("#selection-title")).to_contain_text("Track 1")
    assert page.evaluate("[document.body.scrollWidth, document.body.scrollHeight]") == [820, 1180]


def test_the_table_scrolls_through_many_tracks_with_few_rows(visit, server, client, sensor):
    crowd = grid(200, 200)
    client.create_sensor(sensor, configure())
    send_all(client, sensor, [{"time": time, "detections": crowd} for time in range(3)])
    page = visit(f"{server.url}/?sensor={sensor}&track=333", viewport=TABLET, has_touch=True)
    expect(page.locator("#tracks-heading")).to_have_text("Tracks: 400")
    expect(cells(page, 333).first).to_be_in_viewport()
    assert page.locator("#rows [data-id]").count() < 50
    page.locator("#scroller").press("End")
    expect(cells(page, 400).first).to_be_in_viewport()


def test_stale_feeds_warnings_and_unknown_sensors_get_notices(visit, server, client, sensor):
    client.create_sensor(sensor, configure(sensor_type="range-bearing"))
    radians = [{"time": t, "detections": [[900, 0.1], [500, 6]]} for t in range(20)]
    send_all(client, sensor, radians)
    page = visit(f"{server.url}/?sensor=<img src=x>&track=-1")
    expect(page.locator("#notice")).to_have_text("There is no sensor “<img src=x>”")
    page.get_by_role("link", name=re.compile(f"^{sensor} ")).click()
    expect(page.locator("#warnings")).to_contain_text("radians")
    expect(page.locator("#notice")).to_contain_text("STALE: no scan for")
    expect(page.locator("nav [aria-current=true]")).to_contain_text(re.compile("STALE.*1 warning"))
    page.go_back()
    expect(page.locator("#notice")).to_contain_text("There is no sensor")


def test_a_recreated_session_is_followed_without_the_old_selection(page, client, sensor):
    cells(page, 2).first.click()
    expect(page.locator("#selection-facts")).to_contain_text("points")
    client.delete_sensor(sensor)
    client.create_sensor(sensor, configure(sensor_type="range-bearing"))
    send_all(client, sensor, scans(0, 9, targets=1))
    expect(page.locator("#clock")).to_contain_text("latest, frame 9")
    expect(page.locator("#selection")).to_be_hidden()


def test_the_page_follows_a_server_from_empty_through_a_restart_and_a_freeze(visit, own_server):
    server = own_server()
    with Client(server.url) as client:
        # The browser itself logs each connection that fails while the server is away.
        page = visit(server.url, tolerating="net::ERR_")
        expect(page.get_by_role("heading", name="No sensor yet")).to_be_visible()
        for line in page.locator("#first-scan").inner_text().split("\n\n"):
            *options, url, _, body = shlex.split(line)
            method = "PUT" if "PUT" in options else "POST"
            httpx.request(
                method, url, json=json.loads(body), trust_env=False, timeout=180
            ).raise_for_status()
        expect(page.locator("#tracks-heading")).to_have_text("Tracks: 1")
        assert page.url.endswith("?sensor=quay")
        assert page.errors == []

        def resumes(frame):
            client.post_scan("quay", {"time": 2 * frame, "detections": [[1200 + 16 * frame, 45.2]]})
            expect(page.locator("#alarm")).to_be_hidden()
            expect(page.locator("#clock")).to_contain_text(f"latest, frame {frame}")

        server.crash()
        expect(page.locator("#alarm")).to_contain_text("CONNECTION LOST")
        server.start()
        resumes(3)
        server.process.send_signal(signal.SIGSTOP)
        try:
            expect(page.locator("#alarm")).to_be_visible()
        finally:
            server.process.send_signal(signal.SIGCONT)
        resumes(4)


def test_the_api_page_needs_no_other_host(visit, server):
    page = visit(f"{server.url}/docs")
    page.get_by_text("List the sensors").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"items"')


def test_estimated_conditions_and_warnings_are_shown(visit, server, client, sensor):
    config = {"preset": "marine-radar", "sensor": {"region": [[0, 2000], [0, 360]]}}
    config["sensor"]["blanking"] = [{"type": "sector", "bearings": [170, 190]}]
    client.create_sensor(sensor, config)
    buoy = polar(1000, 1000)
    send_all(client, sensor, [{**s, "detections": [*s["detections"], buoy]} for s in scans(0, 60)])
    page = visit(f"{server.url}/?sensor={sensor}")
    expect(page.locator("#conditions")).to_contain_text(re.compile(r"detects 9\d%.*1 fixed return"))
    expect(page.locator("#tracks-heading")).to_have_text("Tracks: 2")
    cross = eventually(lambda: (each := find_colour(page, VIOLET))["count"] and each)
    box = page.locator("#plan").bounding_box()
    assert (box["x"] + cross["x"], box["y"] + cross["y"]) == pytest.approx(
        plan_pixel(page, 1000, 1000), abs=2
    )

    client.retune(sensor, {"sensor": {"region": [[0, 200], [0, 360]]}})
    send_all(client, sensor, scans(60, 70))
    expect(page.locator("#warnings")).to_contain_text("outside sensor.region")


def test_tracks_in_bearing_alone_have_a_waterfall_and_their_own_columns(page, client, sensor):
    client.create_sensor(f"{sensor}.b", {"preset": "passive-sonar"})
    bearing_scans = [{"time": t, "detections": [[40 + t / 10]]} for t in range(101)]
    send_all(client, f"{sensor}.b", bearing_scans)
    page.evaluate('(url) => history.pushState(null, "", url)', f"?sensor={sensor}.b&track=1")
    expect(cells(page, 1)).to_have_text(["1", "● seen", "050", re.compile(r"^[56]\.\d$")])
    expect(page.locator("#plan")).to_be_hidden()
    expect(page.locator("#selection-facts")).to_contain_text("° (95%)")
    eventually(lambda: find_colour(page, WHITE, "waterfall")["count"] > 100)
    page.go_back()
    expect(cells(page, 1)).to_have_count(8)


def test_a_token_is_asked_for_and_used_for_frames_and_downloads(visit, own_server, tmp_path):
    roles = "admin", "feed", "read"
    admin, feeder, reader = (issue_token(tmp_path / "tokens", "", [role], None) for role in roles)
    refusals = {"trk_wrong": "not one that this server", feeder: "the role read"}
    server = own_server("--tokens", tmp_path / "tokens")
    with Client(server.url, token=admin) as client:
        start_session(client, "quay")
        page = visit(server.url, tolerating="40[13]")
        for token in (*refusals, f" {reader} "):
            page.get_by_label("Token").fill(token)
            page.get_by_role("button", name="Sign in").click()
            if token in refusals:
                expect(page.locator("#sign-in-problem")).to_contain_text(refusals[token])
        expect(page.locator("#clock")).to_contain_text("latest, frame 51")
        send_all(client, "quay", scans(51, 53))
        expect(page.locator("#clock")).to_contain_text("latest, frame 53")
        with page.expect_download() as download:
            page.click("#all-csv")
        assert download.value.suggested_filename == "quay-frames.csv"
        assert download.value.path().read_text().startswith("frame,time")
        page.get_by_role("button", name="Sign out").click()
        expect(page.get_by_label("Token")).to_be_focused()
        assert reader not in str(page.addresses)


def test_the_first_sensor_that_has_frames_is_opened(visit, own_server):
    server = own_server()
    with Client(server.url) as client:
        client.create_sensor("airfield", configure())
        start_session(client, "harbour")
        expect(visit(server.url).locator("#title")).to_have_text("harbour")


def test_an_airliners_height_fits_its_column(visit, server, client, sensor):
    radar = {
        "type": "range-bearing-elevation",
        "noise_std": [30, 0.1, 0.1],
        "region": [[0, 150_000], [0, 360], [0, 40]],
    }
    client.create_sensor(sensor, {"sensor": radar})
    send_all(client, sensor, [{"time": t, "detections": [[60_000, 45, 11]]} for t in range(6)])
    page = visit(f"{server.url}/?sensor={sensor}&track=1")
    expect(cells(page, 1).nth(4)).to_have_text(re.compile(r"11\d{3}"))
    left_padding = """cell => {
        const text = document.createRange();
        text.selectNodeContents(cell);
        return text.getBoundingClientRect().left - cell.getBoundingClientRect().left;
    }"""
    assert cells(page, 1).nth(4).evaluate(left_padding) > 2
