"""What prices, rounded to cents, prove about each direction of a border (Art. 6(3) and 6(10))."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from dasec_pipeline.market.directions import Array, ByWay, Way, opposite
from dasec_pipeline.market.inputs import DayInputs

_NOISE = 1e-9
HALF_A_CENT = 0.005 - _NOISE
_A_CENT, _OVER_A_CENT = 0.01 - _NOISE, 0.01 + _NOISE


@dataclass(frozen=True)
class PriceGains:
    """For borders of any approach. Where a price is missing, `per_mw` is NaN and the others are false."""

    per_mw: ByWay  # (1 - loss) * price_to - price_from - tariff in EUR/MWh, at the mean prices of the border's period
    positive: ByWay  # surely so, however the prices were rounded
    negative: ByWay
    toward_cheaper: ByWay


def price_gains(inputs: DayInputs) -> PriceGains:
    borders = inputs.network.borders.values()
    sender = np.stack([inputs.prices[[way.ends(b)[0] for b in borders]].to_numpy(dtype=float) for way in Way])
    loss, tariff = np.array([b.loss for b in borders]), np.array([b.tariff_eur_per_mwh for b in borders])
    mean = in_periods(inputs, sender, np.mean)
    per_mw = (1 - loss) * opposite(mean) - mean - tariff
    varies = in_periods(inputs, opposite(sender) - sender, np.ptp) > _NOISE
    least_spread, blurred = np.where(varies, _A_CENT, HALF_A_CENT), (loss > 0) | (tariff > 0)
    return PriceGains(
        per_mw=per_mw,
        positive=np.where(blurred, per_mw > 0.005 * (2 - loss) + _NOISE, per_mw >= least_spread),
        negative=-per_mw >= np.where(blurred, _OVER_A_CENT, least_spread),
        toward_cheaper=mean - opposite(mean) >= least_spread,
    )


def on_steered_loops(inputs: DayInputs, steered: Array, ruled: Array) -> Array:
    """The `ruled` borders on a loop of such borders with one that is `steered`. All are by MTU and border.

    Being steered in one MTU counts for the whole of the longest period that any border has.
    """
    ends, length = [Way.FORWARD.ends(b) for b in inputs.network.borders.values()], max(period_lengths(inputs) or [1])
    found = np.zeros(steered.shape, dtype=bool)

    @cache
    def meshes(usable: tuple[int, ...]) -> list[list[int]]:
        """The largest sets of borders of which any two share a loop. Each is a node too, as parallel ones make one."""
        import networkx as nx  # slow to import, and most days do not come here

        graph = nx.Graph([(border, zone) for border in usable for zone in ends[border]])
        parts = ([node for node in part if isinstance(node, int)] for part in nx.biconnected_components(graph))
        return [part for part in parts if len(part) > 1]

    for mtu in range(len(steered)):
        first, usable = mtu - mtu % length, tuple(np.flatnonzero(ruled[mtu]).tolist())
        is_steered = np.asarray(steered[first : first + length].any(axis=0))
        for mesh in meshes(usable) if is_steered.any() else ():
            found[mtu, mesh] = is_steered[mesh].any()
    return found


def period_lengths(inputs: DayInputs) -> list[int]:
    """By border: for how many MTUs it keeps one value."""
    return [max(1, (border.resolution_minutes or 0) // inputs.minutes) for border in inputs.network.borders.values()]


def in_periods(inputs: DayInputs, values: ByWay, summary: Callable[..., Array]) -> ByWay:
    """Replaces each value by the summary of those in the same period of its border."""
    summaries = np.empty_like(values)
    for border, length in enumerate(period_lengths(inputs)):
        periods = values[:, :, border].reshape(len(Way), -1, length)
        summaries[:, :, border] = np.repeat(summary(periods, axis=2), length, axis=1)
    return summaries
