"""A day that the first release published, as today's code carries it on."""

import os
import subprocess
import sys

import duckdb

from dasec_pipeline.storage.database import prepare
from tests.orchestration.triangle import DAY, make_home, query
from tests.storage.test_outbox import TOPOLOGY, clear, deliver_positions, series
from tests.test_releases import release  # noqa: F401


def test_its_inputs_can_be_queried_and_a_correction_continues_its_series(release, tmp_path):  # noqa: F811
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
        assert all(revision[mrid][0] == labels for revision in later for mrid, (labels, _) in first.items())
        assert {later[-1][mrid][1] for mrid, (_, mw) in first.items() if mw == 50} == {30}
        assert [mw for labels, mw in later[-1].values() if labels["businessType"] == "B67" and mw] == [90]
