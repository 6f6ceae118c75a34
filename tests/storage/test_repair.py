"""Each kind of damage: what it harms, what is said of it, and that `dasec repair` gives the same tables as before."""

import errno
import json
import os
import shutil
from datetime import timedelta

import duckdb
import pytest

from dasec_pipeline.orchestration.history.instance import open_instance
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.parquet_tables import TABLE_NAMES
from tests.orchestration.service.running import free_port
from tests.orchestration.triangle import DAY, dasec, deliver, exports, make_home, publish_quickly, query

NEXT = DAY + timedelta(days=1)
NEWEST = f"published/{DAY}/v2"


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    home = make_home(tmp_path_factory.mktemp("sound"))
    for export in (90, 120):
        deliver(home.inbox, export=export)
        publish_quickly(home)
    open_instance(home).dispose()
    return home


@pytest.fixture
def home(sound, tmp_path):
    return Home(shutil.copytree(sound.path, tmp_path / "home"))


def tables(home):
    stored = {
        name: query(home, f"SELECT COLUMNS(*)::VARCHAR FROM {name} ORDER BY ALL")
        for name in ("publications", *TABLE_NAMES)
    }
    files = (path for folder in (home.published, home.parquet) for path in folder.rglob("*") if path.is_file())
    return stored, {path.relative_to(home.path): path.read_bytes() for path in files}


def garble(path):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(b"\xfe garbled" * 1000)


def cut(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def empty(path):
    path.write_bytes(b"")


def garble_inside(path):
    content = bytearray(path.read_bytes())
    for at in range(len(content) // 4, len(content), 1024):
        content[at : at + 64] = b"\xfe" * 64
    path.write_bytes(content)


def edit(path):
    path.write_text(path.read_text().replace("80.0", "81.0").replace('"made_up": false', '"made_up": true'))


DAMAGE = [
    *(("dasec.duckdb", harm) for harm in (garble, cut, empty, garble_inside)),
    ("dagster/history/runs.db", garble),
    ("dagster/history/runs/index.db", cut),
    ("dagster/schedules/schedules.db", garble),
    (f"ledger/{DAY}/record.jsonl", garble),
    *((f"{NEWEST}/manifest.json", harm) for harm in (garble, edit, os.remove)),
    (f"published/{DAY}/v1/manifest.json", cut),
    (f"{NEWEST}/zone_exchanges.csv", edit),
    (f"{NEWEST}/Thumbs.db", garble),
    (f"{NEWEST}/parquet/hub_exchanges.parquet", cut),
    (f"{NEWEST}/parquet/net_positions.parquet", os.remove),
]


@pytest.mark.parametrize(("name", "harm"), DAMAGE)
def test_damage_gets_one_line_with_its_remedy_and_is_mended(sound, home, name, harm):
    harm(home.path / name)
    status = dasec(home, "status")
    [line] = [line for line in status.output.splitlines() if name in line]
    assert status.exit_code == 0 and "run `dasec repair`" in line
    assert dasec(home, "repair").exit_code == 0
    assert tables(home) == tables(sound)
    assert "repair" not in dasec(home, "status").output.replace(str(home.path), "")


def test_all_of_it_at_once_stops_no_other_day(home):
    for name, harm in dict(DAMAGE).items():
        harm(home.path / name)
    for name in ("inbox.json", "database.json"):
        garble(home.state / name)
    deliver(home.inbox, NEXT)
    ran = dasec(home, "run", NEXT)
    assert (ran.exit_code, exports(home, NEXT)) == (0, [90])
    assert "dasec.duckdb is damaged" in ran.stderr and "runs.db is damaged" in ran.stderr
    refused = dasec(home, "run", DAY)
    assert (refused.exit_code, len(refused.stderr.splitlines())) == (3, 1)
    started = dasec(home, "ui", "--port", free_port())
    assert (started.exit_code, "run `dasec repair`" in started.stderr) == (1, True)
    assert dasec(home, "repair").exit_code == 0
    assert "unchanged" in dasec(home, "run", DAY).stdout
    assert query(home, "SELECT count(*) FROM days") == [(2,)]


def test_repair_undoes_an_edit_of_the_tables_and_keeps_an_analysts_own(sound, home):
    with duckdb.connect(home.database) as connection:
        connection.execute(
            "DELETE FROM publications; UPDATE zone_exchanges SET sent_mw = 1; CREATE TABLE own AS SELECT 7"
        )
    garble(home.parquet / "prices" / f"{DAY}.parquet")
    dasec(home, "repair")
    assert (tables(home), query(home, "FROM own")) == (tables(sound), [(7,)])


def test_repair_names_what_it_cannot_mend(home):
    garble(home.path / NEWEST / "report.html")
    repaired = dasec(home, "repair")
    assert repaired.exit_code == 3
    [line] = repaired.stderr.splitlines()
    assert "v2/report.html" in line and "backup" in line
    assert json.loads(dasec(home, "status", "--json").stdout)[0]["state"] == "damaged"


def test_damage_that_cannot_be_mended_stops_no_correction_by_hand(home):
    for name in ("inputs/net_positions.parquet", "inputs/topology.toml", "zone_exchanges.csv", "cim_series.json"):
        garble(home.path / NEWEST / name)
    deliver(home.inbox, export=150)
    corrected = publish_quickly(home)
    [caution] = corrected.manifest["cautions"]
    assert corrected.version == 3 and "v2's input is damaged" in caution


def test_a_number_is_never_used_twice(home):
    shutil.rmtree(home.path / NEWEST)
    shutil.rmtree(home.state)
    home.database.unlink()
    assert "v2: was published and is gone" in dasec(home, "status").stdout
    deliver(home.inbox, export=90)  # as in v1, but those who were sent v2 must hear of it
    assert publish_quickly(home).version == 3
    shutil.rmtree(home.published / str(DAY))
    assert "v3: was published and is gone" in dasec(home, "repair").stderr
    assert publish_quickly(home).version == 4


def test_a_backup_that_cannot_be_written_verifies(home, tmp_path, monkeypatch):
    def refuse(path, *options, real=os.mkdir):
        if not str(path).startswith(str(backup.path)):
            return real(path, *options)
        raise OSError(errno.EROFS, os.strerror(errno.EROFS), path)

    backup = Home(tmp_path / "backup")
    shutil.copytree(home.published, backup.published)
    monkeypatch.setattr(os, "mkdir", refuse)  # no permission stops root
    assert "is verified" in dasec(backup, "verify", DAY).stdout
    assert "published" in dasec(backup, "status").stdout
    assert list(backup.path.iterdir()) == [backup.published]
