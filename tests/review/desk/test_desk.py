from urllib.parse import parse_qs, urlsplit

import pytest
import yaml
from lxml import html
from starlette.applications import Starlette
from starlette.testclient import TestClient

from dasec_pipeline.orchestration.server.pages import pages_app, report_routes
from dasec_pipeline.storage.home import Home
from tests.calculation.days import DAY
from tests.review.desk.days import DOUBT, STATES, correction_withheld, prepare, publish, waiting
from tests.review.report.screens import flaws_at_each_width


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("DASEC_NOW", "2026-01-14T12:55")
    prepare(home := Home(tmp_path / "home"))
    return home


def desk(home):
    return TestClient(Starlette(routes=report_routes(home))).get("/desk").text


def tomorrow(home):
    return html.fromstring(desk(home)).get_element_by_id("tomorrow")


def words(part, name):
    return " ".join(part.find_class(name)[0].text_content().split())


@pytest.mark.parametrize("state", STATES)
def test_each_state_has_its_headline_and_its_button_on_the_first_screen(home, opened, state):
    bring_about, tone, headline, button = STATES[state]
    bring_about(home)
    page = opened(desk(home).partition("<script>")[0].encode())
    first = page.locator("#tomorrow .button").first
    assert page.get_attribute("#tomorrow", "class") == f"day {tone}"
    assert (page.inner_text("#tomorrow h2"), first.inner_text()) == (headline, button)
    assert first.bounding_box()["y"] < 400 and flaws_at_each_width(page) == []


@pytest.mark.parametrize(
    ("now", "tone", "left"),
    [
        ("2026-01-14T09:00", "calm", "4 h 00 min left until 13:00 CET (12:00 UTC)"),
        ("2026-01-14T12:55:30", "bad", "4 min left until 13:00 CET (12:00 UTC)"),
        ("2026-01-14T13:00", "bad", "2 h 30 min left until 15:30 CET (14:30 UTC)"),
        ("2026-07-14T15:45", "bad", "15 min past 15:30 CEST (13:30 UTC)"),
        ("2026-03-29T01:00", "calm", "11 h 00 min left until 13:00 CEST (11:00 UTC)"),
    ],
)
def test_the_time_left(home, monkeypatch, now, tone, left):
    monkeypatch.setenv("DASEC_NOW", now)
    assert (tomorrow(home).get("class"), words(tomorrow(home), "countdown")) == (f"day {tone}", left)


def test_each_missing_series_is_named_and_looking_writes_nothing(home):
    waiting(home)
    before = {path: path.stat().st_mtime_ns for path in home.path.rglob("*")}
    positions = "Net positions in 1 MTU, first at 15 Jan 01:00 CET (00:00 UTC) B C"
    assert words(tomorrow(home), "missing").startswith(
        f"Missing {positions} Prices in 2 MTUs, first at 15 Jan 00:00 CET"
    )
    assert "the service is not running" in desk(home)
    assert {path: path.stat().st_mtime_ns for path in home.path.rglob("*")} == before


def test_without_input_it_names_the_net_positions_that_it_needs(home):
    assert {"A", "B", "C"} <= {chip.text for chip in tomorrow(home).find_class("chip")}


def test_each_button_opens_its_job_with_all_but_the_name_and_the_reason(home):
    correction_withheld(home)
    day, opened = tomorrow(home), []
    for address in map(urlsplit, day.xpath(".//a[contains(@href, '/playground/')]/@href")):
        [step] = yaml.safe_load(parse_qs(address.query)["config"][0])["ops"].values()
        stated = {key: value for key, value in step["config"].items() if value}
        assert stated.pop("day") == str(DAY)
        opened.append((address.path.split("/")[4], *stated.values()))
    resends = [("resend_day", "tso-a"), ("resend_day", "clearing <house>")]
    assert opened == [("release_day", 2), ("declare_decoupling",), *resends, ("roll_back_day", 1)]
    assert DOUBT.message in words(day, "cautions") and "15:15 CET (14:15 UTC)" in words(day, "advice")


def test_served_apart_it_links_to_the_dagster_that_it_is_told_of(home, monkeypatch):
    text = TestClient(pages_app(home)).get("/desk").text
    assert "/playground/" not in text and "DASEC_LOCATION_URL" in text
    monkeypatch.setenv("DASEC_LOCATION_URL", "https://dagster.example.org/locations/markets/")
    text = TestClient(pages_app(home)).get("/desk/").text
    assert "https://dagster.example.org/locations/markets/jobs/fetch_day/playground/setup" in text
    assert '"https://dagster.example.org/runs"' in text


def test_it_refreshes_itself_and_says_when_it_cannot(home, browser):
    page, is_up = browser.new_page(), [True]
    page.route(
        "**/*", lambda route: route.fulfill(body=desk(home), content_type="text/html") if is_up else route.abort()
    )
    page.clock.install()
    page.goto("http://127.0.0.1/desk")
    publish(home)
    page.clock.run_for(4000)
    page.wait_for_selector("#tomorrow.good")
    assert page.title().startswith("Out:") and page.is_hidden("#stale")
    is_up.clear()
    page.clock.run_for(4000)
    page.wait_for_selector("#stale")
    assert page.title().startswith("Not refreshed")
    page.close()
