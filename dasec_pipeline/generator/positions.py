"""Net positions at the three levels in MW, which add up exactly until they are rounded."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import combinations

import numpy as np

from dasec_pipeline.generator.coupling import Coupling
from dasec_pipeline.generator.patterns import Array, traits, waves
from dasec_pipeline.market.network import Network
from dasec_pipeline.market.topology import Node

Positions = dict[str, Array]
_TRADE_MW = 320.0  # the usual size of what two areas of a zone, or two hubs of an area, trade with each other


def zone_positions(network: Network, coupling: Coupling) -> Positions:
    positions = {zone: np.zeros(len(coupling.prices)) for zone in network.zones}
    for border, sent, received in zip(network.borders.values(), coupling.sent.T, coupling.received.T, strict=True):
        positions[border.from_zone] += np.where(sent > 0, sent, received)
        positions[border.to_zone] -= np.where(sent > 0, received, sent)
    return positions


def area_positions(network: Network, zones: Positions, hours: Array, seed: int) -> Positions:
    positions: Positions = {}
    for zone, areas in network.areas_of.items():
        positions |= dict.fromkeys(areas, np.zeros(len(hours)))
        positions |= _divided(zones[zone], _real(areas, network.areas), hours, seed)
    return positions


def hub_positions(network: Network, areas: Positions, hours: Array, seed: int) -> Positions:
    """An area's position goes to the hubs that can exchange both ways with its best-connected one."""
    inside, borders = defaultdict(set), set()
    for line in network.hub_lines:
        if line.area_border is None:
            inside[line.from_hub].add(line.to_hub)
        else:
            borders |= {(line.from_hub, line.area_border, "out"), (line.to_hub, line.area_border, "in")}
    gates = Counter(hub for hub, _, _ in borders)
    positions: Positions = {}
    for area, hubs in network.hubs_of.items():
        reach = {hub: _reachable(hub, inside) for hub in hubs}
        partners = {hub: [other for other in hubs if other in reach[hub] and hub in reach[other]] for hub in hubs}
        sharing = partners[max(hubs, key=lambda hub: (gates[hub], len(partners[hub])))]
        positions |= dict.fromkeys(hubs, np.zeros(len(hours)))
        positions |= _divided(areas[area], _real(sharing, network.hubs), hours, seed)
        for seller in _real(hubs, network.hubs):
            for buyer in sorted(reach[seller] & set(_real(hubs, network.hubs))):
                if seller != buyer and not {seller, buyer} <= set(sharing):
                    trade = np.abs(_trade(seller, buyer, hours, seed))
                    positions[seller], positions[buyer] = positions[seller] + trade, positions[buyer] - trade
    return positions


def _real(names: list[str], nodes: Mapping[str, Node]) -> list[str]:
    return [name for name in names if not nodes[name].virtual] or names


def _divided(total: Array, names: list[str], hours: Array, seed: int) -> Positions:
    weights = 0.3 + traits(seed, "share", names)[0]
    parts = {name: total * weight / weights.sum() for name, weight in zip(names, weights, strict=True)}
    for one, other in combinations(names, 2):
        trade = _trade(one, other, hours, seed)
        parts[one] += trade
        parts[other] -= trade
    return parts


def _trade(one: str, other: str, hours: Array, seed: int) -> Array:
    return waves(seed, f"trade {one}", [other], hours)[:, 0] * _TRADE_MW


def _reachable(hub: str, lines: Mapping[str, set[str]]) -> set[str]:
    reached = {hub}
    while more := {end for start in reached for end in lines[start]} - reached:
        reached |= more
    return reached
