"""PIQP, the interior-point solver for programs that span many MTUs."""

import numpy as np
import piqp
from scipy import sparse
from scipy.sparse.linalg import splu

from dasec_pipeline.calculation.solving.matrix_form import ACCURACY_MW, Array, Program, Solution

_MOST_ITERATIONS = 120  # in place of a time limit, which PIQP lacks; most days for all of Europe take about 40
_DAMPING, _REFINEMENTS = 1e-8, 4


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
    settings.max_iter = max(_MOST_ITERATIONS, int(len(linear) ** 0.5 / 2))  # larger programs need more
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


def polished(program: Program, linear: Array, quadratic: Array, found: Solution) -> Solution:
    """Takes the bounds that an interior point has come to rest on as equations, and solves those exactly.

    The result is the optimum only if that guess was right, which the caller must check.
    """
    x, duals, activity = found.x.copy(), found.duals.copy(), program.matrix @ found.x
    at_lower, at_upper = x - program.lower < found.reduced_costs, program.upper - x < -found.reduced_costs
    x[at_lower], x[at_upper] = program.lower[at_lower], program.upper[at_upper]
    sides = np.where(duals > 0, program.row_lower, program.row_upper)
    tight = (program.row_lower == program.row_upper) | (np.abs(activity - sides) < np.abs(duals))
    duals[~tight], free = 0.0, ~(at_lower | at_upper)

    # Damping makes the equations solvable where rows repeat each other, and refining removes its effect.
    rows = program.matrix[tight]
    own, curvature = rows[:, free], sparse.diags_array(2 * quadratic[free] + _DAMPING)
    system = sparse.block_array([[curvature, own.T], [own, -_DAMPING * sparse.eye_array(own.shape[0])]], format="csc")
    factors = splu(system, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    for _ in range(_REFINEMENTS):
        slope = linear + 2 * quadratic * x - program.matrix.T @ duals
        step, dual_step = np.split(factors.solve(np.append(-slope[free], sides[tight] - rows @ x)), [free.sum()])
        x[free] += step
        duals[tight] -= dual_step
    return Solution(x, linear + 2 * quadratic * x - program.matrix.T @ duals, duals)
