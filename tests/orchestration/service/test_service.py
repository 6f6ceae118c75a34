"""The real web server, daemon and browser."""

import json
import os
import re
import shutil
import signal
from contextlib import suppress
from datetime import date, timedelta

import dagster as dg
import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

from dasec_pipeline.orchestration.history.instance import open_instance
from dasec_pipeline.orchestration.history.our_runs import partition_of
from dasec_pipeline.orchestration.service.presence import active_days
from dasec_pipeline.storage.files import locked, sha256
from dasec_pipeline.storage.outbox.owed import owed_days
from tests.orchestration.service.running import free_port, graphql, listening, serving, until
from tests.orchestration.triangle import COMMAND, TOPOLOGY, dasec, deliver, exports, query, start

TODAY = date(2026, 3, 9)
TIME = os.environ.get("DASEC_TEST_TIME", "16:00")  # market time, at which the service's clock stands still
PATIENCE_MS = 180_000
pytestmark = pytest.mark.slow
OFFLINE = [
    "--disable-background-networking",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture
def service(home):
    home.recipients_file.write_text('[[recipients]]\nname = "tso"\nzones = ["B"]')
    variables = {"DASEC_TICK_SECONDS": "1", "no_proxy": "127.0.0.1"}
    with (
        listening() as hook,
        serving(COMMAND, home, f"{TODAY}T{TIME}", DASEC_WEBHOOK_URL=hook.url, **variables) as url,
        open_instance(home) as instance,
    ):
        yield home, url, instance, hook.taken


@pytest.fixture
def page(service):
    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)
        context = browser.new_context(base_url=service[1], viewport={"width": 1600, "height": 1000})
        context.set_default_timeout(PATIENCE_MS)
        yield context.new_page()
        browser.close()


def launch(page, selection, button):
    page.goto("/locations/dasec/jobs/scheduled_exchanges")
    page.get_by_role("button", name="Materialize all").click()
    page.get_by_text("Show all partitions").click()  # it starts with the 90 days before the browser's today
    field = page.get_by_role("dialog").get_by_role("textbox").first
    field.fill(selection)
    field.press("Enter")
    page.get_by_role("button", name=button).click()


def opened_by_a_reader(pipe):
    with suppress(OSError):
        return os.fdopen(os.open(pipe, os.O_WRONLY | os.O_NONBLOCK), "w")


def has_materialised(instance, asset, day):
    return str(day) in instance.get_materialized_partitions(dg.AssetKey(asset))


def finished_runs(instance, days):
    runs = {partition_of(run): run for run in reversed(instance.get_runs()) if run.is_finished}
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


def test_in_the_browser_a_backfill_fails_only_its_bad_day_which_is_mended_and_re_executed(service, page):
    home, _, instance, taken = service
    good, bad = (TODAY + timedelta(days=offset) for offset in (5, 6))  # too far ahead for the sensor
    for day in (good, bad):
        deliver(home.inbox, day, imbalance=50 if day == bad else 0)
    launch(page, f"[{good}...{bad}]", "Launch backfill")
    until(instance.get_backfills)
    page.goto("about:blank")  # the UI would go on polling
    runs = until(lambda: finished_runs(instance, [good, bad]))
    assert [(run.is_success, "dagster/backfill" in run.tags) for run in runs] == [(True, True), (False, True)]
    assert [exports(home, day) for day in (good, bad)] == [[90], []]
    assert (runs[0].tags["dasec/version"], runs[0].tags["dasec/cautions"]) == ("v1", "none")
    page.goto(f"/runs/{runs[1].run_id}?logs=type%3ASTEP_FAILURE")
    expect(page.get_by_text("an imbalance of 50 MW").first).to_be_visible(timeout=PATIENCE_MS)
    until(lambda: any(f"The run for {bad} failed" in event["text"] for event in taken))

    deliver(home.inbox, bad, export=120)
    again = page.get_by_role("button", name=re.compile("Re-execute"))
    again.first.locator("xpath=following::button[1]").click()
    page.get_by_role("menuitem", name=re.compile("From failure|From step failure")).click()
    until(lambda: len(instance.get_runs()) == 3)
    page.goto("about:blank")
    until(lambda: instance.get_runs(limit=1)[0].is_finished)
    assert (instance.get_runs(limit=1)[0].parent_run_id, exports(home, bad)) == (runs[1].run_id, [120])
    with locked(home, "database"):
        assert query(home, "SELECT max(net_position_mw) FROM staging.net_positions WHERE delivery_day = ?", bad) == [
            (120,)
        ]


def test_in_the_browser_the_location_reloads_and_a_run_shows_its_steps_live_and_is_cancelled(service, page):
    home, url, instance, _ = service
    day = TODAY + timedelta(days=3)
    deliver(home.inbox, day)
    page.goto("/deployment/locations")
    with page.expect_response(lambda response: "reload" in (response.request.post_data or "").lower()) as reloaded:
        page.get_by_role("button", name="Reload all").click()
    assert reloaded.value.ok and "PythonError" not in json.dumps(reloaded.value.json()["data"])
    assert until(lambda: graphql(url, "{assetNodes {id}}")["assetNodes"])

    with locked(home, "database"):  # the run waits for it in its first step
        launch(page, str(day), "Launch 1 run")
        [run] = until(instance.get_runs)
        page.goto(f"/runs/{run.run_id}")
        expect(page.get_by_text('Started execution of step "coupling_results"')).to_be_visible(timeout=PATIENCE_MS)
        assert not has_materialised(instance, "coupling_results", day)
        assert active_days(home) == {day: "running"}
        page.get_by_role("button", name="Terminate").click()
        page.get_by_role("dialog").get_by_role("button", name=re.compile("Terminate 1 run")).click()
        until(lambda: instance.get_run_by_id(run.run_id).is_finished)
    assert (instance.get_run_by_id(run.run_id).status, exports(home, day)) == (dg.DagsterRunStatus.CANCELED, [])


def test_runs_that_are_killed_between_publishing_and_sending_are_still_sent_once(service):
    """DASEC_TEST_KILLS sets their number."""
    home, _, instance, _ = service
    days = [date(2025, 1, 1) + timedelta(days=offset) for offset in range(int(os.environ.get("DASEC_TEST_KILLS", 1)))]
    taken = []

    def courier():
        for parcel in home.outbox.glob("tso/2025-*/v*"):
            stated = json.loads((parcel / "manifest.json").read_text())["outputs"]
            assert all(sha256((parcel / name).read_bytes()) == digest for name, digest in stated.items())
            taken.append(f"{parcel.parent.name} {parcel.name}")
            shutil.rmtree(parcel)
        return not owed_days(home) and not any(not run.is_finished for run in instance.get_runs())

    for day in days:
        # A run stops at a pipe in place of the mark that it reads between publishing and sending.
        pipe = home.state / "sound" / str(day)
        pipe.parent.mkdir(exist_ok=True)
        os.mkfifo(pipe)
        deliver(home.inbox, day, export=30 * day.day)
        with until(lambda pipe=pipe: opened_by_a_reader(pipe)):
            pipe.unlink()
            assert (home.published / str(day) / "v1").exists()
            run = instance.get_runs(limit=1)[0]
            logs = " ".join(entry.message for entry in instance.all_logs(run.run_id))
            assert not (home.outbox / "tso" / str(day)).exists()
            os.kill(int(re.search(r"pid: (\d+)", logs)[1]), signal.SIGKILL)
        until(lambda day=day: courier() and f"{day} v1" in taken)
        assert instance.get_run_by_id(run.run_id).is_failure
        until(lambda day=day: has_materialised(instance, "database", day))
    assert taken == [f"{day} v1" for day in days]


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
        parts = until(lambda: psutil.Process(service.pid).children()[2:] and psutil.Process(service.pid).children())
        assert "already running" in dasec(home, "ui", "--port", free_port()).stderr
        until(lambda: [part for part in parts if "dagster-daemon" in part.cmdline()])[0].kill()
        assert "daemon ended" in service.communicate(timeout=120)[1]
    finally:
        service.kill()
    assert (service.returncode, [part for part in parts if part.is_running()]) == (1, [])
