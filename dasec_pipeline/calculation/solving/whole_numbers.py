"""Linear programs in whole numbers that fall into many small parts, most of them networks."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from dasec_pipeline.calculation.solving.matrix_form import FEASIBILITY, Array, Program
from dasec_pipeline.calculation.solving.solvers import is_whole, solve_integer, solve_linear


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

    def members(parts: Array) -> tuple[Program, Array]:
        columns = np.flatnonzero(np.isin(column_part, parts))
        return program.take(np.flatnonzero(np.isin(row_part, parts)), columns), columns

    def unsolvable(parts: Array) -> list[int]:
        """One linear program serves all parts that have a whole vertex."""
        together, columns = members(parts)
        vertex = solve_linear(together, cost[columns], presolve="off") if columns.size else None
        if vertex is None:
            return (
                parts.tolist() if len(parts) < 2 else [p for half in np.array_split(parts, 2) for p in unsolvable(half)]
            )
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
