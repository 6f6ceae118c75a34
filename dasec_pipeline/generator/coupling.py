"""Made-up prices, and flows between zones that keep every rule at those prices. Flows are in ticks."""

from dataclasses import dataclass

import numpy as np

from dasec_pipeline.generator.patterns import Array, traits, waves
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.network import Network, connected
from dasec_pipeline.market.topology import Border
from dasec_pipeline.validation.results.border_rules import HALF_A_CENT

_UNCONGESTED = 14.0  # EUR/MWh: zones whose own prices are nearer than this clear together over a CNTC border
_FORCING = 200.0  # EUR/MWh, to turn a group's flow the way that a negative capacity demands
_RAMP_REACH = 20  # MTUs; less than a day, so that a day's flows are the same whichever day is being made


@dataclass(frozen=True)
class Coupling:
    """Arrays by MTU, then zone or border. Flows are signed: positive from a border's `from` to its `to`."""

    prices: Array
    sent: Array
    received: Array
    capacity: Array  # either way


def couple(network: Network, hours: Array, seed: int) -> Coupling:
    zones, borders, tick = list(network.zones), list(network.borders.values()), network.settings.tick_mw
    start, end = ([zones.index(getattr(border, key)) for border in borders] for key in ("from_zone", "to_zone"))
    own = _own_prices(network, hours, seed)
    pull = own[:, end] - own[:, start]
    prices = _cleared(network, own, pull)
    kept = np.array([1 - border.loss for border in borders])
    cntc = np.array([border.approach == "cntc" for border in borders], dtype=bool)
    hvdc = np.array([border.hvdc for border in borders], dtype=bool)
    intuitive = np.array([border.intuitive for border in borders], dtype=bool)

    size = traits(seed, "size", list(network.borders))[0]
    capacity = np.floor(np.round(np.where(hvdc, 400 + 800 * size, 400 + 1100 * size)) / tick)
    installed = np.floor(np.array([border.installed_mw or np.inf for border in borders]) / tick)
    capacity = np.minimum(capacity, installed)
    sent = np.where(cntc, np.clip(pull / _UNCONGESTED, -1, 1) * (kept == 1), pull / 45) * capacity
    sent = np.where(cntc | hvdc, np.clip(sent, -capacity, capacity), sent)
    for sign, sending, receiving in ((1, prices[:, start], prices[:, end]), (-1, prices[:, end], prices[:, start])):
        spread = (receiving > sending) & (kept * receiving - sending >= HALF_A_CENT)
        sent = np.where(cntc & spread, sign * capacity, sent)
        sent = np.where(intuitive & (receiving > sending) & (sign * sent < 0), 0.0, sent)
    sent = np.trunc(np.clip(sent, -installed, installed))
    for place, border in enumerate(borders):
        sent[:, place] = _within_limits(network, border, sent[:, place])
    capacity = np.where(_forced(network), np.maximum(capacity, np.abs(sent).max(axis=0)), capacity)
    received = np.sign(sent) * np.floor(np.abs(sent) * kept + 0.5)
    return Coupling(prices, sent, received, np.broadcast_to(capacity, sent.shape))


def _own_prices(network: Network, hours: Array, seed: int) -> Array:
    """What each zone would pay without its neighbours: peaks at morning and evening, and a dip at noon."""
    zones = list(network.zones)
    shape = 16 * np.cos(2 * np.pi * (hours - 6) / 12) - 14 * np.cos(2 * np.pi * (hours - 11) / 24)
    own = 55 + 45 * traits(seed, "level", zones) + shape[:, None] + 17 * waves(seed, "price", zones, hours)
    for group in network.border_groups.values():
        push = int((group.export_capacity_mw or 0) < 0) - int((group.import_capacity_mw or 0) < 0)
        own += push * _FORCING * np.isin(zones, group.from_zones)
    return own


def _cleared(network: Network, own: Array, pull: Array) -> Array:
    place = {zone: n for n, zone in enumerate(network.zones)}
    links = [(n, b) for n, b in enumerate(network.borders.values()) if b.approach == "cntc" and not b.loss]
    prices = own.copy()
    for mtu, uncongested in enumerate(np.abs(pull) < _UNCONGESTED):
        for zones in connected(place, ((b.from_zone, b.to_zone) for n, b in links if uncongested[n])):
            if len(zones) > 1:
                members = [place[zone] for zone in zones]
                prices[mtu, members] = own[mtu, members].mean()
    return np.clip(prices.round(2), network.settings.min_price_eur_per_mwh, network.settings.max_price_eur_per_mwh)


def _forced(network: Network) -> list[bool]:
    groups = [
        g for g in network.border_groups.values() if min(g.export_capacity_mw or 0, g.import_capacity_mw or 0) < 0
    ]
    return [any(name in group.borders for group in groups) for name in network.borders]


def _within_limits(network: Network, border: Border, sent: Array) -> Array:
    """Each border takes an equal share of its groups' limits. Only a negative capacity makes a flow grow."""
    tick = network.settings.tick_mw
    ramp, most = np.inf if border.ramp_mw is None else border.ramp_mw, np.full(2, np.inf)
    for group in network.border_groups.values():
        if border.name in group.borders:
            limits = np.array([group.export_capacity_mw, group.import_capacity_mw, group.ramp_mw], dtype=float)
            share = limits / len(group.borders)
            most, ramp = np.fmin(most, share[:2][:: group.sign(border)]), np.fmin(ramp, share[2])
    forward, backward, step = np.floor(np.round(np.array([*most, ramp]) / tick, 6))
    if forward + backward < 0:
        message = "no sample can be made: an equal share of its groups' capacities leaves this border no flow"
        raise Refusal([Fault(element=border.name, message=message)])
    if np.isfinite(step):
        sent = np.clip(sent, -step * _RAMP_REACH, step * _RAMP_REACH)
        sent[1:][sent[1:] * sent[:-1] < 0] = 0.0
        sent = np.sign(sent) * _tapered(np.abs(sent), step)
    return np.clip(sent, -backward, forward)


def _tapered(size: Array, step: float) -> Array:
    """The largest series under `size` that changes by at most `step`."""
    slope = step * np.arange(len(size))
    return np.minimum(
        np.minimum.accumulate(size - slope) + slope, np.minimum.accumulate((size + slope)[::-1])[::-1] - slope
    )
