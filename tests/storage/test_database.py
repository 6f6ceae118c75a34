import shutil
import subprocess
import sys
from dataclasses import replace
from datetime import timedelta

import dagster as dg
import duckdb
import pytest

from dasec_pipeline.first_release.former_storage import prepare
from dasec_pipeline.market.errors import Fault, OperationalError
from dasec_pipeline.market.tables import ZONE_EXCHANGES
from dasec_pipeline.orchestration.graph.calculators import calculate_here
from dasec_pipeline.orchestration.graph.day_run import STEPS, DayRun
from dasec_pipeline.orchestration.graph.deliveries import Source
from dasec_pipeline.orchestration.graph.io_manager import load_day
from dasec_pipeline.orchestration.history.instance import open_instance
from dasec_pipeline.orchestration.service.arrears import finish_arrears
from dasec_pipeline.storage.database import schema
from dasec_pipeline.storage.database.loading import versions_ever_loaded
from dasec_pipeline.storage.publishing import publish
from tests.orchestration.test_cautions import price, write
from tests.orchestration.triangle import (
    DAY,
    assert_database_agrees,
    dasec,
    deliver,
    exports,
    make_home,
    publish_quickly,
    query,
)


@pytest.fixture
def home(tmp_path):
    home = make_home(tmp_path)
    prepare(home)
    return home


def test_the_published_tables_keep_their_columns(home):
    """A change here needs a migration."""
    columns = {
        "zone_exchanges": "mtu_start border from_zone to_zone sent_mw received_mw",
        "area_exchanges": "mtu_start area_border from_area to_area sent_mw received_mw",
        "hub_exchanges": "mtu_start area_border from_hub to_hub sent_mw received_mw",
        "exposures": "ccp_a ccp_b nfe_eur",
        "residuals": "mtu_start level name residual_mw",
        "net_positions": "mtu_start level name net_position_mw",
        "prices": "mtu_start zone price_eur_per_mwh",
        "capacities": "mtu_start border from_zone to_zone capacity_mw",
        "ramps": "mtu_start border from_zone to_zone ramp_mw",
        "hubs": "hub area zone nemo ccp",
    }
    for table, names in columns.items():
        assert [row[0] for row in query(home, f"DESCRIBE {table}")] == [*names.split(), "delivery_day"]


def test_a_migration_applies_whole_and_once_and_an_older_dasec_then_refuses(home, monkeypatch):
    known, addition = schema.MIGRATIONS, "ALTER TABLE publications ADD COLUMN remark VARCHAR;"
    monkeypatch.setattr(schema, "MIGRATIONS", [*known, addition + "DROP TABLE absent"])
    with pytest.raises(OperationalError, match="absent"):
        prepare(home)
    monkeypatch.setattr(schema, "MIGRATIONS", [*known, addition])
    prepare(home)
    prepare(home)
    assert query(home, "SELECT remark FROM publications") == []
    monkeypatch.undo()
    with pytest.raises(OperationalError, match="newer dasec"):
        prepare(home)


def test_the_database_follows_the_folders_by_their_content(home, tmp_path):
    other = make_home(tmp_path / "other")
    for where, export in ((home, 90), (home, 120), (other, 150)):
        deliver(where.inbox, export=export)
        publish_quickly(where)
    home.database.unlink()
    prepare(home)
    assert query(home, "SELECT max(sent_mw) FROM zone_exchanges") == [(80,)]
    shutil.rmtree(home.published / str(DAY) / "v2")
    prepare(home)
    assert_database_agrees(home)
    shutil.rmtree(home.published)
    shutil.copytree(other.published, home.published)  # another v1
    prepare(home)
    assert query(home, "SELECT max(sent_mw) FROM zone_exchanges") == [(100,)]
    assert newest(home, "max(sent_mw)", "zone_exchanges") == [(100,)]


def newest(home, columns, table):
    return duckdb.sql(f"SELECT {columns} FROM '{home.parquet}/{table}/*.parquet'").fetchall()


def test_the_newest_parquet_is_right_when_its_table_is_empty(home):
    for export, rows in ((90, 72), (0, 0)):
        deliver(home.inbox, export=export)
        publish_quickly(home)
        assert newest(home, "count(*)", "hub_exchanges") == [(rows,)]


def test_energy_and_congestion_income_are_one_query(home):
    """A sends 60 MW to C and 30 MW by way of B. For 24 hours, 90 MW gain 20 EUR/MWh."""
    deliver(home.inbox)
    price(home.inbox)
    write(home.inbox / "limits.csv", "border,from_zone,to_zone,capacity_mw", "A-C,A,C,500", "A-C,C,A,400")
    publish_quickly(home)
    income = """
        SELECT -sum(net_position_mw * price_eur_per_mwh * mtu_minutes / 60) FROM net_positions
        JOIN prices USING (delivery_day, mtu_start) JOIN days USING (delivery_day) WHERE level = 'zone' AND name = zone
    """
    assert query(home, income) == [(24 * 90 * 20,)]
    assert query(home, "SELECT DISTINCT from_zone, capacity_mw FROM capacities ORDER BY 1") == [("A", 500), ("C", 400)]
    assert query(home, "SELECT hub, zone, ccp FROM hubs") == [(zone, zone, "") for zone in "ABC"]


@pytest.mark.parametrize("earlier", [False, True])
def test_days_say_whether_they_have_cautions_also_those_that_an_earlier_release_loaded(home, earlier):
    following = DAY + timedelta(days=1)
    for day in (DAY, following):
        deliver(home.inbox, day, export=day.day * 30)
    publish_quickly(home)
    run = DayRun(Source.of(home), calculate_here, following)
    for step in STEPS:
        run.calculate(step)
    doubted = replace(run.draft, warnings=(Fault(message="doubtful", caution=True),))
    publish(home, doubted, lambda _: b"", lambda: None)
    if earlier:
        with duckdb.connect(home.database) as connection:
            connection.execute("UPDATE days SET has_cautions = NULL")
        for mark in (home.parquet / ".copied").iterdir():
            mark.write_text(mark.read_text().split()[0])
            shutil.copy(
                home.published / mark.name / "v1/parquet/days.parquet", f"{home.parquet}/days/{mark.name}.parquet"
            )
        (home.published / str(following) / "v1/parquet/prices.parquet").unlink()  # too damaged to copy again
        prepare(home)
    expected = [(DAY, False), (following, True)]
    assert query(home, "SELECT delivery_day, has_cautions FROM days ORDER BY 1") == expected
    assert sorted(newest(home, "delivery_day, has_cautions", "days")) == expected


def test_the_database_leaves_the_ledger_alone(home):
    deliver(home.inbox)
    publish_quickly(home)
    shutil.rmtree(home.ledger)
    home.database.unlink()
    prepare(home)
    assert (versions_ever_loaded(home), home.ledger.exists()) == ([(DAY, 1)], False)


def test_the_file_has_the_format_of_the_oldest_duckdb_that_we_claim(home):
    [(tags,)] = query(home, "SELECT tags FROM duckdb_databases() WHERE database_name = 'dasec'")
    assert tags["storage_version"].startswith("v1.4.0")


def test_a_wait_that_is_no_number_is_named(home, monkeypatch):
    monkeypatch.setenv("DASEC_DATABASE_WAIT_SECONDS", "1 min")
    with pytest.raises(OperationalError, match="DASEC_DATABASE_WAIT_SECONDS must be a number"):
        prepare(home)


def test_an_outside_reader_fails_no_run_and_the_database_catches_up(home, monkeypatch):
    monkeypatch.setenv("DASEC_DATABASE_WAIT_SECONDS", "0.3")
    deliver(home.inbox)
    home.recipients_file.write_text('[[recipients]]\nname = "tso"\nzones = ["A"]')
    hold = "import duckdb, sys; held = duckdb.connect(sys.argv[1], read_only=True); print(flush=True); sys.stdin.read()"
    with subprocess.Popen([sys.executable, "-c", hold, home.database], stdin=-1, stdout=-1) as holder:
        holder.stdout.readline()
        result = dasec(home, "run", DAY)
    assert (result.exit_code, exports(home)) == (0, [90])
    assert "another program has held" in result.stderr
    assert (home.outbox / "tso" / str(DAY) / "v1").is_dir()
    assert newest(home, "max(sent_mw)", "zone_exchanges") == [(60,)]
    assert query(home, "SELECT * FROM zone_exchanges") == []
    assert load_day(home, DAY, ZONE_EXCHANGES, pytest.fail)["sent_mw"].max() == 60
    with open_instance(home) as instance:
        assert instance.get_latest_materialization_event(dg.AssetKey("database")) is None
    [event] = finish_arrears(home, None, DAY).asset_events
    assert (event.asset_key.path, event.partition, event.metadata["version"].value) == (["database"], str(DAY), 1)
    assert finish_arrears(home, None, DAY).asset_events == []
    assert query(home, "SELECT max(sent_mw) FROM staging.zone_exchanges") == [(60,)]
    assert_database_agrees(home)
    assert "another program" not in dasec(home, "status").output
