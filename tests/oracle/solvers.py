"""Solvers that the product does not use: SCIP's SoPlex for linear programs, PIQP for quadratic ones."""

from itertools import product

import numpy as np
import piqp
import pyscipopt
from scipy import sparse

from dasec_pipeline.review.verify_solving import Solvers, Unsolved


class OtherSolvers(Solvers):
    def linear(self, cost, rows, sides):
        program = pyscipopt.LP()
        program.addRows([[] for _ in sides], lhss=sides.tolist(), rhss=sides.tolist())
        entries = list(zip(rows.indices.tolist(), rows.data.tolist(), strict=True))
        program.addCols([entries[rows.indptr[j] : rows.indptr[j + 1]] for j in range(len(cost))], objs=cost.tolist())
        program.setRealParam(pyscipopt.SCIP_LPPARAM.DUALFEASTOL, 1e-9)
        program.solve()
        if not program.isOptimal():
            raise Unsolved("SoPlex found no optimum")
        return np.array(program.getPrimal()), np.array(program.getRedcost())

    def quadratic(self, squares, cost, rows, sides):
        for accuracy, refined in product((1e-11, 1e-9, 1e-8), (False, True)):
            solver = piqp.SparseSolver()
            settings = solver.settings
            settings.eps_abs = settings.eps_rel = accuracy
            settings.eps_duality_gap_abs = settings.eps_duality_gap_rel = accuracy
            settings.iterative_refinement_always_enabled = refined
            settings.eps_primal_inf = settings.eps_dual_inf = 1e-30  # its verdict of infeasibility comes too early
            hessian = sparse.csc_matrix(sparse.diags_array(2 * squares))
            solver.setup(hessian, cost, sparse.csc_matrix(rows), sides, x_l=np.zeros(len(cost)))
            if (status := solver.solve()) == piqp.PIQP_SOLVED:
                return np.array(solver.result.x), np.array(solver.result.z_bl)
        raise Unsolved(f"PIQP stopped with {status}")
