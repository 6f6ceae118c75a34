import json
import os
from datetime import UTC, datetime, timedelta

import dagster as dg
import pytest

from dasec_pipeline.orchestration.graph.deliveries import Source
from dasec_pipeline.orchestration.history.instance import open_instance
from dasec_pipeline.orchestration.history.lost_runs import fail_dead_runs, sign_of_life
from dasec_pipeline.orchestration.service.arrivals import look
from dasec_pipeline.orchestration.service.sensor_state import SensorState, recall, remember
from dasec_pipeline.orchestration.service.watching.alerts import current_alerts
from tests.orchestration.triangle import DAY, TOPOLOGY, dasec, deliver, exports

EVE = DAY - timedelta(days=1)


@pytest.fixture
def tick(home):
    memory = SensorState()
    return lambda today=EVE: look(Source.of(home), memory, today)


def settled(tick):
    """What the second tick starts. The first sees the change, and must start nothing."""
    assert tick()[0] == []
    return tick()[0]


def test_a_day_starts_once_it_is_complete_and_at_rest(home, tick):
    deliver(home.inbox, zones="AB")
    assert settled(tick) == []
    assert f"{DAY} waits" in tick()[1]
    assert "waiting" in dasec(home, "status").stdout
    deliver(home.inbox, zones="C", name="late.csv")
    assert "late.csv may still be being written" in tick()[1]
    assert tick()[0] == [DAY]
    assert tick() == ([], "Waiting for new results.")


def test_each_correction_starts_a_run_even_back_to_earlier_content_with_the_same_time(home, tick):
    for export in (90, 60, 90):
        os.utime(deliver(home.inbox, export=export), (0, 0))
        assert settled(tick) == [DAY]
    deliver(home.inbox, zones="CBA")
    assert settled(tick) == []
    home.topology_file.write_text(TOPOLOGY.replace("quadratic_cost = 1.0", "quadratic_cost = 2.0"))
    assert settled(tick) == [DAY]


def test_a_published_day_is_not_started_again_and_a_later_one_waits_for_its_eve(home, tick):
    deliver(home.inbox)
    dasec(home, "run", DAY)
    deliver(home.inbox, DAY + timedelta(days=1))
    assert settled(tick) == []
    assert "beyond tomorrow" in tick()[1]
    assert tick(DAY)[0] == [DAY + timedelta(days=1)]


def test_a_file_put_back_while_the_sensor_was_down_replaces_what_was_published_meanwhile(home, tick):
    deliver(home.inbox)
    assert settled(tick) == [DAY]
    deliver(home.inbox, export=120)
    dasec(home, "run", DAY)
    deliver(home.inbox)
    assert settled(tick) == [DAY]
    dasec(home, "run", DAY)
    deliver(home.inbox)
    assert settled(tick) == []
    assert exports(home) == [120, 90]


def test_a_run_that_met_its_file_away_is_repeated_when_the_file_is_back(home, tick):
    delivered = deliver(home.inbox)
    assert settled(tick) == [DAY]
    delivered.unlink()
    assert dasec(home, "run", DAY).exit_code == 3
    deliver(home.inbox)
    assert settled(tick) == [DAY]
    assert settled(tick) == []


def test_a_long_inbox_is_started_a_few_days_a_tick_and_tomorrow_goes_first(home, tick):
    past = [EVE - timedelta(days=offset) for offset in range(12)]
    for day in past:
        deliver(home.inbox, day)
    assert settled(tick) == past[:10]
    deliver(home.inbox)
    assert settled(tick) == [DAY, *past[10:]]


@pytest.mark.parametrize("content", ["{", "[]", '{"degraded": false}'])
def test_a_damaged_manifest_stops_neither_other_days_nor_alerts(home, tick, content):
    manifest = home.published / str(EVE) / "v1" / "manifest.json"
    manifest.parent.mkdir(parents=True)
    manifest.write_text(content)
    for day in (EVE, DAY):
        deliver(home.inbox, day)
    assert settled(tick) == [DAY]
    assert f"{manifest}: is missing or damaged" in tick()[1]
    with dg.DagsterInstance.ephemeral() as instance:
        noon = datetime(EVE.year, EVE.month, EVE.day, 12, tzinfo=UTC)
        assert [alert.kind for alert in current_alerts(home, instance, noon)] == ["deadline", "damaged"]


def test_the_cursor_holds_all_that_the_sensor_keeps_and_does_not_grow_with_the_inbox(home):
    memory = SensorState()
    for number in range(50):
        (home.inbox / f"{number}.txt").write_text("a note")
    look(Source.of(home), memory, EVE)
    cursor = remember(home, memory, None)
    assert len(cursor) < 400 and recall(home, cursor) == memory
    for earlier in ("0123456789abcdef", json.dumps({"seen": {}}), cursor[:-9]):
        assert recall(home, earlier).listing == ""


def test_an_unreadable_file_holds_up_nothing(home, tick):
    (home.inbox / "broken.zip").write_bytes(b"PK\x03\x04" + bytes(40))
    deliver(home.inbox)
    assert settled(tick) == [DAY]
    assert "broken.zip" in tick()[1]


def test_only_a_run_without_a_process_is_failed(home):
    with open_instance(home) as instance:
        dead, alive = (dg.DagsterRun("job", status=dg.DagsterRunStatus.STARTED) for _ in range(2))
        for run in (dead, alive):
            instance.add_run(run)
        with sign_of_life(home, alive.run_id):
            (home.state / "runs" / f"{dead.run_id}.lock").touch()
            fail_dead_runs(instance, home)
        assert [instance.get_run_by_id(run.run_id).is_failure for run in (dead, alive)] == [True, False]


def test_a_file_that_never_comes_to_rest_holds_up_only_its_own_day(home, tick):
    deliver(home.inbox)
    started = []
    for export in range(1, 10):
        deliver(home.inbox, EVE, export)
        started += tick()[0]
    assert started == [DAY]


def test_link_loops_and_half_written_transfers_hold_up_nothing(home, tick):
    for name in ("a", "b"):
        (home.inbox / name).symlink_to(home.inbox)
    (home.inbox / "itself").symlink_to(home.inbox / "itself")
    deliver(home.inbox)
    tick()
    for name in ("next.csv.filepart", "next.csv.6eB3f2Ac"):
        deliver(home.inbox, export=120, name=name)
    assert tick()[0] == [DAY]
