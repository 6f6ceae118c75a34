"""Cautions on a day's series that only other days can give. `others` come nearest first."""

from collections.abc import Iterable, Sequence
from datetime import timedelta

from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.validation.comparison.levels import price_collapse, price_leaps, trade_jump, whole_day_caution
from dasec_pipeline.validation.comparison.profiles import DayProfile, OtherDay, trusted
from dasec_pipeline.validation.comparison.repeats import repeated_series
from dasec_pipeline.validation.inputs.open_borders import in_loops

_DAY = timedelta(days=1)


def series_cautions(inputs: DayInputs, others: Sequence[OtherDay]) -> list[Fault]:
    """`others` may hold the day's own version in force."""
    today = DayProfile.of(inputs)
    apart = [other for other in others if other.day != inputs.day]
    earlier = [other for other in others if other.day < inputs.day]

    def usual(*unless: str) -> list[DayProfile]:
        """The version in force may be the bad one that this input mends, so it counts only if nothing else does."""
        return trusted(apart, unless) or trusted(others, unless)

    prices = usual("price_level", "prices_in_cents", "price_in_other_unit", "earlier_release")
    return [
        *repeated_series(inputs, apart),
        *trade_jump(inputs, today, usual("trade_level", "positions_in_mwh", "earlier_release")),
        *price_collapse(inputs, today, prices),
        *price_leaps(inputs, today, prices),
        *_rounded_prices(inputs, today, usual("prices_rounded")),
        *_coarser_series(inputs, today, trusted(earlier, ["coarser_than_before"])),
        *_no_longer_given(inputs, earlier),
        *_idle_hubs(inputs, trusted(earlier, ["hub_idle"])),
    ]


def _rounded_prices(inputs: DayInputs, today: DayProfile, recent: Sequence[DayProfile]) -> Iterable[Fault]:
    for places, step in enumerate(("whole euros", "steps of ten cents")):
        zones = [
            zone
            for zone, decimals in today.price_decimals.items()
            if decimals == places
            and _most(day.price_decimals[zone] > places for day in recent if zone in day.price_decimals)
        ]
        if zones:
            message = f"the prices are all in {step}, while those of recent days were finer; were they rounded?"
            yield whole_day_caution("prices_rounded", inputs, zones, message)


def _coarser_series(inputs: DayInputs, today: DayProfile, before: Sequence[DayProfile]) -> Iterable[Fault]:
    """The market's MTU has only ever become shorter, so later days say nothing."""
    advice = "was the input averaged or thinned out?"
    if _most(day.mtu_minutes < today.mtu_minutes for day in before):
        message = f"the net positions have {today.mtu_minutes}-minute MTUs, longer than on the days before; {advice}"
        yield whole_day_caution("coarser_than_before", inputs, [], message)
    elif zones := [
        zone
        for zone, minutes in today.price_minutes.items()
        if _most(day.price_minutes[zone] < minutes for day in before if zone in day.price_minutes)
    ]:
        message = f"the prices change only by the hour, but did more often on the days before; {advice}"
        yield whole_day_caution("coarser_than_before", inputs, zones, message)


def _no_longer_given(inputs: DayInputs, earlier: Sequence[OtherDay]) -> Iterable[Fault]:
    """A whole series that is late or misdated leaves no gap, so only earlier days can show that it is missing."""
    before = trusted(earlier, ["exchange_no_longer_given"])
    yesterday = trusted([other for other in earlier if other.day == inputs.day - _DAY], [])
    given, regional = inputs.given_sent.notna(), inputs.flow_based_positions.notna().all()
    free = [border for border in inputs.network.borders.values() if not given[border.name].all()]
    lost = {
        border.name
        for border in free
        if any(_most(border.name in day.given_borders for day in days) for days in (yesterday, before))
        and border.use_given_exchange
        and not given[border.name].any()
    }
    message = "its exchange was given on the days before, but is calculated on this one; is a file late or misdated?"
    for border, is_open in zip(free, in_loops(free, set(regional.index[regional])), strict=True):
        if is_open and border.name in lost:
            yield whole_day_caution("exchange_no_longer_given", inputs, [border.name], message)


def _idle_hubs(inputs: DayInputs, before: Sequence[DayProfile]) -> Iterable[Fault]:
    """The zones' balance confirms a sole hub's zero. Among several, one hub's trade may be booked to another."""
    idle = (inputs.hub_positions == 0).all()
    shared = [hub for hubs in inputs.network.hubs_of.values() if hubs[1:] for hub in hubs]
    if hubs := [hub for hub in shared if idle[hub] and _most(hub in day.busy_hubs for day in before)]:
        message = "the hub's net position is 0 all day, but it traded on the days before; is it booked to another hub?"
        yield whole_day_caution("hub_idle", inputs, hubs, message)


def _most(votes: Iterable[bool]) -> bool:
    cast = list(votes)
    return sum(cast) > len(cast) / 2
