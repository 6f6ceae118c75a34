"""Minimises each of the hub model's objectives over the day, then breaks ties by line cost."""

from dataclasses import replace

import numpy as np

from dasec_pipeline.calculation.hubs.model import without_exposure, without_largest
from dasec_pipeline.calculation.solving.matrix_form import WHOLE_DAY, Array, Costs, Program
from dasec_pipeline.calculation.solving.solvers import (
    linear_optima,
    optimal_face,
    solve_large_quadratic,
    solve_quadratic,
)
from dasec_pipeline.calculation.solving.unrolling import DayModel

_TRACE_MW = 1e-5  # lower leaves unused lines open to the tie-break; higher closes usable ones
_HELD_EUR = 0.01
_LEAST_COST, _MOST_SCALE = 0.01, 1e4


def least_absolute_exposure(day: DayModel, program: Program, deadline: float) -> Array | None:
    """The 2022 objective."""
    return _linear_then_line_cost(day, program, day.costs(day.model.absolute), deadline)


def least_volume(day: DayModel, program: Program, deadline: float) -> Array | None:
    return _linear_then_line_cost(day, without_exposure(program), day.costs(day.model.mtu.volume), deadline)


def least_quadratic_exposure(day: DayModel, program: Program, deadline: float) -> Array | None:
    """The 2018 objective. Its optimal NFEs are unique, so holding them leaves exactly its optima."""
    squares, line_cost = day.costs(day.model.quadratic), day.costs(day.model.mtu.line_cost)

    def solve(rest: Program) -> Array | None:
        nfe = rest.column_mtu == WHOLE_DAY
        if not nfe.any():
            return solve_quadratic(rest, line_cost, deadline)
        # NFE is counted in MW at the highest price, to be of a size with the exchanges.
        unit = np.where(nfe, abs(rest.matrix).max(), 1.0)
        scaled = replace(rest, matrix=(rest.matrix * unit).tocsr(), upper=rest.upper / unit)
        x = solve_large_quadratic(scaled, np.zeros(len(nfe)), squares.quadratic[rest.columns] / day.mtus, deadline)
        if x is None:
            return None
        # An interior point leaves traces on lines that no optimum uses. Closing those, and holding each NFE
        # to within what the traces were worth, gives the second problem room to be feasible.
        unused = ~nfe & (x < _TRACE_MW)
        closed = scaled.with_bounds(unused, 0.0, 0.0).with_bounds(nfe, x[nfe], x[nfe])
        rows = rest.row_mtu == WHOLE_DAY
        room = (abs(scaled.matrix) @ (x * unused))[rows] + _HELD_EUR
        held = closed.with_row_bounds(rows, rest.row_lower[rows] - room, rest.row_upper[rows] + room)
        found = held.solved_by(lambda face: solve_quadratic(face, line_cost, deadline))
        return None if found is None else found * unit

    return without_largest(day, program).solved_by(solve)


def _linear_then_line_cost(day: DayModel, program: Program, costs: Costs, deadline: float) -> Array | None:
    line_cost = day.costs(day.model.mtu.line_cost)
    # Solvers tell a tie by an absolute tolerance, which must be far below the cost of volume, however small alpha is.
    least = costs.linear[costs.linear > 0].min(initial=1.0)
    cost = costs.linear * np.clip(_LEAST_COST / least, 1, _MOST_SCALE)

    def solve(rest: Program) -> Array | None:
        for optimum in linear_optima(rest, cost[rest.columns], deadline):
            x = optimal_face(rest, optimum).solved_by(lambda face: solve_quadratic(face, line_cost, deadline))
            if x is not None:
                return x
        return None

    return program.solved_by(solve)
