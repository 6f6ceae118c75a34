"""The remark on exchanges that rest on costs which nobody has compared with official ones."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import null_space

from dasec_pipeline.calculation.zones.border_limits import Limits
from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.directions import Array
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs


def unchecked_costs(inputs: DayInputs, limits: Limits) -> Iterable[Fault]:
    borders = inputs.network.borders
    unchecked = np.array([border.has_unchecked_costs_on(inputs.day) for border in borders.values()], dtype=bool)
    if not unchecked.any():
        return
    decided = _left_to_costs(inputs, limits) & unchecked
    if decided.any():
        names = tuple(name for name, ever in zip(borders, decided.any(axis=0), strict=True) if ever)
        message = (
            f"costs that were never checked against official exchanges of this period decide {', '.join(names)}; "
            "test them with dasec reconcile, and then set costs_checked_from in the topology"
        )
        mtus = tuple(map(stamp, inputs.mtus[decided.any(axis=1)]))
        yield Fault(code="costs_unchecked", elements=names, mtus=mtus, message=message)


def _left_to_costs(inputs: DayInputs, limits: Limits) -> Array:
    """By MTU and border: whether flow could go round a loop through it, and change no balance, loss or gain."""
    zones, borders = inputs.network.zones, inputs.network.borders.values()
    has_room = limits.most.sum(axis=0) > inputs.network.settings.tick_mw / 2
    free = has_room & ~limits.spread.any(axis=0) & np.array([not border.loss for border in borders])
    leaving = np.array([[(b.from_zone == zone) - (b.to_zone == zone) for b in borders] for zone in zones], dtype=float)
    within_region = leaving * [border.approach == "flow_based" for border in borders]
    has_region = inputs.flow_based_positions.notna().to_numpy()
    decided = np.zeros_like(free)
    for mtu in np.flatnonzero(free.any(axis=1)):
        loops = null_space(np.vstack([leaving, within_region[has_region[mtu]]])[:, free[mtu]])
        decided[mtu, free[mtu]] = (np.abs(loops) > 1e-9).any(axis=1)
    return decided
