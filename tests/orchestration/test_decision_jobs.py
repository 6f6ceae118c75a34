"""The decisions as Dagster jobs, and the sensor among Dagster's own runs."""

import dagster as dg
import pytest

from dasec_pipeline.definitions import build_definitions
from dasec_pipeline.orchestration.graph.deliveries import Source
from dasec_pipeline.orchestration.names import DagsterNames
from dasec_pipeline.orchestration.service.sensors import start_days
from tests.orchestration.triangle import DAY, deliver, exports
from tests.storage.record.parties import WITHHOLD, collect, history, home_with_parties, publish_and_send
from tests.storage.record.service import NOON

SIGNED = {"day": str(DAY), "by": "the desk", "reason": "agreed by telephone"}


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("DASEC_NOW", NOON.isoformat())
    monkeypatch.setattr("dasec_pipeline.orchestration.service.sensors._REST_SECONDS", 0)
    return home_with_parties(tmp_path / "home", WITHHOLD)


def launch(home, job, op, instance=None, **config):
    job = build_definitions(home.path, "market").resolve_job_def(f"market_{job}")
    run_config = {"ops": {f"market_{op}": {"config": SIGNED | config}}}
    return job.execute_in_process(run_config, instance=instance, raise_on_error=False)


def test_each_job_records_its_name_reason_and_run_and_reports_the_assets_it_changed(home):
    publish_and_send(home, 90, prices=40)
    publish_and_send(home, 120, prices=40)
    for unfit in ({"by": " "}, {"reason": ""}, {"day": "tomorrow"}):
        assert not launch(home, "release_day", "release", **unfit).success
    assert collect(home) == ["a v1", "c v1"]
    runs = {
        "released": launch(home, "release_day", "release"),
        "rolled_back": launch(home, "roll_back_day", "roll_back", version=1),
        "resent": launch(home, "resend_day", "resend", recipient="a"),
        "decoupled": launch(home, "declare_decoupling", "decouple", borders=["A-B"]),
    }
    decided = {
        e["event"]: (e["by"], e["reason"], e["trigger"], e["run_id"]) for e in history(home) if e["event"] in runs
    }
    assert decided == {event: (SIGNED["by"], SIGNED["reason"], "job", run.run_id) for event, run in runs.items()}
    assert (exports(home), collect(home)) == ([90, 120, 90], ["a v2", "a v3", "c v2", "c v3"])
    made = [event.asset_key.path for event in runs["rolled_back"].get_asset_materialization_events()]
    assert made[-3:] == [["market", asset] for asset in ("publication", "database", "notification")]
    assert ["market", "zone_exchanges"] in made


def test_a_run_that_is_cancelled_in_the_queue_is_recorded_and_not_started_again(home):
    names = DagsterNames.with_prefix("market")
    job = build_definitions(home.path, "market").resolve_job_def("market_scheduled_exchanges")
    with dg.DagsterInstance.ephemeral() as instance:

        def requests():
            return start_days(Source.of(home), instance, None, names).run_requests

        deliver(home.inbox, export=90)
        [request] = requests()
        first = job.execute_in_process(partition_key=str(DAY), tags=request.tags, instance=instance)
        deliver(home.inbox, export=120)
        [request] = requests()
        tags = {**request.tags, "dagster/partition": str(DAY)}
        instance.report_run_canceled(instance.add_run(dg.DagsterRun(job.name, tags=tags)))
        assert not requests()
    told = [(event["event"], event["by"], event["run_id"] == first.run_id) for event in history(home)]
    by_sensor = [(event, "arrivals sensor", True) for event in ("taken", "published", "sent", "sent")]
    assert told == [*by_sensor, ("cancelled", "Dagster UI", False)]


def test_the_schedule_is_off_and_asks_for_tomorrow_until_it_is_out(home):
    schedule = build_definitions(home.path).resolve_schedule_def("fetch_tomorrow")
    assert schedule.default_status == dg.DefaultScheduleStatus.STOPPED
    with dg.instance_for_test() as instance:

        def requests():
            context = dg.build_schedule_context(instance, NOON)
            return schedule.evaluate_tick(context).run_requests

        assert [request.run_config["ops"]["fetch"]["config"]["day"] for request in requests()] == [str(DAY)]
        publish_and_send(home, 90, prices=40)
        assert not requests()
