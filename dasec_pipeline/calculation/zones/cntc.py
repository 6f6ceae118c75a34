"""Article 6(3): what rounded prices prove about each direction of a border."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from dasec_pipeline.calculation.zones.loops import on_a_loop_with
from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.directions import Array, ByWay, Way, either_way, opposite
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.topology import Border

_HALF_CENT, _NOISE = 0.005, 1e-9


@dataclass(frozen=True)
class Gains:
    """Where a price is missing, a gain is NaN, and neither positive nor negative."""

    per_mw: ByWay  # EUR/MWh
    positive: ByWay  # surely so, however the prices were rounded
    negative: ByWay
    toward_cheaper: ByWay

    @property
    def one_cent(self) -> ByWay:
        return self.positive & ~opposite(self.positive) & (self.per_mw < 3 * _HALF_CENT - _NOISE)


def gains(inputs: DayInputs, margin: float = 0.0) -> Gains:
    """With a `margin` in EUR/MWh, it takes that much more to be sure."""
    borders = inputs.network.borders.values()
    sending = np.stack([inputs.prices[[way.ends(b)[0] for b in borders]].to_numpy(dtype=float) for way in Way])
    loss, tariff = np.array([b.loss for b in borders]), np.array([b.tariff_eur_per_mwh for b in borders])
    spread = opposite(sending) - sending
    per_mw = over_periods(inputs, (1 - loss) * opposite(sending) - sending - tariff, np.mean)
    # Equal prices round to equal cents. Equal means of unequal prices need not, but stay less than a cent apart.
    steady = over_periods(inputs, spread, np.ptp) < _NOISE
    sure_spread = np.where(steady, _HALF_CENT, 2 * _HALF_CENT) + margin - _NOISE
    plain = (loss == 0) & (tariff == 0)
    return Gains(
        per_mw,
        positive=per_mw > np.where(plain, sure_spread, _HALF_CENT * (2 - loss) + margin + _NOISE),
        negative=per_mw < -np.where(plain, sure_spread, 2 * _HALF_CENT + margin + _NOISE),
        toward_cheaper=over_periods(inputs, spread, np.mean) < -sure_spread,
    )


def mtus_per_period(inputs: DayInputs, border: Border) -> int:
    return max((border.resolution_minutes or 0) // inputs.minutes, 1)


def over_periods(inputs: DayInputs, values: ByWay, summary: Callable[..., Array]) -> ByWay:
    """Gives each MTU the summary of the border's period that it lies in."""
    lengths = np.array([mtus_per_period(inputs, border) for border in inputs.network.borders.values()], dtype=int)
    summaries = values.copy()
    for length in np.unique(lengths):
        own = lengths == length
        periods = values[:, :, own].reshape(len(Way), -1, length, own.sum())
        summaries[:, :, own] = summary(periods, axis=2).repeat(length, axis=1)
    return summaries


def unlimited_spreads(inputs: DayInputs, unlimited: ByWay, per_mw: ByWay) -> Iterable[Fault]:
    """A direction that gains but has no capacity is refused, unless the net positions alone determine it."""
    borders = list(inputs.network.borders.values())
    on_a_loop = on_a_loop_with(inputs, either_way(unlimited), inputs.given_sent.isna().to_numpy(dtype=bool))
    for way, mtu, index in np.argwhere(unlimited & on_a_loop).tolist():
        start, end = Way(way).ends(borders[index])
        yield Fault(
            element=borders[index].name,
            mtu=stamp(inputs.mtus[mtu]),
            message=f"this CNTC border has a price spread of {per_mw[way, mtu, index]:.2f} EUR/MWh from "
            f"{start} to {end}, but no capacity that way; supply the capacity or the given exchange",
            code="spread_without_capacity",
        )


def in_the_same_sum(inputs: DayInputs, steered: Array, calculated: Array) -> Array:
    """The `calculated` CNTC borders on a loop of such borders with a `steered` one. All are by MTU and border.

    Round such a loop the gains cancel, however the prices were rounded, but only if none of them is left out.
    """
    length = max((mtus_per_period(inputs, border) for border in inputs.network.borders.values()), default=1)
    # A coarser border's mean gain cancels the others' only over its whole period.
    periods = steered.reshape(len(steered) // length, length, steered.shape[1])
    return on_a_loop_with(inputs, periods.any(axis=1).repeat(length, axis=0), calculated)
