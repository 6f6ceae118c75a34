"""Days of every period of the shipped map, and the remark on costs that were never checked for one."""

import json
from datetime import date, timedelta

import pandas as pd
import pytest

from dasec_pipeline.arithmetic.signed_flows import signed, zone_ends
from dasec_pipeline.calculation.zones.step import calculate_zones
from dasec_pipeline.formats.topology_file import parse_topology, read_topology, shipped_content
from dasec_pipeline.market.network import network_on
from dasec_pipeline.validation.inputs.alignment import align
from tests.calculation import days
from tests.real_flows import DATA, real_flows, tables
from tests.review.commands import dasec
from tests.validation.inputs.input_rows import input_rows

SDAC = read_topology("sdac")
FIRST_DAYS = sorted({entry.valid_from for table in SDAC.tables().values() for entry in table if entry.valid_from})


def unchecked(schedule):
    return [fault for fault in schedule.warnings if fault.code == "costs_unchecked"]


@pytest.mark.slow
@pytest.mark.parametrize("day", FIRST_DAYS, ids=str)
def test_a_sample_day_of_each_period_runs_and_verifies(tmp_path, day):
    for command in (["init"], ["sample", day], ["run", day], ["verify", day]):
        result = dasec(*command, "--home", tmp_path)
        assert result.exit_code == 0, result.output


def test_every_entry_ends_on_the_eve_of_a_period():
    ends = {entry.valid_to for table in SDAC.tables().values() for entry in table if entry.valid_to}
    assert {day + timedelta(days=1) for day in ends} <= set(FIRST_DAYS)


@pytest.mark.parametrize(
    ("day", "losses", "is_unchecked"),
    [
        (date(2023, 3, 7), {"DK1-SE3": 0, "DK1-DK2": 0}, True),
        (date(2026, 5, 5), {"DK1-SE3": 0.025, "DK1-DK2": 0.018}, False),
    ],
)
def test_real_flows_run_on_other_dates(day, losses, is_unchecked):
    network, official = network_on(read_topology("sdac-zones"), day), real_flows(0, day)
    zones = calculate_zones(align(input_rows(day, tables(network, official, losses)), network, day))
    errors = (signed(zones.exchanges, zone_ends(network)) - official[list(network.borders)]).abs()
    meshed_nordic = [name for name, b in network.borders.items() if b.ccr == "Nordic" and not b.use_given_exchange]
    assert errors.drop(columns=meshed_nordic).max(axis=None) <= 0.35
    assert bool(unchecked(zones)) == is_unchecked


@pytest.mark.parametrize(
    ("since", "series", "named"),
    [
        ("never", {}, ("A-B", "A-C", "B-C")),
        (days.DAY + timedelta(days=1), {}, ("A-B", "A-C", "B-C")),
        (days.DAY, {}, ()),
        (None, {}, ()),
        ("never", {"given": {"A-C": 500}}, ()),
    ],
)
def test_the_remark_names_the_borders_that_unchecked_costs_decide(since, series, named):
    borders = [*days.triangle(costs_checked_from=since), days.border("C-D", costs_checked_from=since)]
    found = unchecked(calculate_zones(days.day(borders, {"A": 900, "B": 0, "C": -800, "D": -100}, **series)))
    assert [(fault.elements, len(fault.mtus), fault.caution) for fault in found] == [(named, 24, False)] * bool(named)


@pytest.mark.slow
def test_the_real_days_of_make_run_agree_with_the_official_exchanges(tmp_path):
    span, home = ("2026-01-02", "2026-01-04"), ("--home", tmp_path)
    dasec("init", "--topology", "sdac-zones", *home)
    backfill = dasec("backfill", *span, "--input", DATA / "input", "--workers", 1, *home)
    assert backfill.exit_code == 0 and "caution" not in backfill.output.lower(), backfill.output
    found = dasec("reconcile", *span, "--official", DATA / "official_exchanges.csv.gz", "--json", *home)
    errors = pd.DataFrame(json.loads(found.stdout)["borders"]).set_index("border")
    nordic = sorted({border.name for border in SDAC.borders if border.ccr == "Nordic"})
    assert errors.drop(nordic)["max_error_mw"].max() <= 0.35
    assert errors.loc[nordic, "mean_error_mw"].mean() <= 3
    printed = dasec("reconcile", *span, "--official", DATA / "official_exchanges.csv.gz", *home).stdout
    differing, equal = printed.split("Worst:")[0].split("Equal in every MTU:")
    assert "NO1-NO3" in differing and "ES-PT" in equal and "ES-PT" not in differing


def test_the_known_decouplings_of_the_manual_are_ready_to_add():
    page = (DATA.parents[1] / "docs/reference/topology.md").read_text()
    entries = page.split("### Known decouplings")[1].split("```")[1].removeprefix("toml")
    topology = parse_topology(shipped_content("sdac") + entries.encode(), "t.toml")
    slovak, greek, epex = (network_on(topology, date(*day)) for day in ((2022, 5, 11), (2023, 10, 29), (2024, 6, 26)))
    assert list(slovak.decoupled_borders) == ["CZ-PL", "CZ-SK", "DE_LU-PL", "HU-SK", "PL-SK"]
    assert list(greek.decoupled_borders) == ["BG-GR", "GR-IT_SUD"]
    assert [len(island) for island in epex.islands] == [23, 15]
    assert {hub for hub in epex.hubs if hub.endswith(":EPEX")} == {
        f"{zone}:EPEX" for zone in epex.islands[1] if zone not in ("EE", "LT", "LV")
    }


def test_nordic_trade_of_the_cntc_years_takes_no_detour_by_germany_or_the_baltic():
    day = date(2023, 3, 7)
    network = network_on(read_topology("sdac-zones"), day)
    direct = (real_flows(0, day) * 0).assign(**{"DK1-DK2": 300.0, "FI-SE3": -200.0, "SE3-SE4": -200.0})
    frames = tables(network, direct)
    required = [name for name, border in network.borders.items() if border.require_given_exchange]
    frames["given_exchanges"] = frames["given_exchanges"][frames["given_exchanges"]["border"].isin(required)]
    frames["prices"] = [
        {"mtu_start": h, "zone": z, "price_eur_per_mwh": 40} for h in direct.index for z in network.zones
    ]
    zones = calculate_zones(align(input_rows(day, frames), network, day))
    flows = signed(zones.exchanges, zone_ends(network))
    assert not flows[["DE_LU-DK1", "DE_LU-DK2", "DK1-NL", "EE-FI", "LT-SE4", "PL-SE4"]].to_numpy().any()
