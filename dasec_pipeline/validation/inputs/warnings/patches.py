"""Hours that do not fit the rest of their day, as when a gap was patched or a value mistyped."""

from collections.abc import Iterable

import numpy as np

from dasec_pipeline.market.directions import Array
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.validation.inputs.blocking.completeness import used_prices
from dasec_pipeline.validation.inputs.day_series import DaySeries
from dasec_pipeline.validation.inputs.requirements import Requirement
from dasec_pipeline.validation.inputs.warnings.suspicions import Suspicion

_LEAST_ZONES = 5  # fewer can all stand at their limits
_FROZEN_HOURS, _OTHER_HOURS = 8, 6
_LOW_PRICE = 5.0  # EUR/MWh; below it, hydro power holds real prices still for long
_CLEAR_TRADE_MW = 50.0
# In EUR/MWh. A flow-based zone can trade against all its spreads, but not against such large ones.
_VAST_SPREAD, _SPREAD_FROM_ZERO = 300.0, 20.0


def patched_hours(series: DaySeries, inputs: DayInputs) -> Iterable[Requirement]:
    suspicions = list(_copied_hours(inputs))
    zones, borders = list(inputs.network.zones), inputs.network.borders.values()
    prices, positions = inputs.prices.to_numpy(dtype=float), inputs.zone_positions.to_numpy(dtype=float)
    links = {(b.from_zone, b.to_zone) for b in borders} | {(b.to_zone, b.from_zone) for b in borders}
    for place in np.flatnonzero(used_prices(inputs).any(axis=0)):
        zone, price = zones[place], prices[:, place]
        if (beside := prices[:, [(zone, other) in links for other in zones]]).size:
            suspicions += _frozen_price(zone, price, beside, 60 // inputs.minutes)
            suspicions += _price_against_trade(zone, price, beside, positions[:, place])
    return [suspicion.requirement(series) for suspicion in suspicions]


def _copied_hours(inputs: DayInputs) -> Iterable[Suspicion]:
    """Limits are mostly whole MW, so only zones with other values count."""
    positions, per_hour = inputs.zone_positions.to_numpy(dtype=float), 60 // inputs.minutes
    hours = positions.reshape(-1, per_hour * positions.shape[1])
    _, kinds, counts = np.unique(hours, axis=0, return_inverse=True, return_counts=True)
    repeated = counts[kinds.ravel()] > 1
    mtus = repeated.repeat(per_hour) & ((positions % 1 > 0).sum(axis=1) >= _LEAST_ZONES)
    if mtus.any() and repeated.mean() < 0.5:
        reason = f"{repeated.sum()} hours share every zone's net position with another; was one copied over the other?"
        yield Suspicion("hours_copied", "zone", list(inputs.network.zones), reason, mtus=mtus)


def _frozen_price(zone: str, price: Array, beside: Array, per_hour: int) -> Iterable[Suspicion]:
    """A price that otherwise moves every hour stands still, while all its neighbours' move on."""
    runs = np.cumsum(np.diff(price, prepend=np.nan) != 0)
    frozen = runs == np.bincount(runs).argmax()
    if frozen.sum() < _FROZEN_HOURS * per_hour or (~frozen).sum() < _OTHER_HOURS * per_hour:
        return
    moving = (price[~frozen], *beside[frozen].T)
    if price[frozen][0] > _LOW_PRICE and all(_moves(values[::per_hour]) for values in moving):
        reason = (
            f"the price stays at {price[frozen][0]:.2f} EUR/MWh for {frozen.sum() / per_hour:g} hours, while its "
            "neighbours' move; was a gap filled with the last value?"
        )
        yield Suspicion("price_frozen", "price", [zone], reason, mtus=frozen)


def _moves(hourly: Array) -> bool:
    return bool((np.abs(np.diff(hourly)) > 0).mean() > 0.8)


def _price_against_trade(zone: str, price: Array, beside: Array, position: Array) -> Iterable[Suspicion]:
    if beside.shape[1] < 2:  # the checks of its one border cover it
        return
    cheap = beside.min(axis=1) - price > np.where(price == 0, _SPREAD_FROM_ZERO, _VAST_SPREAD)
    dear = price - beside.max(axis=1) > _VAST_SPREAD
    for mtus, does, side in (
        (cheap & (position < -_CLEAR_TRADE_MW), "imports", "below"),
        (dear & (position > _CLEAR_TRADE_MW), "exports", "above"),
    ):
        if mtus.any():
            reason = (
                f"the zone {does} at a price of {price[mtus][0]:.2f} EUR/MWh, far {side} that of every neighbour; "
                "is the price mistyped, in another currency, or a filled gap?"
            )
            yield Suspicion("price_contradicts_trade", "price", [zone], reason, mtus=mtus)
