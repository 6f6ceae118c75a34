"""A made-up market coupling. It knows what trade is worth, and nothing of how exchanges are scheduled."""

from dataclasses import dataclass, replace

import numpy as np

from dasec_pipeline.generator.clearing import Market, clear
from dasec_pipeline.generator.orders import Conditions, orders
from dasec_pipeline.generator.patterns import Array
from dasec_pipeline.generator.transmission import border_sizes, capacities, susceptances, varying_ramps
from dasec_pipeline.market.directions import ByWay, Way, each_way, net, opposite
from dasec_pipeline.market.network import Network

_SOME_MW, _SOME_EUR = 1e-3, 1e-3
_MOST_ROUNDS = 30
USUAL = Conditions()


@dataclass(frozen=True)
class Coupling:
    """Unrounded, by MTU and then zone or border. Flows are signed MW: positive from a border's `from` to its `to`."""

    prices: Array
    sent: Array
    received: Array
    capacity: ByWay
    ramps: ByWay | None = None


def couple(
    network: Network,
    hours: Array,
    seed: int,
    conditions: Conditions = USUAL,
    before: dict[str, float] | None = None,
    joining: bool = True,
) -> Coupling:
    """`hours` are the starts of the MTUs since 1970, and `before` is what borders send in the MTU before the first.

    With `joining`, ramped borders end the day where they would without `before`, so the next day can start from there
    without knowing any earlier one. No real market has that limit, and on rare days its prices show it.
    """
    free = np.full(len(network.borders), np.nan)
    books = orders(network, hours, seed, border_sizes(network, seed), conditions)
    ramps = varying_ramps(network, hours, seed) if conditions.varying_ramps else None
    market = Market(network, round(60 * (hours[1] - hours[0])), books, susceptances(network, seed), free, free, ramps)
    capacity = capacities(network, hours, seed, conditions.forced_flows)
    prices, sent = _in_allowed_directions(market, capacity)
    if before:
        ramped = np.array([name in network.ramped_borders for name in network.borders])
        start = np.array([before.get(name, np.nan) for name in network.borders])
        start = np.clip(start, -capacity[Way.BACKWARD, 0], capacity[Way.FORWARD, 0])
        market, end = replace(market, start=start), np.where(ramped, sent[-1], np.nan)
        prices, sent = _in_allowed_directions(market, capacity)
        # Mostly, the start is forgotten by the end of the day.
        if joining and (np.abs(sent[-1] - end) > network.settings.tick_mw / 10).any():
            held_prices, sent = _in_allowed_directions(replace(market, end=end), capacity)
            # If that only chose among equal optima, the free prices hold for it too, and a virtual zone's stay sound.
            trading = books.widths.any(axis=2)
            if np.abs(held_prices - prices)[trading].max(initial=0) > _SOME_EUR:
                prices = held_prices
    return Coupling(prices, sent, sent * [1 - border.loss for border in network.borders.values()], capacity, ramps)


def _in_allowed_directions(market: Market, capacity: ByWay) -> tuple[Array, Array]:
    """Prices and signed flows. No cable may burn energy by sending both ways, and no intuitive border may send to the
    cheaper zone. As in the real coupling, such directions are closed and the market is cleared again.
    """
    network = market.network
    borders, place = network.borders.values(), {zone: n for n, zone in enumerate(network.zones)}
    kept, tariff = np.array([1 - b.loss for b in borders]), np.array([b.tariff_eur_per_mwh for b in borders])
    intuitive = np.array([border.intuitive for border in borders], dtype=bool)
    unchosen, barred = np.zeros((2, *capacity.shape), dtype=bool)
    for _ in range(_MOST_ROUNDS):
        prices, sent = clear(market, np.where(unchosen | barred, np.minimum(capacity, 0), capacity))
        at_sender = _period_means(market, np.stack([prices[:, [place[w.ends(b)[0]] for b in borders]] for w in Way]))
        sent = _period_means(market, sent)
        flow = each_way(net(sent))
        burning = (kept < 1) & (sent.min(axis=0) > _SOME_MW)
        lesser = np.stack([net(sent) < -_SOME_MW, net(sent) >= -_SOME_MW])
        uphill = intuitive & (flow > _SOME_MW) & (at_sender > opposite(at_sender) + _SOME_EUR) & ~barred
        # Where the direction that was left open stays idle and the other would pay, the other is the better choice.
        pays = kept * opposite(at_sender) - at_sender - tariff > _SOME_EUR
        turned = (unchosen & ~barred & pays & (np.abs(flow) <= _SOME_MW)).any(axis=0)
        if not (burning.any() or uphill.any() or turned.any()):
            break
        unchosen, barred = np.where(turned, opposite(unchosen), unchosen | (burning & lesser)), barred | uphill
    return prices, net(sent)


def _period_means(market: Market, values: ByWay) -> ByWay:
    means = values.copy()
    for border, length in enumerate(market.period_lengths):
        means[:, :, border] = values[:, :, border].reshape(len(Way), -1, length).mean(axis=2).repeat(length, axis=1)
    return means
