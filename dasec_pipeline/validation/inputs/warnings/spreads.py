"""Whether prices and given exchanges tell the same story. Each limit stands well above what real days show."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dasec_pipeline.market.directions import Array, ByWay, Way, each_way, either_way, opposite
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import Network, connected
from dasec_pipeline.market.topology import Border
from dasec_pipeline.validation.findings import number
from dasec_pipeline.validation.inputs.blocking.completeness import exposed_zones, zones_with_used_prices
from dasec_pipeline.validation.inputs.day_series import DaySeries
from dasec_pipeline.validation.inputs.open_borders import in_loops
from dasec_pipeline.validation.inputs.requirements import SPREADS, Requirement, Row, cells
from dasec_pipeline.validation.inputs.warnings.suspicions import Suspicion, lags, late_or_early
from dasec_pipeline.validation.rules.gains import in_periods, price_gains

# The day's mean of the spread that an exchange contradicts, in EUR/MWh. Real days have shown 0 on plain CNTC borders,
# 18 on those beside a flow-based region, and 85 on cables inside one.
_PLAIN, _BESIDE_A_REGION, _VAST = 0.5, 40.0, 170.0
_USUAL_PRICE = 100.0  # on those days; the last two limits grow with dearer ones
_IDLE_HOURS = 6
_LEAST_BORDER_HOURS, _BETTER_FIT = 6, 5  # for prices to count as shifted in time


@dataclass(frozen=True)
class _Misfit:
    """By direction, MTU and border."""

    gain: ByWay
    flow: ByWay
    capacity: ByWay
    short: ByWay  # it surely gains, no ramp holds it, and yet it is not full

    @property
    def against(self) -> ByWay:
        return self.short & (self.flow < 0)


def spreads(series: DaySeries, inputs: DayInputs) -> Iterable[Requirement]:
    if inputs.given_sent.isna().all(axis=None) or inputs.prices.isna().all(axis=None):
        return
    misfit = _misfit(inputs)
    suspicions = [*_contradictions(inputs, misfit), *_idle_borders(inputs, misfit), *_shifted_prices(inputs, misfit)]
    doubted = {name for suspicion in suspicions if suspicion.weight > suspicion.limit for name in suspicion.elements}
    yield from (suspicion.requirement(series) for suspicion in suspicions)
    yield _small_departures(series, inputs, misfit, doubted)


def _misfit(inputs: DayInputs) -> _Misfit:
    borders, gains = inputs.network.borders, price_gains(inputs)
    flow = each_way(inputs.given_sent.to_numpy(dtype=float))
    supplied = [frame[list(borders)] for frame in (inputs.forward_capacities, inputs.backward_capacities)]
    capacity = np.minimum(np.array(supplied, dtype=float), [b.installed_mw or np.inf for b in borders.values()])
    room = np.round(np.nan_to_num(capacity) - flow, 7) > inputs.network.settings.tick_mw
    # Where both directions gain, as with losses at negative prices, one of them must stay empty.
    short = gains.positive & ~opposite(gains.positive) & room & ~_held_by_a_ramp(inputs)
    return _Misfit(gains.per_mw, flow, capacity, short)


def _held_by_a_ramp(inputs: DayInputs) -> ByWay:
    """The change into or out of the MTU is as large as a ramp allows."""
    borders, given = inputs.network.borders, inputs.given_sent.to_numpy(dtype=float)
    stated = np.array([border.ramps_mw for border in borders.values()], dtype=float).T
    ramps = np.repeat(stated[:, None], len(given), axis=1)
    for way, frame in zip(Way, (inputs.forward_ramps, inputs.backward_ramps), strict=True):
        if frame is not None:
            supplied = frame[list(borders)].to_numpy(dtype=float)
            ramps[way] = np.where(np.isnan(supplied), ramps[way], supplied)
    # Nothing is known of the MTUs around the day, so a ramp may hold the first and the last.
    steps = np.nan_to_num(each_way(np.diff(given, axis=0, prepend=np.nan, append=np.nan)), nan=np.inf)
    at_ramp = either_way(steps >= np.hstack([ramps, ramps[:, -1:]]) - inputs.network.settings.tick_mw)
    return in_periods(inputs, np.stack([at_ramp[:-1] | at_ramp[1:]] * len(Way)), np.max)


def _ruled(network: Network) -> Array:
    """By border: Art. 6(3) alone would fill it. An exchange is required where the method cannot determine it."""
    grouped = {name for group in network.border_groups.values() for name in group.borders}
    borders = network.borders.values()
    return np.array([b.approach == "cntc" and b.name not in grouped and not b.require_given_exchange for b in borders])


def _is_plain(border: Border, region_of: dict[str, int]) -> bool:
    """Cables have ramps, and a flow-based region's outer borders have limits, that the input seldom states."""
    return not border.hvdc and region_of.get(border.from_zone) == region_of.get(border.to_zone)


def _contradictions(inputs: DayInputs, misfit: _Misfit) -> Iterable[Suspicion]:
    network = inputs.network
    borders, exposed = list(network.borders.values()), exposed_zones(network)
    links = [(border.from_zone, border.to_zone) for border in borders if border.approach == "flow_based"]
    regions = connected({zone for link in links for zone in link}, links)
    region_of = {zone: place for place, zones in enumerate(regions) for zone in zones}
    used = zones_with_used_prices(inputs)
    mean_prices = inputs.prices.mean()
    for place, (border, ruled, in_loop) in enumerate(
        zip(borders, _ruled(network), in_loops(borders, set()), strict=True)
    ):
        ends = [border.from_zone, border.to_zone]
        short, against = misfit.short[:, :, place], misfit.against[:, :, place]
        # Flows on a region's AC borders follow no spread. Outside a loop, the net positions confirm the exchange.
        is_judged = (border.approach == "cntc" or border.hvdc) and (in_loop or used.intersection(ends))
        if not (is_judged and short.any()):
            continue
        scale = max(1.0, mean_prices[ends].min() / _USUAL_PRICE)
        tests = [(short if ruled else against, _VAST * scale)]
        if ruled and exposed.intersection(ends):
            tests.append((short, _PLAIN) if _is_plain(border, region_of) else (against, _BESIDE_A_REGION * scale))
        for where, limit in tests:
            spread = np.where(where, misfit.gain[:, :, place], 0.0).sum(axis=0)
            if spread.mean() > limit:
                reason = (
                    f"the given exchange does not follow the price spread, which reaches {spread.max():.2f} EUR/MWh; "
                    "is a price in another currency or at another time, or is the exchange or its capacity wrong?"
                )
                code = "prices_contradict_exchange"
                yield Suspicion(
                    code,
                    "price",
                    [border.name, *ends],
                    reason,
                    spread.mean(),
                    limit,
                    spread > 0,
                    check=SPREADS,
                    label=border.name,
                )
                break


def _idle_borders(inputs: DayInputs, misfit: _Misfit) -> Iterable[Suspicion]:
    """A cable that is out of service has no capacity. Outside a loop, the net positions confirm its zero."""
    borders, idle = list(inputs.network.borders.values()), (inputs.given_sent == 0).all()
    unused = (misfit.short & (misfit.capacity > 0)).any(axis=0).sum(axis=0) * inputs.hours
    for border, in_loop, hours in zip(borders, in_loops(borders, set()), unused, strict=True):
        if idle[border.name] and in_loop and (border.hvdc or border.approach == "cntc") and hours >= _IDLE_HOURS:
            reason = (
                f"the given exchange is 0 all day, although the border has capacity and a price spread for "
                f"{number(hours)} hours; was a gap filled with zeros, or is the capacity wrong?"
            )
            yield Suspicion("filled_with_zeros", "sent forward", [border.name], reason, check=SPREADS)


def _shifted_prices(inputs: DayInputs, misfit: _Misfit) -> Iterable[Suspicion]:
    """Real exchanges depart from their spreads too, but fit no other hour's spreads far better."""
    network = inputs.network
    cntc = np.array([border.approach == "cntc" for border in network.borders.values()])
    edge = max(lags(inputs.minutes))

    def departures(found: _Misfit) -> Array:
        """By border, in the MTUs that have a price at every lag."""
        counts: Array = np.where(_ruled(network), found.short, found.against & cntc)[:, edge:-edge].sum(axis=(0, 1))
        return counts

    here = departures(misfit)
    if here.sum() * inputs.hours < _LEAST_BORDER_HOURS or (here > 0).sum() < 3:
        return
    shifted = {lag: replace(inputs, prices=inputs.prices.shift(-lag)) for lag in lags(inputs.minutes)}
    count, lag = min((int(departures(_misfit(other)).sum()), lag) for lag, other in shifted.items())
    reason = (
        f"the given exchanges depart from the price spreads {here.sum()} times, but would {count} times if the "
        f"prices were moved; are the prices {late_or_early(lag, inputs.minutes)}, or the exchanges the reverse?"
    )
    yield Suspicion("prices_shifted", "price", [], reason, float(here.sum()), _BETTER_FIT * count, check=SPREADS)


def _small_departures(series: DaySeries, inputs: DayInputs, misfit: _Misfit, doubted: set[str]) -> Requirement:
    """Limits that only the coupling knows can explain these, or else no result rests on the prices."""
    given, files = inputs.given_sent, series.files("sent forward", "sent backward")
    judged = _ruled(inputs.network) & ~given.columns.isin(doubted)

    def explain(row: Row) -> str:
        limit = "" if np.isnan(row.capacity_mw) else f", and the capacity is {number(row.capacity_mw)} MW"
        return (
            f"the given exchange toward the dearer zone is {number(row.toward_dearer_mw)} MW, but the spread is "
            f"{row.spread:.2f} EUR/MWh{limit}"
        )

    arrays = {"toward_dearer_mw": misfit.flow, "capacity_mw": misfit.capacity, "spread": misfit.gain}
    parts = [
        cells(
            files,
            misfit.short[way] & judged,
            **{name: pd.DataFrame(values[way], given.index, given.columns) for name, values in arrays.items()},
        )
        for way in Way
    ]
    evidence = pd.concat(parts, ignore_index=True)
    evidence["unused_mw"] = evidence["capacity_mw"].fillna(0.0) - evidence["toward_dearer_mw"]
    return Requirement(SPREADS, evidence, "unused_mw", explain, (0, 0), code="exchange_off_spread", in_runs=False)
