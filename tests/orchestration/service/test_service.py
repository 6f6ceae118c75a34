"""The real web server, daemon and browser."""

import json
import os
import random
import shutil
import signal
import time
from contextlib import suppress
from datetime import date, timedelta

import dagster as dg
import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

from dasec_pipeline.orchestration.history.files import active_days
from dasec_pipeline.orchestration.history.instance import open_instance
from dasec_pipeline.orchestration.service.alerts import partition_of
from dasec_pipeline.storage.files import locked, sha256
from dasec_pipeline.storage.outbox.owed import owed_days
from tests.orchestration.service.running import free_port, graphql, listening, serving, until
from tests.orchestration.triangle import COMMAND, TOPOLOGY, dasec, deliver, exports, make_home, query, start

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
    home.recipients_file.write_text('[[recipients]]\nname = "tso"\nzones = ["B"]')
    variables = {"DASEC_TICK_SECONDS": "1", "no_proxy": "127.0.0.1"}
    with (
        listening() as hook,
        serving(COMMAND, home, f"{TODAY}T{TIME}", DASEC_WEBHOOK_URL=hook.url, **variables) as url,
        open_instance(home) as instance,
    ):
        yield home, url, instance, hook.taken


@pytest.fixture(scope="module")
def browser(service):
    """One for all tests, as it keeps the UI's compiled scripts."""
    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)
        context = browser.new_context(base_url=service[1], viewport={"width": 1600, "height": 1000})
        context.set_default_timeout(PATIENCE_MS)
        yield context
        browser.close()


@pytest.fixture
def page(browser):
    yield browser.new_page()
    for page in browser.pages:
        page.close()


def finished_runs(instance, days):
    runs = {partition_of(run): run for run in instance.get_runs() if run.is_finished}
    return all(str(day) in runs for day in days) and [runs[str(day)] for day in days]


def test_a_days_rehearsal(service, page):
    """Files come out of order, a typo is made and mended, and a correction follows."""
    home, _, instance, taken = service
    day, late = TODAY + timedelta(days=1), sum(due <= TIME for due in ("13:00", "15:30"))

    def hears(*kinds):
        """All that the webhook has been told of the day and of the home."""
        expected.extend(kinds)
        heard = lambda: [event for event in taken if event["delivery_day"] in (str(day), "")]  # noqa: E731
        until(lambda: len(heard()) >= len(expected))
        assert sorted(event["kind"] for event in heard()) == sorted(expected)

    def sent():
        files = sorted(home.outbox.glob(f"tso/{day}/v*/zone_exchanges.csv"))
        return [set(pd.read_csv(file).query("sent_mw > 0").set_index("border")["sent_mw"].items()) for file in files]

    expected = []
    deliver(home.inbox, day, zones="B", name="second.csv")
    until(lambda: "waiting" in dasec(home, "status", day).stdout)
    hears(*["deadline"] * late)

    home.topology_file.write_text(TOPOLOGY.replace("linear_cost", "linear_cots", 1))
    deliver(home.inbox, day, zones="AC", name="first.csv")
    hears("stopped")
    assert (dasec(home, "health").exit_code, sent()) == (3, [])
    page.goto("/assets/alerts?view=checks")
    expect(page.get_by_text("No day can be published").first).to_be_visible(timeout=PATIENCE_MS)
    check = instance.get_latest_asset_check_evaluation_record(dg.AssetCheckKey(dg.AssetKey("alerts"), "no_alarms"))
    assert check.evaluation.passed is False
    page.goto("about:blank")  # the UI would go on polling

    home.topology_file.write_text(TOPOLOGY)
    hears("cleared", "publication", *["cleared"] * (late == 2))
    assert until(sent) == [{("A-B", 30), ("B-C", 30)}]
    assert dasec(home, "health").exit_code == 0

    deliver(home.inbox, day, export=120, zones="AC", name="first.csv")
    hears("correction")
    assert any("Largest change: 20 MW" in event["text"] for event in taken)
    assert until(lambda: sent()[1:]) == [{("A-B", 40), ("B-C", 40)}]
    until(lambda: "Warning" not in dasec(home, "status").stdout and not active_days(home))
    with locked(home, "database"):  # the service may still be closing it
        assert query(home, "SELECT max(sent_mw) FROM zone_exchanges WHERE delivery_day = ?", day) == [(80,)]
    assert (home.path / "service.log").read_text().count(f"correction: {day} v2") == 1

    page.goto(f"/assets/publication?view=partitions&partition={day}")
    with page.expect_popup() as opened:
        page.get_by_role("link", name=f"/published/{day}/v2/report.html").click()
    expect(opened.value.locator("h1")).to_contain_text(str(day), timeout=PATIENCE_MS)


def test_in_the_browser_a_day_is_materialised_and_a_backfill_fails_only_its_bad_day(service, page):
    home, url, instance, taken = service
    single, good, bad = (TODAY + timedelta(days=offset) for offset in (3, 5, 6))  # too far ahead for the sensor
    for day in (single, good, bad):
        deliver(home.inbox, day, imbalance=50 if day == bad else 0)
    graphql(url, "mutation {reloadWorkspace {__typename}}")  # as the UI's button does

    def launch(selection, button):
        page.goto("/locations/dasec/jobs/scheduled_exchanges")
        page.get_by_role("button", name="Materialize all").click()
        page.get_by_text("Show all partitions").click()  # it starts with the 90 days before the browser's today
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
    until(lambda: any(f"The run for {bad} failed" in event["text"] for event in taken))


def test_runs_that_are_killed_once_they_have_published_are_still_sent_once(service):
    """DASEC_TEST_KILLS sets their number."""
    home, _, instance, _ = service
    days = [date(2025, 1, 1) + timedelta(days=offset) for offset in range(int(os.environ.get("DASEC_TEST_KILLS", 2)))]
    chance, taken, pids, spared, unsent = random.Random(16), [], {}, set(days), 0

    def courier():
        for parcel in home.outbox.glob("tso/2025-*/v*"):
            stated = json.loads((parcel / "manifest.json").read_text())["outputs"]
            assert all(sha256((parcel / name).read_bytes()) == digest for name, digest in stated.items())
            taken.append(f"{parcel.parent.name} {parcel.name}")
            shutil.rmtree(parcel)
        return not spared and len(taken) >= len(days) and not owed_days(home) and not active_days(home)

    for day in days:
        deliver(home.inbox, day)
    deadline = time.monotonic() + 60 * len(days)
    while spared:
        assert time.monotonic() < deadline
        for run in instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED])):
            pids[partition_of(run)] = int(run.tags["dasec/pid"])
        for _ in range(50):
            for day in [day for day in spared if str(day) in pids and (home.published / str(day) / "v1").exists()]:
                time.sleep(chance.uniform(0, 0.15))
                with suppress(ProcessLookupError):
                    os.kill(pids[str(day)], signal.SIGKILL)
                spared.remove(day)
                unsent += not (home.outbox / "tso" / str(day) / "v1").exists()
            time.sleep(0.01)
    until(courier)
    print(f"{unsent} of {len(days)} runs were killed before they had sent their version")
    assert sorted(taken) == [f"{day} v1" for day in days]


def test_listening_beyond_loopback_gets_a_warning(home, monkeypatch):
    monkeypatch.setattr("dasec_pipeline.cli.ui.serve", lambda *_: None)
    assert ["no login" in dasec(home, "ui", "--host", host).stderr for host in ("::1", "0.0.0.0")] == [False, True]


@pytest.mark.parametrize("variable", ["DASEC_NOW", "DASEC_TICK_SECONDS"])
def test_a_mistake_in_a_rehearsals_variable_is_one_line(home, monkeypatch, variable):
    monkeypatch.setenv(variable, "soon")
    result = dasec(home, "ui", "--port", free_port())
    assert (result.exit_code, [f"{variable} must be" in line for line in result.stderr.splitlines()]) == (1, [True])


def test_the_service_exits_with_1_and_leaves_nothing_behind_when_its_daemon_dies(home):
    service = start(home, "ui", "--port", free_port())
    try:
        parts = until(lambda: psutil.Process(service.pid).children()[1:] and psutil.Process(service.pid).children())
        assert "already running" in dasec(home, "ui", "--port", free_port()).stderr
        until(lambda: [part for part in parts if "daemon" in " ".join(part.cmdline())])[0].kill()
        assert "daemon ended" in service.communicate(timeout=120)[1]
    finally:
        service.kill()
    assert (service.returncode, [part for part in parts if part.is_running()]) == (1, [])
