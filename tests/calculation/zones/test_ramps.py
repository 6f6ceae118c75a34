"""Ramps on loops, ramps by MTU and the time limit. The days are solved analytically."""

from dataclasses import replace

import numpy as np
import pytest

from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.calculation.solving.highs_calls import SolverError
from dasec_pipeline.calculation.zones.step import calculate_zones
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.review.explain.zone_border import explain_zone_border
from dasec_pipeline.review.reconcile.broken_rules import breaches
from dasec_pipeline.review.verify.optimality import distances
from dasec_pipeline.review.verify.solving import Solvers
from dasec_pipeline.validation.results.result_checks import check_result
from tests.calculation.days import border, day, flow, from_noon, triangle
from tests.calculation.zones.test_rounded_markets import cntc, market, sound

HOURLY_LOOP = [cntc("A-B", 1000, resolution_minutes=60), cntc("A-C", 1000, ramp_mw=100), cntc("C-B", 1000)]
FLOW_BASED_LOOP = [(border("A-B"), None), cntc("A-C", 1000, ramp_mw=100), (border("C-B"), None)]


def ramping_down(lines, b, c, minutes, **series):
    """A's export falls by 100 MW twice from MTU 8. A-C gains 3 EUR/MWh twice, and then loses about 6."""

    def around(before, *during):
        return [before] * 8 + [*during] + [during[-1]] * (24 * 60 // minutes - 8 - len(during))

    exports = np.array(around(800, 800, 700, 600))
    prices = [50, around(50, 53, 53, b, 50), around(50, 53, 53, c, 50)]
    return market(lines, [exports, 50 - exports, -50], prices, minutes=minutes, **series)


def sent(zones, start, end):
    return zones.exchanges.query("from_zone == @start and to_zone == @end")["sent_mw"].tolist()


def cautions(zones):
    return {warning.code: warning for warning in zones.warnings if warning.caution}


def with_ramps(inputs, name, forward=np.nan, backward=np.nan):
    none = inputs.forward_capacities * np.nan
    return replace(inputs, forward_ramps=none.assign(**{name: forward}), backward_ramps=none.assign(**{name: backward}))


@pytest.mark.parametrize(("b", "c"), [(43.99, 43.99), (44, 44), (44.01, 44.01), (43.99, 44), (44, 43.99)])
def test_a_cent_does_not_move_a_loop_with_a_coarser_border(b, c):
    # In that hour A exports 675 MW on average, and B imports 625. A-B carries a third of their sum.
    assert sent(sound(ramping_down(HOURLY_LOOP, b, c, 15)), "A", "B")[8:12] == [433.3] * 4


def test_explain_says_that_the_small_gain_counts_and_that_the_gains_cancel():
    inputs = ramping_down(HOURLY_LOOP, 43.99, 43.99, 15)
    exchanges = calculate_zones(inputs).exchanges
    assert "-0.0025 EUR, too small to fill or close it" in " ".join(explain_zone_border(inputs, exchanges, "A-B", 10))
    assert "the gains cancel" in " ".join(explain_zone_border(inputs, exchanges, "A-C", 10))


@pytest.mark.parametrize("price", [43.99, 44, 44.01])
def test_a_ramp_on_a_flow_based_loop_gets_a_caution_unless_net_positions_fix_it(price):
    inputs = ramping_down(FLOW_BASED_LOOP, price, price, 60)
    caution = cautions(calculate_zones(inputs))["flow_undetermined_by_prices"]
    assert (caution.elements, len(caution.mtus)) == (("A-C",), 3)
    direct, positions = np.array([300] * 9 + [200] + [100] * 14), inputs.zone_positions
    fixed = positions.assign(A=positions["A"] - direct, C=positions["C"] + direct)
    assert sent(sound(replace(inputs, flow_based_positions=fixed)), "A", "C") == direct.tolist()


def test_gains_that_clearly_do_not_cancel_determine_a_flow_based_loop():
    inputs = ramping_down(FLOW_BASED_LOOP, 45, 45, 60, before={"A-C": 300})
    assert sent(sound(inputs), "A", "C")[8:11] == [1000, 900, 800]


def test_a_border_that_one_cent_fills_beside_a_ramp_gets_a_caution():
    lines = [cntc("A-B"), cntc("A-C", ramp_mw=2000), (border("C-B"), None)]
    zones = calculate_zones(market(lines, [300, -300, 0], [50, from_noon(50, 50.01), 50]))
    assert sent(zones, "A", "B") == from_noon(200, 600)
    assert cautions(zones)["flow_rests_on_a_cent"].message.startswith("it would be up to 400 MW different")
    sound(market(lines, [300, -300, 0], [50, 50.02, 50]))


def test_a_missing_start_is_a_caution_where_it_could_hold_the_first_mtu():
    def zones(**series):
        return calculate_zones(market(FLOW_BASED_LOOP, [0, 0, 0], [50, 55, 60], **series))

    assert list(cautions(zones())) == ["ramp_start_decides"]
    assert not cautions(started := zones(before={"A-C": 0}))
    assert sent(started, "A", "C")[:2] == [100, 200]


def stepping_up(**keys):
    return day(triangle(keys), {"A": from_noon(0, 900), "B": 0, "C": from_noon(0, -900)})


@pytest.mark.parametrize("standing", [{}, {"ramp_mw": 600}, {"ramp_mw": 10}])
def test_a_supplied_ramp_replaces_the_topologys(standing):
    # The step from 0 to 600 MW is spread evenly around noon.
    zones = sound(with_ramps(stepping_up(**standing), "A-C", 100, 100))
    assert flow(zones.exchanges, "A", "C")[8:16] == [0, 50, 150, 250, 350, 450, 550, 600]


def test_a_supplied_ramp_holds_only_the_change_into_its_mtu_and_toward_its_direction():
    at_noon = [np.nan] * 12 + [200] + [np.nan] * 11
    assert flow(sound(with_ramps(stepping_up(), "A-C", at_noon)).exchanges, "A", "C")[10:14] == [0, 200, 400, 600]
    assert flow(sound(with_ramps(stepping_up(), "A-C", backward=at_noon)).exchanges, "A", "C")[11:13] == [0, 600]


def test_the_checks_explain_and_reconcile_know_a_supplied_ramp():
    inputs, unramped = with_ramps(stepping_up(), "A-C", 100), calculate(stepping_up())
    ours = calculate_zones(inputs).exchanges
    assert [check.name for check in check_result(inputs, unramped) if not check.passed] == ["zone_ramps"]
    assert "its full ramp of 100 MW" in " ".join(explain_zone_border(inputs, ours, "A-C", 12))
    assert breaches("zone", inputs, ours, unramped.zone_exchanges)["ramps"] == 500


def test_a_supplied_ramp_lets_a_cntc_border_stay_short_of_full():
    rising = np.minimum(100 * np.arange(1, 25), 600)
    inputs = market([cntc("A-B")], [rising, -rising], [10, 50], before={"A-B": 0})
    assert sent(sound(with_ramps(inputs, "A-B", 100)), "A", "B") == rising.tolist()
    with pytest.raises(Refusal, match="require_given_exchange"):
        calculate_zones(inputs)


def test_a_group_of_all_its_borders_limits_a_zones_net_position():
    def zone_a(exports, **limits):
        tables = {"border_groups": [{"name": "NP", "from": "A", "borders": ["A-B", "A-C"], **limits}]}
        lines, before = [cntc("A-B"), cntc("A-C"), cntc("B-C")], {"A-B": 0, "A-C": 0}
        return market(lines, [exports, -exports, 0], [10, 50, 50], tables=tables, before=before)

    # A is far cheaper, and only the limit on its net position explains that its borders are not full.
    rising = np.minimum(300 * np.arange(1, 25), 900)
    for inputs in (
        zone_a(rising, export_capacity_mw=900, ramp_mw=300),
        with_ramps(zone_a(rising, export_capacity_mw=900), "NP", 300),
    ):
        assert sent(sound(inputs), "A", "B")[:4] == [200, 400, 600, 600]
    with pytest.raises(Refusal, match="the export capacity of group NP is 800 MW"):
        calculate_zones(zone_a(rising, export_capacity_mw=800, ramp_mw=300))
    with pytest.raises(Refusal, match="the ramp of NP allows a change of 200 MW"):
        calculate_zones(with_ramps(zone_a(rising), "NP", 200))


def test_a_gain_that_a_groups_flow_based_members_share_gets_a_caution():
    tables = {"border_groups": [{"name": "NP", "from": "A", "borders": ["A-B", "A-C"], "export_capacity_mw": 300}]}
    lines = [cntc("A-B"), (border("A-C"), None), (border("B-C"), None)]
    zones = calculate_zones(market(lines, [300, -300, 0], [10, 50, 50], tables=tables))
    assert cautions(zones)["flow_undetermined_by_prices"].elements == ("A-B",)


def test_a_lossy_cable_within_rounding_of_its_ramp_is_not_said_to_lack_one():
    # The cable follows its ramp, but 0.1 MW in the losses is 4 MW on it, and the ramp before leaves no room for that.
    lines = [cntc("A-B", loss=0.025, ramp_mw=100), (border("A-C"), None), (border("B-C"), None)]
    losses = np.minimum(2.5 * np.arange(1, 25) - 0.2, 14.8)
    tables = {"settings": {"residual_ticks_per_node": 0}}
    zones = calculate_zones(market(lines, [losses, 0, 0], [10, 50, 30], before={"A-B": 0}, tables=tables))
    assert sent(zones, "A", "B")[0] == pytest.approx(92, abs=2) and not cautions(zones)


@pytest.mark.parametrize("tick", [0.1, 0.0001])
def test_past_its_time_limit_the_zone_step_publishes_a_degraded_schedule(tick):
    def result_within(seconds):
        # 10 MW of losses mean 200 MW one way or the other, so each MTU needs a search.
        tables = {"settings": {"zone_time_limit_seconds": seconds, "tick_mw": tick}}
        inputs = day(triangle({"loss": 0.05, "ramp_mw": 300}), {"A": 30, "B": 0, "C": -20}, tables)
        result = calculate(inputs)
        assert not [level.faults for level in distances(inputs, result, Solvers()) if level.faults]
        return result, [(check.name, check.blocking) for check in check_result(inputs, result) if not check.passed]

    hasty, failed = result_within(0.0)
    assert list(hasty.degraded_steps) == ["zones"] and "zone_time_limit_seconds = 0" in hasty.degraded_reason
    assert failed == [("zone_not_degraded", False)]
    patient, failed = result_within(3600.0)
    assert (patient.degraded, failed, set(sent(patient.zones, "A", "C"))) == (False, [], {200})


def test_a_missing_start_is_a_caution_as_far_into_the_day_as_the_ramp_reaches():
    def zones(first_gain, **series):
        dearer = [50] * first_gain + [60] * (24 - first_gain)
        return calculate_zones(market(FLOW_BASED_LOOP, [0, 0, 0], [50, 50, dearer], **series))

    # From -1000 MW in the first MTU, A-C takes twenty more to fill.
    caution = cautions(zones(first_gain=1))["ramp_start_decides"]
    assert len(caution.mtus) == 19 and "1900 MW" in caution.message
    assert not cautions(zones(first_gain=20))
    assert not cautions(started := zones(first_gain=1, before={"A-C": 0}))
    assert sent(started, "A", "C")[:3] == [100, 200, 300]


@pytest.mark.parametrize("failing", ["zones.step.cheaper_than_rounded", "zones.doubts.cheapest_step"])
def test_a_solver_that_fails_with_a_schedule_in_hand_degrades_the_day(monkeypatch, failing):
    def fail(*_):
        raise SolverError("PIQP did not reach the accuracy needed")

    monkeypatch.setattr(f"dasec_pipeline.calculation.{failing}", fail)
    zones = calculate_zones(market(FLOW_BASED_LOOP, [0, 0, 0], [50, 55, 60], before={"A-C": 0}))
    assert sent(zones, "A", "C")[:2] == [100, 200] and "a solver failed" in zones.degraded
