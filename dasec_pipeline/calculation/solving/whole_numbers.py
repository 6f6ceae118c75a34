"""Linear programs in whole numbers. Those of rounding fall into many small parts, most of them networks."""

from collections.abc import Iterator
from dataclasses import replace

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from dasec_pipeline.calculation.solving.highs_calls import Option, SolverError, highs_for, solve_linear
from dasec_pipeline.calculation.solving.matrix_form import FEASIBILITY, Array, Program
from dasec_pipeline.calculation.solving.time_limit import GRACE_SECONDS, current_limit

_STATUS = highspy.HighsModelStatus
_EXACT: dict[str, Option] = {"mip_rel_gap": 0.0, "mip_abs_gap": 1e-9, "mip_heuristic_run_feasibility_jump": False}
_MOST_COLUMNS = 8000  # in one linear program: the time of simplex grows faster than the size


def solve_integer(program: Program, cost: Array, whole: Array | bool = True) -> Array | None:
    """The optimum with whole numbers in these columns. Past the current time limit, the best solution in hand."""
    limit = current_limit()

    def attempts() -> Iterator[dict[str, Option]]:
        if seconds := limit.seconds_left:
            yield _EXACT | {"time_limit": seconds}
        if seconds := limit.grace_left:
            yield {"time_limit": seconds, "mip_max_improving_sols": 1}

    for options in attempts():
        highs = highs_for(program, cost, whole, **options)
        highs.run()
        status, solution = highs.getModelStatus(), highs.getSolution()
        if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):
            return None
        if highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            limit.cut_short |= status != _STATUS.kOptimal
            return np.where(whole, np.rint(solution.col_value), solution.col_value)
        if status != _STATUS.kTimeLimit:
            raise SolverError(f"HiGHS stopped early: {highs.modelStatusToString(status).lower()}")
    raise SolverError(
        f"no schedule was found within {GRACE_SECONDS:g} seconds past the time limit; supply the given exchanges of "
        "lossy borders, or raise zone_time_limit_seconds or tick_mw"
    )


def is_whole(x: Array) -> Array:
    whole: Array = np.abs(x - np.rint(x)) < 1e-6
    return whole


def with_whole_rows(program: Program) -> Program:
    """Admits the same whole numbers within the columns' finite bounds, but has far fewer fractional vertices.

    A row whose coefficients can be rounded without changing that is rounded, and a row that cannot break is freed.
    """
    matrix = program.matrix
    whole = sparse.csr_array((np.rint(matrix.data), matrix.indices, matrix.indptr), shape=matrix.shape)
    remainders = _activity_range(matrix - whole, program)
    lower = np.ceil(program.row_lower - remainders - FEASIBILITY)
    upper = np.floor(program.row_upper - remainders + FEASIBILITY)
    same = np.equal(*lower) & np.equal(*upper)
    matrix = sparse.csr_array(
        sparse.diags_array(1.0 * same) @ whole + sparse.diags_array(1.0 - same) @ matrix, shape=matrix.shape
    )
    row_lower, row_upper = np.where(same, lower[0], program.row_lower), np.where(same, upper[0], program.row_upper)
    least, most = _activity_range(matrix, program)
    idle = (least >= row_lower - FEASIBILITY) & (most <= row_upper + FEASIBILITY)
    return replace(program, matrix=matrix, row_lower=row_lower, row_upper=row_upper).without(idle)


def solve_by_parts(program: Program, cost: Array) -> tuple[Array, Array]:
    """The optimum in whole numbers within finite bounds, and the rows of the parts that have none."""
    x = np.where(cost < 0, program.upper, program.lower)
    bounded = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
    links = sparse.diags_array(1.0 * bounded) @ program.matrix
    _, labels = connected_components(sparse.block_array([[None, links], [links.T, None]]), directed=False)
    row_part, column_part = np.split(labels, [len(bounded)])
    part_columns = np.bincount(column_part, minlength=len(labels))

    def members(parts: Array) -> tuple[Program, Array]:
        columns = np.flatnonzero(np.isin(column_part, parts))
        return program.take(np.flatnonzero(np.isin(row_part, parts)), columns), columns

    def in_halves(parts: Array) -> list[int]:
        return [part for half in np.array_split(parts, 2) for part in unsolvable(half)]

    def unsolvable(parts: Array) -> list[int]:
        """One linear program serves all parts that have a whole vertex."""
        if len(parts) > 1 and part_columns[parts].sum() > _MOST_COLUMNS:
            return in_halves(parts)
        together, columns = members(parts)
        vertex = solve_linear(together, cost[columns], presolve="off") if columns.size else None
        if vertex is None:
            return in_halves(parts) if len(parts) > 1 else parts.tolist()
        x[columns], failed = np.rint(vertex.x), []
        for part in np.unique(column_part[columns[~is_whole(vertex.x)]]):
            alone, own = members(part)
            if (found := solve_integer(alone, cost[own])) is None:
                failed.append(part)
            else:
                x[own] = found
        return failed

    return x, np.isin(row_part, unsolvable(np.unique(row_part[program.broken_rows(x)])))


def _activity_range(matrix: sparse.csr_array, program: Program) -> Array:
    """Each row's least value, and its greatest."""
    centre, radius = matrix @ (program.upper + program.lower) / 2, abs(matrix) @ (program.upper - program.lower) / 2
    return np.stack([centre - radius, centre + radius])
