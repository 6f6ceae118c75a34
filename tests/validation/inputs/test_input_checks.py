import subprocess
import sys
from datetime import date

import numpy as np
import pytest

from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.market.clock import days_between, in_words
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.network import network_on
from dasec_pipeline.validation.inputs.alignment import missing_series
from dasec_pipeline.validation.inputs.input_checks import INPUT_CHECKS, check_inputs
from tests.reference import shared
from tests.validation.inputs.input_rows import case_tables, input_rows
from tests.validation.inputs.two_zones import BEFORE, DAY, FIRST, HUBS, SECOND, Day


@pytest.mark.parametrize(
    ("day", "minutes", "count"),
    [(date(2026, 3, 29), 60, 23), (date(2025, 10, 26), 60, 25), (date(2025, 10, 26), 15, 100), (DAY, 30, 48)],
)
def test_a_sound_day_passes(day, minutes, count):
    case = Day(day=day, minutes=minutes)
    assert case.check() == {}
    assert case.inputs.zone_positions.to_numpy().tolist() == [[100, -100]] * count
    assert case.inputs.minutes == minutes
    assert case.inputs.hub_positions.isna().all(axis=None)


def test_a_missing_value_names_file_zone_and_mtu():
    case = Day().drop("net_positions", [1])
    expected = f"net_positions.csv, A, MTU {in_words(SECOND)}: the zone net position is missing or not finite"
    assert case.check() == {"net_positions_complete": expected}
    assert list(map(str, missing_series(*case.arguments()))) == [expected]
    assert missing_series(*Day().arguments()) == []


def test_a_long_run_is_one_fault_with_its_worst_size_and_all_its_rows():
    case = Day(minutes=15, positions=([105.0] * 95 + [140.0], -100.0))
    (fault,) = case.check()["zones_sum_to_losses"].splitlines()
    assert "imbalance of 5 MW" in fault and "95 more times" in fault and "imbalance of 40 MW" in fault
    assert case.rows["zones_sum_to_losses"]["imbalance_mw"].tolist() == [5] * 95 + [40]


def test_an_empty_day_is_one_fault():
    case = Day()
    case.tables.clear()
    assert case.check() == {"net_positions_complete": "the input has no net positions for 2026-04-21"}


def test_repeated_rows_are_one_if_they_agree_and_both_named_if_not():
    assert Day().position("zone", "A", 100.0).check() == {}
    failed = Day().position("zone", "A", 90.0, at=[SECOND]).check()
    assert failed["rows_unique"].startswith(
        f"net_positions.csv, row 50, A, MTU {in_words(SECOND)}: "
        "the net position is 90 here, but 100 in net_positions.csv, row 3"
    )


@pytest.mark.parametrize(
    ("case", "check", "words"),
    [
        (Day(positions=(np.inf, -100.0)), "net_positions_complete", "not finite"),
        (Day(hubs=HUBS).position("hub", "A:X", 100.0), "net_positions_complete", "A:Y"),
        (Day().position("zone", "Q", 0.0), "names_known", "no such zone"),
        (Day().position("country", "A", 0.0), "names_known", "'country'"),
        (Day().capacity(5.0, border="A-Q"), "names_known", "no such border"),
        (Day().capacity(5.0, way="AA"), "names_known", "joins A and B"),
        (Day().position("zone", "A", 100.0, at=["2026-04-20T22:07:00Z"]), "times_on_grid", "7 minutes past"),
        (Day().capacity(5.0, at=["2026-04-20T22:15:00Z"], minutes=60), "times_on_grid", "60-minute"),
        (Day().capacity(5.0, minutes=5), "times_on_grid", "resolution is 5"),
        (Day().capacity(np.arange(96.0), every=15), "times_on_grid", "runs from 0 to 3"),
        (Day().capacity(5.0, at=["2026-04-20T22:15:00Z"]), "times_on_grid", "has a gap"),
        (Day(positions=(100.3, -100.0)), "zones_sum_to_losses", "imbalance of 0.3 MW, where rounding allows 0.2"),
        (Day({"loss": 0.05}).given(100.0), "zones_sum_to_losses", "imbalance of -5 MW"),
        (Day({"loss": 0.05}, positions=(90.0, -100.0)), "zones_sum_to_losses", "imbalance of -10 MW"),
        (
            Day({"loss": 0.05}, positions=(100.0, -80.0)).capacity(100.0).capacity(50.0, "BA"),
            "zones_sum_to_losses",
            "sum to 20 MW",
        ),
        (Day().position("flow_based", "A", 9.0).position("flow_based", "B", 0.0), "zones_sum_to_losses", "flow-based"),
        (Day().position("area", "A", 100.2), "areas_sum_to_zone", "imbalance of 0.2 MW"),
        (Day(hubs=HUBS).position("hub", "A:X", 60.0).position("hub", "A:Y", 30.0), "hubs_sum_to_area", "of -10 MW"),
        (Day({"approach": "cntc"}).drop("prices", [0]), "prices_complete", "CNTC border A-B"),
        (Day({"intuitive": True}).drop("prices", [30]), "prices_complete", "intuitive border A-B"),
        (
            Day(hubs=HUBS).position("hub", "A:X", 60.0).position("hub", "A:Y", 40.0).drop("prices", [0]),
            "prices_complete",
            "exposure",
        ),
        (Day(prices=(10.0, 4000.01)), "prices_within_limits", "4000.01"),
        (Day(prices=(10.0, 3500.0), day=date(2022, 5, 9)), "prices_within_limits", "-500 to 3000"),
        (Day().given(100.0).given(3.0, "BA"), "border_values_valid", "both ways at once, 100 MW and 3 MW"),
        (
            Day({"ramp_mw": 50}).given(100.0, at=[BEFORE]).given(3.0, "BA", at=[BEFORE]),
            "border_values_valid",
            f"row 2, A-B, MTU {in_words(BEFORE)}: the given exchange that the first MTU ramps from runs both ways",
        ),
        (Day({"ramp_mw": 50}).given(-1.0, at=[BEFORE]), "border_values_valid", "ramps from is negative"),
        (Day().given(-100.0), "border_values_valid", "-100 MW"),
        (Day().given(np.nan), "border_values_valid", "empty"),
        (Day().capacity(np.nan), "border_values_valid", "empty"),
        (
            Day({"loss": 0.05}, positions=(100.0, -94.8)).given(100.0, received_mw=94.8),
            "border_values_valid",
            "leaves 95 MW",
        ),
    ],
)
def test_each_fault_fails_its_check_alone(case, check, words):
    failed = case.check()
    assert [c.name for c in INPUT_CHECKS if c.blocking and c.name in failed] == [check]
    assert words in failed[check]


@pytest.mark.parametrize(
    "case",
    [
        Day(positions=(100.2, -100.0)),
        Day(positions=(100.6, -100.0), settings={"residual_ticks_per_node": 3}),
        Day({"loss": 0.05}, positions=(100.0, -94.9)).given(100.0, received_mw=94.9),
        Day(prices=(-600.0, 4000.0), day=date(2026, 5, 29)),
        Day({"approach": "cntc"}).given(100.0).capacity(100.0),
        Day().given(100.0).given(0.0, "BA"),
        Day().capacity(7.0, every=15),
        Day().given(-1.0, at=[BEFORE]),
    ],
)
def test_what_is_just_allowed_passes(case):
    assert case.check() == {}


@pytest.mark.parametrize(
    ("case", "check", "words"),
    [
        (Day().drop("prices", [0]), "optional_series_complete", "no rule uses it"),
        (Day().given(100.0, at=[FIRST]), "optional_series_complete", "where it is calculated"),
        (Day().capacity(500.0, at=[FIRST]), "optional_series_complete", "no limit"),
        (Day({"approach": "cntc"}).capacity(100.0), "optional_series_complete", "backward capacity has a gap"),
        (Day({"loss": 0.05}, positions=(100.0, -95.0)), "optional_series_complete", "taken as its loss"),
        (Day().given(0.0, "BA"), "optional_series_complete", "has no row the other way"),
        (
            Day().position("flow_based", "A", 100.0),
            "optional_series_complete",
            f"B, MTU {in_words(FIRST)}: the flow-based",
        ),
        (
            Day().position("flow_based", "A", np.nan),
            "optional_series_complete",
            f"A, MTU {in_words(FIRST)}: the flow-based",
        ),
        (Day().position("hub", "A", np.nan), "optional_series_complete", "where it inherits"),
        (Day({"approach": "cntc"}).given(100.0).capacity(300.0), "given_exchanges_follow_spreads", "capacity is 300"),
        (Day({"approach": "cntc"}, prices=(20.0, 19.5)).given(100.0), "given_exchanges_follow_spreads", "is -100 MW"),
        (Day(positions=(0.0, 0.0)), "no_runs_of_zeros", "net position is exactly 0 for 24 hours"),
        (Day(prices=([0.0] * 7 + [1.0] * 17, 5.0)), "no_runs_of_zeros", "price is exactly 0 for 7 hours"),
        (Day().add("prices", zone="Q", price_eur_per_mwh=1.0), "rows_used", "no such zone"),
        (Day(minutes=15).capacity(500.0, every=60).capacity(500.0, "BA"), "rows_used", "taken to last 60 minutes"),
    ],
)
def test_warnings_do_not_stop_the_day(case, check, words):
    failed = case.check()
    assert list(failed) == [check] and words in failed[check]
    assert case.inputs is not None


def test_a_coarser_series_is_repeated_but_a_gap_in_a_fine_one_is_not_filled():
    case = Day(minutes=15).capacity(np.arange(24.0), every=60)
    assert case.check() == {}
    assert case.inputs.forward_capacities["A-B"].tolist() == np.repeat(np.arange(24.0), 4).tolist()
    only_first_quarter = Day(minutes=15).drop("net_positions", range(1, 96))
    assert "A, MTU 2026-04-21 00:15 CEST (2026-04-20T22:15:00Z)" in only_first_quarter.check()["net_positions_complete"]


def test_given_exchanges_are_signed_and_used_only_where_the_topology_says():
    case = Day({"loss": 0.05}, positions=(-95.0, 100.0), prices=(20.0, 10.0)).given(100.0, "BA", received_mw=95.0)
    assert case.check() == {}
    assert (set(case.inputs.given_sent["A-B"]), set(case.inputs.given_received["A-B"])) == ({-100}, {-95})
    case = Day({"use_given_exchange": False}).given(5.0).given(7.0, "BA")
    assert case.check() == {}
    assert case.inputs.given_sent.isna().all(axis=None)


def test_ramps_start_from_the_last_mtu_before_the_day():
    case = Day({"ramp_mw": 50}, minutes=15).given([1.0, 2.0], "BA", at=["2026-04-20T21:30:00Z", "2026-04-20T21:45:00Z"])
    assert case.check() == {}
    assert case.inputs.sent_before == {"A-B": -2}
    case = Day({"ramp_mw": 50}, minutes=15).given(1.0, at=["2026-04-20T21:15:00Z"])
    case.check()
    assert case.inputs.sent_before == {}


def test_the_flow_may_turn_within_the_hour_before():
    case = Day({"ramp_mw": 50}, minutes=15).given(9.0, at=["2026-04-20T21:30:00Z"])
    assert case.given(2.0, "BA", at=["2026-04-20T21:45:00Z"]).check() == {}
    assert case.inputs.sent_before == {"A-B": -2}


def test_group_capacities_are_export_and_import():
    case = Day(border_groups=[{"name": "G", "borders": ["A-B"], "from": "B"}])
    assert case.capacity(1.0, "BA", "G").capacity(200.0, "AB", "G").check() == {}
    assert (case.inputs.forward_capacities["G"].max(), case.inputs.backward_capacities["G"].max()) == (1, 200)


def test_a_virtual_zone_without_a_series_is_pure_transit():
    case = Day(zones=[{"name": "A"}, {"name": "B"}, {"name": "V", "virtual": True}])
    assert "taken as 0 MW" in case.check()["optional_series_complete"]
    assert set(case.inputs.zone_positions["V"]) == {0}
    assert "net_positions_complete" in case.position("zone", "V", 0.0, at=[FIRST]).check()


def test_decoupled_rows_are_set_aside():
    dates = {"valid_from": DAY, "valid_to": DAY}
    case = Day(positions=(0.0, -100.0), decouplings=[{**dates, "zones": ["B"]}]).given(100.0)
    failed = case.check()
    assert list(failed) == ["rows_used"] and "zone is decoupled" in failed["rows_used"]
    case = Day(hubs=HUBS, decouplings=[{**dates, "nemo": "Y"}]).position("hub", "A:Y", 5.0)
    assert list(case.check()) == ["rows_used"]


def test_the_capacity_of_a_wholly_decoupled_group_is_set_aside():
    decouplings = [{"valid_from": DAY, "valid_to": DAY, "borders": ["A-B"]}]
    groups = [{"name": "G", "borders": ["A-B"], "from": "B"}]
    case = Day(positions=(0.0, 0.0), border_groups=groups, decouplings=decouplings).capacity(1.0, "BA", "G")
    assert list(case.capacity(1.0, ("B", "elsewhere"), "G").check()) == ["rows_used"]


def test_a_decoupling_excuses_no_misspelt_name():
    decouplings = [{"valid_from": DAY, "valid_to": DAY, "borders": ["A-B"], "nemo": "Y"}]
    case = Day(positions=(0.0, 0.0), hubs=HUBS, decouplings=decouplings)
    failed = case.capacity(1.0, border="A-B cable").position("hub", "A:Q", 5.0).check()
    assert "no such border" in failed["names_known"] and "no such hub" in failed["names_known"]


def test_two_faults_of_one_element_are_not_condensed_into_one():
    failed = Day().position("area", "Q", 0.0).position("hub", "Q", 0.0).check()
    assert len(failed["names_known"].splitlines()) == 2


def test_the_readers_findings_become_checks():
    found = {"faults": (Fault(file="a", message="torn"),), "warnings": (Fault(file="b", message="odd"),)}
    assert Day().check(**found) == {"files_readable": "a: torn", "rows_used": "b: odd"}


def test_listing_the_checks_does_not_load_great_expectations():
    code = "import sys, dasec_pipeline.validation.inputs.input_checks; print('great_expectations' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.parametrize(
    ("name", "first", "last"),
    [
        ("europe-2026", date(2026, 1, 2), date(2026, 1, 4)),
        ("europe", DAY, DAY),
    ],
)
def test_the_reference_cases_pass(name, first, last):
    case = shared(f"cases/{name}")
    topology, tables = read_topology(case / "topology.toml"), case_tables(case)
    for day in days_between(first, last):
        results, _ = check_inputs(input_rows(day, tables), network_on(topology, day), day, as_suite=False)
        assert {result.name for result in results if not result.passed} == set()


def test_a_fully_decoupled_day_needs_no_input_and_trade_in_it_is_a_caution():
    case = Day(decouplings=[{"valid_from": DAY, "valid_to": DAY, "all": True}]).position("zone", "Q", 1.0)
    assert "100 MW of trade" in case.check(faults=(Fault(message="torn"),))["rows_used"]
    case.tables.clear()
    assert (case.check(), missing_series(*case.arguments())) == ({}, [])
    assert case.inputs.zone_positions.shape == (96, 0)
