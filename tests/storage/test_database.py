import shutil
import subprocess
import sys

import duckdb
import pytest

from dasec_pipeline.market.errors import OperationalError
from dasec_pipeline.storage import schema
from dasec_pipeline.storage.database import prepare
from tests.orchestration.triangle import DAY, assert_database_agrees, dasec, deliver, exports, make_home, query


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
    }
    for table, names in columns.items():
        assert [row[0] for row in query(home, f"DESCRIBE {table}")] == [*names.split(), "delivery_day"]


def test_a_migration_applies_whole_and_once_and_an_older_dasec_then_refuses(home, monkeypatch):
    known, addition = schema.MIGRATIONS, "ALTER TABLE publications ADD COLUMN remark VARCHAR;"
    monkeypatch.setattr(schema, "MIGRATIONS", [*known, addition + "DROP TABLE absent"])
    with pytest.raises(duckdb.CatalogException):
        prepare(home)
    monkeypatch.setattr(schema, "MIGRATIONS", [*known, addition])
    prepare(home)
    prepare(home)
    assert query(home, "SELECT remark FROM publications") == []
    monkeypatch.undo()
    with pytest.raises(OperationalError, match="newer dasec"):
        prepare(home)


def test_the_database_follows_the_folders(home):
    for export in (90, 120):
        deliver(home.inbox, export=export)
        dasec(home, "run", DAY)
    home.database.unlink()
    assert dasec(home, "status").exit_code == 0
    assert query(home, "SELECT max(sent_mw) FROM zone_exchanges") == [(80,)]
    shutil.rmtree(home.published / str(DAY) / "v2")
    prepare(home)
    assert_database_agrees(home)
    home.database.unlink()
    (home.published / str(DAY) / "v1" / "parquet" / "exposures.parquet").write_text("cut short")
    result = dasec(home, "status")
    assert (result.exit_code, "exposures.parquet: is missing or damaged" in result.stderr) == (3, True)
    assert query(home, "SELECT * FROM zone_exchanges") == []


def test_a_wait_that_is_no_number_is_named(home, monkeypatch):
    monkeypatch.setenv("DASEC_DATABASE_WAIT_SECONDS", "1 min")
    with pytest.raises(OperationalError, match="DASEC_DATABASE_WAIT_SECONDS must be a number"):
        prepare(home)


def test_an_outside_reader_gives_a_bounded_wait_and_a_clear_message(home, monkeypatch):
    monkeypatch.setenv("DASEC_DATABASE_WAIT_SECONDS", "0.3")
    deliver(home.inbox)
    hold = "import duckdb, sys; held = duckdb.connect(sys.argv[1], read_only=True); print(flush=True); sys.stdin.read()"
    with subprocess.Popen([sys.executable, "-c", hold, home.database], stdin=-1, stdout=-1) as holder:
        holder.stdout.readline()
        result = dasec(home, "run", DAY)
    assert (result.exit_code, exports(home)) == (1, [])
    assert "another program has held" in result.stderr
    assert dasec(home, "run", DAY).exit_code == 0
