import hashlib
import json
import shutil
import subprocess
import sys
from dataclasses import replace
from datetime import date, timedelta

import dagster as dg
import duckdb
import pytest

from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.schedules import DayResult
from dasec_pipeline.orchestration.definitions import build_definitions
from dasec_pipeline.orchestration.graph.calculators import calculate_here
from dasec_pipeline.orchestration.graph.day_run import STEPS, DayRun
from dasec_pipeline.orchestration.graph.deliveries import Source
from dasec_pipeline.orchestration.history.instance import open_instance
from dasec_pipeline.orchestration.runs import run_day
from dasec_pipeline.orchestration.service.arrivals import look
from dasec_pipeline.orchestration.service.sensor_state import SensorState
from dasec_pipeline.storage import publishing
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.publications import open_publication
from tests.orchestration.triangle import (
    DAY,
    TOPOLOGY,
    assert_database_agrees,
    dasec,
    deliver,
    exports,
    publish_quickly,
    query,
    start,
)


def checks_of(home):
    """The last run's check evaluations, by name."""
    with open_instance(home) as instance:
        run = instance.get_runs(limit=1)[0]
        entries = instance.all_logs(run.run_id, of_type=dg.DagsterEventType.ASSET_CHECK_EVALUATION)
    return {e.dagster_event.event_specific_data.check_name: e.dagster_event.event_specific_data for e in entries}


def materialise(home, *assets):
    job = build_definitions(Source.of(home)).resolve_job_def("scheduled_exchanges")
    keys = [dg.AssetKey(asset) for asset in assets]
    return job.execute_in_process(partition_key=str(DAY), asset_selection=keys)


def test_the_asset_graph(home):
    graph = build_definitions(Source.of(home)).resolve_asset_graph()
    assert {node.key.path[0]: sorted(key.path[0] for key in node.parent_keys) for node in graph.asset_nodes} == {
        "coupling_results": [],
        "validated_inputs": ["coupling_results"],
        "zone_exchanges": ["validated_inputs"],
        "area_exchanges": ["zone_exchanges"],
        "hub_exchanges": ["area_exchanges"],
        "exposures": ["hub_exchanges"],
        "publication": ["exposures", "hub_exchanges"],
        "notification": ["publication"],
        "database": ["publication"],
        "alerts": [],
    }


def test_a_bare_home_publishes_a_future_clock_change_day_that_outlives_its_inputs(tmp_path):
    home, day = Home(tmp_path / "home"), date(2040, 3, 25)
    delivered = deliver(tmp_path / "input", day)
    (tmp_path / "ring.toml").write_text(TOPOLOGY)
    result = dasec(home, "run", day, "--input", tmp_path / "input", "--topology", tmp_path / "ring.toml")
    assert result.exit_code == 0
    publication = open_publication(home, day)
    assert str(publication.path) in result.stdout
    assert exports(home, day) == [90]
    assert publication.manifest["input_files"] == {delivered.name: hashlib.sha256(delivered.read_bytes()).hexdigest()}
    assert publication.manifest["topology_sha256"] == hashlib.sha256(TOPOLOGY.encode()).hexdigest()
    assert {"report.html", "cim/zone_exchanges.xml", "residuals.csv"} <= publication.manifest["outputs"].keys()
    delivered.unlink()
    assert list(publication.inputs().zone_positions["A"]) == [90] * 23
    assert len(duckdb.read_parquet(str(publication.path / "parquet/zone_exchanges.parquet"))) == 23 * 6
    assert_database_agrees(home)
    with open_instance(home) as instance:
        assert [run.is_success for run in instance.get_runs()] == [True]
    (publication.path / "exposures.csv").write_text("edited")
    assert [fault.file for fault in publication.file_faults()] == ["exposures.csv"]


def test_only_a_change_of_values_or_of_the_days_topology_adds_a_version(home):
    first = deliver(home.inbox)
    dasec(home, "run", DAY)
    first.unlink()
    deliver(home.inbox, zones="CBA", name="renamed.csv")
    home.topology_file.write_text(TOPOLOGY + '# later\n[[zones]]\nname = "D"\nvalid_from = 2030-01-01\n')
    assert "unchanged" in dasec(home, "run", DAY).stdout
    for export in (120, 90):
        deliver(home.inbox, export=export, name="renamed.csv")
        dasec(home, "run", DAY)
    assert exports(home) == [90, 120, 90]
    assert query(home, "SELECT version FROM publications ORDER BY 1") == [(1,), (2,), (3,)]
    assert_database_agrees(home)
    shown = dasec(home, "diff", DAY).stdout
    assert "v2 to v3" in shown
    assert "net_positions: 48 changed" in shown
    assert "2026-03-09T23:00:00Z A-C A C sent_mw 80.0 60.0 -20.0" in " ".join(
        dasec(home, "diff", DAY, "--rows", 99).stdout.split()
    )
    assert "zone_exchanges: unchanged" in dasec(home, "diff", DAY, 1, 3).stdout
    home.topology_file.write_text(TOPOLOGY.replace("quadratic_cost = 1.0", "quadratic_cost = 2.0"))
    assert "published v4" in dasec(home, "run", DAY).stdout
    assert "topology: changed" in dasec(home, "diff", DAY).stdout


def test_the_fingerprint_is_the_one_that_earlier_releases_stored(home):
    """With another, a rerun after an upgrade would publish every unchanged day again."""
    deliver(home.inbox)
    stored = "16e2c36bc5705c6a3c7fbc06a08f4767e20c91c0c3afdea99f2caf65d6989efb"
    assert Source.of(home).open().delivery(DAY).fingerprint() == stored


def test_a_refusal_is_one_list_of_faults_and_a_failed_check_with_its_rows(home):
    deliver(home.inbox, imbalance=50)
    process = start(home, "run", DAY)
    output, errors = process.communicate()
    assert (process.returncode, output) == (3, "")
    assert all(f"{DAY}.csv" in line and "50" in line for line in errors.splitlines())
    assert list(home.published.iterdir()) == []
    [failed] = [check for check in checks_of(home).values() if not check.passed and check.blocking]
    assert len(failed.metadata["rows"].records) == 24
    assert json.loads(dasec(home, "status", "--json").stdout)[0]["state"] == "refused"
    deliver(home.inbox)
    dasec(home, "run", DAY)
    assert json.loads(dasec(home, "status", "--json").stdout)[0]["state"] == "published"


def test_a_wrong_result_is_not_published_even_by_publishing_alone(home):
    def careless(step, inputs, *upstream):
        schedule = calculate_here(step, inputs, *upstream)
        doubled = schedule.exchanges.assign(sent_mw=schedule.exchanges["sent_mw"] * 2)
        return replace(schedule, exchanges=doubled) if step == "hubs" else schedule

    deliver(home.inbox)
    with pytest.raises(Refusal):
        run_day(Source.of(home), DAY, careless)
    with pytest.raises(dg.Failure, match="refused"):
        materialise(home, "publication")
    assert exports(home) == []


def test_publishing_alone_takes_only_current_results_of_sound_inputs(home):
    deliver(home.inbox)
    materialise(home, "zone_exchanges", "area_exchanges", "hub_exchanges", "exposures")
    deliver(home.inbox, export=120)
    with pytest.raises(dg.Failure, match="stale"):
        materialise(home, "publication")
    deliver(home.inbox, imbalance=50)
    with pytest.raises(dg.Failure, match="50"):
        materialise(home, "publication")
    assert exports(home) == []
    deliver(home.inbox)
    materialise(home, "publication")
    assert exports(home) == [90]


def test_a_run_that_a_correction_overtook_publishes_nothing(home):
    def overtaken(step, inputs, *upstream):
        deliver(home.inbox, export=120)
        return calculate_here(step, inputs, *upstream)

    deliver(home.inbox)
    with pytest.raises(Refusal, match="changed during the run"):
        run_day(Source.of(home), DAY, overtaken)
    assert exports(home) == []


def degrading(step, inputs, *upstream):
    return replace(calculate_here(step, inputs, *upstream), degraded="out of time" if step == "hubs" else "")


def test_a_degraded_result_is_marked_everywhere_and_only_a_sound_one_replaces_it(home):
    deliver(home.inbox)
    run_day(Source.of(home), DAY, degrading)
    assert open_publication(home, DAY).manifest["degraded"] is True
    assert not checks_of(home)["hub_not_degraded"].passed
    assert "degraded" in dasec(home, "status").stdout
    assert query(home, "SELECT degraded FROM publications") == [(True,)]
    known = SensorState()

    def started():
        return [day for _ in range(2) for day in look(Source.of(home), known, DAY)[0]]

    assert [started(), started()] == [[DAY], []]
    assert not run_day(Source.of(home), DAY, degrading).added
    assert started() == []
    assert not Source.of(home).open().is_published(home, DAY)  # which is what a backfill asks
    assert run_day(Source.of(home), DAY).added
    assert not run_day(Source.of(home), DAY, degrading).added
    assert query(home, "SELECT version, degraded FROM publications ORDER BY 1") == [(1, True), (2, False)]


@pytest.mark.parametrize(("direct", "versions"), [(60.1, [90.15]), (70, [105, 90])])
def test_under_new_rules_a_rerun_corrects_a_wrong_result_but_not_another_rounding(home, direct, versions):
    deliver(home.inbox)
    run = DayRun(Source.of(home), calculate_here, DAY)
    schedules = []
    for step in STEPS:
        schedule = run.calculate(step)
        moved = {60.0: direct, 30.0: round(90 - direct, 1)}
        schedules.append(replace(schedule, exchanges=schedule.exchanges.replace(moved)))
    earlier = replace(run.draft, result=DayResult(*schedules, run.exposures), rules=0)
    publishing.publish(home, earlier, lambda _: b"", lambda: None)
    assert dasec(home, "run", DAY).exit_code == 0
    assert exports(home) == pytest.approx(versions)


@pytest.mark.parametrize(("official", "agrees"), [(60, True), (70, False)])
def test_official_exchanges_are_compared_and_block_nothing(home, official, agrees):
    deliver(home.inbox)
    home.official.mkdir()
    rows = [f"{DAY}T{hour:02}:00:00+01:00,A-C,A,C,{official}" for hour in range(24)]
    (home.official / "flows.csv").write_text("\n".join(["mtu_start,border,from_zone,to_zone,sent_mw", *rows]))
    assert dasec(home, "run", DAY).exit_code == 0
    assert checks_of(home)["agrees_with_official"].passed is agrees
    deliver(home.inbox, DAY + timedelta(days=1))
    assert dasec(home, "run", DAY + timedelta(days=1)).exit_code == 0
    assert "agrees_with_official" not in checks_of(home)


def test_official_area_and_hub_exchanges_are_compared_too(home):
    deliver(home.inbox)
    published = publish_quickly(home).path
    home.official.mkdir()
    shutil.copy(published / "hub_exchanges.csv", home.official)
    (home.official / "areas.csv").write_text((published / "area_exchanges.csv").read_text().replace("60.0", "65.0"))
    dasec(home, "run", DAY)
    with open_instance(home) as instance:
        keys = [dg.AssetCheckKey(dg.AssetKey(f"{at}_exchanges"), "agrees_with_official") for at in ("area", "hub")]
        assert [instance.get_latest_asset_check_evaluation_record(key).evaluation.passed for key in keys] == [
            False,
            True,
        ]


@pytest.mark.parametrize("day", ["0001-01-01", "9999-12-31", "21.04.2026"])
def test_a_day_that_cannot_be_meant_is_wrong_usage(home, day):
    assert dasec(home, "run", day).exit_code == 2


def test_init_never_overwrites(home, tmp_path):
    assert dasec(home, "init").exit_code == 0
    assert home.topology_file.read_text() == TOPOLOGY
    fresh = Home(tmp_path / "fresh")
    assert "dasec init" in dasec(fresh, "run", DAY).stderr
    dasec(fresh, "init", "--topology", "core")
    assert "DE_LU" in fresh.topology_file.read_text()


def test_status_imports_nothing_heavy(home):
    command = [sys.executable, "-X", "importtime", "-m", "dasec_pipeline", "status", "--home", home.path]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    assert "click" in imported
    assert not {"dagster", "pandas"} & set(imported)
