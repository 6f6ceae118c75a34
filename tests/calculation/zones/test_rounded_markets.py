"""Days solved analytically, whose prices and net positions were rounded. Each is checked and verified too."""

import pandas as pd
import pytest

from dasec_pipeline.api import calculate_day
from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.review.verify.optimality import distances
from dasec_pipeline.review.verify.solving import Solvers
from dasec_pipeline.validation.results.result_checks import check_result
from tests.calculation.days import DAY, MTUS, border, day, flow, from_noon, steady, triangle

LOSSY = {"loss": 0.024}


def cntc(name, capacity=600, **keys):
    return border(name, approach="cntc", **keys), capacity


def market(lines, positions, prices=(), **series):
    """Zones are A, B, C and D, in that order."""
    capacities = {entry["name"]: capacity for entry, capacity in lines if capacity}
    series = {"forward": capacities, "backward": capacities, "prices": dict(zip("ABCD", prices, strict=False))} | series
    return day([entry for entry, _ in lines], dict(zip("ABCD", positions, strict=False)), **series)


def sound(inputs):
    result = calculate(inputs)
    assert [str(check.faults[0]) for check in check_result(inputs, result) if not check.passed] == []
    assert [str(level.faults[0]) for level in distances(inputs, result, Solvers()) if level.faults] == []
    assert not [warning for warning in result.warnings if warning.caution]
    return result.zones


def messages(zones):
    return " ".join(warning.message for warning in zones.warnings)


def chain(*positions):
    lines = [cntc("A-B", 1000), cntc("B-C", 2000), cntc("C-D", 2000, ramp_mw=600)]
    return market(lines, positions, [10, 50, 50, 50])


def around(line):
    """A-B, beside a flow-based route through C."""
    return [line, (border("A-C"), None), (border("B-C"), None)]


def test_a_gain_that_rounding_explains_does_not_fill_a_cable():
    assert steady(sound(market([cntc("A-B", **LOSSY)], [500, -488], [52.64, 53.94])).exchanges, "A", "B") == 500


def test_where_both_directions_gain_the_net_positions_choose():
    assert steady(sound(market([cntc("A-B", **LOSSY)], [600, -585.6], [-100, -101])).exchanges, "A", "B") == 600


def test_where_both_directions_gain_and_either_can_be_full_the_greater_gain_chooses():
    for prices, sent in (([-100, -101, -100], -600), ([-101, -100, -100], 600)):
        zones = sound(market(around(cntc("A-B", **LOSSY)), [0, 0, 14.4], prices))
        assert steady(zones.exchanges, "A", "B") == sent


def test_a_cable_may_stay_short_of_full_in_the_direction_that_breaks_even():
    # A > B gains nothing and B > A gains 4.74 EUR/MWh, but the market cannot send both ways.
    zones = sound(market([cntc("A-B", **LOSSY)], [500, -488], [-97.6, -100]))
    assert steady(zones.exchanges, "A", "B") == 500
    assert "cannot fill this CNTC border from B to A, where it gains" in messages(zones)


def test_a_cable_that_loses_money_stays_idle():
    lines = [cntc("A-B", 1400, **LOSSY), cntc("A-C", 1400, **LOSSY), (border("B-C"), None)]
    exchanges = sound(market(lines, [800, 0, -780.8], [100, 100.5, 102.45])).exchanges
    assert (steady(exchanges, "A", "C"), steady(exchanges, "A", "B")) == (800, 0)


def test_a_surplus_is_not_burnt_on_a_cable_that_loses_money():
    lines = [cntc("A-B", 1400, **LOSSY), cntc("A-C", 1400), cntc("B-C", 1400)]
    with pytest.raises(Refusal, match=r"20 MW too much: CNTC border A-B carries 0 MW"):
        calculate(market(lines, [820, -400, -400], [50, 50, 50]))


def test_a_ramped_cable_does_not_burn_what_rounding_left_over():
    zones = sound(market(around(cntc("A-B", ramp_mw=300, **LOSSY)), [300.1, -300, 0], [50, 50, 50]))
    assert steady(zones.exchanges, "A", "B") == 0
    assert set(zones.residuals["residual_mw"]) == {-0.1}


@pytest.mark.parametrize("sent", [300, -300])
def test_a_cent_that_cannot_be_filled_counts_as_none(sent):
    zones = sound(market([cntc("A-B")], [sent, -sent], [50, 50.01]))
    assert steady(zones.exchanges, "A", "B") == sent
    assert "one cent counts as none (24 MTUs" in messages(zones)


def test_only_the_cent_that_cannot_be_filled_is_waived():
    lines = [*around(cntc("A-B")), cntc("C-D")]
    zones = sound(market(lines, [300, -300, 100, -100], [50, 50.01, 50, 50.01]))
    assert (steady(zones.exchanges, "A", "B"), steady(zones.exchanges, "C", "D")) == (600, 100)
    assert [warning.element for warning in zones.warnings] == ["C-D"]


def test_two_cents_that_cannot_be_filled_are_refused():
    with pytest.raises(Refusal, match=r"300 MW short.*a ramp or group may be missing.*require_given_exchange"):
        calculate(market([cntc("A-B")], [300, -300], [50, 50.02]))


def test_a_given_exchange_may_pass_its_capacity_by_one_tick():
    zones = sound(market([cntc("A-B")], [600.1, -600.1], given={"A-B": 600.1}))
    assert steady(zones.exchanges, "A", "B") == 600.1
    assert "passes the capacity by 0.1 MW" in messages(zones)
    with pytest.raises(Refusal, match=r"0.2 MW short"):
        calculate(market([cntc("A-B")], [600.2, -600.2], given={"A-B": 600.2}))


def test_a_given_exchange_may_pass_its_ramp_by_one_tick():
    def stepping(to):
        sent = from_noon(0, to)
        return market([cntc("A-B", ramp_mw=300)], [sent, [-mw for mw in sent]], given={"A-B": sent})

    assert "passes the ramp by 0.1 MW" in messages(sound(stepping(300.1)))
    with pytest.raises(Refusal, match="the ramp of A-B"):
        calculate(stepping(300.2))


def test_a_ramp_elsewhere_leaves_a_border_full_at_the_price_of_a_residual():
    zones = sound(chain(999.9, -1500, 300, 200))
    assert steady(zones.exchanges, "A", "B") == 1000
    assert set(zip(zones.residuals["name"], zones.residuals["residual_mw"], strict=True)) == {("A", 0.1)}


def test_a_ramp_elsewhere_does_not_excuse_a_border_that_is_not_full():
    with pytest.raises(Refusal, match=r"400 MW short.*a ramp or group may be missing"):
        calculate(chain(600, -1100, 300, 200))


def test_each_given_border_adds_to_a_zones_allowance():
    def star(position):
        positions = {"X": position, **dict.fromkeys("ABCD", -100)}
        borders = [border(f"X-{zone}", approach="cntc") for zone in "ABCD"]
        rows = [(mtu, "zone", *entry) for mtu in MTUS for entry in positions.items()]
        given = [(mtu, f"X-{zone}", "X", zone, 100.0) for mtu in MTUS for zone in "ABCD"]
        return calculate_day(
            DAY,
            Topology(format=1, zones=[{"name": zone} for zone in positions], borders=borders),
            pd.DataFrame(rows, columns=["mtu_start", "level", "name", "net_position_mw"]),
            given_exchanges=pd.DataFrame(given, columns=["mtu_start", "border", "from_zone", "to_zone", "sent_mw"]),
        )

    assert set(map(tuple, star(400.2).residuals.iloc[:, 2:].to_numpy())) == {("X", -0.2)}
    with pytest.raises(Refusal):
        star(400.4)


def hourly(positions, prices, **series):
    zones = sound(market(around(cntc("A-B", resolution_minutes=60)), positions, prices, minutes=15, **series))
    return set(zones.exchanges.query("from_zone == 'A' and to_zone == 'B'")["sent_mw"])


def test_an_hourly_border_reads_the_hours_mean_prices():
    assert hourly([300, -300, 0], [[48, 49, 51, 52] * 24, [52, 51, 49, 48] * 24, 50]) == {200}


def test_a_mean_spread_that_rounding_explains_does_not_fill_an_hourly_border():
    assert hourly([300, -300, 0], [[48, 49, 51, 52] * 24, [52.01, 51.01, 49, 48] * 24, 50]) == {200}


def test_a_mean_spread_of_a_whole_cent_fills_an_hourly_border():
    assert hourly([300, -300, 0], [[48, 49, 51, 52] * 24, [52.01, 51.01, 49.01, 48.01] * 24, 50]) == {600}


def test_an_hourly_border_carries_one_value_within_the_hours_least_capacity():
    swinging = [[0, 300, 600, 900] * 24, [0, -300, -600, -900] * 24, 0]
    assert hourly(swinging, [50, 50, 50]) == {300}  # two thirds of the mean
    assert hourly(swinging, [50, 60, 50], forward={"A-B": [600, 500, 600, 600] * 24}) == {500}


def test_an_hourly_border_that_would_have_to_change_within_the_hour_is_refused():
    inputs = market([cntc("A-B", resolution_minutes=60)], [[0, 0, 0, 40] * 24, [0, 0, 0, -40] * 24], minutes=15)
    with pytest.raises(Refusal, match="A-B carries one value in each period of 60 minutes"):
        calculate(inputs)


@pytest.mark.parametrize(("price", "sent"), [(51.9, 0), (52, 200), (52.01, 200), (52.02, 600)])
def test_a_tariff_lowers_the_gain(price, sent):
    zones = sound(market(around(cntc("A-B", tariff_eur_per_mwh=2)), [300, -300, 0], [50, price, 50]))
    assert steady(zones.exchanges, "A", "B") == sent


def test_ramps_differ_by_direction():
    borders = triangle({"approach": "cntc", "ramp_forward_mw": 400, "ramp_backward_mw": 200})
    prices, capacity = {"A": 50, "C": from_noon(51, 40)}, {"A-C": 600}
    series = {"prices": prices, "forward": capacity, "backward": {"A-C": 0}, "before": {"A-C": 0}}
    zones = sound(day(borders, dict.fromkeys("ABC", 0), **series))
    assert flow(zones.exchanges, "A", "C") == [400] + [600] * 9 + [400, 200] + [0] * 12


def test_a_cable_that_gains_both_ways_and_is_full_in_neither_is_refused_with_the_rule():
    with pytest.raises(Refusal, match=r"whole capacity of 600 MW from A to B; .* a ramp or group may be missing"):
        calculate(market([cntc("A-B", **LOSSY)], [500, -488], [-100, -101]))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_ramped_cable_that_gains_alike_both_ways_is_full_at_the_price_of_a_residual(sign):
    # 700 MW lose 24.5 MW. The 24.4 MW in the net positions would be the loss of 697.1 MW, and the other way is smaller.
    capacities = {"forward": {"A-B": 650 + 50 * sign}, "backward": {"A-B": 650 - 50 * sign}}
    lines = around(cntc("A-B", loss=0.035, ramp_mw=5000))
    zones = sound(market(lines, [500, -475.6, 0], [-100, -100, -100], **capacities))
    assert steady(zones.exchanges, "A", "B") == 700 * sign


def test_a_cent_that_a_ramped_border_cannot_fill_counts_as_none_too():
    zones = sound(market([cntc("A-B", ramp_mw=600)], [300, -300], [50, 50.01], before={"A-B": 300}))
    assert "one cent counts as none (24 MTUs" in messages(zones)


def cautions(inputs):
    return [warning.message for warning in calculate(inputs).warnings if warning.caution]


@pytest.mark.parametrize(("sender", "limit"), [("A", "export_capacity_mw"), ("B", "import_capacity_mw")])
def test_a_group_explains_a_border_only_in_the_direction_that_it_limits(sender, limit):
    tables = {"border_groups": [{"name": "G", "borders": ["A-B"], "from": sender, limit: 300}]}
    assert cautions(market([cntc("A-B")], [300, -300], [10, 90], tables=tables)) == []
    (caution,) = cautions(market([cntc("A-B")], [300, -300], [90, 10], tables=tables))
    assert "more from B to A" in caution and "(24 MTUs" in caution


def test_a_ramp_explains_a_border_only_in_the_direction_that_it_limits():
    # A > B loses money all day. No ramp keeps it from sending less at a peak, while one does in each trough.
    swinging = [[300, 0] * 12, [-300, 0] * 12]
    (caution,) = cautions(market([cntc("A-B", ramp_mw=300)], swinging, [90, 10], before={"A-B": 0}))
    assert "more from B to A" in caution and "(12 MTUs" in caution
