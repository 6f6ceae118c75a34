"""How much rounding may explain: of floats, of area exchanges, and of a zone's inputs."""

import numpy as np

from dasec_pipeline.market.directions import Way
from dasec_pipeline.market.inputs import DayInputs

NOISE_MW = 1e-6  # what adding floats may lose; a hundredth of the finest tick
AREA_TICKS = 5  # how far rounding may move an area exchange


def zone_allowances(inputs: DayInputs, level: str) -> np.ndarray:
    """MW by MTU and zone: of its net position, or with the level "flow_based" of that one."""
    network = inputs.network
    borders = [b for b in network.borders.values() if level == "zone" or b.approach == "flow_based"]
    touches = [[zone in Way.FORWARD.ends(border) for zone in network.zones] for border in borders]
    is_given = inputs.given_sent[[border.name for border in borders]].notna().to_numpy(dtype=float)
    given = is_given @ np.reshape(touches, (len(borders), len(network.zones)))
    return (given // 2 + 1) * network.settings.residual_ticks_per_node * network.settings.tick_mw
