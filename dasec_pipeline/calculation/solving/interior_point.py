"""PIQP, the interior-point solver for programs that span many MTUs."""

import numpy as np
import piqp
from scipy import sparse

from dasec_pipeline.calculation.solving.matrix_form import ACCURACY_MW, Array, Program, Solution

_MOST_ITERATIONS = 120  # in place of a time limit, which PIQP lacks; most days for all of Europe take about 40


def interior_point(
    program: Program, linear: Array, quadratic: Array, gap: float, careful: bool = False
) -> tuple[float, Solution]:
    """Aims at this relative duality gap. Returns the gap reached, infinite unless the point is feasible."""
    # Tolerances are absolute, so rows get a largest entry of 1, and flows a size near 1.
    row_size = abs(program.matrix).max(axis=1).toarray().ravel()
    matrix = (sparse.diags_array(1 / row_size) @ program.matrix).tocsr()
    lower, upper = program.row_lower / row_size, program.row_upper / row_size
    sides = np.abs(np.append(lower, upper))
    unit = float(np.clip(sides[np.isfinite(sides)].max(initial=0) / 10, 1, 1000))
    equal = lower == upper

    solver = piqp.SparseSolver()
    settings = solver.settings
    settings.eps_abs, settings.eps_rel = 1e-10, 1e-12
    settings.eps_duality_gap_abs, settings.eps_duality_gap_rel = 1e-12, gap
    settings.eps_primal_inf = settings.eps_dual_inf = 1e-30  # its verdict of infeasibility can come too early
    settings.max_iter = _MOST_ITERATIONS
    if careful:  # slower, but withstands rows that repeat each other
        settings.iterative_refinement_always_enabled = True
        settings.reg_lower_limit = settings.reg_finetune_lower_limit = 1e-7
    cost_unit = unit if quadratic.any() else 1.0
    solver.setup(
        sparse.csc_matrix(sparse.diags_array(2 * quadratic)),
        linear / cost_unit,
        sparse.csc_matrix(matrix[equal]),
        lower[equal] / unit,
        sparse.csc_matrix(matrix[~equal]),
        lower[~equal] / unit,
        upper[~equal] / unit,
        program.lower / unit,
        program.upper / unit,
    )
    solver.solve()

    result, duals = solver.result, np.zeros(len(equal))
    duals[equal], duals[~equal] = -result.y, result.z_l - result.z_u
    duals *= cost_unit / row_size
    x = np.clip(result.x * unit, program.lower, program.upper)
    reached = abs(result.info.duality_gap) / max(1.0, abs(result.info.primal_obj))
    feasible = result.info.dual_res < 1e-6 and not program.broken_rows(x, 10 * ACCURACY_MW * row_size).any()
    solution = Solution(x, linear + 2 * quadratic * x - program.matrix.T @ duals, duals)
    return reached if feasible and np.isfinite(reached) else np.inf, solution
