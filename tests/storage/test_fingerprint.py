"""A corrected shipped topology must not make a new version of a day that it does not correct."""

import os
import subprocess
import sys
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.generator.results import write_day
from dasec_pipeline.market.network import network_on
from dasec_pipeline.review.coefficients.days import checked_inputs
from dasec_pipeline.storage.published.fingerprint import fingerprint, network_fingerprint, same_calculation
from tests.formats.documents import CALCULATED, border, mtus
from tests.real_flows import DATA, tables, write_tables
from tests.review.commands import dasec

last_release = pytest.mark.parametrize("release", ["03a6338"], indirect=True)


@last_release
def test_the_core_network_has_the_fingerprint_that_it_had(release):
    topologies = read_topology(release / "dasec_pipeline/topologies/core.toml"), read_topology("core")
    for day in (date(2022, 6, 9), date(2026, 1, 5)):
        old, new = (network_fingerprint(network_on(topology, day)) for topology in topologies)
        assert old == new


@last_release
def test_keys_of_a_given_border_do_not_change_the_calculation_but_its_loss_does(release, tmp_path):
    day, topology = date(2026, 1, 5), read_topology("sdac-zones")
    write_day(tmp_path, topology, day, minutes=60)
    now = checked_inputs(InputFolder(tmp_path, topology), day)
    old_network = network_on(read_topology(release / "dasec_pipeline/topologies/sdac-zones.toml"), day)
    before = replace(now, network=old_network)
    assert fingerprint(before) != fingerprint(now) and same_calculation(before, now)
    for name, change in (("DK1-DK2", {"loss": 0.018}), ("BE-FR", {"linear_cost": 1.0})):
        borders = old_network.borders | {name: old_network.borders[name].model_copy(update=change)}
        assert not same_calculation(replace(now, network=replace(old_network, borders=borders)), now)


@pytest.mark.slow
@last_release
def test_taking_over_the_shipped_topology_adds_no_version_to_a_day_that_it_does_not_correct(release, tmp_path):
    run = ["run", "2026-01-02", "--input", DATA / "input", "--topology", "sdac-zones", "--home", tmp_path]
    old = os.environ | {"PYTHONPATH": str(release)}
    subprocess.run([sys.executable, "-m", "dasec_pipeline", *run], cwd=release, env=old, check=True)
    assert "unchanged; v1" in dasec(*run).output


@pytest.mark.slow
def test_an_edit_that_decides_nothing_adds_no_version_to_a_day_whose_caution_stays(tmp_path):
    """The CNTC borders of a loop have no capacities, which is a caution. C-D is given, so its cost is idle."""
    day, file = date(2026, 5, 5), tmp_path / "topology.toml"
    loop = [border(*ends, extra=CALCULATED, approach="cntc") for ends in ("AB", "BC", "AC")]
    text = "format = 1\n" + "".join([*(f'[[zones]]\nname = "{zone}"\n' for zone in "ABCD"), *loop])
    file.write_text(text + border("C", "D"))
    network, hours = network_on(read_topology(file), day), mtus(day)
    frames = tables(network, pd.DataFrame({name: np.arange(24.0) + 100 for name in network.borders}, hours))
    prices = [(hour, zone, 40 + hour.hour) for hour in hours for zone in network.zones]
    frames["prices"] = pd.DataFrame(prices, columns=["mtu_start", "zone", "price_eur_per_mwh"])
    write_tables(tmp_path / "inbox/day", frames)
    assert "CAUTION" in dasec("run", day, "--home", tmp_path).output
    file.write_text(text + border("C", "D").replace("linear_cost = 0.0", "linear_cost = 2.0"))
    assert "unchanged; v1" in dasec("run", day, "--home", tmp_path).output
