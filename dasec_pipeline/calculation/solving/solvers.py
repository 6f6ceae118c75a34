"""Solves a `Program`. Each function returns None for an infeasible one, and rechecks what a solver returns."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

import highspy
import numpy as np

from dasec_pipeline.calculation.solving.highs_calls import (
    SolverError,
    highs_for,
    run,
    solve_linear,
)
from dasec_pipeline.calculation.solving.interior_point import interior_point, polished
from dasec_pipeline.calculation.solving.matrix_form import ACCURACY_MW, FEASIBILITY, Array, Costs, Program, Solution

_ZERO_DUAL = 1e-8
_LINEAR_GAP = 2e-16  # all that floats can give: costs may span ten orders of magnitude
_AIMED_GAP, _GOOD_GAP, _WORST_GAP = 1e-14, 1e-10, 1e-7
_CERTIFIED_GAP = 1e-8  # what solvers commonly call optimal
_POLISHES = 3  # each mends the last one's guess at which bounds hold
_ACTIVE_SET_COLUMNS = 400  # above this, HiGHS' active-set method is far slower than an interior-point one
_SIMPLEX_COLUMNS = 4000  # likewise for its simplex method
_UNPROVEN: ContextVar[list[float]] = ContextVar("unproven")


@contextmanager
def unproven_gaps() -> Iterator[list[float]]:
    """Collects the duality gaps of answers that were accepted as the best to be had, though not proven optimal."""
    gaps: list[float] = []
    token = _UNPROVEN.set(gaps)
    try:
        yield gaps
    finally:
        _UNPROVEN.reset(token)


def linear_optima(program: Program, cost: Array, deadline: float) -> Iterator[Solution]:
    """Each method's optimum in turn, the fastest first. Only simplex is trusted to find that there is none."""
    seconds_left(deadline)
    if (found := _interior_optimum(program, cost)) is not None:
        yield found
    with suppress(SolverError):
        if (vertex := solve_linear(program, cost, solver="ipm", time_limit=seconds_left(deadline))) is not None:
            yield vertex
    if (vertex := solve_linear(program, cost, solver="simplex", time_limit=seconds_left(deadline))) is not None:
        yield vertex


def optimal_faces(program: Program, cost: Array) -> Iterator[Program]:
    """All optima, by each method in turn: the time of simplex grows with the square of the size.

    An interior point can take a tiny value for zero, and its face is then empty. Only simplex has the last word.
    """
    if len(cost) > _SIMPLEX_COLUMNS and (found := _interior_optimum(program, cost)) is not None:
        yield optimal_face(program, found)
    if (vertex := solve_linear(program, cost)) is not None:
        yield optimal_face(program, vertex)


def _interior_optimum(program: Program, cost: Array) -> Solution | None:
    """None unless its duals prove it."""
    if not len(program.row_lower):
        return None
    gap, found = interior_point(program, cost, np.zeros(len(cost)), _LINEAR_GAP)
    return found if gap <= _GOOD_GAP and _complementary(program, found) else None


def _complementary(program: Program, found: Solution) -> bool:
    """Whether each dual is zero, or has its column or row at the bound that its sign names."""
    duals, values = np.append(found.reduced_costs, found.duals), np.append(found.x, program.matrix @ found.x)
    lower, upper = np.append(program.lower, program.row_lower), np.append(program.upper, program.row_upper)
    room = np.where(duals > 0, values - lower, upper - values)
    return bool(((np.abs(duals) <= _ZERO_DUAL) | (room < 10 * ACCURACY_MW) | (lower == upper)).all())


def optimal_face(program: Program, optimum: Solution) -> Program:
    """All optima of a linear program, by complementary slackness: exact, where a bound on the objective is not."""
    held = np.flatnonzero(np.abs(optimum.reduced_costs) > _ZERO_DUAL)
    tight = np.flatnonzero((np.abs(optimum.duals) > _ZERO_DUAL) & (program.row_lower < program.row_upper))
    value = np.where(optimum.x - program.lower <= program.upper - optimum.x, program.lower, program.upper)[held]
    bound = np.where(optimum.duals > 0, program.row_lower, program.row_upper)[tight]
    return program.with_bounds(held, value, value).with_row_bounds(tight, bound, bound)


def solve_quadratic(program: Program, costs: Costs, deadline: float = np.inf) -> Array | None:
    linear, quadratic = _scaled(program, costs)
    x = _active_set(program, linear, quadratic) if len(linear) <= _ACTIVE_SET_COLUMNS else None
    return solve_large_quadratic(program, linear, quadratic, deadline) if x is None else x


def solve_at_once(program: Program, costs: Costs) -> Array | None:
    """A short cut for a large program: its exact optimum, or None where that is not readily proven."""
    if len(program.columns) <= _ACTIVE_SET_COLUMNS or not len(program.row_lower):
        return None
    linear, quadratic = _scaled(program, costs)
    gap, found = interior_point(program, linear, quadratic, _AIMED_GAP)
    with suppress(RuntimeError):  # singular equations
        for _ in range(_POLISHES if gap <= _WORST_GAP else 0):
            found = polished(program, linear, quadratic, found)
            if _optimality_gap(program, linear, quadratic, found) < FEASIBILITY / 10:
                return found.x
    return None


def _scaled(program: Program, costs: Costs) -> tuple[Array, Array]:
    """Only ratios of costs matter, while solvers' tolerances are absolute."""
    linear, quadratic = costs.linear[program.columns], costs.quadratic[program.columns]
    scale = float(np.median(quadratic[quadratic > 0])) if quadratic.any() else 1.0
    return linear / scale, quadratic / scale


def _active_set(program: Program, linear: Array, quadratic: Array) -> Array | None:
    """HiGHS' answer if it meets the optimality conditions: this method can cycle, or stop short."""
    size = len(linear)
    highs = highs_for(program, linear, qp_iteration_limit=20 * size + 100, qp_regularization_value=1e-12)
    places = np.arange(size + 1, dtype=np.int32)
    highs.passHessian(size, size, int(highspy.HessianFormat.kTriangular), places, places[:-1], 2 * quadratic)
    try:
        vertex = run(highs)
    except SolverError:
        return None
    if vertex is None or program.broken_rows(vertex.x).any():
        return None
    return vertex.x if _optimality_gap(program, linear, quadratic, vertex) < ACCURACY_MW else None


def _optimality_gap(program: Program, linear: Array, quadratic: Array, found: Solution) -> float:
    """By how much a point and its duals miss the optimality conditions, feasibility included."""
    x, duals = found.x, found.duals
    slope = linear + 2 * quadratic * x - program.matrix.T @ duals
    activity = program.matrix @ x
    gaps = np.append(
        x - np.clip(x - slope, program.lower, program.upper),
        activity - np.clip(activity - duals, program.row_lower, program.row_upper),
    )
    return float(np.abs(gaps).max())


def solve_large_quadratic(program: Program, linear: Array, quadratic: Array, deadline: float) -> Array | None:
    found = quadratic_optimum(program, linear, quadratic, deadline)
    return None if found is None else found.x


def quadratic_optimum(program: Program, linear: Array, quadratic: Array, deadline: float) -> Solution | None:
    if not len(program.row_lower):
        x = np.clip(-linear / np.maximum(2 * quadratic, 1e-300), program.lower, program.upper)
        return Solution(x, linear + 2 * quadratic * x, np.zeros(0))
    seconds_left(deadline)
    gap, found = interior_point(program, linear, quadratic, _AIMED_GAP)
    if gap <= _GOOD_GAP:
        return found
    if gap > _WORST_GAP and solve_linear(program, np.zeros(len(linear)), time_limit=seconds_left(deadline)) is None:
        return None
    seconds_left(deadline)
    second_gap, second = interior_point(program, linear, quadratic, _AIMED_GAP, careful=True)
    if min(gap, second_gap) > _WORST_GAP:
        raise SolverError("PIQP did not reach the accuracy needed")
    if min(gap, second_gap) > _CERTIFIED_GAP:
        _UNPROVEN.get([]).append(min(gap, second_gap))
    return found if gap < second_gap else second


def seconds_left(deadline: float) -> float:
    left = deadline - time.perf_counter()
    if left <= 0:
        raise SolverError("the time limit was reached")
    return left
