from dataclasses import replace
from datetime import date, datetime, time
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from dasec_pipeline.calculation.zones.step import calculate_zones
from dasec_pipeline.market.clock import mtu_starts
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.review.explain.zone_border import explain
from tests.calculation.days import DAY, border, day, from_noon, triangle

POSITIONS = {"A": 900, "B": 0, "C": -900}
RISING = {"A": from_noon(0, 900), "B": 0, "C": from_noon(0, -900)}
CNTC = {"approach": "cntc"}


def said(inputs, name="A-C", at=time(12)):
    return explain(inputs, calculate_zones(inputs).exchanges, name, at)


def reasons(text):
    return [line.split(":")[0] for line in text.splitlines()[2:] if not line.startswith((" ", "Marginal", "Gain"))]


def group(**limits):
    return {"border_groups": [{"name": "G", "from": "A", "borders": ["A-C"], **limits}]}


def test_costs_are_set_against_the_other_route():
    # 300 + 2 * 650 directly, and twice 300 + 2 * 250 by way of B.
    text = said(day(triangle(linear_cost=300.0), POSITIONS))
    assert reasons(text) == ["Set by costs"]
    assert "A sends 650 MW to C." in text
    assert text.endswith("  A > C (A-C): 1600\n  A > B > C (A-B, B-C): 1600")


def test_a_route_against_the_flow_counts_as_a_saving():
    assert said(day(triangle(), POSITIONS), "A-B").endswith("  A > B (A-B): 600\n  A > C > B (A-C, B-C): 600")


def test_an_idle_route_is_shown_to_be_dearer():
    text = said(day(triangle({"linear_cost": 0.0}, linear_cost=1000.0), POSITIONS))
    assert "A > C (A-C): 1800\n  A > B > C (A-B, B-C): anywhere from -2000 to 2000" in text


@pytest.mark.parametrize(
    ("inputs", "expected", "detail"),
    [
        (day(triangle({"loss": 0.05}), POSITIONS | {"C": -870}, given={"A-C": 600}), ["Given"], "570 MW arrives"),
        (day(triangle(), POSITIONS, forward={"A-C": 500}), ["At capacity"], "A > C is 500 MW"),
        (day(triangle(), POSITIONS, backward={"A-C": -700}), ["Forced by a negative capacity"], "C > A is -700 MW"),
        (
            day(triangle(CNTC), POSITIONS, forward={"A-C": 800}, prices={"A": 10, "C": 20}),
            ["At capacity", "CNTC price spread"],
            "A at 10.00 and C at 20.00",
        ),
        (day(triangle({"ramp_mw": 300.0}), RISING), ["Held by a ramp"], "300 MW from the MTU before"),
        (day(triangle(), RISING, group(ramp_mw=300.0)), ["Held by a group's ramp"], "group G"),
        (day(triangle(), POSITIONS, group(export_capacity_mw=100.0)), ["Held by a group's capacity"], "G is 100 MW"),
        (day(triangle({"intuitive": True}), POSITIONS, prices={"A": 9, "C": 5}), ["Held by intuitiveness"], "Nothing"),
        (day([border("A-C"), border("A-B")], POSITIONS), ["Fixed by net positions"], "900 MW"),
        (day(triangle(), POSITIONS, given={"A-B": 100}), ["Fixed by net positions"], "800 MW"),
        (
            day(triangle(CNTC), POSITIONS, flow_based={"A": 200}, prices={"A": 5, "C": 5}),
            ["Fixed by net positions"],
            "700 MW",
        ),
        (day(triangle(), POSITIONS, forward={"A-B": 100}), ["Fixed by limits elsewhere"], "400; A-B: at capacity"),
        (
            day(triangle(), POSITIONS, {"decouplings": [{"valid_from": DAY, "valid_to": DAY, "borders": "A-C"}]}),
            ["Decoupled"],
            "Nothing is sent",
        ),
    ],
)
def test_each_reason(inputs, expected, detail):
    text = said(inputs)
    assert reasons(text) == expected
    assert detail in text


DETOUR_TOO_DEAR = {"direct": {"linear_cost": 0.0}, "linear_cost": 1000.0}
ALL_OF_A = {"border_groups": [{"name": "G", "from": "A", "borders": ["A-B", "A-C"], "export_capacity_mw": 900.0}]}


@pytest.mark.parametrize(
    "inputs",
    [
        day(triangle(**DETOUR_TOO_DEAR, intuitive=True), POSITIONS, prices={"A": 10, "B": 20, "C": 50}),
        day(triangle(**DETOUR_TOO_DEAR, intuitive=True), POSITIONS, prices={"A": 30, "B": 20, "C": 50}),
        day(triangle(**DETOUR_TOO_DEAR), POSITIONS, backward={"A-B": 0}),
        day(triangle(), POSITIONS, ALL_OF_A),
    ],
)
def test_a_limit_that_stands_in_the_way_of_nothing_is_no_reason(inputs):
    assert [reasons(said(inputs, name)) for name in ("A-B", "B-C", "A-C")] == [["Set by costs"]] * 3


def test_only_the_direction_that_costs_would_use_holds_a_route():
    # A may not send to B. That C may not send to B either is beside the point.
    text = said(day(triangle(intuitive=True), POSITIONS, prices={"A": 30, "B": 20, "C": 50}))
    assert text.endswith("A > B > C (A-B, B-C): 0; A-B: held by intuitiveness")


@pytest.mark.parametrize("seed", range(3))
def test_the_intuitive_borders_that_are_named_are_those_that_change_the_result(seed):
    random, names = np.random.default_rng(seed), ["-".join(pair) for pair in combinations("ABCDE", 2)]
    linear = dict(zip(names, random.choice([0.0, 100.0, 600.0], len(names)), strict=True))
    prices = dict(zip("ABCDE", [0, *random.permutation([10, 20, 30]), 40], strict=True))
    positions = {"A": 900, "B": 200, "C": 0, "D": -300, "E": -800}

    def solved(intuitive):
        borders = [border(name, intuitive=name in intuitive, linear_cost=linear[name]) for name in names]
        inputs = day(borders, positions, prices=prices)
        return inputs, calculate_zones(inputs).exchanges

    def change(intuitive):
        return (solved(intuitive)[1]["sent_mw"] - exchanges["sent_mw"]).abs().max()

    inputs, exchanges = solved(names)
    named = {name for name in names if "Held by intuitiveness" in explain(inputs, exchanges, name, time(0))}
    assert named
    assert change(named) < 0.25 < min(change(named - {name}) for name in named)


def test_an_hourly_border_is_at_the_lowest_capacity_of_its_hour():
    inputs = day(triangle({"resolution_minutes": 60}), POSITIONS, minutes=15, forward={"A-C": [700, 500] * 48})
    assert "A > C is 500 MW at its lowest in these 60 minutes" in said(inputs)


def cable(export, prices, capacity=600, **keys):
    positions = {"A": export, "C": -export * (1 - keys.get("loss", 0))}
    limits = {"A-C": capacity}
    prices = dict(zip("AC", prices, strict=True))
    return day([border("A-C", **CNTC, **keys)], positions, prices=prices, forward=limits, backward=limits)


@pytest.mark.parametrize(
    ("inputs", "expected", "detail"),
    [
        # 0.976 * 53.94 - 52.64 is 0.0054, which the rounding of two prices could explain.
        (cable(500, (52.64, 53.94), loss=0.024), [], "A > C: 0.0054 EUR, too small to tell"),
        (cable(600, (-100, -101), loss=0.024), ["At capacity", "CNTC price spread"], "both directions gain"),
        (cable(300, (10, 20), capacity=float("nan")), [], "A > C: 10 EUR, a sure gain"),
        (cable(300, (50, 50.01)), [], "A > C: 0.01 EUR, one cent that could not be filled"),
        (cable(0, (50, 51), tariff_eur_per_mwh=2.0), ["CNTC spread too small"], "A > C: -1 EUR, a sure loss"),
        (cable(400, (10, 20), installed_mw=400.0), ["At its installed size", "CNTC price spread"], "400 MW at most"),
        (cable(400, (10, 20), ramp_mw=50.0), ["CNTC price spread"], "within its ramp or group"),
    ],
)
def test_the_cntc_rule_on_rounded_prices(inputs, expected, detail):
    text = said(inputs)
    assert reasons(text) == ["Fixed by net positions", *expected]
    assert detail in text


def test_an_exchange_that_todays_rule_would_not_give_is_not_explained_by_it():
    exchanges = calculate_zones(cable(500, (10, 10))).exchanges
    assert "Not by the CNTC rule: it is 100 MW from" in explain(cable(500, (10, 20)), exchanges, "A-C", time(12))


def test_each_direction_has_its_own_ramp():
    ramps = {"ramp_forward_mw": 300.0, "ramp_backward_mw": 5000.0}
    assert "300 MW from the MTU before, toward A > C" in said(day(triangle(ramps), RISING))
    falling = {"A": from_noon(900, 0), "B": 0, "C": from_noon(-900, 0)}
    assert reasons(said(day(triangle(ramps), falling))) == ["Set by costs"]


def test_an_hourly_border_is_explained_by_its_hour():
    borders = triangle(CNTC | {"resolution_minutes": 60})
    inputs, mtus = day(borders, POSITIONS, forward={"A-C": 800}), pd.DatetimeIndex(mtu_starts(DAY, 15))
    frames = {k: v.iloc[[0] * len(mtus)].set_axis(mtus) for k, v in vars(inputs).items() if isinstance(v, pd.DataFrame)}
    frames["prices"] = frames["prices"].assign(A=[48, 49, 51, 52] * 24, C=[52, 51, 49, 48] * 24)
    text = said(replace(inputs, minutes=15, **frames))
    assert reasons(text) == ["One value per period"]
    assert "A at 50.00 and C at 50.00 EUR/MWh as means over 60 minutes" in text


def test_a_ramp_also_holds_the_mtu_before_a_rise():
    inputs = day(triangle({"ramp_mw": 300.0}), RISING)
    assert "300 MW to the next MTU" in said(inputs, at=time(11, 59))
    assert reasons(said(inputs, at=time(13))) == ["Set by costs"]


def test_zones_in_either_order_stand_for_each_border_between_them():
    inputs = day([*triangle(), border("A-C-2")], POSITIONS)
    assert said(inputs, "c>a") == f"{said(inputs, 'A-C')}\n\n{said(inputs, 'A-C-2')}"
    with pytest.raises(Refusal, match=r"A-D: no such zone, border, hub or pair of CCPs .* nearest names are A-"):
        said(inputs, "A-D")


def test_an_instant_names_its_mtu_and_must_lie_in_the_day():
    inputs = day(triangle(), RISING)
    assert said(inputs, at=datetime.fromisoformat("2026-01-15T11:20Z")) == said(inputs)
    with pytest.raises(Refusal, match="not in delivery day"):
        said(inputs, at=datetime.fromisoformat("2026-01-15T23:00Z"))


@pytest.mark.parametrize(
    ("when", "message"), [(date(2026, 3, 29), "skips 02:30"), (date(2025, 10, 26), r"02:30\+02:00 or .*02:30\+01:00")]
)
def test_a_time_that_the_clock_change_skips_or_repeats_is_refused(when, message):
    inputs, mtus = day(triangle(), POSITIONS), pd.DatetimeIndex(mtu_starts(when, 60))
    frames = {k: v.iloc[[0] * len(mtus)].set_axis(mtus) for k, v in vars(inputs).items() if isinstance(v, pd.DataFrame)}
    inputs = replace(inputs, day=when, **frames)
    with pytest.raises(Refusal, match=message):
        said(inputs, at=time(2, 30))
    assert "at 12:00 CE" in said(inputs)
