"""Series that repeat another day's, all day or for some hours. Only values that no limit explains are evidence."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from dasec_pipeline.market.clock import in_words, stamp
from dasec_pipeline.market.directions import Array
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.validation.comparison.levels import whole_day_caution
from dasec_pipeline.validation.comparison.profiles import OtherDay, VaryingSeries, equal_hours, varying_series

_CODE = "series_repeated"
_DAY = timedelta(days=1)
_DAYS_SEARCHED = 8  # so that last week's is among them
_ROUND_MW, _NEAR_ZERO_PRICE = 50, 5.0
# How many values a series needs to be unmistakable. Real capacities repeat, unless they are worked out hour by hour.
_TELLING_NEXT_DAY, _TELLING_ANY_DAY, _TELLING_CAPACITY, _TELLING_PART = 2, 6, 8, 4


def repeated_series(inputs: DayInputs, others: Sequence[OtherDay]) -> Iterable[Fault]:
    # A later day that was found to repeat another is the copy, and this one the original.
    originals = [other for other in others if other.day < inputs.day or _CODE not in other.cautions]
    profiles = {other.day: found for other in originals[:_DAYS_SEARCHED] if (found := other.profile())}
    digests = {day: set(profile.digests.split()) for day, profile in profiles.items()}
    yesterday = profiles.get(inputs.day - _DAY)
    whole: dict[tuple[date, str], list[str]] = defaultdict(list)
    partly: dict[str, dict[str, Array]] = defaultdict(dict)
    for series in varying_series(inputs):
        days = [day for day, known in digests.items() if series.digest in known]
        if days and _is_unmistakable(inputs, series, days):
            whole[days[0], series.quantity].append(series.element)
        elif yesterday and (mtus := _stale_part(inputs, series, equal_hours(series, yesterday))).any():
            partly[series.quantity][series.element] = mtus
    for (day, quantity), elements in whole.items():
        message = f"the {quantity} varies, yet equals that of {day}, MTU for MTU"
        yield whole_day_caution(_CODE, inputs, elements, f"{message}; was one day's input dated as the other's?")
    for quantity, parts in partly.items():
        stale = inputs.mtus[np.any(list(parts.values()), axis=0)]
        message = (
            f"the {quantity} varies, yet equals that of {inputs.day - _DAY} in {len(stale)} MTUs from "
            f"{in_words(stale[0])}; was only part of that day's input overwritten?"
        )
        yield replace(whole_day_caution(_CODE, inputs, list(parts), message), mtus=tuple(map(stamp, stale)))


def _is_unmistakable(inputs: DayInputs, series: VaryingSeries, days: list[date]) -> bool:
    telling = len(np.unique(series.values[_free(inputs, series)]))
    is_next = abs(days[0] - inputs.day) == _DAY
    if series.quantity.endswith("capacity"):
        is_given = series.element in inputs.network.borders and inputs.given_sent[series.element].notna().all()
        return is_next and not days[1:] and not is_given and telling >= _TELLING_CAPACITY
    if _may_be_an_unknown_capacity(inputs, series):
        return telling >= _TELLING_CAPACITY
    # A small hub may trade the same blocks again, and one stale hub alone would not sum to its area.
    return telling >= (_TELLING_NEXT_DAY if is_next and series.quantity != "hub net position" else _TELLING_ANY_DAY)


def _stale_part(inputs: DayInputs, series: VaryingSeries, hours: Array) -> Array:
    """By MTU: it lies in an unbroken run of equal hours that chance does not explain."""
    stale = np.zeros(len(inputs.mtus), dtype=bool)
    if hours.any():
        equal = hours.repeat(60 // inputs.minutes)
        runs, free = np.cumsum(~equal), _free(inputs, series)
        for run in np.unique(runs[equal]):
            mtus = np.flatnonzero(equal & (runs == run))
            stale[mtus] = _variety(series.quantity, series.values[mtus[free[mtus]]]) >= _TELLING_PART
    return stale


def _variety(quantity: str, values: Array) -> int:
    """The same bids recur at prices near zero, and a cable climbs its ramp in the same even steps each day."""
    if quantity == "price":
        return len(np.unique(values[np.abs(values) > _NEAR_ZERO_PRICE].round()))
    fractions, steps = (values % 1).round(4), np.abs(np.diff(values)).round()
    return max(len(np.unique(fractions[fractions > 0])), len(np.unique(steps[steps > 0])) // 2)


def _free(inputs: DayInputs, series: VaryingSeries) -> Array:
    """By MTU: no limit explains the value. A full border repeats whenever its capacity does."""
    values = series.values
    free: Array = np.isfinite(values) & (values % _ROUND_MW != 0)
    if series.quantity == "given exchange":
        free &= values != inputs.forward_capacities[series.element].to_numpy(dtype=float)
        free &= values != -inputs.backward_capacities[series.element].to_numpy(dtype=float)
    return free


def _may_be_an_unknown_capacity(inputs: DayInputs, series: VaryingSeries) -> bool:
    """A CNTC border runs toward the dearer zone all day, in whole MW, and no capacity says whether it is full."""
    if series.quantity != "given exchange" or (border := inputs.network.borders[series.element]).approach != "cntc":
        return False
    spread = (inputs.prices[border.to_zone] - inputs.prices[border.from_zone]).to_numpy(dtype=float)
    unknown = inputs.forward_capacities[border.name].isna() & inputs.backward_capacities[border.name].isna()
    return bool(unknown.all() and np.all((spread * series.values >= 0) & (series.values % 1 == 0)))
