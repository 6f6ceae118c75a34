"""HiGHS and Clarabel. Each function returns None for an infeasible program, and rechecks what it returns."""

import time
from dataclasses import dataclass
from typing import Any

import clarabel
import highspy
import numpy as np
from scipy import sparse

from dasec_pipeline.calculation.program import Array, Costs, Program
from dasec_pipeline.market.errors import OperationalError

_STATUS = highspy.HighsModelStatus
_INFEASIBLE = (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible)
_ZERO_DUAL = 1e-8
_ACCURACY_MW = 1e-4
_GOOD_GAP, _WORST_GAP = 1e-10, 1e-7
_ACTIVE_SET_COLUMNS = 400  # above this, HiGHS' active-set method is far slower than an interior-point one


class SolverError(OperationalError):
    """A solver gave up, or passed its time limit."""


@dataclass(frozen=True)
class Vertex:
    x: Array
    reduced_costs: Array
    duals: Array


def highs_for(program: Program, cost: Array, integer: bool = False, **options: Any) -> Any:
    highs = highspy.Highs()
    set_options(highs, output_flag=False, **options)
    matrix = program.matrix
    highs.passModel(
        matrix.shape[1],
        matrix.shape[0],
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        np.full(len(cost), int(integer), dtype=np.int32),
    )
    return highs


def set_options(highs: Any, **options: Any) -> None:
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS has no option {name} = {value!r}")


def run(highs: Any) -> Vertex | None:
    highs.run()
    status = highs.getModelStatus()
    if status in _INFEASIBLE:
        return None
    if status not in (_STATUS.kOptimal, _STATUS.kModelEmpty):
        raise SolverError(f"HiGHS stopped early: {highs.modelStatusToString(status).lower()}")
    solution = highs.getSolution()
    return Vertex(np.array(solution.col_value), np.array(solution.col_dual), np.array(solution.row_dual))


def solve_linear(program: Program, cost: Array, **options: Any) -> Vertex | None:
    return run(highs_for(program, cost, dual_feasibility_tolerance=1e-9, **options))


def solve_integer(program: Program, cost: Array) -> Array | None:
    """Networks mostly have whole vertices, so the linear program is tried first."""
    vertex = run(highs_for(program, cost, presolve="off"))
    if vertex is not None and not is_whole(vertex.x).all():
        vertex = run(highs_for(program, cost, True, mip_rel_gap=0.0, mip_heuristic_run_feasibility_jump=False))
    return None if vertex is None else np.rint(vertex.x)


def is_whole(x: Array) -> Array:
    whole: Array = np.abs(x - np.rint(x)) < 1e-6
    return whole


def optimal_face(program: Program, vertex: Vertex) -> Program:
    """All optima of a linear program, by complementary slackness: exact, where a bound on the objective is not."""
    held = np.flatnonzero(np.abs(vertex.reduced_costs) > _ZERO_DUAL)
    tight = np.flatnonzero((np.abs(vertex.duals) > _ZERO_DUAL) & (program.row_lower < program.row_upper))
    bound = np.where(vertex.duals > 0, program.row_lower, program.row_upper)[tight]
    return program.with_bounds(held, vertex.x[held], vertex.x[held]).with_row_bounds(tight, bound, bound)


def solve_quadratic(program: Program, costs: Costs, deadline: float = np.inf) -> Array | None:
    linear, quadratic = costs.linear[program.columns], costs.quadratic[program.columns]
    # Only ratios of costs matter (Art. 6(6)), while solvers' tolerances are absolute.
    scale = float(np.median(quadratic[quadratic > 0])) if quadratic.any() else 1.0
    linear, quadratic = linear / scale, quadratic / scale
    x = _active_set(program, linear, quadratic) if len(linear) <= _ACTIVE_SET_COLUMNS else None
    return interior_point(program, linear, quadratic, deadline) if x is None else x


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
    x, duals = vertex.x, vertex.duals
    slope = linear + 2 * quadratic * x - program.matrix.T @ duals
    activity = program.matrix @ x
    gaps = np.append(
        x - np.clip(x - slope, program.lower, program.upper),
        activity - np.clip(activity - duals, program.row_lower, program.row_upper),
    )
    return x if np.abs(gaps).max() < _ACCURACY_MW else None


def interior_point(program: Program, linear: Array, quadratic: Array, deadline: float = np.inf) -> Array | None:
    if not len(program.row_lower):
        return np.clip(-linear / np.maximum(2 * quadratic, 1e-300), program.lower, program.upper)
    gap, x = _clarabel(program, linear, quadratic, deadline, refine=False)
    if gap > _GOOD_GAP:  # refining each step doubles the time, and is seldom needed
        gap, x = min((gap, x), _clarabel(program, linear, quadratic, deadline, refine=True), key=lambda found: found[0])
    if gap <= _WORST_GAP:
        return x
    if solve_linear(program, np.zeros(len(linear)), time_limit=seconds_left(deadline)) is None:
        return None
    seconds_left(deadline)
    raise SolverError("Clarabel did not reach the accuracy needed")


def _clarabel(program: Program, linear: Array, quadratic: Array, deadline: float, refine: bool) -> tuple[float, Array]:
    """The duality gap, infinite unless the point is feasible, and the point."""
    # Unscaled, Clarabel calls feasible programs infeasible: rows get a largest entry of 1, and flows a size near 1.
    row_size = abs(program.matrix).max(axis=1).toarray().ravel()
    sides = np.abs(np.append(program.row_lower, program.row_upper) / np.tile(row_size, 2))
    unit = float(np.clip(sides[np.isfinite(sides)].max(initial=0) / 10, 1, 1000))
    matrix = sparse.vstack([sparse.diags_array(1 / row_size) @ program.matrix, sparse.eye_array(len(linear))]).tocsr()
    lower = np.append(program.row_lower / row_size, program.lower) / unit
    upper = np.append(program.row_upper / row_size, program.upper) / unit
    equal = lower == upper
    above, below = np.isfinite(lower) & ~equal, np.isfinite(upper) & ~equal
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.direct_solve_method = False, 1, "qdldl"
    settings.tol_gap_abs = settings.tol_gap_rel = 1e-12
    settings.tol_feas, settings.iterative_refinement_enable = 1e-10, refine
    settings.time_limit = seconds_left(deadline)
    solution = clarabel.DefaultSolver(
        sparse.diags_array(2 * quadratic, format="csc"),
        linear / unit,
        sparse.vstack([matrix[equal], -matrix[above], matrix[below]], format="csc"),
        np.concatenate([lower[equal], -lower[above], upper[below]]),
        [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(above.sum() + below.sum()))],
        settings,
    ).solve()
    x: Array = np.clip(np.array(solution.x) * unit, program.lower, program.upper)
    gap = abs(solution.obj_val - solution.obj_val_dual) / max(1.0, abs(solution.obj_val))
    feasible = solution.r_dual < 1e-6 and not program.broken_rows(x, 10 * _ACCURACY_MW * row_size).any()
    return gap if feasible and np.isfinite(gap) else np.inf, x


def seconds_left(deadline: float) -> float:
    left = deadline - time.perf_counter()
    if left <= 0:
        raise SolverError("the time limit was reached")
    return left
