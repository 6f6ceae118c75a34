"""Series that look filled in, or that look like a neighbour's in another unit or at another time."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from dasec_pipeline.market.directions import Array
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.validation.findings import number
from dasec_pipeline.validation.inputs.completeness import price_uses, used_prices
from dasec_pipeline.validation.inputs.day_series import DaySeries
from dasec_pipeline.validation.inputs.open_borders import calculated
from dasec_pipeline.validation.inputs.requirements import ZEROS, Requirement, Row, cells
from dasec_pipeline.validation.inputs.suspicions import Suspicion, lags, late_or_early

_ZERO_HOURS = 6
_SUNNY_HOURS = 12  # for so long a real price can be 0 in one zone alone
_NEAR_ZERO = 5.0  # EUR/MWh
_LEAST_ZONES = 5  # fewer can all stop trading
_LEAST_RATE = 1.9  # of a currency to the euro; a cable's loss ties prices by a far smaller factor
_HALF_A_CENT = 0.00501


def runs_of_zeros(series: DaySeries) -> Iterable[Requirement]:
    network = series.network
    trading = [zone for zones in network.islands if len(zones) > 1 for zone in zones if not network.zones[zone].virtual]
    doubts = {"zone": _idle_islands(series), "price": _unlikely_zero_prices(series)}
    for kind, quantity in (("zone", "net position"), ("price", "price")):
        frame = series.frames[kind][trading]
        hours = pd.DataFrame(_hours_of_runs(frame.to_numpy(dtype=float) == 0, series.minutes), frame.index, trading)
        doubted = doubts[kind][trading].to_numpy(dtype=bool)

        def explain(row: Row, quantity: str = quantity) -> str:
            return f"the {quantity} is exactly 0 for {number(row.hours)} hours"

        def suspect(row: Row, quantity: str = quantity) -> str:
            return f"{explain(row, quantity)}; was a gap filled with zeros?"

        evidence = cells(series.files(kind), ~doubted & (hours > 0).to_numpy(dtype=bool), hours=hours)
        yield Requirement(ZEROS, evidence, "hours", explain, (0, _ZERO_HOURS), code="run_of_zeros", in_runs=False)
        evidence = cells(series.files(kind), doubted, hours=hours)
        yield Requirement(
            ZEROS, evidence, "hours", suspect, (0, 0), caution=True, code="filled_with_zeros", in_runs=False
        )


def _hours_of_runs(flags: Array, minutes: int) -> Array:
    """For each flag that is set, how long its unbroken run down the column lasts."""
    hours = np.zeros(flags.shape)
    for column in np.flatnonzero(flags.any(axis=0)):
        run = np.cumsum(~flags[:, column])
        hours[:, column] = np.bincount(run, flags[:, column])[run] * flags[:, column] * minutes / 60
    return hours


def _idle_islands(series: DaySeries) -> pd.DataFrame:
    """The balance confirms one zone's zero, but not that of all."""
    zero = series.frames["zone"] == 0
    idle = pd.DataFrame(False, zero.index, zero.columns)
    for zones in series.network.islands:
        if len(zones) >= _LEAST_ZONES:
            idle.loc[zero[zones].all(axis=1), zones] = True
    return idle


def _unlikely_zero_prices(series: DaySeries) -> pd.DataFrame:
    """Those that a rule uses, and that last all day, or last into the night while no neighbour's is near 0."""
    network, prices = series.network, series.frames["price"]
    values, place = prices.to_numpy(dtype=float), {zone: n for n, zone in enumerate(network.zones)}
    alone = values == 0
    for border in network.borders.values():
        ends = [place[border.from_zone], place[border.to_zone]]
        alone[:, ends] &= values[:, ends[::-1]] > _NEAR_ZERO
    unlikely = (values == 0).all(axis=0) | (_hours_of_runs(alone, series.minutes) > _SUNNY_HOURS)
    return pd.DataFrame(unlikely & price_uses(network, calculated(series))[0], prices.index, prices.columns)


def echoed_prices(series: DaySeries, inputs: DayInputs) -> Iterable[Requirement]:
    """Neighbours' prices are often equal. They never keep to a factor, or to a lag, through many different values."""
    prices = dict(zip(inputs.network.zones, inputs.prices.to_numpy(dtype=float).T, strict=True))
    used = set(inputs.prices.columns[used_prices(inputs).any(axis=0)])
    for ends in sorted({tuple(sorted((b.from_zone, b.to_zone))) for b in inputs.network.borders.values()}):
        if not used.intersection(ends):
            continue
        for one, other in (ends, ends[::-1]):
            if factor := _factor(prices[one], prices[other]):
                reason = f"the price in {one} is often {factor:.3g} times that in {other}; are both in EUR/MWh?"
                yield Suspicion("price_in_other_unit", "price", ends, reason).requirement(series)
        if lag := _lag(prices[ends[0]], prices[ends[1]], inputs.minutes):
            reason = f"the prices in {ends[0]} are often those in {ends[1]}, {late_or_early(lag, inputs.minutes)}"
            yield Suspicion("price_shifted", "price", ends, f"{reason}; is a time zone wrong?").requirement(series)


def _factor(dear: Array, cheap: Array) -> float | None:
    candidates = (cheap > 1) & (dear > _LEAST_RATE * cheap)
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
