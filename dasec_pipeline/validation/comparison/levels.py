"""The size of a day's trade and prices against those of recent days, which a wrong unit or currency changes."""

from collections.abc import Iterable, Sequence
from statistics import median

import numpy as np

from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import connected
from dasec_pipeline.validation.comparison.profiles import DayProfile
from dasec_pipeline.validation.findings import label_of

_LEAST_ZONES = 5  # the trade and prices of fewer can change severalfold overnight
_TRADE_FACTOR = 2.4
_UNDER_USUAL, _UNDER_LOWEST = 5.0, 4.0
_WIDE_ZONES, _WIDE_UNDER = 25, 3.0  # no one weather covers so many zones
_LEAP, _DEAR = 2.5, 150.0  # a factor, and EUR/MWh; low prices leap by far more
_NEAR, _NEAR_HOURS, _NEAR_ZERO = 1.5, 2, 5.0  # a factor; and near 0 EUR/MWh, all currencies look alike


def whole_day_caution(code: str, inputs: DayInputs, elements: Sequence[str], message: str) -> Fault:
    mtus = tuple(map(stamp, inputs.mtus))
    return Fault(
        code=code, element=label_of(elements), elements=tuple(elements), mtus=mtus, message=message, caution=True
    )


def trade_jump(inputs: DayInputs, today: DayProfile, recent: Sequence[DayProfile]) -> Iterable[Fault]:
    ratios = []
    for day in recent:
        zones = today.trade_mw.keys() & day.trade_mw.keys()
        if len(zones) >= _LEAST_ZONES and (then := sum(day.trade_mw[zone] for zone in zones)):
            ratios.append(sum(today.trade_mw[zone] for zone in zones) / then)
    if ratios and not 1 / _TRADE_FACTOR <= (ratio := median(ratios)) <= _TRADE_FACTOR:
        message = f"the zones trade {ratio:.2g} times as much as on recent days"
        question = "are the net positions in MW, and not MWh per quarter-hour?"
        yield whole_day_caution("trade_level", inputs, [], f"{message}; {question}")


def price_collapse(inputs: DayInputs, today: DayProfile, recent: Sequence[DayProfile]) -> Iterable[Fault]:
    """Wind and water take most zones' prices near zero together, but seldom the dearest zone's peak."""
    falls = []
    for day in recent:
        zones = today.high_price.keys() & day.high_price.keys()
        if len(zones) >= _LEAST_ZONES and (now := max(today.high_price[zone] for zone in zones)):
            falls.append(max(day.high_price[zone] for zone in zones) / now)
    is_wide = len(today.high_price) >= _WIDE_ZONES
    usual, lowest = (_WIDE_UNDER, _WIDE_UNDER) if is_wide else (_UNDER_USUAL, _UNDER_LOWEST)
    if falls and median(falls) > usual and min(falls) > lowest:
        message = f"even the dearest zone's high prices are 1/{median(falls):.0f} of those of recent days"
        yield whole_day_caution("price_level", inputs, [], f"{message}; are they in EUR/MWh, and not ct/kWh?")


def price_leaps(inputs: DayInputs, today: DayProfile, recent: Sequence[DayProfile]) -> Iterable[Fault]:
    """Zones whose prices have left behind both their own past and all their neighbours."""
    level = today.median_price
    past = {zone: [day.median_price[zone] for day in recent if zone in day.median_price] for zone in level}
    leapt = {zone for zone in level if past[zone] and level[zone] > max(_DEAR, _LEAP * max(past[zone]))}
    links = [(border.from_zone, border.to_zone) for border in inputs.network.borders.values()]
    for zones in connected(leapt, (link for link in links if leapt.issuperset(link))) if leapt else ():
        outside = [(a, b) for link in links for a, b in (link, link[::-1]) if a in zones and b in level.keys() - leapt]
        if outside and _is_scarcity(inputs, zones, sorted({b for _, b in outside})):
            continue
        if all(level[a] > _LEAP * level[b] for a, b in outside) if outside else len(zones) >= _LEAST_ZONES:
            now, then = median(level[zone] for zone in zones), median(median(past[zone]) for zone in zones)
            message = f"the prices are about {now:.0f}, against {then:.0f} on recent days, and no neighbour's follow"
            yield whole_day_caution("price_level", inputs, zones, f"{message}; are they in another currency?")


def _is_scarcity(inputs: DayInputs, zones: Sequence[str], neighbours: Sequence[str]) -> bool:
    """Zones that are short of power import while they are dear, and come back to a neighbour's price off peak."""
    price, beside = (inputs.prices[list(names)].to_numpy(dtype=float).max(axis=1) for names in (zones, neighbours))
    position = inputs.zone_positions[list(zones)].to_numpy(dtype=float).sum(axis=1)
    near = (price > _NEAR_ZERO) & (price < _NEAR * beside)
    return bool(
        np.all(position[price > np.maximum(_DEAR, _LEAP * beside)] <= 0) and near.sum() * inputs.hours >= _NEAR_HOURS
    )
