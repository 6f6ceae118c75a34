"""The remark on exchanges that rest on costs which nobody has compared with official ones."""

from collections.abc import Iterable

import numpy as np

from dasec_pipeline.calculation.zones.border_limits import Limits
from dasec_pipeline.calculation.zones.loops import on_a_loop_with
from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs


def unchecked_costs(inputs: DayInputs, limits: Limits) -> Iterable[Fault]:
    borders = inputs.network.borders
    unchecked = np.array([border.has_unchecked_costs_on(inputs.day) for border in borders.values()], dtype=bool)
    if not unchecked.any():
        return
    # Costs decide where flow could go round a loop, and change no balance, loss or gain.
    has_room = limits.most.sum(axis=0) > inputs.network.settings.tick_mw / 2
    free = has_room & ~limits.spread.any(axis=0) & np.array([not border.loss for border in borders.values()])
    decided = on_a_loop_with(inputs, free, free) & unchecked
    if decided.any():
        names = tuple(name for name, ever in zip(borders, decided.any(axis=0), strict=True) if ever)
        message = (
            f"costs that were never checked against official exchanges of this period decide {', '.join(names)}; "
            "test them with dasec reconcile, and then set costs_checked_from in the topology"
        )
        mtus = tuple(map(stamp, inputs.mtus[decided.any(axis=1)]))
        yield Fault(code="costs_unchecked", elements=names, mtus=mtus, message=message)
