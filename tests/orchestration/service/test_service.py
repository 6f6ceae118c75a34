"""The real web server, daemon and browser."""

import os
import shutil
from datetime import date, timedelta

import dagster as dg
import pytest
from playwright.sync_api import expect, sync_playwright

from dasec_pipeline.orchestration.history.instance import open_instance
from dasec_pipeline.orchestration.service.alerts import partition_of
from tests.orchestration.service.running import graphql, serving, until
from tests.orchestration.triangle import COMMAND, deliver, exports, make_home

TODAY = date(2026, 3, 9)
TIME = os.environ.get("DASEC_TEST_TIME", "16:00")  # market time, at which the service's clock stands still
PATIENCE_MS = 90_000
OFFLINE = [
    "--disable-background-networking",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    home = make_home(tmp_path_factory.mktemp("home"))
    with serving(COMMAND, home, f"{TODAY}T{TIME}") as url, open_instance(home) as instance:
        yield home, url, instance


@pytest.fixture
def page(service):
    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)
        page = browser.new_page(base_url=service[1], viewport={"width": 1600, "height": 1000})
        page.set_default_timeout(PATIENCE_MS)
        yield page
        browser.close()


@pytest.fixture
def no_arrivals(service):
    _, url, instance = service
    [sensor] = until(lambda: [s for s in instance.all_instigator_state() if s.instigator_name == "arrivals"])
    graphql(url, f'mutation {{stopSensor(id: "{sensor.instigator_origin_id}::{sensor.selector_id}") {{__typename}}}}')
    yield
    instance.update_instigator_state(sensor)


def finished_runs(instance, days):
    runs = {partition_of(run): run for run in instance.get_runs() if run.is_finished}
    return all(str(day) in runs for day in days) and [runs[str(day)] for day in days]


def test_a_file_dropped_in_the_inbox_is_published_and_so_is_its_correction(service):
    home, tomorrow = service[0], TODAY + timedelta(days=1)
    deliver(home.inbox, tomorrow)
    until(lambda: exports(home, tomorrow) == [90])
    deliver(home.inbox, tomorrow, export=120)
    assert until(lambda: exports(home, tomorrow)[1:]) == [120]


def test_in_the_browser_a_day_is_materialised_and_a_backfill_fails_only_its_bad_day(service, page, no_arrivals):
    home, _, instance = service
    single, good, bad = (TODAY - timedelta(days=offset) for offset in (5, 3, 2))
    for day in (single, good, bad):
        deliver(home.inbox, day, imbalance=50 if day == bad else 0)

    def launch(selection, button):
        page.goto("/locations/dasec/jobs/scheduled_exchanges")
        page.get_by_role("button", name="Materialize all").click()
        field = page.get_by_role("dialog").get_by_role("textbox").first
        field.fill(selection)
        field.press("Enter")
        page.get_by_role("button", name=button).click()

    launch(str(single), "Launch 1 run")
    assert until(lambda: finished_runs(instance, [single]))[0].is_success
    launch(f"[{good}...{bad}]", "Launch backfill")
    runs = until(lambda: finished_runs(instance, [good, bad]))
    assert [(run.is_success, "dagster/backfill" in run.tags) for run in runs] == [(True, True), (False, True)]
    assert [exports(home, day) for day in (single, good, bad)] == [[90], [90], []]
    page.goto(f"/runs/{runs[1].run_id}?logs=type%3ASTEP_FAILURE")
    expect(page.get_by_text("an imbalance of 50 MW").first).to_be_visible(timeout=PATIENCE_MS)
    page.goto(f"/assets/publication?view=partitions&partition={good}")
    expect(page.get_by_text("report.html").first).to_be_visible(timeout=PATIENCE_MS)
    # The page shows the text of one event, and deadlines make others.
    events = lambda: instance.fetch_materializations(dg.AssetKey("alerts"), 100).records  # noqa: E731
    [failed] = until(lambda: [e for e in events() if f"run for {bad}" in e.asset_materialization.description])
    page.goto(f"/assets/alerts?view=events&time={int(failed.timestamp * 1000)}")
    expect(page.get_by_text(f"The run for {bad} failed").first).to_be_visible(timeout=PATIENCE_MS)
