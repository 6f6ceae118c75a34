"""Solvers that the calculation does not use: SCIP's SoPlex for linear programs, and verify's Clarabel for the rest."""

import numpy as np
import pyscipopt

from dasec_pipeline.review.verify.solving import Solvers, Unsolved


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
