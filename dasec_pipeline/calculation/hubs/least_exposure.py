"""Minimises each of the hub model's objectives over the day, then breaks ties by line cost."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from dasec_pipeline.calculation.hubs.model import without_exposure, without_largest
from dasec_pipeline.calculation.solving.highs_calls import SolverError
from dasec_pipeline.calculation.solving.matrix_form import WHOLE_DAY, Array, Costs, Program, Solution
from dasec_pipeline.calculation.solving.solvers import linear_optima, optimal_face, quadratic_optimum, solve_quadratic
from dasec_pipeline.calculation.solving.unrolling import DayModel

_TRACE_MW = 1e-5  # lower leaves unused lines open to the tie-break; higher closes usable ones
_NO_TIE, _COSTLY_TRACE_MW = 1e-7, 1e-2  # a line that costs a little keeps a larger trace
_HELD_EUR = 0.01
_LEAST_COST, _MOST_SCALE = 0.01, 1e4


class TieUnbroken(SolverError):
    """Exposure is the least, but the tie-break failed."""

    def __init__(self, cause: str, optimum: Array) -> None:
        super().__init__(cause)
        self.optimum = optimum


@dataclass(frozen=True)
class _Optima:
    """One optimum, and a program that admits just the optima. That program counts each column in its `unit`."""

    one: Array
    every: Program
    unit: Array | float = 1.0


def least_absolute_exposure(day: DayModel, program: Program, deadline: float) -> Array | None:
    """The 2022 objective, as the article or as the official calculator has it."""
    costs = day.costs(day.model.absolute)
    return _tie_broken(day, program, lambda rest: _linear_optima(rest, costs, deadline), deadline)


def least_volume(day: DayModel, program: Program, deadline: float) -> Array | None:
    costs = day.costs(day.model.mtu.volume)
    return _tie_broken(day, without_exposure(program), lambda rest: _linear_optima(rest, costs, deadline), deadline)


def least_quadratic_exposure(day: DayModel, program: Program, deadline: float) -> Array | None:
    """The 2018 objective."""
    squares = day.costs(day.model.quadratic).quadratic / day.mtus
    # One signed NFE for each pair: two parts that are both zero at no cost would be found only to a few digits.
    signed = without_largest(day, program).with_bounds(day.places(day.model.claim), -np.inf, np.inf)
    signed = signed.with_bounds(day.places(day.model.debt), 0.0, 0.0)
    return _tie_broken(day, signed, lambda rest: _least_squares(rest, squares, deadline), deadline)


def _tie_broken(
    day: DayModel, program: Program, attempts: Callable[[Program], Iterator[_Optima]], deadline: float
) -> Array | None:
    """The optimum of least line cost, from the first of the `attempts` on which the tie-break succeeds."""
    if (reduction := program.reduced()) is None:
        return None
    rest, kept, x = reduction
    if not kept.size:
        return x
    line_cost, failure = day.costs(day.model.mtu.line_cost), ""
    try:
        for optima in attempts(rest):
            x[kept], failure = optima.one, "the solver found no schedule"
            try:
                best = optima.every.solved_by(lambda face: solve_quadratic(face, line_cost, deadline))
            except SolverError as error:
                best, failure = None, str(error)
            if best is not None:
                x[kept] = best * optima.unit
                return x
    except SolverError:
        if not failure:
            raise
    if failure:
        raise TieUnbroken(failure, x)
    return None


def _linear_optima(program: Program, costs: Costs, deadline: float) -> Iterator[_Optima]:
    # Solvers tell a tie by an absolute tolerance, which must be far below the cost of volume, however small alpha is.
    least = costs.linear[costs.linear > 0].min(initial=1.0)
    cost = costs.linear[program.columns] * np.clip(_LEAST_COST / least, 1, _MOST_SCALE)
    for optimum in linear_optima(program, cost, deadline):
        yield _Optima(optimum.x, optimal_face(program, optimum))


def _least_squares(program: Program, squares: Array, deadline: float) -> Iterator[_Optima]:
    """The optimal NFEs are unique, so holding them leaves exactly the optima."""
    nfe = program.column_mtu == WHOLE_DAY
    # NFE is counted in MW at the highest price, to be of a size with the exchanges.
    unit = np.where(nfe, abs(program.matrix).max() if nfe.any() else 1.0, 1.0)
    scaled = replace(program, matrix=(program.matrix * unit).tocsr(), upper=program.upper / unit)
    # Where no line that is still open adds exposure, any schedule is an optimum.
    weights = squares[program.columns] if nfe.any() else np.ones(len(nfe))
    if (found := quadratic_optimum(scaled, np.zeros(len(nfe)), weights, deadline)) is not None:
        yield _Optima(found.x * unit, _with_exposure_held(scaled, found) if nfe.any() else scaled, unit)


def _with_exposure_held(program: Program, found: Solution) -> Program:
    """An interior point leaves traces on lines that no optimum uses. Closing those, and holding each NFE to within
    what the traces were worth, gives the tie-break room to be feasible.
    """
    nfe, rows = program.column_mtu == WHOLE_DAY, program.row_mtu == WHOLE_DAY
    x = found.x
    unused = ~nfe & (x < np.where(found.reduced_costs > _NO_TIE, _COSTLY_TRACE_MW, _TRACE_MW))
    closed = program.with_bounds(unused, 0.0, 0.0).with_bounds(nfe, x[nfe], x[nfe])
    worth = (abs(program.matrix) @ (x * unused))[rows]
    room = _HELD_EUR * (1 + 10 ** np.ceil(np.log10(np.maximum(worth / _HELD_EUR, 1))))  # coarse, as traces are noise
    return closed.with_row_bounds(rows, program.row_lower[rows] - room, program.row_upper[rows] + room)
