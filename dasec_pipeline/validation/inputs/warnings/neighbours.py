"""Prices that look like a neighbour's in another unit, or at another time."""

from collections.abc import Iterable

import numpy as np

from dasec_pipeline.market.directions import Array
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.validation.inputs.blocking.completeness import zones_with_used_prices
from dasec_pipeline.validation.inputs.day_series import DaySeries
from dasec_pipeline.validation.inputs.requirements import Requirement
from dasec_pipeline.validation.inputs.warnings.suspicions import Suspicion, lags, late_or_early

_LEAST_RATE = 1.1  # of a currency or a tax; a cable's loss ties prices by a factor of its own
_HALF_A_CENT = 0.00501
_MANY_PRICES = 48  # distinct ones; a day of hours has too few to tell a lag from chance
_CLOSE, _CLOSER = 0.8, 0.2  # rank correlations


def echoed_prices(series: DaySeries, inputs: DayInputs) -> Iterable[Requirement]:
    """Neighbours' prices are often equal. They never keep to a factor, or to a lag, through many different values."""
    prices = dict(zip(inputs.network.zones, inputs.prices.to_numpy(dtype=float).T, strict=True))
    used = zones_with_used_prices(inputs)
    least = _LEAST_RATE / (1 - max((border.loss for border in inputs.network.borders.values()), default=0.0))
    for ends in sorted({tuple(sorted((b.from_zone, b.to_zone))) for b in inputs.network.borders.values()}):
        if not used.intersection(ends):
            continue
        for one, other in (ends, ends[::-1]):
            if factor := _factor(prices[one], prices[other], least):
                reason = f"the price in {one} is often {factor:.3g} times that in {other}; are both in EUR/MWh?"
                yield Suspicion("price_in_other_unit", "price", ends, reason).requirement(series)
        if lag := _lag(prices[ends[0]], prices[ends[1]], inputs.minutes):
            reason = f"the prices in {ends[0]} are often those in {ends[1]}, {late_or_early(lag, inputs.minutes)}"
            yield Suspicion("price_shifted", "price", ends, f"{reason}; is a time zone wrong?").requirement(series)


def lagging_prices(series: DaySeries, inputs: DayInputs) -> Iterable[Requirement]:
    """Zones whose prices rise and fall with a neighbour's at a lag, and with nobody's at the same time."""
    prices = inputs.prices.loc[:, inputs.prices.notna().all() & (inputs.prices.nunique() >= _MANY_PRICES)]
    zones = list(prices.columns)
    if len(zones) < 2:
        return
    beside = np.zeros((len(zones), len(zones)), dtype=bool)
    for border in inputs.network.borders.values():
        if border.from_zone in zones and border.to_zone in zones:
            ends = [zones.index(border.from_zone), zones.index(border.to_zone)]
            beside[ends, ends[::-1]] = True
    ranks = prices.diff().iloc[1:].round(4).rank().to_numpy(dtype=float, copy=True)
    ranks -= ranks.mean(axis=0)
    ranks /= np.linalg.norm(ranks, axis=0).clip(min=1.0)

    def likeness(lag: int) -> Array:
        """By zone, with the neighbour that it follows best."""
        best: Array = np.where(beside, ranks.T @ np.roll(ranks, lag, axis=0), -1.0).max(axis=1)
        return best

    shifts = lags(inputs.minutes)
    in_step, lagged = likeness(0), np.array([likeness(lag) for lag in shifts])
    used = zones_with_used_prices(inputs)
    for place in np.flatnonzero(lagged.max(axis=0) >= np.maximum(_CLOSE, in_step + _CLOSER)):
        if zones[place] in used:
            when = late_or_early(shifts[lagged[:, place].argmax()], inputs.minutes)
            reason = f"the prices rise and fall with a neighbour's, but {when}; is a time zone wrong?"
            yield Suspicion("price_shifted", "price", [zones[place]], reason).requirement(series)


def _factor(dear: Array, cheap: Array, least: float) -> float | None:
    candidates = (cheap > 1) & (dear > least * cheap)
    if not _are_telling(cheap, candidates):
        return None
    factors = (dear[candidates] / cheap[candidates])[:, None]
    matches = candidates & (np.abs(dear - factors * cheap) <= _HALF_A_CENT * (1 + factors))
    best = matches.sum(axis=1).argmax()
    return float(factors[best, 0]) if _are_telling(cheap, matches[best]) else None


def _lag(one: Array, other: Array, minutes: int) -> int | None:
    """By how many MTUs `one` follows `other`."""
    in_step = len(np.unique(one[one == other]))
    for lag in lags(minutes):
        matches = one == np.roll(other, lag)
        if _are_telling(one, matches) and len(np.unique(one[matches])) > 3 * in_step:
            return lag
    return None


def _are_telling(prices: Array, matches: Array) -> bool:
    """Flat prices match by chance, so many MTUs must, at five different whole euros."""
    return bool(matches.sum() >= max(6, len(prices) / 6) and len(np.unique(np.round(prices[matches]))) >= 5)
