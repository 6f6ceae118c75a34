import json
import shutil
from datetime import UTC, datetime, timedelta

import dagster as dg
import pytest

from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.orchestration.graph.deliveries import Source
from dasec_pipeline.orchestration.history.instance import open_instance
from dasec_pipeline.orchestration.history.lost_runs import sign_of_life
from dasec_pipeline.orchestration.processes import holding
from dasec_pipeline.orchestration.runs import run_day
from dasec_pipeline.orchestration.service.presence import SENSORS, beat, service_file
from dasec_pipeline.orchestration.service.sensors import finish_arrears, raise_alerts
from tests.orchestration.triangle import DAY, TOPOLOGY, dasec, deliver, publish_quickly

EVE = DAY - timedelta(days=1)


class Watch:
    def __init__(self, home):
        self.home, self.cursor, self.alarmed, self.texts = home, None, None, []

    def __call__(self, hour=8, minute=0):  # UTC, an hour behind market time
        """The kinds of the tick's events."""
        with open_instance(self.home) as instance:
            now = datetime(EVE.year, EVE.month, EVE.day, hour, minute, tzinfo=UTC)
            result = raise_alerts(Source.of(self.home), instance, self.cursor, now)
        self.cursor = result.cursor
        for check in (event for event in result.asset_events if isinstance(event, dg.AssetCheckEvaluation)):
            self.alarmed = not check.passed
        events = [event.metadata for event in result.asset_events if isinstance(event, dg.AssetObservation)]
        self.texts = [event["text"].value for event in events]
        return [event["kind"].value for event in events]


@pytest.fixture
def watch(home):
    return Watch(home)


def test_each_event_is_shown_and_sent_once_and_outlasts_a_webhook_that_is_down(home, watch, webhook):
    assert [watch(11, 59), watch(12, 0), watch(14, 29), watch.alarmed] == [[], ["deadline"], [], False]
    webhook.status = 503
    assert [watch(14, 30), watch.alarmed] == [["deadline"], True]
    webhook.status = 200
    deliver(home.inbox, imbalance=50)
    dasec(home, "run", DAY)
    assert [watch(14, 31), watch(14, 32)] == [["failed_run"], []]
    assert watch(23, 1) == []  # midnight ends the deadline's day, but not its alarm
    deliver(home.inbox)
    publish_quickly(home)
    assert [watch(23, 2), watch(23, 3), watch.alarmed] == [["publication", "cleared", "cleared"], [], False]
    deliver(home.inbox, export=120)
    publish_quickly(home)
    assert watch(23, 4) == ["correction"]
    assert (
        "Largest change: 20 MW, A > C on A-C at 2026-03-10 00:00 CET (2026-03-09T23:00:00Z), from 60 to 80."
        in watch.texts[0]
    )
    kinds = ["deadline", "deadline", "failed_run", "publication", "cleared", "cleared", "correction"]
    assert [event["kind"] for event in webhook.taken] == kinds
    assert f"{DAY}.csv" in webhook.taken[2]["text"] and len(webhook.taken[2]["text"]) < 700


def test_a_made_up_version_meets_no_deadline_for_recipients(home, watch):
    made_up = deliver(home.inbox / "made-up")
    publish_quickly(home)
    assert watch(14, 30) == ["publication"]
    home.recipients_file.write_text('[[recipients]]\nname = "tso"\nzones = ["A"]')
    assert [watch(14, 31), watch(23, 1), watch.alarmed] == [["deadline", "deadline"], [], True]
    made_up.rename(home.inbox / made_up.name)
    publish_quickly(home)
    assert watch(23, 2) == ["correction", "cleared"]


def test_a_typo_in_the_topology_is_an_alarm_and_shows_in_status_and_health(home, watch):
    deliver(home.inbox)
    publish_quickly(home)
    watch()
    with holding(service_file(home)):
        assert "is still starting" in dasec(home, "health").stderr
        for sensor in SENSORS:
            beat(home, sensor)
        assert dasec(home, "health").exit_code == 0
        home.topology_file.write_text(TOPOLOGY.replace("linear_cost", "linear_cots", 1))
        assert [watch(), watch(), watch.alarmed] == [["stopped"], [], True]
        assert "STOPPED: topology.toml" in dasec(home, "status").stdout
        health = dasec(home, "health")
        assert (health.exit_code, "linear_cots" in health.stderr) == (3, True)
        home.topology_file.write_text(TOPOLOGY)
        assert [watch(), watch.alarmed] == [["cleared"], False]
    health = dasec(home, "health")
    assert (health.exit_code, "not running" in health.stderr) == (3, True)


def test_the_empty_days_of_a_backfill_are_one_alarm(home, watch):
    kinds = []
    for offset in range(3):
        with pytest.raises(Refusal):
            run_day(Source.of(home), EVE - timedelta(days=offset), tags={"dasec/backfill": "some days"})
        kinds += watch()
    assert kinds == ["failed_run"]


def test_a_cursor_of_the_first_release_is_continued(home, watch, webhook):
    unsent = {"id": f"warning/{DAY}", "kind": "deadline", "severity": "warning", "delivery_day": str(DAY), "text": "t"}
    watch.cursor = json.dumps({"raised": [unsent["id"]], "unsent": [unsent]})
    assert (watch(12, 5), webhook.taken) == ([], [unsent | {"text": "WARNING: t"}])


def test_status_leads_with_tomorrow_and_shows_queued_and_running_days(home, monkeypatch):
    monkeypatch.setenv("DASEC_NOW", f"{EVE}T09:00")
    assert dasec(home, "status").stdout.startswith(f"Tomorrow, {DAY}: unpublished")
    with open_instance(home) as instance:
        for day, status in ((DAY, "STARTING"), (EVE, "STARTED")):
            run = dg.DagsterRun(
                "scheduled_exchanges", status=dg.DagsterRunStatus(status), tags={"dagster/partition": str(day)}
            )
            instance.add_run(run)
    with sign_of_life(home, run.run_id):
        assert dasec(home, "status").stdout.startswith(f"Tomorrow, {DAY}: queued")
        assert [day["state"] for day in json.loads(dasec(home, "status", "--json").stdout)] == ["running", "queued"]


def test_a_recipient_that_cannot_be_reached_is_an_alarm_until_it_is(home, watch):
    home.recipients_file.write_text('[[recipients]]\nname = "tso"\nzones = ["Q"]')
    assert "the topology has no zone 'Q'" in dasec(home, "health").stderr
    home.recipients_file.write_text('[[recipients]]\nname = "tso"\nzones = ["A"]')
    home.outbox.write_text("not a folder")
    deliver(home.inbox)
    ran = dasec(home, "run", DAY)
    assert (ran.exit_code, "not notified" in ran.stderr) == (0, True)
    assert watch() == ["publication", "not_notified"]
    home.outbox.unlink()
    [event] = finish_arrears(home, None, DAY + timedelta(days=30)).asset_events
    assert (event.partition, watch()) == (str(DAY), ["cleared"])
    shutil.rmtree(home.outbox / "tso")
    assert finish_arrears(home, None, EVE).asset_events == []
