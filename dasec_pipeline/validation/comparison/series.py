"""Cautions on a day's series that only other days can give. `others` come nearest first."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, timedelta

import numpy as np

from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.validation.comparison.levels import price_collapse, price_leaps, trade_jump, whole_day_caution
from dasec_pipeline.validation.comparison.profiles import DayProfile, OtherDay, VaryingSeries, trusted, varying_series
from dasec_pipeline.validation.inputs.open_borders import in_loops

_DAY = timedelta(days=1)
_DAYS_SEARCHED = 8  # for a repeated series, so that last week's is among them
_ROUND_MW = 50
# How many values a series needs to be unmistakable: beside its neighbour in time, and among many more days.
_TELLING_NEXT_DAY, _TELLING_ANY_DAY = 2, 6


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
    ]


def repeated_series(inputs: DayInputs, others: Sequence[OtherDay]) -> Iterable[Fault]:
    # A later day that was found to repeat another is the copy, and this one the original.
    originals = [other for other in others if other.day < inputs.day or "series_repeated" not in other.cautions]
    digests = {o.day: set(found.digests.split()) for o in originals[:_DAYS_SEARCHED] if (found := o.profile())}
    repeated: dict[tuple[date, str], list[str]] = defaultdict(list)
    for series in varying_series(inputs):
        if day := next((day for day, known in digests.items() if series.digest in known), None):
            # A small hub may trade the same blocks again, and one stale hub alone would not sum to its area.
            is_next = abs(day - inputs.day) == _DAY and series.quantity != "hub net position"
            if _telling_values(inputs, series) >= (_TELLING_NEXT_DAY if is_next else _TELLING_ANY_DAY):
                repeated[day, series.quantity].append(series.element)
    for (day, quantity), elements in repeated.items():
        subject = (
            f"{len(elements)} {quantity}s vary, yet equal those"
            if elements[1:]
            else f"the {quantity} varies, yet equals that"
        )
        message = f"{subject} of {day}, MTU for MTU; was one day's input dated as the other's?"
        yield whole_day_caution("series_repeated", inputs, elements, message)


def _telling_values(inputs: DayInputs, series: VaryingSeries) -> int:
    """How many distinct values no limit explains. A full border repeats whenever its capacity does."""
    values = series.values
    free = np.isfinite(values) & (values % _ROUND_MW != 0)
    if series.quantity == "given exchange":
        free &= values != inputs.forward_capacities[series.element].to_numpy(dtype=float)[: len(values)]
        free &= values != -inputs.backward_capacities[series.element].to_numpy(dtype=float)[: len(values)]
    return len(np.unique(values[free]))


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


def _most(votes: Iterable[bool]) -> bool:
    cast = list(votes)
    return sum(cast) > len(cast) / 2
