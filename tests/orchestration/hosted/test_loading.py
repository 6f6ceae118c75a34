"""What an asset of your own gets. The largest flow in the triangle is two thirds of the export."""

import shutil
import subprocess
import sys
from contextlib import contextmanager
from datetime import timedelta

import dagster as dg
import pytest

from dasec_pipeline.definitions import DuckDBIOManager, build_definitions
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.tables import EXPOSURES
from dasec_pipeline.orchestration.decisions.actions import roll_back_day
from dasec_pipeline.orchestration.graph.announcing import note_version, versions_from_elsewhere
from dasec_pipeline.orchestration.graph.assets import delivery_days
from dasec_pipeline.orchestration.graph.calculators import calculate_here
from dasec_pipeline.orchestration.graph.day_run import STEPS, DayRun
from dasec_pipeline.orchestration.graph.deliveries import Source
from dasec_pipeline.orchestration.graph.io_manager import load_day
from dasec_pipeline.orchestration.history.instance import open_instance
from dasec_pipeline.orchestration.names import DagsterNames
from dasec_pipeline.storage.database.lag import clear_unannounced
from dasec_pipeline.storage.record.events import Actor
from tests.orchestration.triangle import DAY, deliver, publish_quickly

DAYS, EVE = delivery_days(timedelta(days=1)), DAY - timedelta(days=1)
ZONES = dg.AssetKey(["my-sdac", "zone_exchanges"])
PUBLISHED = {"deps": [dg.AssetKey(["my-sdac", "publication"])]}
TWO_DAYS = {"partition_mapping": dg.TimeWindowPartitionMapping(start_offset=-1)}


def loaded(home, deps=(), days=DAYS, **options):
    """The largest flow, or that of each day."""
    seen = []

    @dg.asset(partitions_def=days, ins={"zones": dg.AssetIn(ZONES, **options)}, deps=deps)
    def mine(zones) -> None:
        by_day = "delivery_day" in zones
        seen.append(zones.groupby("delivery_day")["sent_mw"].max().tolist() if by_day else zones["sent_mw"].max())

    ours = dg.AssetSpec(ZONES, partitions_def=DAYS).with_io_manager_key("dasec")
    resources = {"dasec": DuckDBIOManager(home=str(home.path))}
    dg.materialize([ours, mine], resources=resources, partition_key=str(DAY) if days else None)
    return seen[0]


def calculated(home, export):
    deliver(home.inbox, export=export)
    run = DayRun(Source.of(home), calculate_here, DAY)
    for step in STEPS:
        run.calculate(step)
    run.store()
    return run


@contextmanager
def held_by_an_analyst(home):
    hold = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"
    with subprocess.Popen([sys.executable, "-c", hold, home.database], stdin=-1, stdout=-1) as holder:
        holder.stdout.readline()
        yield


def test_a_newer_result_is_loaded_only_while_it_may_yet_be_published(home):
    with pytest.raises(dg.Failure, match="not been calculated"):
        loaded(home)
    first, warnings = calculated(home, 90), []
    assert (loaded(home), list(load_day(home, DAY, EXPOSURES, warnings.append))) == (60, EXPOSURES.column_names)
    assert "is not published" in warnings[0]
    with pytest.raises(dg.Failure, match="not published"):
        loaded(home, **PUBLISHED)
    first.publish()

    overtaken = calculated(home, 120)
    assert (loaded(home), loaded(home, **PUBLISHED)) == (80, 60)
    deliver(home.inbox, export=150)
    with pytest.raises(Refusal) as refusal:
        overtaken.publish()
    overtaken.record.refused(refusal.value)
    assert loaded(home) == 60

    calculated(home, 150).publish()
    assert loaded(home) == 100
    calculated(home, 180)
    roll_back_day(home, DAY, 1, Actor("command", "operator", "the correction was wrong"))
    assert loaded(home) == 60


def test_an_older_result_never_stands_in_for_one_that_cannot_be_read(home):
    calculated(home, 90).publish()
    with held_by_an_analyst(home):
        assert loaded(home) == 60
        calculated(home, 120)
        assert loaded(home) == 80
    correction = calculated(home, 150)
    with held_by_an_analyst(home), pytest.raises(dg.Failure, match="another program"):
        loaded(home)
    shutil.rmtree(correction.publish()[0].path)
    with pytest.raises(dg.Failure, match="v2 was published and is gone"):
        loaded(home)


def test_a_range_has_each_day_as_it_would_come_alone_and_no_gap_unasked(home):
    calculated(home, 90).publish()
    with pytest.raises(dg.Failure, match=f"missing for 1 of 2 days, from {EVE}"):
        loaded(home, **TWO_DAYS)
    assert loaded(home, **TWO_DAYS, metadata={"allow_missing_partitions": True}) == [60]
    deliver(home.inbox, EVE, export=30)
    publish_quickly(home, EVE)
    calculated(home, 120)
    assert (loaded(home, **TWO_DAYS), loaded(home, **TWO_DAYS, **PUBLISHED)) == ([20, 80], [20, 60])
    assert loaded(home, days=None) == [20, 80]


def test_a_version_from_a_command_is_told_once_to_a_hosts_instance_and_not_again_to_the_homes(home):
    calculated(home, 90).publish()
    clear_unannounced(home, DAY)
    names = DagsterNames(("sdac",))
    with open_instance(home) as own, dg.DagsterInstance.ephemeral() as hosts:
        note_version(home, DAY, hosts)
        assert versions_from_elsewhere(home, hosts, names) == []
        note_version(home, DAY, own)
        assert versions_from_elsewhere(home, own, names) == versions_from_elsewhere(home, hosts, names) == []
        note_version(home, DAY, own)
        definitions = build_definitions(home.path, "sdac")
        context = dg.build_sensor_context(instance=hosts, definitions=definitions, last_sensor_start_time=1.0)
        ticks = [definitions.resolve_sensor_def("sdac_follow_up").evaluate_tick(context) for _ in range(2)]
    first, second = ([event.asset_key.path[-1] for event in tick.asset_events] for tick in ticks)
    assert first == ["zone_exchanges", "area_exchanges", "hub_exchanges", "exposures", "publication", "database"]
    assert second == []
