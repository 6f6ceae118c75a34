"""Versions published by a release's own code: one that the rule for small gains corrects, and one that it leaves."""

import os
import subprocess
import sys

import pandas as pd
import pytest
import tomlkit

from dasec_pipeline.storage.home import Home
from tests.calculation.days import DAY
from tests.calculation.zones.test_ramps import HOURLY_LOOP, ramping_down
from tests.orchestration.triangle import dasec


def write_home(path, price):
    inputs, borders = ramping_down(HOURLY_LOOP, price, price, 15), [entry for entry, _ in HOURLY_LOOP]
    (inbox := path / "inbox").mkdir(parents=True)
    topology = {"format": 1, "zones": [{"name": zone} for zone in "ABC"], "borders": borders}
    (path / "topology.toml").write_text(tomlkit.dumps(topology))
    ways = [(b["name"], *ends) for b in borders for ends in ((b["from"], b["to"]), (b["to"], b["from"]))]
    tables = {
        "net_positions": [("zone", zone, inputs.zone_positions[zone]) for zone in "ABC"],
        "prices": [(zone, inputs.prices[zone]) for zone in "ABC"],
        "capacities": [(*way, inputs.forward_capacities[way[0]]) for way in ways],
    }
    headings = ["level,name,net_position_mw", "zone,price_eur_per_mwh", "border,from_zone,to_zone,capacity_mw"]
    for (name, series), heading in zip(tables.items(), headings, strict=True):
        rows = [(mtu.isoformat(), *keys, value) for *keys, values in series for mtu, value in values.items()]
        pd.DataFrame(rows, columns=["mtu_start", *heading.split(",")]).to_csv(inbox / f"{name}.csv", index=False)
    return Home(path)


@pytest.mark.slow
@pytest.mark.parametrize("release", ["03a6338"], indirect=True)
def test_an_earlier_version_verifies_and_is_replaced_only_if_the_rule_changes_it(release, tmp_path):
    moved, unmoved = write_home(tmp_path / "moved", 43.99), write_home(tmp_path / "unmoved", 44)
    script = f"""
import dasec_pipeline.cli.main as cli
assert cli.__file__.startswith({str(release)!r})
for home in {[str(moved.path), str(unmoved.path)]!r}:
    assert not cli.main(["run", "{DAY}", "--home", home], standalone_mode=False)
"""
    subprocess.run(
        [sys.executable, "-c", script], cwd=release, env=os.environ | {"PYTHONPATH": str(release)}, check=True
    )
    for home, corrected in ((moved, True), (unmoved, False)):
        verified = dasec(home, "verify", DAY)
        assert (verified.exit_code, "a corrected rule now gives" in verified.output) == (0, corrected)
        assert dasec(home, "run", DAY).exit_code == 0
        verified = dasec(home, "verify", DAY).output
        assert f"v{1 + corrected} is verified" in verified and "a corrected rule" not in verified
