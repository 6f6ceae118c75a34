"""Which gaps and oddities are cautions."""

import numpy as np
import pytest

from dasec_pipeline.market.errors import Fault, condensed
from dasec_pipeline.validation.inputs.input_checks import check_inputs
from tests.validation.inputs.two_zones import FIRST, Day, looped

WAVE = np.random.default_rng(0).integers(1000, 9000, 96) / 10


def cautions(rows, network, day):
    results, inputs = check_inputs(rows, network, day, as_suite=False)
    assert inputs is not None
    return [str(fault) for result in results for fault in result.faults if fault.caution]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda day: day({"hvdc": True}), "cable's exchange is not given"),
        (lambda day: day({"loss": 0.05}, positions=(100.0, -95.0)), "taken as its loss"),
        (lambda day: day({}).given(100.0, at=[FIRST]), "where it is calculated"),
        (lambda day: day({}).capacity(500.0, at=[FIRST]), "no limit"),
        (lambda day: day({"approach": "cntc"}, prices=(5.0, 5.0)).capacity(9.0, "BA"), "no limit"),
    ],
)
def test_a_gap_is_a_caution_only_where_it_can_move_an_exchange(make, words):
    [caution] = cautions(*make(looped).arguments())
    assert words in caution
    assert cautions(*make(Day).arguments()) == []


def test_a_cable_that_is_to_be_optimised_gets_no_caution():
    assert cautions(*looped({"hvdc": True, "use_given_exchange": False}).arguments()) == []


def test_a_lone_zero_is_a_caution_unless_the_file_has_one_row_for_each_mtu():
    assert "no row the other way" in cautions(*looped({}).given(0.0).arguments())[0]
    turning = looped({}).given(0.0).drop("given_exchanges", [0]).given(5.0, "BA", at=[FIRST])
    assert cautions(*turning.arguments()) == []


def test_a_spread_needs_a_capacity_only_in_a_loop_and_a_given_border_needs_no_price():
    assert "from A to B" in looped({"approach": "cntc"}).capacity(50.0, "BA").check()["capacities_complete"]
    assert "capacities_complete" not in Day({"approach": "cntc"}).check()
    assert looped({"approach": "cntc"}).given(50.0).drop("prices", range(48)).check() == {}


def test_an_hourly_zone_among_quarter_hours_asks_for_its_borders_resolution():
    def case(**border):
        day = Day({"approach": "cntc", **border}, minutes=15).drop("net_positions", range(96, 192))
        return day.position("zone", "B", -100.0, every=60).arguments()

    assert "resolution_minutes" in cautions(*case())[0]
    assert cautions(*case(resolution_minutes=60)) == []


@pytest.mark.parametrize(
    ("positions", "prices", "words"),
    [
        (WAVE, WAVE / 10, ""),
        (-WAVE, WAVE / 10, "signs reversed"),
        (WAVE / 4, WAVE / 10, "MWh per quarter-hour"),
        (WAVE, WAVE / 100, "ct/kWh"),
        (WAVE, WAVE / 10_000, "EUR/kWh"),
    ],
)
def test_a_day_can_betray_its_own_sign_or_unit(positions, prices, words):
    found = cautions(*Day(minutes=15, positions=(positions, -positions), prices=(prices, 95.0)).arguments())
    assert [words in caution for caution in found] == [True] * bool(words)


def test_like_warnings_are_one_line_and_cautions_keep_their_figures():
    remarks = [
        Fault(code="r", element=zone, message=f"rounded in {count} MTUs") for zone, count in (("A", 3), ("B", 12))
    ]
    doubts = [Fault(element=zone, message=f"{mw} MW off", caution=True) for zone, mw in (("C", 1), ("D", 2), ("E", 2))]
    other_code = Fault(code="s", element="F", message="rounded in 3 MTUs")
    assert condensed([*remarks, *doubts, other_code]) == [
        "C: 1 MW off",
        "D: 2 MW off; the same for E",
        "A: rounded in 3 MTUs; likewise for B",
        "F: rounded in 3 MTUs",
    ]


def test_a_flow_that_a_negative_capacity_forces_is_no_reversed_sign():
    assert cautions(*Day(prices=(20.0, 10.0)).capacity(-100.0, "BA").arguments()) == []


def test_a_loss_that_earns_at_negative_prices_is_no_reversed_sign():
    day = Day({"loss": 0.024, "approach": "cntc"}, positions=(600.0, -585.6), prices=(-100.0, -101.0))
    assert cautions(*day.given(600.0).arguments()) == []
