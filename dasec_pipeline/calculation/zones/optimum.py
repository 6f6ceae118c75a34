"""Solves the zone model before rounding: least residuals, then the CNTC rule, then least cost."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dasec_pipeline.calculation.solving.blocks import least_cost
from dasec_pipeline.calculation.solving.highs_calls import solve_linear
from dasec_pipeline.calculation.solving.matrix_form import Costs, Program
from dasec_pipeline.calculation.solving.solvers import optimal_face, optimal_faces
from dasec_pipeline.calculation.solving.unrolling import DayModel
from dasec_pipeline.calculation.zones.border_limits import Limits, border_limits
from dasec_pipeline.calculation.zones.model import zone_day
from dasec_pipeline.calculation.zones.one_direction import Choices, solve_one_way
from dasec_pipeline.market.directions import Array, Way, by_line, by_way, each_way, either_way, net, opposite
from dasec_pipeline.market.inputs import DayInputs


def zone_optimum(day: DayModel, limits: Limits, tick: float) -> Array | None:
    mtu, choices = day.model.mtu, Choices.of(day, limits)
    adjustment, cntc_value, line_cost = (day.costs(o) for o in (mtu.adjustment, mtu.cntc_value, mtu.line_cost))
    # Rounding a loss takes up to half a tick anyway, so a smaller residual must not decide a direction.
    forgiven = len(mtu.lossy_lines) / 4

    def rank(block: Program, x: Array) -> tuple[float, ...]:
        ticks = np.bincount(block.column_mtu, x * (adjustment.linear[block.columns] > 0)) / tick
        beyond = float(np.ceil(np.maximum(ticks - forgiven, 0) - 1e-4).sum())
        return beyond, round(cntc_value.of(block, x), 3), line_cost.of(block, x)

    held, choosing = np.zeros((2, len(day.program.columns)), dtype=bool)
    held[day.places(mtu.sent)] = by_line((limits.spread != 0) & ~limits.full_if_used)
    choosing[day.places(mtu.sent)] = by_line(limits.full_if_used)

    def solve(part: Program) -> Array | None:
        reached = _at_own_limits(part, held[part.columns], (cntc_value.linear * ~choosing)[part.columns])
        return None if reached is None else _in_order(reached, [adjustment, cntc_value], line_cost)

    # Until one of two directions that gain alike is closed, neither has a reason to reach its limit.
    undecided = (limits.spread.min(axis=0) > 0) & ~either_way(limits.full_if_used)

    def best(program: Program) -> Array | None:
        x = solve_one_way(program, choices, solve, rank)
        decided = solve(choices.made_as_in(program, x)) if x is not None and undecided.any() else None
        return x if decided is None else decided

    program = day.program
    first = best(program)
    if first is None and mtu.lossy_lines:
        first = best(program := _with_room_for_losses(day, tick))
    if first is None or (settled := _with_settled_losses(day, program, first, tick)) is None:
        return first
    second = best(settled)
    return first if second is None else second


def at_its_rounding(day: DayModel, x: Array) -> Program:
    """The schedules that have the residuals and the rounded losses of `x`."""
    mtu, program = day.model.mtu, day.program
    residuals, balances = day.places(mtu.raised, mtu.lowered), day.places(mtu.balance)
    rows = np.append(balances[np.isfinite(program.row_lower[balances])], day.places(mtu.losses))
    values = (program.matrix @ x)[rows]
    return program.with_bounds(residuals, x[residuals], x[residuals]).with_row_bounds(rows, values, values)


def cheaper_than_rounded(day: DayModel, limits: Limits, rounded: Array, tick: float) -> Array | None:
    """The optimum at this schedule's rounding, if that lies elsewhere. Idle lossy borders are tried each way.

    On a lossy border a residual is worth a few cents, and those may have decided among schedules of equal gain.
    """
    mtu, choices, x = day.model.mtu, Choices.of(day, limits), rounded
    if not by_line(limits.spread)[:, list(mtu.lossy_lines)].any():
        return None
    program, every = at_its_rounding(day, x), np.arange(choices.columns.shape[1])
    for way in Way:
        ways = np.where(choices.misses(x)[way] < tick / 100, way, choices.misses(x).argmin(axis=0))
        found = _in_order(choices.made(program, ways, every), [day.costs(mtu.cntc_value)], day.costs(mtu.line_cost))
        if found is not None:
            x = found
    return x if np.abs(x - rounded)[day.places(mtu.sent)].max() > 2 * tick else None


def unfillable_cents(inputs: DayInputs, limits: Limits) -> Array:
    """By MTU and border: the gains of one cent that stay short of full when as much as can be is filled."""
    doubted, tick = either_way(limits.one_cent), inputs.network.settings.tick_mw
    if not doubted.any():
        return doubted
    loose = border_limits(inputs, waived=doubted)
    day = zone_day(inputs, loose)
    sent, line_cost = day.places(day.model.mtu.sent), day.costs(day.model.mtu.line_cost)
    emptiness = Costs(*np.zeros((2, len(day.program.columns))))
    emptiness.linear[sent] = -by_line(each_way(net(limits.one_cent.astype(float))))
    x = solve_one_way(
        _with_room_for_losses(day, tick),
        Choices.of(day, loose),
        lambda part: _in_order(part, [emptiness], line_cost),
        lambda block, x: (round(emptiness.of(block, x), 3),),
    )
    if x is None:
        return doubted
    needed = np.where(limits.full_if_used, limits.most, -opposite(limits.most))
    short = limits.one_cent & (each_way(net(by_way(x[sent]))) < needed - tick / 100)
    return either_way(short)


def _at_own_limits(program: Program, held: Array, cost: Array) -> Program | None:
    """Keeps the `held` lines at those of their own limits that following the spreads reaches within the allowances.

    A residual is worth that, as it is to fill any other border. Else a cable that loses 3% would move by 3 MW against
    its spread, to burn a surplus of 0.1 MW.
    """
    if not held.any():
        return program
    if (vertex := solve_linear(program, cost)) is None:
        return None
    return optimal_face(program, replace(vertex, reduced_costs=vertex.reduced_costs * held))


def _in_order(program: Program, priorities: Sequence[Costs], last: Costs) -> Array | None:
    """Minimises each linear cost among the optima of the one before, and then the quadratic `last`."""
    if not priorities:
        return least_cost(program, last)

    def among_optima(rest: Program) -> Array | None:
        cost = priorities[0].linear[rest.columns]
        for face in optimal_faces(rest, cost) if cost.any() else [rest]:
            if (x := _in_order(face, priorities[1:], last)) is not None:
                return x
        return None

    return program.solved_by(among_optima)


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
