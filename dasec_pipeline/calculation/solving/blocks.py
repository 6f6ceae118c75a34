"""Least cost over a day: all at once where that is readily proven, and otherwise in blocks of MTUs."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from dasec_pipeline.calculation.solving.highs_calls import SolverError
from dasec_pipeline.calculation.solving.matrix_form import Array, Costs, Program
from dasec_pipeline.calculation.solving.solvers import solve_at_once, solve_quadratic

_ONE_BLOCK_COLUMNS = 150  # so few are solved sooner together than block by block


def solve_in_blocks(
    program: Program, solve: Callable[[Program], Array | None], solved: Array | None = None
) -> Array | None:
    """An optimum without a tie that keeps the tie is an optimum with it, so only broken ties are added.

    `solved` holds optima of single MTUs that are known already, and NaN elsewhere.
    """
    x = np.full(len(program.columns), np.nan) if solved is None else solved.copy()
    tied = np.zeros(np.append(program.column_mtu, program.row_mtu).max(initial=0) + 1, dtype=bool)  # to the MTU before
    tied[program.row_mtu[program.ties & (program.row_lower == program.row_upper)]] = True
    stale = program.column_mtu[np.isnan(x)]
    while True:
        block_of = np.cumsum(~tied)
        row_block = np.where(program.ties & ~tied[program.row_mtu], -1, block_of[program.row_mtu])
        column_block = block_of[program.column_mtu]
        for block in np.unique(block_of[stale]):
            columns = np.flatnonzero(column_block == block)
            if (found := solve(program.take(np.flatnonzero(row_block == block), columns))) is None:
                return None
            x[columns] = found
        stale = np.unique(program.row_mtu[program.broken_rows(x) & (row_block < 0)])
        if not stale.size:
            return x
        lengths = np.bincount(block_of)
        for mtu in stale:
            # A long block grows by more than one MTU, or a long chain would take a round for each of its MTUs.
            margin = lengths[block_of[mtu - 1 : mtu + 1]].max() // 8
            tied[max(mtu - margin, 1) : mtu + margin + 1] = True


def least_cost(program: Program, costs: Costs) -> Array | None:
    def solve(rest: Program) -> Array | None:
        if rest.has_ties and len(rest.columns) <= _ONE_BLOCK_COLUMNS:
            with suppress(SolverError):
                return solve_quadratic(rest, costs)
        x = solve_at_once(rest, costs)
        return solve_in_blocks(rest, lambda block: solve_quadratic(block, costs)) if x is None else x

    return program.solved_by(solve)
