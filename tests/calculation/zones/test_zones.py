import pytest

from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.calculation.zones.step import calculate_zones
from tests.calculation.days import DAY, border, day, flow, from_noon, steady, triangle

POSITIONS = {"A": 900, "B": 0, "C": -900}
CNTC = {"approach": "cntc"}
EQUAL = {"A": 30, "B": 30, "C": 30}
RISING = {"A": 30, "B": 40, "C": 50}
GROUP = {"name": "G", "borders": ["A-C"], "from": "A"}

# Borders, series, then A>C and A>B.
CASES = {
    "costs alone": (triangle(), {}, 600, 300),
    "linear cost": (triangle(linear_cost=300.0), {}, 650, 250),
    "capacity": (triangle(CNTC), {"prices": EQUAL, "forward": {"A-C": 500}}, 500, 400),
    "capacity off the grid": (triangle(), {"forward": {"A-C": 500.09}}, 500, 400),
    "installed size": (triangle({"installed_mw": 500}), {"forward": {"A-C": 550}}, 500, 400),
    "spread": (triangle(CNTC), {"prices": RISING, "forward": {"A-C": 800}}, 800, 100),
    "under half a cent": (triangle(CNTC), {"prices": {**EQUAL, "C": 30.004}, "forward": {"A-C": 800}}, 600, 300),
    "negative capacity": (triangle(), {"backward": {"A-C": -700}}, 700, 200),
    "intuitiveness": (triangle(intuitive=True), {"prices": {"A": 30, "B": 20, "C": 50}}, 900, 0),
    "given": (triangle(), {"given": {"A-C": -100}}, -100, 1000),
    "group capacity": (triangle(), {"tables": {"border_groups": [{**GROUP, "export_capacity_mw": 450}]}}, 450, 450),
    "group capacity by MTU": (triangle(), {"tables": {"border_groups": [GROUP]}, "forward": {"G": 400}}, 400, 500),
    "spread under a group": (
        triangle(CNTC),
        {"tables": {"border_groups": [GROUP]}, "prices": RISING, "forward": {"A-C": 800, "G": 750}},
        750,
        150,
    ),
    "flow-based position": (triangle(CNTC), {"prices": EQUAL, "flow_based": {"A": 120, "C": -120}}, 780, 120),
    "decoupled border": (
        triangle(),
        {"tables": {"decouplings": [{"valid_from": DAY, "valid_to": DAY, "borders": ["A-C"]}]}},
        0,
        900,
    ),
}


@pytest.mark.parametrize("scale", [1e-5, 1e-2, 1.0, 1e3])
@pytest.mark.parametrize("case", CASES)
def test_each_constraint_alone(case, scale):
    borders, series, direct, around = CASES[case]
    zones = calculate_zones(day(borders, POSITIONS, scale=scale, **series))
    assert [steady(zones.exchanges, *ends) for ends in ("AC", "AB", "BC")] == [direct, around, around]
    assert len(zones.exchanges) == 24 * 6
    assert zones.residuals.empty


@pytest.mark.parametrize("scale", [1e-5, 1.0, 1e3])
@pytest.mark.parametrize("given", [{"A-C": 600}, {}])
def test_losses(given, scale):
    zones = calculate_zones(day(triangle({"loss": 0.05}), {**POSITIONS, "C": -870}, given=given, scale=scale))
    assert (steady(zones.exchanges, "A", "C"), steady(zones.exchanges, "A", "C", "received_mw")) == (600, 570)
    assert steady(zones.exchanges, "A", "B") == 300


def test_lossy_border_is_never_used_both_ways():
    # 50 MW of losses take 1000 MW sent; 750 one way and 250 back would be cheaper.
    inputs = day(triangle({"loss": 0.05}), {**POSITIONS, "C": -850}, prices={"A": -90, "B": -90, "C": -90})
    exchanges = calculate_zones(inputs).exchanges
    assert set(exchanges.loc[exchanges["border"] == "A-C", "sent_mw"]) == {0, 1000}
    assert steady(exchanges, "A", "B") == -100


@pytest.mark.parametrize("scale", [1e-5, 1.0, 1e3])
@pytest.mark.parametrize("on_group", [False, True])
def test_ramp(on_group, scale):
    borders = triangle() if on_group else triangle({"ramp_mw": 300})
    tables = {"border_groups": [{**GROUP, "ramp_mw": 300}]} if on_group else {}
    positions = {zone: from_noon(0, value) for zone, value in POSITIONS.items()}
    zones = calculate_zones(day(borders, positions, tables, scale=scale))
    assert flow(zones.exchanges, "A", "C") == [0] * 11 + [150, 450] + [600] * 11
    assert flow(zones.exchanges, "A", "B") == [0] * 11 + [-150, 450] + [300] * 11
    assert ["ramps freely" in warning.message for warning in zones.warnings] == [True]


def test_spread_is_followed_as_fast_as_the_ramp_allows():
    borders = triangle({**CNTC, "ramp_mw": 300})
    zones = calculate_zones(day(borders, POSITIONS, before={"A-C": -100}, prices=RISING, forward={"A-C": 850}))
    assert flow(zones.exchanges, "A", "C") == [200, 500, 800] + [850] * 21
    assert not zones.warnings


def test_ramp_toward_a_given_exchange():
    given = {"A-C": from_noon(float("nan"), 0)}
    zones = calculate_zones(day(triangle({"ramp_mw": 250}), POSITIONS, given=given))
    assert flow(zones.exchanges, "A", "C") == [600] * 10 + [500, 250] + [0] * 12


def test_parallel_borders_share_by_their_costs():
    borders = [border("A-B"), border("B-A-cable", quadratic_cost=3.0)]
    exchanges = calculate_zones(day(borders, {"A": 400, "B": -400})).exchanges
    assert exchanges[exchanges["from_zone"] == "A"].groupby("border")["sent_mw"].max().tolist() == [300, 100]


def test_spread_needs_no_capacity_where_net_positions_decide():
    zones = calculate_zones(day([border("A-C", **CNTC)], {"A": 70, "C": -70}, prices=RISING))
    assert steady(zones.exchanges, "A", "C") == 70


def test_residual_goes_to_the_largest_net_position():
    residuals = calculate_zones(day(triangle(), {"A": 900.1, "B": -300, "C": -600})).residuals
    assert set(zip(residuals["name"], residuals["residual_mw"], strict=True)) == {("A", -0.1)}


def test_net_positions_off_the_grid_are_adjusted_least():
    residuals = calculate_zones(day(triangle(), {"A": 900.04, "B": -300.01, "C": -600.03})).residuals
    assert residuals.groupby("name")["residual_mw"].max().to_dict() == {"A": -0.04, "B": 0.01, "C": 0.03}


def test_rounding_keeps_balances():
    # The optimum is 66.67 and 33.33.
    exchanges = calculate_zones(day(triangle(), {"A": 100, "B": 0, "C": -100})).exchanges
    assert [steady(exchanges, *ends) for ends in ("AC", "AB", "BC")] == [66.7, 33.3, 33.3]


def test_zone_without_borders():
    result = calculate(day([], {"A": 0, "B": 0}))
    assert result.zone_exchanges.empty and result.area_exchanges.empty and result.hub_exchanges.empty


def test_allowance_applies_to_the_rounded_loss():
    # 869.5 MW deliver 839.0675 MW, published as 839.1: one tick from the net position, not 1.3.
    zones = calculate_zones(day([border("A-C", loss=0.035)], {"A": 869.5, "C": -839.2}, forward={"A-C": 869.5}))
    assert steady(zones.exchanges, "A", "C", "received_mw") == 839.1


def test_rounded_loss_does_not_keep_a_ramped_cable_from_its_capacity():
    # 614.2 MW lose 14.74 MW, and the 14.7 MW in the net positions would be the loss of 612.5 MW.
    borders = triangle({**CNTC, "loss": 0.024, "ramp_mw": 600})
    zones = calculate_zones(day(borders, {**POSITIONS, "C": -885.3}, prices=RISING, forward={"A-C": 614.2}))
    assert steady(zones.exchanges, "A", "C") == 614.2
    assert zones.residuals.empty
    below = calculate_zones(day(borders, {**POSITIONS, "C": -885.3}, prices=RISING, forward={"A-C": 800}))
    assert steady(below.exchanges, "A", "C") == 612.5


@pytest.mark.parametrize("limit", ["ramp", "group"])
def test_flow_against_a_spread_is_reported_where_no_limit_explains_it(limit):
    borders = [border("A-B"), border("A-C", **CNTC, ramp_mw=5000 if limit == "ramp" else None)]
    tables = {"border_groups": [{**GROUP, "export_capacity_mw": 5000}]} if limit == "group" else {}
    series = {"prices": {"A": 50, "B": 50, "C": 10}, "forward": {"A-C": 1000}, "backward": {"A-C": 1000}}
    (warning,) = calculate_zones(day(borders, POSITIONS, tables, before={"A-C": 900}, **series)).warnings
    assert warning.element == "A-C"
    assert warning.caution and "more from C to A" in warning.message and "24 MTUs" in warning.message


def test_border_that_ramps_down_ahead_of_a_given_exchange_is_not_reported():
    series = {"prices": RISING, "forward": {"A-C": 800}, "given": {"A-C": from_noon(float("nan"), 0)}}
    zones = calculate_zones(day(triangle({**CNTC, "ramp_mw": 300}), POSITIONS, before={"A-C": 800}, **series))
    assert flow(zones.exchanges, "A", "C") == [800] * 10 + [600, 300] + [0] * 12
    assert not zones.warnings


@pytest.mark.parametrize("export", [-700, -30, 10, 400])
def test_a_lossy_border_takes_the_cheaper_of_its_two_directions(export):
    # 10 MW of losses mean 200 MW sent one way or the other, and B passes on the rest.
    around = {200: export - 200, -200: export + 190}
    best = min(around, key=lambda sent: abs(around[sent]))
    zones = calculate_zones(day(triangle({"loss": 0.05}), {"A": export, "B": 0, "C": 10 - export}))
    assert (steady(zones.exchanges, "A", "C"), steady(zones.exchanges, "A", "B")) == (best, around[best])
