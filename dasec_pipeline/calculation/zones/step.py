"""Step 1 (Article 6): solves and rounds the exchanges between bidding zones."""

import time
from dataclasses import replace

import numpy as np
import pandas as pd

from dasec_pipeline.calculation.exchanges.line_flows import LineFlows
from dasec_pipeline.calculation.exchanges.lines import zone_lines
from dasec_pipeline.calculation.exchanges.residuals import residual_table
from dasec_pipeline.calculation.exchanges.schedule_warnings import cautioning, mw, strayed
from dasec_pipeline.calculation.solving.highs_calls import SolverError
from dasec_pipeline.calculation.solving.matrix_form import Array, Program
from dasec_pipeline.calculation.solving.rounding import OffGrid, down_to_grid, nearest_on_grid
from dasec_pipeline.calculation.solving.time_limit import time_limit
from dasec_pipeline.calculation.solving.unrolling import DayModel
from dasec_pipeline.calculation.zones.border_limits import border_limits
from dasec_pipeline.calculation.zones.doubts import Solved, doubts
from dasec_pipeline.calculation.zones.model import zone_day
from dasec_pipeline.calculation.zones.optimum import cheaper_than_rounded, unfillable_cents, zone_optimum
from dasec_pipeline.calculation.zones.shortfalls import zone_shortfalls
from dasec_pipeline.calculation.zones.unchecked_costs import unchecked_costs
from dasec_pipeline.calculation.zones.zone_warnings import free_ramps, given_off_grid, unfilled_spreads, waived_cents
from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import Schedule
from dasec_pipeline.market.tables import ZONE_EXCHANGES

_RESIDUAL_WEIGHT = 1e4  # in rounding, any number of exchanges moves before a net position does


@cautioning("zone")
def calculate_zones(inputs: DayInputs) -> Schedule:
    started, network = time.perf_counter(), inputs.network
    with time_limit(allowed := network.settings.zone_time_limit_seconds) as limit:
        solved = _solved(inputs)
        day, limits, optimum = solved.day, solved.limits, solved.optimum
        rounded = _rounded(inputs, day, optimum)
        try:
            if (cheaper := cheaper_than_rounded(day, limits, rounded, network.settings.tick_mw)) is not None:
                optimum, rounded = cheaper, _rounded(inputs, day, cheaper)
            doubted = tuple(doubts(replace(solved, optimum=optimum)))
        except SolverError:  # the schedule in hand is balanced, but could not be compared with others
            doubted, limit.cut_short = (), True
    flows = LineFlows.solved(zone_lines(network.borders), day, rounded)
    exchanges = flows.to_table(inputs, ZONE_EXCHANGES, idle=zone_lines(network.decoupled_borders))
    warnings = (
        *limits.warnings,
        *waived_cents(inputs, solved.waived),
        *free_ramps(inputs),
        *given_off_grid(inputs),
        *unfilled_spreads(inputs, limits, flows),
        *doubted,
        *unchecked_costs(inputs, limits),
        *strayed(inputs, flows, optimum[day.places(day.model.mtu.sent)], most_ticks=1),
    )
    degraded = (
        f"the zone step ended its search early (zone_time_limit_seconds = {allowed:g}, or a solver failed); "
        "the zone exchanges balance and keep every limit, but may not be the optimum"
    )
    seconds = time.perf_counter() - started
    return Schedule(exchanges, _residuals(inputs, flows), seconds, warnings, degraded if limit.cut_short else "")


def _solved(inputs: DayInputs) -> Solved:
    limits, tick = border_limits(inputs), inputs.network.settings.tick_mw
    day, waived = zone_day(inputs, limits), np.zeros(inputs.given_sent.shape, dtype=bool)
    optimum = zone_optimum(day, limits, tick)
    if optimum is None and (waived := unfillable_cents(inputs, limits)).any():
        limits = border_limits(inputs, waived)
        day = zone_day(inputs, limits)
        optimum = zone_optimum(day, limits, tick)
    if optimum is None:
        raise Refusal(zone_shortfalls(inputs, limits, day))
    return Solved(inputs, limits, day, optimum, waived)


def _residuals(inputs: DayInputs, flows: LineFlows) -> pd.DataFrame:
    network = inputs.network
    own = [n for n, line in enumerate(flows.lines) if network.borders[line.name].approach == "flow_based"]
    flow_based = LineFlows([flows.lines[n] for n in own], flows.sent[:, own], flows.received[:, own])
    levels = {"zone": (inputs.zone_positions, flows), "flow_based": (inputs.flow_based_positions, flow_based)}
    return residual_table(
        {
            level: (supplied, np.reshape([*published.net_positions(network.zones).values()], supplied.shape[::-1]).T)
            for level, (supplied, published) in levels.items()
        }
    )


def _rounded(inputs: DayInputs, day: DayModel, optimum: Array) -> Array:
    mtu, tick = day.model.mtu, inputs.network.settings.tick_mw
    program, remainders = _with_positions_on_grid(day, _with_rounded_losses(day, optimum, tick), tick)
    raised = day.places(mtu.raised)
    target, weights, freedom = optimum.copy(), np.ones(len(optimum)), np.zeros(len(optimum))
    target[raised], target[day.places(mtu.lowered)] = remainders, 0.0
    weights[raised] = _RESIDUAL_WEIGHT * day.costs(mtu.adjustment).linear[raised]
    freedom[raised], freedom[day.places(mtu.received)] = np.rint(day.program.upper[raised] / tick), 1
    try:
        return nearest_on_grid(program, target, tick, weights, freedom)
    except OffGrid as error:
        zones = dict.fromkeys(zone for (_, zone), off in zip(mtu.positions, remainders[error.mtu], strict=True) if off)
        message = (
            f"no exchanges in multiples of {mw(tick)} meet the zones' net positions within residual_ticks_per_node = "
            f"{inputs.network.settings.residual_ticks_per_node}; raise that setting, or lower tick_mw"
        )
        start = stamp(inputs.mtus[error.mtu])
        fault = Fault(element=", ".join(zones), elements=tuple(zones), mtu=start, message=message, code="off_grid")
        raise Refusal([fault]) from None


def _with_rounded_losses(day: DayModel, optimum: Array, tick: float) -> Program:
    """A lossy line delivers the tick nearest its exact share, and stays idle or full where the optimum has it so."""
    mtu, program = day.model.mtu, day.program
    lossy, losses = day.places(mtu.sent)[:, list(mtu.lossy_lines)], day.places(mtu.losses)
    idle = lossy[optimum[lossy] < tick / 100]
    full = lossy[(optimum[lossy] > program.upper[lossy] - tick / 100) & (day.costs(mtu.cntc_value).linear[lossy] < 0)]
    program = program.with_bounds(idle, 0.0, 0.0).with_bounds(full, program.upper[full], program.upper[full])
    return program.with_row_bounds(losses[program.row_upper[losses] == 0], -tick / 2, tick / 2)


def _with_positions_on_grid(day: DayModel, program: Program, tick: float) -> tuple[Program, Array]:
    """Rounds each net position down, and returns the remainders, by MTU and position.

    `raised` alone then stands for the residual: it has none where it equals the remainder.
    """
    mtu = day.model.mtu
    balance, raised = day.places(mtu.balance), day.places(mtu.raised)
    supplied = np.isfinite(program.row_lower[balance])
    positions = np.where(supplied, program.row_lower[balance], 0.0)
    on_grid, allowance = down_to_grid(positions, tick), program.upper[raised]
    remainders = np.round(positions - on_grid, 9)
    program = program.with_row_bounds(balance[supplied], on_grid[supplied], on_grid[supplied])
    program = program.with_bounds(day.places(mtu.lowered), 0.0, 0.0)
    return program.with_bounds(raised, remainders - allowance, remainders + allowance), remainders
