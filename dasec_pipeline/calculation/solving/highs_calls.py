"""Gives a `Program` to HiGHS, and reads its answer. None means that the program is infeasible."""

from dataclasses import replace

import highspy
import numpy as np
from scipy import sparse

from dasec_pipeline.calculation.solving.matrix_form import Array, Program, Solution
from dasec_pipeline.market.errors import OperationalError

Option = str | bool | int | float
_STATUS = highspy.HighsModelStatus
_INFEASIBLE = (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible)
_STEP_COST, _LONGEST_STEP = 1e-6, 1e4


class SolverError(OperationalError):
    """A solver gave up, or passed its time limit."""


def highs_for(program: Program, cost: Array, integer: Array | bool = False, **options: Option) -> highspy.Highs:
    highs = highspy.Highs()
    set_options(highs, output_flag=False, **options)
    matrix = program.matrix
    status = highs.passModel(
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
        np.full(len(cost), integer, dtype=np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model; an input or a cost is far too large")
    return highs


def set_options(highs: highspy.Highs, **options: Option) -> None:
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS has no option {name} = {value!r}")


def run(highs: highspy.Highs) -> Solution | None:
    highs.run()
    status = highs.getModelStatus()
    if status in _INFEASIBLE:
        return None
    if status not in (_STATUS.kOptimal, _STATUS.kModelEmpty):
        raise SolverError(f"HiGHS stopped early: {highs.modelStatusToString(status).lower()}")
    solution = highs.getSolution()
    return Solution(np.array(solution.col_value), np.array(solution.col_dual), np.array(solution.row_dual))


def solve_linear(program: Program, cost: Array, **options: Option) -> Solution | None:
    return run(highs_for(program, cost, False, dual_feasibility_tolerance=1e-9, **options))


def solve_elastic(program: Program, cost: Array) -> Solution:
    """For a program that its slack columns make feasible."""
    if (vertex := solve_linear(program, cost)) is None:
        raise SolverError("HiGHS could not measure the shortfall of an infeasible program")
    return vertex


def cheapest_step(program: Program, start: Array, cost: Array) -> Array:
    """The change to a solution that lowers `cost` most. What gains nothing stays as it is."""
    activity, room = program.matrix @ start, np.append(program.upper - start, start - program.lower)
    rises_then_falls = replace(
        program.take(np.arange(len(activity)), np.tile(np.arange(len(start)), 2)),
        matrix=sparse.hstack([program.matrix, -program.matrix], format="csr"),
        lower=np.zeros(len(room)),
        upper=np.clip(room, 0, _LONGEST_STEP),
        row_lower=np.minimum(program.row_lower - activity, 0),
        row_upper=np.maximum(program.row_upper - activity, 0),
    )
    vertex = solve_linear(rises_then_falls, np.append(cost, -cost) + _STEP_COST)
    return np.zeros(len(start)) if vertex is None else vertex.x[: len(start)] - vertex.x[len(start) :]
