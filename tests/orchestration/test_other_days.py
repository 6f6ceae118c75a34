"""Runs on a home that has published other days."""

import os
import re
import subprocess
import sys
from datetime import timedelta

import pytest

from dasec_pipeline.api import read_day
from dasec_pipeline.market.clock import mtu_starts, stamp
from dasec_pipeline.storage.home import Home
from tests.orchestration.triangle import DAY, TOPOLOGY, deliver, publish_quickly
from tests.validation.codes import listed_codes

FIRST, SECOND, THIRD, FOURTH = (DAY + timedelta(days=offset) for offset in range(4))
START, _ = TOPOLOGY.rsplit("quadratic_cost", 1)  # A-C is the last border
TYPO = START + "quadratic_cost = 10.0\n"
LAST_BORDER = TYPO[TYPO.rindex("[[borders]]") :]
DATED = f"{TOPOLOGY}valid_to = {FIRST}\n{LAST_BORDER}valid_from = {SECOND}\n"


def vary(home, day, step=7):
    rows = [
        f"{stamp(mtu)},zone,{zone},{sign * (101 + step * hour)}"
        for hour, mtu in enumerate(mtu_starts(day, 60))
        for zone, sign in zip("ABC", (1, 0, -1), strict=True)
    ]
    (home.inbox / f"{day}.csv").write_text("\n".join(["mtu_start,level,name,net_position_mw", *rows, ""]))


def run(home, day, topology=None):
    """The findings that other days gave rise to."""
    if topology:
        home.topology_file.write_text(topology)
        deliver(home.inbox, day)
    publish_quickly(home, day)
    found = read_day(home.path, day).warnings
    assert {fault.code for fault in found} <= listed_codes()
    return [fault for fault in found if fault.code.startswith(("network", "series"))]


def test_a_typo_is_a_caution_on_each_day_until_it_is_mended(home):
    assert run(home, FIRST, TOPOLOGY) == []
    for day in (SECOND, THIRD):
        [fault] = run(home, day, TYPO)
        assert (fault.code, fault.caution, fault.elements) == ("network_edited", True, ("A-C",))
        assert f"changes {FIRST}" in fault.message and "border A-C: quadratic_cost 1.0 -> 10.0" in fault.message
    assert run(home, THIRD, TOPOLOGY) == run(home, FOURTH, TOPOLOGY) == run(home, SECOND, TOPOLOGY) == []


def test_a_typo_is_noticed_on_each_day_that_it_corrects_and_on_one_before_all_others(home):
    assert run(home, SECOND, TOPOLOGY) == run(home, THIRD, TOPOLOGY) == []
    for day in (FIRST, SECOND, THIRD):
        assert [fault.code for fault in run(home, day, TYPO)] == ["network_edited"]
    assert run(home, FOURTH, TYPO) == []  # every published day now has this network


def test_the_line_that_the_caution_names_confirms_that_edit_and_no_later_one(home):
    def confirmed(topology, fault):
        line = re.search(r"edits_confirmed_through = \S+", fault.message)[0]
        return topology.replace("[[zones]]", f"[settings]\n{line}\n[[zones]]", 1)

    run(home, FIRST, TOPOLOGY)
    meant = confirmed(TYPO, *run(home, SECOND, TYPO))
    assert run(home, SECOND, meant) == run(home, FIRST, meant) == []
    [again] = run(home, SECOND, meant.replace("= 10.0", "= 100.0"))
    assert run(home, SECOND, confirmed(TYPO.replace("= 10.0", "= 100.0"), again)) == []


def test_dating_an_edit_lifts_its_caution(home):
    run(home, FIRST, TOPOLOGY)
    assert [fault.code for edit in (TYPO, DATED) for fault in run(home, SECOND, edit)] == [
        "network_edited",
        "network_changed",
    ]


def test_a_dated_change_is_a_remark_that_lists_it(home):
    run(home, FIRST, TOPOLOGY)
    [fault] = run(home, SECOND, DATED)
    assert (fault.code, fault.caution, fault.elements) == ("network_changed", False, ("A-C",))
    assert fault.message.endswith("border A-C: quadratic_cost 1.0 -> 10.0")
    assert run(home, THIRD, DATED) == []


def test_an_edit_that_moves_no_exchange_is_a_remark(home):
    run(home, FIRST, TOPOLOGY)
    aliased = TOPOLOGY.replace('name = "A"\n', 'name = "A"\naliases = ["a1"]\n')
    assert [(fault.code, fault.caution) for fault in run(home, SECOND, aliased)] == [("network_relabelled", False)]
    assert run(home, THIRD, f"# a comment\n{aliased}") == []


@pytest.mark.parametrize("order", [(FIRST, SECOND), (SECOND, FIRST)])
def test_the_later_of_two_equal_days_gets_the_caution_in_whatever_order_they_run(home, order):
    vary(home, FIRST)
    vary(home, SECOND)
    found = {day: [(fault.code, fault.caution, fault.elements) for fault in run(home, day)] for day in order}
    assert found == {FIRST: [], SECOND: [("series_repeated", True, ("A", "C"))]}
    vary(home, SECOND, step=9)
    assert run(home, SECOND) == []


def test_another_days_damage_stops_nothing(home):
    run(home, FIRST, TOPOLOGY)
    run(home, SECOND, TOPOLOGY)
    (home.published / str(SECOND) / "v1" / "inputs" / "topology.toml").unlink()
    assert [fault.code for fault in run(home, THIRD, TYPO)] == ["network_edited"]


@pytest.mark.slow
def test_a_day_of_an_earlier_release_is_evidence_too(release, tmp_path):
    home = Home(tmp_path / "home")
    home.inbox.mkdir(parents=True)
    home.topology_file.write_text(TOPOLOGY)
    vary(home, FIRST)
    command = [sys.executable, "-m", "dasec_pipeline", "run", str(FIRST), "--home", home.path]
    subprocess.run(command, cwd=release, env=os.environ | {"PYTHONPATH": str(release)}, check=True)
    (home.inbox / f"{FIRST}.csv").unlink()
    vary(home, SECOND)
    home.create()
    home.topology_file.write_text(TYPO)
    assert {fault.code for fault in run(home, SECOND)} == {"series_repeated", "network_edited"}
