"""What other days say of a day's series, on a chain of five zones."""

from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

import numpy as np
import pytest

from dasec_pipeline.validation.comparison.profiles import DayProfile, OtherDay
from dasec_pipeline.validation.comparison.series import series_cautions
from dasec_pipeline.validation.comparison.vanished import vanished_series
from dasec_pipeline.validation.inputs.alignment import align
from tests.validation.inputs.two_zones import BORDER, DAY, FIRST, HUBS, Day, looped

ZONES = list("ABCDE")


def chain(offset=0, seed=None, minutes=15):
    """A exports to B. Prices lie between 60 and 120."""
    chance, count = np.random.default_rng(100 + offset if seed is None else seed), 24 * 60 // minutes
    export, prices = chance.integers(5000, 9000, count) / 10, chance.integers(6000, 12000, (5, count)) / 100
    day = Day(day=DAY + timedelta(days=offset), minutes=minutes, positions=(export, -export), prices=prices[:2])
    for zone, values in zip(ZONES[2:], prices[2:], strict=True):
        day.position("zone", zone, 0.0).add("prices", zone=zone, price_eur_per_mwh=values)
    day.topology["zones"] = [{"name": zone} for zone in ZONES]
    day.topology["borders"] = [
        {**BORDER, "name": f"{a}-{b}", "from": a, "to": b, "approach": "flow_based"} for a, b in pairwise(ZONES)
    ]
    return align(*day.arguments())


def other(inputs, *cautions):
    return OtherDay(inputs.day, cautions, lambda: DayProfile.of(inputs))


def found(inputs, *others):
    return [(fault.code, *fault.elements) for fault in series_cautions(inputs, others)]


def priced(inputs, zones, change):
    return replace(inputs, prices=inputs.prices.assign(**{zone: change(inputs.prices[zone]) for zone in zones}))


def times(factor):
    return lambda prices: (prices * factor).round(2)


TODAY, YESTERDAY = chain(), chain(-1)
SPOILT = [
    (priced(TODAY, "C", times(4.25)), ("price_level", "C")),
    (priced(TODAY, "AB", times(11.6)), ("price_level", "A", "B")),
    (priced(TODAY, ZONES, times(7.46)), ("price_level", *ZONES)),
    (priced(TODAY, ZONES, times(0.1)), ("price_level",)),
    (priced(TODAY, "D", np.round), ("prices_rounded", "D")),
    (priced(TODAY, "DE", lambda prices: prices.round(1)), ("prices_rounded", "D", "E")),
    (priced(TODAY, "E", lambda prices: prices.to_numpy()[::4].repeat(4)), ("coarser_than_before", "E")),
    (chain(minutes=60), ("coarser_than_before",)),
    (replace(TODAY, zone_positions=TODAY.zone_positions / 4), ("trade_level",)),
]


@pytest.mark.parametrize(("spoilt", "finding"), SPOILT)
def test_a_cautioned_day_neither_blinds_the_next_nor_blames_a_sound_one(spoilt, finding):
    assert found(spoilt, other(YESTERDAY, "file_unread")) == [finding]
    bad = replace(other(spoilt, finding[0]), day=DAY - timedelta(days=1))
    assert finding in found(spoilt, bad, other(chain(-2)))
    assert found(chain(seed=7), bad, other(chain(-2))) == []
    assert found(chain(seed=7), other(spoilt), other(YESTERDAY)) == []  # its own version, which had no caution


@pytest.mark.parametrize(
    ("today", "yesterday"),
    [
        pytest.param(priced(TODAY, "ABCD", times(0.02)), YESTERDAY, id="all but one zone collapse"),
        pytest.param(TODAY, priced(YESTERDAY, "AB", times(0.02)), id="some recover from a collapse"),
        pytest.param(TODAY, priced(YESTERDAY, ZONES, times(0.1)), id="all recover from a collapse"),
        pytest.param(priced(priced(TODAY, "AB", times(3)), "C", times(2)), YESTERDAY, id="a leap that fades"),
        pytest.param(priced(TODAY, "A", lambda prices: (prices / 20).round()), YESTERDAY, id="a few whole prices"),
        pytest.param(*(priced(day, "A", lambda _: 21.37) for day in (TODAY, YESTERDAY)), id="a flat price again"),
        pytest.param(*(priced(day, "A", np.round) for day in (TODAY, YESTERDAY)), id="always whole euros"),
        pytest.param(TODAY, chain(-1, minutes=60), id="the MTU becomes shorter"),
    ],
)
def test_what_real_markets_do_gets_no_caution(today, yesterday):
    assert found(today, other(yesterday)) == []


def test_a_repeated_series_is_named_with_the_day_that_it_repeats():
    stale = priced(TODAY, "C", lambda _: chain(-7).prices["C"].to_numpy())
    [fault] = series_cautions(stale, [other(chain(-back)) for back in range(1, 9)])
    assert (fault.code, fault.elements, len(fault.mtus)) == ("series_repeated", ("C",), 96)
    assert "2026-04-14" in fault.message


def test_of_two_equal_days_the_one_without_the_caution_is_blamed_unless_it_is_the_earlier():
    copy = chain(1, seed=100)
    assert len(found(TODAY, other(copy))) == 2
    assert found(TODAY, other(copy, "series_repeated")) == found(TODAY, other(TODAY)) == []
    assert len(found(copy, other(TODAY, "series_repeated"))) == 2


def test_an_exchange_that_follows_its_limits_may_repeat():
    def repeats(sent, capacity=2000.0):
        days = (looped({}, day=day).given(sent).capacity(capacity) for day in (DAY, DAY - timedelta(days=1)))
        today, yesterday = (align(*day.arguments()) for day in days)
        return found(today, other(yesterday))

    uneven = [612.0, 433.0, 77.7] * 8
    assert repeats(uneven) == [("series_repeated", "A-B")]
    assert repeats(uneven, uneven) == repeats([0.0, 300.0, 600.0] * 8) == []


def pair(today, yesterday):
    """The findings on the first of two days, each of which a function builds for its date."""
    days = (build(day).arguments() for build, day in ((today, DAY), (yesterday, DAY - timedelta(days=1))))
    inputs, before = (align(*arguments) for arguments in days)
    return found(inputs, other(before))


def test_a_full_border_may_repeat_although_its_capacity_is_not_supplied():
    def full(sent):
        return lambda day: looped({"approach": "cntc"}, day=day).given(sent)

    assert pair(*[full([315.0, 295.0, 315.0] * 8)] * 2) == []
    assert pair(*[full(np.arange(301.0, 325.0))] * 2) == [("series_repeated", "A-B")]


def test_a_capacity_may_repeat_unless_it_is_worked_out_hour_by_hour():
    def limited(capacity):
        return lambda day: looped({}, day=day).capacity(capacity)

    assert pair(*[limited([612.0, 433.0, 577.0] * 8)] * 2) == []
    assert pair(*[limited(np.arange(601.0, 625.0))] * 2) == [("series_repeated", "A-B")]


def test_stale_hours_are_named():
    evening = np.arange(96) >= 72
    stale = priced(TODAY, "C", lambda prices: np.where(evening, YESTERDAY.prices["C"], prices))
    [fault] = series_cautions(stale, [other(YESTERDAY)])
    assert (fault.code, fault.elements) == ("series_repeated", ("C",))
    assert (fault.mtus[0], len(fault.mtus)) == ("2026-04-21T16:00:00Z", 24)


@pytest.mark.parametrize(
    ("morning", "expected"),
    [
        pytest.param([1443.6, 843.6, 243.6, -367.8, -967.8, -1443.6], [], id="a cable turns along its ramp"),
        pytest.param([889.2, 973.6, 990.0, 880.8, 867.4, 990.0], [("series_repeated", "A-B")], id="free values"),
    ],
)
def test_a_morning_like_yesterdays(morning, expected):
    def cable(rest):
        sent = np.array([*morning, *[rest] * 18])
        return lambda day: looped({}, day=day).given(sent.clip(min=0)).given((-sent).clip(min=0), "BA")

    assert pair(cable(10.0), cable(20.0)) == expected


@pytest.mark.parametrize(("usual", "expected"), [(80.0, [("hub_idle", "A:X")]), (5.0, [])])
def test_a_hub_that_stops_trading(usual, expected):
    def split(mw):
        return lambda day: Day(day=day, hubs=HUBS).position("hub", "A:X", mw).position("hub", "A:Y", 100 - mw)

    assert pair(split(0.0), split(usual)) == expected


def test_a_leap_is_scarcity_if_the_zone_imports_and_is_cheap_off_peak():
    def leap(zone):
        return priced(TODAY, zone, lambda prices: np.where(np.arange(96) < 24, prices, prices + 300))

    assert found(leap("B"), other(YESTERDAY)) == []
    assert found(leap("A"), other(YESTERDAY)) == [("price_level", "A")]


def test_an_exchange_that_was_given_is_missed_only_where_the_day_leaves_it_open():
    def before(back, given, *cautions):
        day = looped({}, day=DAY - timedelta(days=back))
        return other(align(*(day.given(60.0) if given else day).arguments()), *cautions)

    def missed(day, *others):
        return found(align(*day.arguments()), *(others or [before(1, True)]))

    noticed = before(1, False, "exchange_no_longer_given")
    assert missed(looped({})) == missed(looped({}), noticed, before(2, True)) == [("exchange_no_longer_given", "A-B")]
    assert missed(looped({}), noticed, before(2, True), before(3, False)) == []  # it was given just once
    assert missed(looped({}).given(60.0)) == missed(Day()) == missed(looped({"use_given_exchange": False})) == []


def test_a_direction_has_vanished_only_if_its_flow_went_with_it():
    def gone(later):
        rows, network, _ = later.arguments()
        return vanished_series(Day().given(100.0).given(0.0, "BA").arguments()[0], 1, rows, network, DAY)

    assert gone(Day().given(100.0)) == gone(Day().given(7.0, "BA")) == gone(Day(minutes=15).given(100.0)) == []
    assert [(fault.element, fault.mtu) for fault in gone(Day().given(0.0, "BA"))] == [("A-B", FIRST)]
