"""Step 1 (Article 6): solves and rounds the exchanges between bidding zones."""

import time

import numpy as np

from dasec_pipeline.calculation.exchanges.line_flows import Flows
from dasec_pipeline.calculation.exchanges.lines import zone_lines
from dasec_pipeline.calculation.exchanges.residuals import residual_table
from dasec_pipeline.calculation.exchanges.schedule_warnings import (
    free_ramps,
    given_off_grid,
    held_borders,
    strayed,
    unfilled_spreads,
)
from dasec_pipeline.calculation.solving.blocks import least_cost
from dasec_pipeline.calculation.solving.matrix_form import Array, Costs, Program
from dasec_pipeline.calculation.solving.rounding import OffGrid, down_to_grid, nearest_on_grid
from dasec_pipeline.calculation.solving.solvers import optimal_face, solve_linear
from dasec_pipeline.calculation.solving.unrolling import DayModel
from dasec_pipeline.calculation.zones.border_limits import border_limits, mw
from dasec_pipeline.calculation.zones.model import zone_day
from dasec_pipeline.calculation.zones.one_direction import solve_one_way
from dasec_pipeline.calculation.zones.shortfalls import zone_shortfalls
from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import Schedule
from dasec_pipeline.market.tables import ZONE_EXCHANGES

_RESIDUAL_WEIGHT = 1e4  # in rounding, any number of exchanges moves before a net position does


def calculate_zones(inputs: DayInputs) -> Schedule:
    started, network = time.perf_counter(), inputs.network
    limits = border_limits(inputs)
    day = zone_day(inputs, limits)
    mtu = day.model.mtu
    opposites = day.places(mtu.sent)[:, list(mtu.lossy_lines)].reshape(-1, 2)
    optimum = _optimum(day, opposites, network.settings.tick_mw)
    if optimum is None:
        raise Refusal(zone_shortfalls(inputs, limits, day, opposites))
    lines = zone_lines(network.borders)
    rounded = _rounded(inputs, day, optimum)
    flows = Flows.solved(lines, day, rounded)

    own = [n for n, line in enumerate(lines) if network.borders[line.name].approach == "flow_based"]
    flow_based = Flows([lines[n] for n in own], flows.sent[:, own], flows.received[:, own])
    levels = {"zone": (inputs.zone_positions, flows), "flow_based": (inputs.flow_based_positions, flow_based)}
    residuals = residual_table(
        {
            level: (supplied, np.column_stack(list(published.net_positions(network.zones).values())))
            for level, (supplied, published) in levels.items()
        }
    )
    exchanges = flows.to_table(inputs, ZONE_EXCHANGES, idle=zone_lines(network.decoupled_borders))
    warnings = (
        *free_ramps(inputs),
        *given_off_grid(inputs),
        *unfilled_spreads(inputs, limits, flows, held_borders(inputs, day, rounded)),
        *strayed(inputs, flows, optimum[day.places(mtu.sent)], most_ticks=1),
    )
    return Schedule(exchanges, residuals, time.perf_counter() - started, warnings)


def _optimum(day: DayModel, opposites: Array, tick: float) -> Array | None:
    mtu = day.model.mtu
    adjustment, cntc_value, line_cost = (day.costs(o) for o in (mtu.adjustment, mtu.cntc_value, mtu.line_cost))

    def solve(program: Program, priorities: tuple[Costs, ...] = (adjustment, cntc_value)) -> Array | None:
        if not priorities:
            return least_cost(program, line_cost)

        def among_optima(rest: Program) -> Array | None:
            if (cost := priorities[0].linear[rest.columns]).any():
                if (vertex := solve_linear(rest, cost)) is None:
                    return None
                rest = optimal_face(rest, vertex)
            return solve(rest, priorities[1:])

        return program.solved_by(among_optima)

    # Rounding a loss takes up to half a tick anyway, so a smaller residual must not decide a direction.
    forgiven = len(mtu.lossy_lines) / 4

    def rank(block: Program, x: Array) -> tuple[float, ...]:
        ticks = np.bincount(block.column_mtu, x * (adjustment.linear[block.columns] > 0)) / tick
        beyond = float(np.ceil(np.maximum(ticks - forgiven, 0) - 1e-4).sum())
        return beyond, round(cntc_value.of(block, x), 3), line_cost.of(block, x)

    program = day.program
    first = solve_one_way(program, opposites, solve, rank)
    if first is None and opposites.size:
        program = _with_room_for_losses(day, tick)
        first = solve_one_way(program, opposites, solve, rank)
    if first is None or (settled := _with_settled_losses(day, program, first, tick)) is None:
        return first
    second = solve_one_way(settled, opposites, solve, rank)
    return first if second is None else second


def _with_room_for_losses(day: DayModel, tick: float) -> Program:
    """The allowance holds for rounded losses, so before rounding each may add half a tick to its zone's residual."""
    mtu, program = day.model.mtu, day.program
    is_open = np.zeros(len(program.columns))
    is_open[day.places(mtu.received)] = np.isinf(program.upper[day.places(mtu.received)])
    room = tick / 2 * (abs(program.matrix) @ is_open)[day.places(mtu.balance)]
    for residual in (day.places(mtu.raised), day.places(mtu.lowered)):
        program = program.with_bounds(residual, 0.0, program.upper[residual] + room)
    return program


def _with_settled_losses(day: DayModel, program: Program, x: Array, tick: float) -> Program | None:
    """Takes back the room for rounding that cables had to follow their spreads, lest the cost make use of it.

    A cable that reached a limit keeps the rounded loss there; any other loses its exact share. None if none had room.
    """
    mtu = day.model.mtu
    losses = day.places(mtu.losses)
    roomy = (program.row_upper[losses] > 0) & np.isfinite(program.row_upper[losses])
    if not roomy.any():
        return None
    rows, sent = losses[roomy], day.places(mtu.sent)[:, list(mtu.lossy_lines)][roomy]
    limits = day.places(mtu.group_capacity, mtu.ramp).ravel()
    binding = limits[program.row_room(x)[limits] < tick / 100]
    held = np.isin(sent, program.matrix[binding].indices) | (x[sent] > program.upper[sent] - tick / 100)
    exact = x[day.places(mtu.received)[roomy]] - (program.matrix @ x)[rows]
    offset = np.where(held, tick * np.rint(exact / tick) - exact, 0.0)
    return program.with_row_bounds(rows, offset, offset)


def _rounded(inputs: DayInputs, day: DayModel, optimum: Array) -> Array:
    settings, mtu, program = inputs.network.settings, day.model.mtu, day.program
    tick, allowance = settings.tick_mw, settings.residual_ticks_per_node
    lossy, losses = day.places(mtu.sent)[:, list(mtu.lossy_lines)], day.places(mtu.losses)
    program = program.with_bounds(lossy[optimum[lossy] < tick / 100], 0.0, 0.0)
    program = program.with_row_bounds(losses[program.row_upper[losses] == 0], -tick / 2, tick / 2)

    # Each balance starts from the grid, and `raised` alone is drawn toward the net position that was supplied.
    balance, raised, lowered = (day.places(part) for part in (mtu.balance, mtu.raised, mtu.lowered))
    supplied = np.isfinite(program.row_lower[balance])
    position = program.row_lower[balance[supplied]]
    on_grid = down_to_grid(position, tick)
    target, weights, freedom = optimum.copy(), np.ones(len(optimum)), np.zeros(len(optimum))
    target[raised] = target[lowered] = 0.0
    target[raised[supplied]] = position - on_grid
    program = program.with_row_bounds(balance[supplied], on_grid, on_grid).with_bounds(lowered, 0.0, 0.0)
    program = program.with_bounds(raised, target[raised] - allowance * tick, target[raised] + allowance * tick)
    weights[raised] = _RESIDUAL_WEIGHT * day.costs(mtu.adjustment).linear[raised]
    freedom[raised], freedom[day.places(mtu.received)] = allowance, 1

    try:
        return nearest_on_grid(program, target, tick, weights, freedom)
    except OffGrid as error:
        off_grid = target[raised[error.mtu]] > 0
        zones = dict.fromkeys(zone for (_, zone), off in zip(mtu.positions, off_grid, strict=True) if off)
        message = (
            f"no exchanges in multiples of {mw(tick)} meet the zones' net positions within "
            f"residual_ticks_per_node = {allowance}; raise that setting, or lower tick_mw"
        )
        raise Refusal([Fault(element=", ".join(zones), mtu=stamp(inputs.mtus[error.mtu]), message=message)]) from None
