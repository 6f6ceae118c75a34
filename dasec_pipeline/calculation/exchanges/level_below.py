"""What steps 2 and 3 share: their lines divide the exchanges of the level above (Art. 5(2)(ii))."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import pyomo.core as pyo

from dasec_pipeline.calculation.exchanges.line_flows import LineFlows
from dasec_pipeline.calculation.exchanges.line_model import add_lines, net_exports, series
from dasec_pipeline.calculation.exchanges.lines import Line
from dasec_pipeline.calculation.solving.highs_calls import SolverError
from dasec_pipeline.calculation.solving.matrix_form import Array, Program
from dasec_pipeline.calculation.solving.rounding import OffGrid, nearest_on_grid
from dasec_pipeline.calculation.solving.time_limit import time_limit
from dasec_pipeline.calculation.solving.unrolling import DayModel, Expression
from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.inputs import DayInputs

_ROUNDING_SECONDS = 60.0  # after that, any schedule within reach of the optimum will do


def add_subdivision(
    mtu: pyo.Block,
    lines: Sequence[Line],
    parents: dict[int, int],
    above: LineFlows,
    nodes: Iterable[str],
    positions: Array,
) -> list[tuple[pyo.Param, Array]]:
    """`parents` maps each line that crosses a border of the level above to that level's line. Returns the series."""
    add_lines(mtu, lines)
    parts = defaultdict(list)
    for line, parent in parents.items():
        parts[parent].append(line)
    all_above = range(len(above.lines))
    mtu.sent_above, mtu.received_above, mtu.kept = series(all_above), series(all_above), series(all_above)
    mtu.net_position, mtu.open = series(nodes), series(all_above)
    for line, parent in parents.items():
        mtu.sent[line].bounds = 0, mtu.open[parent]
    exports = net_exports(mtu, lines)

    @mtu.Constraint(list(nodes))
    def balance(mtu: pyo.Block, node: str) -> Expression:
        return exports[node] - mtu.net_position[node] == 0

    @mtu.Constraint(all_above)
    def sum_sent(mtu: pyo.Block, parent: int) -> Expression:
        return sum(mtu.sent[line] for line in parts[parent]) - mtu.sent_above[parent] == 0

    @mtu.Constraint([n for n in all_above if above.lines[n].lossy])
    def sum_received(mtu: pyo.Block, parent: int) -> Expression:
        return sum(mtu.received[line] for line in parts[parent]) - mtu.received_above[parent] == 0

    # The ratio of the rounded values, not 1 - loss, keeps the step exactly feasible.
    @mtu.Constraint(mtu.lossy_lines)
    def losses(mtu: pyo.Block, line: int) -> Expression:
        return mtu.received[line] - mtu.kept[parents[line]] * mtu.sent[line] == 0

    # Implied by `losses`, but rounding loosens that.
    @mtu.Constraint(mtu.lossy_lines)
    def no_gain(mtu: pyo.Block, line: int) -> Expression:
        return mtu.received[line] <= mtu.sent[line]

    in_use = above.sent > 0
    return [
        (mtu.sent_above, above.sent),
        (mtu.received_above, above.received),
        (mtu.kept, np.divide(above.received, above.sent, out=np.ones(in_use.shape), where=in_use)),
        (mtu.open, np.where(in_use, np.inf, 0.0)),
        (mtu.net_position, positions),
    ]


def exact(day: DayModel) -> Program:
    """Without the rows that only rounding needs."""
    return day.program.without(day.places(day.model.mtu.sum_received, day.model.mtu.no_gain))


def rounded(inputs: DayInputs, lines: Sequence[Line], day: DayModel, program: Program, optimum: Array) -> LineFlows:
    tick = inputs.network.settings.tick_mw
    program = program.with_row_bounds(day.places(day.model.mtu.losses), -tick, tick)
    try:
        with time_limit(_ROUNDING_SECONDS):
            return LineFlows.solved(lines, day, nearest_on_grid(program, optimum, tick))
    except OffGrid as error:
        mtu = stamp(inputs.mtus[error.mtu])
        raise SolverError(
            f"MTU {mtu}: no schedule in multiples of {tick} MW is within 10 ticks of the optimum"
        ) from None
