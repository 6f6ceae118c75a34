"""Article 6(3): what rounded prices prove about each direction of a border."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.directions import Array, ByWay, Way, opposite
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import connected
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


def gains(inputs: DayInputs) -> Gains:
    borders = inputs.network.borders.values()
    sending = np.stack([inputs.prices[[way.ends(b)[0] for b in borders]].to_numpy(dtype=float) for way in Way])
    loss, tariff = np.array([b.loss for b in borders]), np.array([b.tariff_eur_per_mwh for b in borders])
    spread = opposite(sending) - sending
    per_mw = over_periods(inputs, (1 - loss) * opposite(sending) - sending - tariff, np.mean)
    # Equal prices round to equal cents. Equal means of unequal prices need not, but stay less than a cent apart.
    steady = over_periods(inputs, spread, np.ptp) < _NOISE
    sure_spread = np.where(steady, _HALF_CENT, 2 * _HALF_CENT) - _NOISE
    plain = (loss == 0) & (tariff == 0)
    return Gains(
        per_mw,
        positive=per_mw > np.where(plain, sure_spread, _HALF_CENT * (2 - loss) + _NOISE),
        negative=per_mw < -np.where(plain, sure_spread, 2 * _HALF_CENT + _NOISE),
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
    free, has_region = inputs.given_sent.isna().to_numpy(), inputs.flow_based_positions.notna().to_numpy()
    determined: dict[tuple[int, bytes, bytes], bool] = {}
    for way, mtu, index in np.argwhere(unlimited).tolist():
        border, case = borders[index], (index, free[mtu].tobytes(), has_region[mtu].tobytes())
        if case not in determined:
            others = [b for b, is_free in zip(borders, free[mtu], strict=True) if is_free and b is not border]
            determined[case] = not _has_other_route(border, others, set(inputs.prices.columns[has_region[mtu]]))
        if not determined[case]:
            start, end = Way(way).ends(border)
            yield Fault(
                element=border.name,
                mtu=stamp(inputs.mtus[mtu]),
                message=f"this CNTC border has a price spread of {per_mw[way, mtu, index]:.2f} EUR/MWh from "
                f"{start} to {end}, but no capacity that way; supply the capacity or the given exchange",
            )


def _has_other_route(border: Border, others: list[Border], with_region: set[str]) -> bool:
    # A flow-based net position settles a zone's flow-based borders among themselves: no route passes to or from them.
    def side(zone: str, line: Border) -> str:
        return f"{line.approach == 'flow_based' and zone in with_region}:{zone}"

    own, *links = [(side(line.from_zone, line), side(line.to_zone, line)) for line in (border, *others)]
    nodes = {node for link in (own, *links) for node in link}
    return any(set(own) <= set(group) for group in connected(nodes, links))
