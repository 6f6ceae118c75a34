"""What signed flows add to the net positions of the nodes that they join."""

from collections.abc import Iterable, Sequence

import numpy as np

from dasec_pipeline.arithmetic.signed_flows import zone_ends
from dasec_pipeline.market.directions import Array
from dasec_pipeline.market.network import Network
from dasec_pipeline.validation.exchange_arrays import membership


def incidence(ends: Iterable[Sequence[str]], nodes: Iterable[str]) -> tuple[Array, Array]:
    """Two matrices of lines by nodes: with a one where the line starts, and with a one where it ends."""
    lines, names = list(ends), list(nodes)
    return membership([line[0] for line in lines], names), membership([line[1] for line in lines], names)


def zone_incidence(network: Network) -> tuple[Array, Array]:
    return incidence(zone_ends(network).values(), network.zones)


def balance_matrix(network: Network, signed: Array | None = None) -> Array:
    """Zones by borders: what one more MW of signed flow adds to each net position.

    Losses fall on the receiving end, so they count only if one MTU's flows say which end that is.
    """
    starts, ends = zone_incidence(network)
    if signed is None:
        return (starts - ends).T
    kept, forward = _kept(network), signed >= 0
    return starts.T * np.where(forward, 1.0, kept) - ends.T * np.where(forward, kept, 1.0)


def zone_positions(network: Network, signed: Array) -> Array:
    """By MTU and zone, after losses."""
    (starts, ends), kept = zone_incidence(network), _kept(network)
    forward, backward = signed.clip(min=0), (-signed).clip(min=0)
    return (forward - kept * backward) @ starts + (backward - kept * forward) @ ends


def _kept(network: Network) -> Array:
    return np.array([1 - border.loss for border in network.borders.values()])
