"""A day that the first release published, as today's code carries it on."""

import os
import subprocess
import sys

import duckdb
import pytest

from dasec_pipeline.first_release.former_storage import prepare
from tests.orchestration.triangle import DAY, dasec, make_home, query
from tests.storage.test_outbox import TOPOLOGY, clear, deliver_positions, series
from tests.storage.test_repair import tables


def parties(labels):
    return {tag: code for tag, code in labels.items() if tag.endswith(".mRID")}


@pytest.mark.parametrize("release", ["0ac3268"], indirect=True)
def test_it_can_be_queried_corrected_and_repaired(release, tmp_path):
    home = make_home(tmp_path)
    home.topology_file.write_text(TOPOLOGY)
    deliver_positions(home, 50)
    command = [sys.executable, "-m", "dasec_pipeline", "run", str(DAY), "--home", home.path]
    subprocess.run(command, cwd=release, env=os.environ | {"PYTHONPATH": str(release)}, check=True)
    prepare(home)
    assert query(home, "SELECT count(*), sum(price_eur_per_mwh) FROM prices") == [(72, 24 * (10 + 20 + 30))]
    assert query(home, "SELECT DISTINCT net_position_mw FROM net_positions WHERE name = 'A'") == [(150,)]
    assert query(home, "SELECT version, mtu_minutes FROM days") == [(1, 60)]
    assert duckdb.sql(f"SELECT ccp FROM '{home.parquet}/hubs/*.parquet' WHERE hub = 'C.z'").fetchall() == [("Z",)]

    assert [clear(home, to_b).version for to_b in (50, -20, 30)] == [1, 2, 3]
    for level in ("zone", "area", "hub"):
        first, *later = (series(path) for path in sorted(home.published.glob(f"*/v*/cim/{level}_exchanges.xml")))
        assert all(parties(new[mrid][0]) == parties(labels) for new in later for mrid, (labels, _) in first.items())
        assert {later[-1][mrid][1] for mrid, (_, mw) in first.items() if mw == 50} == {30}
        ends = {(labels["businessType"], mw): parties(labels) for labels, mw in later[-1].values()}
        assert ends["B68", 100] == ends["B67", 90] and ("A06", 100) not in ends

    with duckdb.connect(home.database) as connection:
        connection.execute("CREATE TABLE own AS SELECT 7")
    before = tables(home)
    assert dasec(home, "repair").exit_code == 0
    assert (tables(home), query(home, "FROM own")) == (before, [(7,)])
    [(tags,)] = query(home, "SELECT tags FROM duckdb_databases() WHERE database_name = 'dasec'")
    assert tags["storage_version"].startswith("v1.4.0")
