"""A corrected shipped topology must not make a new version of a day that it does not correct."""

import os
import subprocess
import sys
from dataclasses import replace
from datetime import date

import pytest

from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.generator.results import write_day
from dasec_pipeline.market.network import network_on
from dasec_pipeline.review.coefficients.days import checked_inputs
from dasec_pipeline.storage.fingerprint import fingerprint, network_fingerprint, same_calculation
from tests.real_flows import DATA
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
