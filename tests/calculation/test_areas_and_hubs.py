from dataclasses import replace

import pytest

from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.calculation.hubs import least_exposure
from dasec_pipeline.calculation.solving import solvers
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.review.verify.optimality import distances
from dasec_pipeline.review.verify.solving import Solvers
from tests.calculation.days import DAY, border, day, flow, from_noon, steady

AREAS = {
    "areas": [{"name": "D1", "zone": "D"}, {"name": "D2", "zone": "D"}],
    "area_borders": [
        {"name": "F-D1", "from": "F", "to": "D1", "border": "F-D", "thermal_capacity_mw": 3000},
        {"name": "D2-F", "from": "D2", "to": "F", "border": "F-D", "thermal_capacity_mw": 1000},
        {"name": "D1-D2", "from": "D1", "to": "D2", "linear_cost": 0, "quadratic_cost": 1},
    ],
}
HUBS = [{"name": f"{zone}:{ccp}", "area": zone, "nemo": ccp, "ccp": ccp} for zone in "AB" for ccp in "XY"]
X_TO_Y = {"A:X": 100, "A:Y": 0, "B:X": 0, "B:Y": -100}


def hub_day(positions, borders=None, **tables):
    zones, prices = {"A": 100, "B": -100}, {"A": 10, "B": 20}
    return calculate(day(borders or [border("A-B")], zones, {"hubs": HUBS, **tables}, hubs=positions, prices=prices))


def test_thermal_split():
    result = calculate(day([border("F-D")], {"F": 1000, "D": -1000}, AREAS, areas={"D1": -600, "D2": -400}))
    pairs = (("F", "D1"), ("F", "D2"), ("D1", "D2"))
    assert [steady(result.area_exchanges, *pair) for pair in pairs] == [750, 250, 150]


def test_losses_are_split_too():
    inputs = day([border("F-D", loss=0.04)], {"F": 1000, "D": -960}, AREAS, areas={"D1": -560, "D2": -400})
    exchanges = calculate(inputs).area_exchanges
    assert [steady(exchanges, "F", area, "received_mw") for area in ("D1", "D2")] == [720, 240]
    assert steady(exchanges, "D1", "D2") == 160


def test_area_residual():
    result = calculate(day([border("F-D")], {"F": 1000, "D": -1000}, AREAS, areas={"D1": -600.1, "D2": -400}))
    assert set(map(tuple, result.residuals.iloc[:, 1:].to_numpy())) == {("area", "D1", 0.1)}


# Without a volume term, y MW may go by B:X at the same NFE, and (100 - y)^2 + 2y^2 is least at 33.3.
@pytest.mark.parametrize(("objective", "direct"), [("absolute", 100), ("quadratic", 66.7)])
def test_ccps_trade_where_the_price_is_low(objective, direct):
    result = hub_day(X_TO_Y, settings={"hub_objective": objective})
    assert not result.degraded
    assert steady(result.hub_exchanges, "A:X", "A:Y") == 100
    assert steady(result.hub_exchanges, "A:Y", "B:Y") == direct
    assert result.exposures.to_numpy().tolist() == [["X", "Y", 24000]]


@pytest.mark.parametrize("alpha", [1e-5, 1e-3, 1.0])
def test_exposure_nets_over_the_day(alpha):
    morning, evening = from_noon(100, 0), from_noon(0, 100)
    positions = {"A:X": morning, "A:Y": evening, "B:X": from_noon(0, -100), "B:Y": from_noon(-100, 0)}
    result = hub_day(positions, settings={"alpha": alpha})
    assert flow(result.hub_exchanges, "A:X", "B:Y") == morning
    assert flow(result.hub_exchanges, "A:Y", "B:X") == evening
    assert result.exposures["nfe_eur"].tolist() == [0]


@pytest.mark.parametrize("alpha", [1e-5, 1e-4, 1e-3])
def test_a_cent_of_spread_is_no_tie(alpha):
    # The first hour leaves X a claim of 100,000 EUR. Each MW sent by way of A:Y takes a spread off it, so the
    # least volume does that in the second hour alone, whose spread is a cent wider than the others'.
    hubs = {"A:X": 100, "A:Y": 0, "B:X": [0] + [-100] * 23, "B:Y": [-100] + [0] * 23}
    prices = {"A": [1000] + [0] * 23, "B": [1000, 1000.01] + [1000] * 22}
    tables = {"hubs": HUBS, "settings": {"alpha": alpha}}
    result = calculate(day([border("A-B")], {"A": 100, "B": -100}, tables, hubs=hubs, prices=prices))
    assert flow(result.hub_exchanges, "A:Y", "B:X") == [0, 100] + [0] * 22
    # Prices of 1000 are more than ten million times the two smaller alphas.
    assert bool(result.hubs.warnings) == (alpha < 1e-3)


def test_alpha_too_faint_for_the_solvers_is_reported():
    assert [w.code for w in hub_day(X_TO_Y, settings={"alpha": 1e-9}).hubs.warnings] == ["alpha_too_small"]
    assert not hub_day(X_TO_Y).hubs.warnings


@pytest.mark.parametrize("wrong", ["stalls", "stops short"])
def test_highs_takes_over_from_an_interior_point_that_proves_nothing(monkeypatch, wrong):
    real = solvers.interior_point

    def spoilt(program, linear, quadratic, *arguments, **options):
        if quadratic.any():
            return real(program, linear, quadratic, *arguments, **options)
        # The dearest schedule, with duals that fit another objective.
        _, found = real(program, linear.max() - linear, quadratic, *arguments, **options)
        reduced_costs = linear - program.matrix.T @ found.duals
        return float("inf") if wrong == "stalls" else 0.0, replace(found, reduced_costs=reduced_costs)

    monkeypatch.setattr(solvers, "interior_point", spoilt)
    result = hub_day(X_TO_Y)
    assert not result.degraded
    assert steady(result.hub_exchanges, "A:X", "A:Y") == steady(result.hub_exchanges, "A:Y", "B:Y") == 100


def test_restricted_lines():
    result = hub_day(X_TO_Y, hub_lines=[{"from": "A:X", "to": "B:X"}])
    assert steady(result.hub_exchanges, "A:X", "B:X") == steady(result.hub_exchanges, "B:X", "B:Y") == 100
    assert result.exposures["nfe_eur"].tolist() == [48000]


def test_line_costs_break_ties():
    hubs = [{**hub, "ccp": "one"} for hub in HUBS]
    lines = [{"from": a, "to": b} for a in ("A:X", "A:Y") for b in ("B:X", "B:Y")]
    lines[0]["quadratic_cost"] = 5.0
    result = hub_day({"A:X": 50, "A:Y": 50, "B:X": -50, "B:Y": -50}, hubs=hubs, hub_lines=lines)
    # 5x^2 + x^2 + 2(50 - x)^2 is least at 12.5.
    assert steady(result.hub_exchanges, "A:X", "B:X") == 12.5


def test_a_vast_circle_is_the_optimum_and_gets_a_caution():
    hubs = [{"name": ccp, "area": "A", "nemo": ccp, "ccp": ccp} for ccp in "XYZ"]
    lines = [{"from": start, "to": end, "one_way": True} for start, end in ("XY", "YZ", "ZX")]
    positions, prices = {"X": from_noon(100, 0), "Y": 0, "Z": from_noon(-100, 0)}, {"A": from_noon(100, -0.1), "B": 0}
    tables = {"hubs": hubs, "hub_lines": lines}
    result = calculate(day([border("A-B")], {"A": 0, "B": 0}, tables, hubs=positions, prices=prices))
    # The circle pays off two exposures of 100 MW at 100 EUR, and builds up only one.
    assert flow(result.hub_exchanges, "Z", "X") == from_noon(0, 100_000)
    assert [(w.elements, w.caution) for w in result.warnings if "100000 MW" in w.message] == [(tuple("AXYZ"), True)]


def test_hub_without_a_route_is_named():
    lines = [{"from": "A:Y", "to": "B:Y"}, {"from": "A:Y", "to": "A:X", "one_way": True}]
    with pytest.raises(Refusal, match=r"A:X, A:Y, MTU .* no route for 100 MW"):
        hub_day(X_TO_Y, hub_lines=lines)


def test_parallel_borders_stay_apart_down_to_hubs():
    exchanges = hub_day(X_TO_Y, [border("A-B"), border("A-B-cable", quadratic_cost=3.0)]).hub_exchanges
    assert exchanges.groupby("area_border")["sent_mw"].max().to_dict() == {"": 100, "A-B": 75, "A-B-cable": 25}


def test_decoupled_nemo():
    result = hub_day({}, decouplings=[{"valid_from": DAY, "valid_to": DAY, "nemo": "Y"}])
    assert steady(result.hub_exchanges, "A:X", "B:X") == 100
    assert len(result.hub_exchanges) == 24


def test_time_limit_gives_a_degraded_schedule_of_least_line_cost():
    result = hub_day(X_TO_Y, settings={"hub_time_limit_seconds": 0})
    assert "time limit" in result.hubs.degraded
    # The direct line, and two routes of two lines each.
    assert steady(result.hub_exchanges, "A:X", "B:Y") == 50
    assert steady(result.hub_exchanges, "A:X", "B:X") == steady(result.hub_exchanges, "A:X", "A:Y") == 25


def tied_day(objective):
    """Either of Y's two hubs in A can take X's energy at the low price."""
    hubs = [*HUBS, {"name": "A:W", "area": "A", "nemo": "W", "ccp": "Y"}]
    tables = {"hubs": hubs, "settings": {"hub_objective": objective, "alpha": 0.0}}
    return day([border("A-B")], {"A": 100, "B": -100}, tables, hubs=X_TO_Y | {"A:W": 0}, prices={"A": 10, "B": 20})


@pytest.mark.parametrize("objective", ["absolute", "quadratic"])
def test_a_failed_tie_break_keeps_the_least_exposure(monkeypatch, objective):
    def failing(*_):
        raise solvers.SolverError("the time limit was reached")

    monkeypatch.setattr(least_exposure, "solve_quadratic", failing)
    inputs = tied_day(objective)
    result = calculate(inputs)
    assert "the tie-break failed (the time limit was reached)" in result.hubs.degraded
    assert result.exposures["nfe_eur"].tolist() == [24000]  # all of it at A's price, and none at B's
    assert not [fault for level in distances(inputs, result, Solvers()) for fault in level.faults]


def test_an_answer_that_its_duals_do_not_prove_gets_a_caution(monkeypatch):
    assert not calculate(tied_day("quadratic")).warnings
    real = solvers.interior_point
    monkeypatch.setattr(solvers, "interior_point", lambda *arguments, **named: (8e-10, real(*arguments, **named)[1]))
    assert not calculate(tied_day("quadratic")).warnings
    monkeypatch.setattr(solvers, "interior_point", lambda *arguments, **named: (5e-8, real(*arguments, **named)[1]))
    (warning,) = calculate(tied_day("quadratic")).warnings
    assert warning.caution and "the hub exchanges balance, but could not be certified" in warning.message


# By way of A:Y, each MW saves the spread in exposure, and adds a MW to the largest exchange inside A.
@pytest.mark.parametrize(
    ("objective", "price", "loss", "inside"),
    [
        ("absolute", 19.25, 0, 100),
        ("euphemia", 19.25, 0, 0),  # 0.75 EUR, counted once, is less than the 1 EUR for that exchange
        ("euphemia", 18.5, 0, 100),
        ("euphemia", 18.5, 0.05, 100),  # what is sent is worth 20 EUR; what arrives would be worth only 19
    ],
)
def test_the_official_calculators_objective(objective, price, loss, inside):
    arriving, tables = 100 * (1 - loss), {"hubs": HUBS, "settings": {"hub_objective": objective}}
    series = {"hubs": X_TO_Y | {"B:Y": -arriving}, "prices": {"A": price, "B": 20}}
    inputs = day([border("A-B", loss=loss)], {"A": 100, "B": -arriving}, tables, **series)
    result = calculate(inputs)
    assert steady(result.hub_exchanges, "A:X", "A:Y") == inside
    assert result.exposures["nfe_eur"].tolist() == [24 * 100 * (price if inside else 20)]
    assert not [fault for level in distances(inputs, result, Solvers()) for fault in level.faults]
