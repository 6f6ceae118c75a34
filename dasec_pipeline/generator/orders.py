"""Made-up order books: in each zone and MTU, a fixed demand and a rising supply curve."""

from dataclasses import dataclass

import numpy as np

from dasec_pipeline.generator.patterns import Array, traits, waves
from dasec_pipeline.market.network import Network

# EUR/MWh at the ends of the curve's pieces: flexible demand, renewables, base load, mid merit and peak plants.
_PRICES = np.array([-200.0, -25.0, 5.0, 70.0, 140.0, 600.0])
_OWN_MW = 1500.0  # the demand of a zone without borders


@dataclass(frozen=True)
class Conditions:
    """What kind of day it is."""

    congestion: float = 1.0  # the size of the order books beside the borders'; near 0, all prices converge
    surplus: float = 0.0  # further renewables as a share of demand; near 1, prices are negative
    forced_flows: bool = False  # whether some CNTC capacities are negative at times
    varying_ramps: bool = False  # whether CNTC borders' ramps change by the hour, and stand in the capacities table


@dataclass(frozen=True)
class Orders:
    """Along each piece the price rises evenly. At the first price any amount is bought, and at the last any is sold."""

    demand: Array  # MW by MTU and zone, with all of the flexible demand
    widths: Array  # MW by MTU, zone and piece
    prices: Array  # at the ends of the pieces


def orders(network: Network, hours: Array, seed: int, border_sizes: Array, conditions: Conditions) -> Orders:
    zones = list(network.zones)
    touches = [[zone in (b.from_zone, b.to_zone) for b in network.borders.values()] for zone in zones]
    real = [not zone.virtual for zone in network.zones.values()]
    size = conditions.congestion * (_OWN_MW + 1.5 * np.array(touches, dtype=float) @ border_sizes) * real
    wind, sun, base = traits(seed, "plants", zones, 3)
    peaks = 0.1 * np.cos(2 * np.pi * (hours - 6) / 12) + 0.1 * np.cos(2 * np.pi * (hours - 13) / 24)
    daylight = np.maximum(np.cos(2 * np.pi * (hours - 11) / 24), 0) ** 2
    weather = np.tanh(0.6 * waves(seed, "weather", ["all"], hours) + 0.6 * waves(seed, "weather", zones, hours))
    renewables = 0.05 + (0.1 + 0.4 * wind) * (1 + weather) + (0.3 + 0.6 * sun) * daylight[:, None] + conditions.surplus
    flexible = 0.3
    shares = np.stack(np.broadcast_arrays(flexible, renewables, 0.1 + 0.4 * base, 0.6, 0.7), axis=2)
    demand = 1 + flexible + peaks[:, None] + 0.03 * waves(seed, "demand", zones, hours)
    limits = network.settings.min_price_eur_per_mwh, network.settings.max_price_eur_per_mwh
    return Orders(demand * size, shares * size[:, None], np.clip(_PRICES, *limits))
