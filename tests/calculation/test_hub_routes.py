"""Circles of hubs, and residuals on one-way hub lines. The days are solved analytically."""

import pytest

from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.review.verify.optimality import distances
from dasec_pipeline.review.verify.solving import Solvers
from dasec_pipeline.validation.results.result_checks import check_result
from tests.calculation.days import border, day, steady


def hubs(*names):
    return [{"name": name, "area": name[0], "nemo": name[2], "ccp": name[2]} for name in names]


def chain_of_debts(alpha):
    """Y owes X and Z owes Y, at 90 EUR/MWh. A circle in A, at 3 EUR/MWh, pays off two debts and builds up one."""
    tables = {"hubs": hubs("A:X", "A:Y", "A:Z", "B:X", "B:Y", "C:Y", "C:Z"), "settings": {"alpha": alpha}}
    positions = {"A:X": 0, "A:Y": 0, "A:Z": 0, "B:X": 100, "B:Y": -100, "C:Y": 100, "C:Z": -100}
    return calculate(day([], dict.fromkeys("ABC", 0), tables, hubs=positions, prices={"A": 3, "B": 90, "C": 90}))


def test_a_circle_on_ordinary_lines_at_an_ordinary_price_gets_a_caution_that_alpha_removes():
    result = chain_of_debts(alpha=0.001)
    (warning,) = result.warnings
    assert steady(result.hub_exchanges, "A:Y", "A:X") == 3000
    assert (warning.code, warning.caution, warning.elements) == ("hub_circle", True, ("A", "A:X", "A:Y", "A:Z"))
    assert "3000 MW" in warning.message and "raise alpha" in warning.message and len(warning.mtus) == 24
    assert chain_of_debts(alpha=2.0).warnings == ()


def one_way_day(exports, positions):
    """X can only send to Y, and only Y reaches zone B."""
    lines = [{"from": "A:X", "to": "A:Y", "one_way": True}, {"from": "A:Y", "to": "B"}]
    tables = {"hubs": hubs("A:X", "A:Y"), "hub_lines": lines}
    return day([border("A-B")], {"A": exports, "B": -exports}, tables, hubs=positions, prices={"A": 50, "B": 50})


def test_a_residual_goes_to_a_hub_that_has_a_line_for_it():
    # By its turn X would take the residual, and import 0.1 MW.
    inputs = one_way_day(-0.1, {"A:X": 0, "A:Y": 0})
    result = calculate(inputs)
    assert set(zip(result.residuals["name"], result.residuals["residual_mw"], strict=True)) == {("A:Y", -0.1)}
    assert all(check.passed for check in check_result(inputs, result)) and not result.degraded
    assert not [level.faults for level in distances(inputs, result, Solvers()) if level.faults]


def test_more_than_a_residual_without_a_line_is_still_refused():
    with pytest.raises(Refusal, match=r"no route for 0\.3 MW"):
        calculate(one_way_day(0, {"A:X": -0.3, "A:Y": 0.3}))


def test_a_day_on_which_every_zone_is_decoupled_is_all_zeros():
    outage = {"valid_from": "2026-01-15", "valid_to": "2026-01-15", "zones": ["A", "B"]}
    inputs = day([border("A-B")], {"A": 0, "B": 0}, {"decouplings": [outage]})
    result = calculate(inputs)
    assert result.zone_exchanges["sent_mw"].tolist() == result.area_exchanges["sent_mw"].tolist() == [0] * 48
    assert all(check.passed for check in check_result(inputs, result))
    assert not [level.faults for level in distances(inputs, result, Solvers()) if level.faults]


def test_a_circle_that_is_spread_over_several_hubs_of_each_ccp_counts_whole():
    # The circle of 3,000 MW is spread over twelve lines, and each carries less than A's own trade.
    twins = [{**hub, "name": hub["name"] + "2", "nemo": hub["nemo"] + "2"} for hub in hubs("A:X", "A:Y", "A:Z")]
    tables = {"hubs": hubs("A:X", "A:Y", "A:Z", "B:X", "B:Y", "C:Y", "C:Z") + twins}
    positions = {hub["name"]: 0 for hub in tables["hubs"]}
    positions |= {"A:X": 1000, "A:X2": -1000, "B:X": 100, "B:Y": -100, "C:Y": 100, "C:Z": -100}
    result = calculate(day([], dict.fromkeys("ABC", 0), tables, hubs=positions, prices={"A": 3, "B": 90, "C": 90}))
    assert result.hub_exchanges["sent_mw"].max() <= 1000
    (warning,) = result.warnings
    assert warning.code == "hub_circle" and "3000 MW" in warning.message


def test_a_residual_finds_its_hub_across_a_lossy_border():
    # B:X needs 97.6 MW and can only get them from A:X, whose 100 MW arrive as a trace less at the rounded loss.
    lines = [{"from": "A:X", "to": "B:X"}, {"from": "A:Y", "to": "B:Y"}]
    lines += [{"from": "A:X", "to": "A:Y", "one_way": True}, {"from": "B:X", "to": "B:Y", "one_way": True}]
    tables = {"hubs": hubs("A:X", "A:Y", "B:X", "B:Y"), "hub_lines": lines}
    positions = {"A:X": 100, "A:Y": 333.3, "B:X": -97.6, "B:Y": -325.3}
    inputs = day(
        [border("A-B", loss=0.024)], {"A": 433.3, "B": -422.9}, tables, hubs=positions, prices={"A": 9, "B": 9}
    )
    result = calculate(inputs)
    assert result.residuals["residual_mw"].abs().max() == 0.1
    assert all(check.passed for check in check_result(inputs, result)) and not result.degraded
