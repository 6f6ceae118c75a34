"""When a day's own figures put its prices in doubt, and which findings they give."""

import numpy as np
import pytest

from dasec_pipeline.market.clock import mtu_starts, stamp
from dasec_pipeline.validation.inputs.input_checks import check_inputs
from tests.validation.inputs.two_zones import BORDER, DAY, Day, looped

EXPOSED = [{"name": f"{zone}:{ccp}", "area": zone, "nemo": ccp, "ccp": ccp} for zone, ccp in ("AX", "BY")]
CNTC, MTUS = {"approach": "cntc"}, [stamp(mtu) for mtu in mtu_starts(DAY, 60)]
CURVE = np.random.default_rng(1).integers(4000, 12000, 24) / 100


def findings(day):
    results, inputs = check_inputs(*day.arguments(), as_suite=False)
    assert inputs is not None
    return [fault for result in results for fault in result.faults]


def codes(day):
    return [(fault.code, fault.severity) for fault in findings(day)]


CONTRADICTED, OFF_SPREAD = [("prices_contradict_exchange", "caution")], [("exchange_off_spread", "remark")]


@pytest.mark.parametrize(
    ("border", "against", "hubs", "expected"),
    [
        (CNTC, 2.0, EXPOSED, CONTRADICTED),
        (CNTC, 2.0, [], OFF_SPREAD),
        (CNTC, 0.02, EXPOSED, OFF_SPREAD),
        (CNTC | {"hvdc": True}, 18.0, EXPOSED, OFF_SPREAD),
        (CNTC | {"hvdc": True}, 60.0, EXPOSED, CONTRADICTED),
        ({"hvdc": True}, 85.0, EXPOSED, []),
        ({"hvdc": True}, 400.0, EXPOSED, CONTRADICTED),
        ({}, 400.0, EXPOSED, []),
    ],
)
def test_how_far_an_exchange_may_run_against_its_spread(border, against, hubs, expected):
    day = Day(border, prices=(50.0 + against, 50.0), hubs=hubs).given(100.0)
    assert [each for each in codes(day) if each[0] != "signs_reversed"] == expected


def test_a_border_of_a_flow_based_region_may_run_against_its_spread():
    day = Day(CNTC, prices=([68.0, 30.0] * 12, 50.0), hubs=EXPOSED, zones=[{"name": zone} for zone in "ABC"])
    day.topology["borders"].append({**BORDER, "name": "B-C", "from": "B", "to": "C", "approach": "flow_based"})
    day.given(100.0).position("zone", "C", 0.0).add("prices", zone="C", price_eur_per_mwh=50.0)
    assert [fault.code for fault in findings(day) if fault.caution] == []


def test_a_contradiction_names_its_border_its_zones_and_just_its_mtus():
    prices = np.where(np.isin(np.arange(24), [3, 9]), 500.0, 50.0)
    [fault] = findings(Day(CNTC, prices=(50.0, prices), hubs=EXPOSED).given(100.0).capacity(300.0))
    assert (fault.caution, fault.elements, fault.mtus) == (True, ("A-B", "A", "B"), (MTUS[3], MTUS[9]))


@pytest.mark.parametrize(
    ("stated", "supplied", "expected"), [(None, 50.0, []), (50.0, np.nan, []), (50.0, 200.0, CONTRADICTED)]
)
def test_a_supplied_ramp_replaces_the_topologys_in_excusing_an_exchange(stated, supplied, expected):
    sent = np.array([100.0, 150.0] * 12)
    day = Day(CNTC | {"ramp_mw": stated}, positions=(sent, -sent), hubs=EXPOSED).given(sent)
    assert codes(day.capacity(300.0, ramp_mw=supplied).capacity(300.0, "BA", ramp_mw=supplied)) == expected


def test_a_negative_capacity_excuses_no_more_than_it_forces():
    assert codes(Day(CNTC, prices=(20.0, 10.0), hubs=EXPOSED).given(100.0).capacity(-100.0, "BA")) == []
    assert codes(Day(prices=(20.0, 10.0)).capacity(-10.0, "BA")) == [("signs_reversed", "caution")]


@pytest.mark.parametrize(
    ("hours", "neighbour", "hubs", "expected"),
    [
        (24, 20.0, EXPOSED, ("filled_with_zeros", "caution")),
        (24, 20.0, [], ("run_of_zeros", "remark")),
        (10, 20.0, EXPOSED, ("run_of_zeros", "remark")),
        (15, 20.0, EXPOSED, ("filled_with_zeros", "caution")),
        (15, 0.5, EXPOSED, ("run_of_zeros", "remark")),
    ],
)
def test_a_price_of_zero(hours, neighbour, hubs, expected):
    [fault] = findings(Day(prices=([0.0] * hours + [0.1] * (24 - hours), neighbour), hubs=hubs))
    assert (fault.code, fault.severity, fault.elements, fault.mtus) == (*expected, ("A",), tuple(MTUS[:hours]))


@pytest.mark.parametrize(
    ("dearer", "expected"),
    [
        (CURVE, []),
        (CURVE / 0.969, []),  # as across a lossy cable
        (CURVE + 150, []),
        (CURVE * 4.25, [("price_in_other_unit", "caution")]),
        (CURVE * 1.19, [("price_in_other_unit", "caution")]),
        (np.roll(CURVE, 1), [("price_shifted", "caution")]),
    ],
)
def test_a_neighbours_price_in_another_unit_or_at_another_time(dearer, expected):
    assert codes(Day(prices=(CURVE, dearer.round(2)), hubs=EXPOSED)) == expected


def test_prices_that_fit_the_cables_an_hour_earlier_are_late():
    def cables(lag):
        turning = np.where(np.arange(24) // 4 % 2, 1.0, -1.0)
        day = Day(positions=(300 * turning, -300 * turning), prices=(50.0, 50 + np.roll(turning, lag)))
        day.topology["borders"] = [{**BORDER, **CNTC, "hvdc": True, "name": name} for name in "XYZ"]
        for name in "XYZ":
            for (start, end), sign in (("AB", 1), ("BA", -1)):
                sent = (100 * sign * turning).clip(min=0)
                day.add("given_exchanges", border=name, from_zone=start, to_zone=end, sent_mw=sent)
        return [fault for fault in findings(day) if fault.caution]

    [fault] = cables(1)
    assert (fault.code, fault.elements, "60 minutes late" in fault.message) == ("prices_shifted", (), True)
    assert cables(0) == []


def test_what_a_decoupling_sets_aside_is_a_caution_only_if_it_is_trade():
    def decoupled(sent):
        day = looped({}, decouplings=[{"valid_from": DAY, "valid_to": DAY, "borders": ["A-B"]}])
        return {(f.code, f.caution, f.elements, f.mtus) for f in findings(day.given(sent).capacity(9.0)) if f.caution}

    assert decoupled(0.0) == set()
    assert decoupled([0.0, 5.0] * 12) == {("decoupled_trade", True, ("A-B",), tuple(MTUS[1::2]))}


def test_a_coarse_series_is_a_caution_only_if_it_has_gaps_too():
    def hourly(count):
        day = Day(minutes=15).capacity(500.0, "BA")
        day.capacity(500.0, at=MTUS[:2], file="one.csv").capacity(500.0, at=MTUS[2:count], file="two.csv")
        day.tables["capacities"] = day.tables["capacities"].fillna({"file": "fine.csv"})
        return {each for each in codes(day) if each[0].startswith("resolution")}

    assert (hourly(24), hourly(12)) == ({("resolution_inferred", "remark")}, {("resolution_guessed", "caution")})


def test_a_refusal_names_an_islands_zones_and_all_its_mtus():
    results, _ = check_inputs(*Day(positions=(105.0, -100.0)).arguments(), as_suite=False)
    [fault] = [fault for result in results for fault in result.faults]
    assert (fault.code, fault.elements, fault.mtus) == ("zones_sum_to_losses", ("A", "B"), tuple(MTUS))


@pytest.mark.parametrize("lag", [0, 1, -4])
def test_quarter_hourly_prices_that_never_equal_a_neighbours_can_still_be_late(lag):
    chance = np.random.default_rng(2)
    common, own = chance.uniform(40, 120, 96).round(2), chance.uniform(20, 30, 96).round(2)
    found = findings(Day(minutes=15, prices=(common, np.roll(common + own + 80, lag).round(2)), hubs=EXPOSED))
    assert [(fault.code, *fault.elements) for fault in found] == [("price_shifted", zone) for zone in "AB" if lag]
