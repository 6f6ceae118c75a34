"""A made-up grid for a topology: each border's size, its capacities, and the lines of the flow-based domain."""

import numpy as np

from dasec_pipeline.generator.patterns import Array, traits, waves
from dasec_pipeline.market.directions import ByWay, Way
from dasec_pipeline.market.network import Network
from dasec_pipeline.market.topology import Border

_RAMPS_TO_FULL = 10  # so that even the shortest day is long enough to turn a border round


def border_sizes(network: Network, seed: int) -> Array:
    """MW. The installed size where the topology states one, less its headroom; else a size usual for the kind."""
    sizes = []
    for border, draw in zip(network.borders.values(), traits(seed, "size", list(network.borders))[0], strict=True):
        least, most = (500, 1200) if border.hvdc else (500, 2500) if border.approach == "cntc" else (1000, 3000)
        size = 0.9 * border.installed_mw if border.installed_mw else least + draw * (most - least)
        shares = [(g, len(g.borders)) for g in network.border_groups.values() if border.name in g.borders]
        ramps = [ramp / count for own, count in [(border, 1), *shares] for ramp in own.ramps_mw if ramp is not None]
        sizes.append(min(size, _RAMPS_TO_FULL * min(ramps, default=np.inf)))
    return np.array(sizes)


def capacities(network: Network, hours: Array, seed: int, forced_flows: bool) -> ByWay:
    """Those of AC borders change by the hour and differ by direction."""
    names, borders, tick = list(network.borders), network.borders.values(), network.settings.tick_mw
    swing = np.stack([waves(seed, f"capacity {way.name}", names, np.floor(hours)) for way in Way])
    varies = np.array([not border.hvdc and border.name not in network.held_borders for border in borders], dtype=bool)
    shares = np.where(varies, 0.8 + 0.2 * np.tanh(swing), 1.0)
    if forced_flows:
        cntc = np.array([border.approach == "cntc" and not border.intuitive for border in borders], dtype=bool)
        shares[Way.BACKWARD, varies & cntc & (swing[Way.BACKWARD] < -1)] = -0.2
    return np.floor(np.floor(shares * border_sizes(network, seed)) / tick + 1e-6) * tick


def varying_ramps(network: Network, hours: Array, seed: int) -> ByWay:
    """For CNTC borders with a ramp: between half of it and half as much again. NaN for the others."""
    borders, tick = network.borders.values(), network.settings.tick_mw
    standing = [[b.ramps_mw[way] if b.approach == "cntc" else None for b in borders] for way in Way]
    swing = np.stack([waves(seed, f"ramp {way.name}", list(network.borders), np.floor(hours)) for way in Way])
    return np.ceil(np.array(standing, dtype=float)[:, None] * (1 + np.tanh(swing) / 2) / tick) * tick


def follows_load_flow(network: Network, border: Border) -> bool:
    """Plain flow-based AC borders do, and their limits make up the domain. The market steers every other border."""
    steered = border.hvdc or border.loss or border.intuitive or border.resolution_minutes or border.tariff_eur_per_mwh
    return border.approach == "flow_based" and not steered and border.name not in network.held_borders


def susceptances(network: Network, seed: int) -> Array:
    return (0.5 + traits(seed, "susceptance", list(network.borders))[0]) * border_sizes(network, seed) / 1000
