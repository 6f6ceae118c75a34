"""Rounds a schedule as a whole, so that every balance, sum and limit holds in the published numbers."""

from dataclasses import replace
from typing import Any

import numpy as np

from dasec_pipeline.calculation.solving.blocks import solve_in_blocks
from dasec_pipeline.calculation.solving.matrix_form import Array, Program
from dasec_pipeline.calculation.solving.solvers import SolverError, solve_integer

# Ticks that a value may move past its two neighbours on the grid; the next is tried only if one fails.
_REACHES = (0, 1, 3, 9)


class OffGrid(SolverError):
    """No schedule in whole ticks lies near the optimum."""

    def __init__(self, mtu: int) -> None:
        super().__init__(mtu)
        self.mtu = mtu  # the first of the MTUs that were rounded together


def in_ticks(mw: Any, tick: float) -> Array:
    """Without the noise of binary fractions, so that a value on the grid is a whole number."""
    ticks: Array = np.round(np.asarray(mw, dtype=float) / tick, 5)
    return ticks


def in_mw(ticks: Array, tick: float) -> Array:
    mw: Array = np.round(ticks * tick, 9) + 0.0  # adding zero turns -0.0 into 0.0
    return mw


def down_to_grid(mw: Any, tick: float) -> Array:
    return in_mw(np.floor(in_ticks(mw, tick)), tick)


def nearest_on_grid(program: Program, optimum: Array, tick: float, weights: Any = 1.0, freedom: Any = 0) -> Array:
    """The feasible multiples of `tick` with the least weighted deviation from `optimum`.

    `freedom` is the number of ticks by which a column may pass its neighbours on the grid from the start.
    """
    target = np.round(optimum / tick, 3)  # so that a solver's last digits decide nothing
    weights, freedom = np.broadcast_to(weights, target.shape), np.broadcast_to(freedom, target.shape)
    grid = replace(
        program,
        lower=np.ceil(in_ticks(program.lower, tick)),
        upper=np.floor(in_ticks(program.upper, tick)),
        row_lower=in_ticks(program.row_lower, tick),
        row_upper=in_ticks(program.row_upper, tick),
    )

    def solve(block: Program) -> Array:
        own = block.columns
        for reach in _REACHES:
            if (x := _nearest(block, target[own], weights[own], freedom[own] + reach)) is not None:
                return x
        raise OffGrid(int(block.column_mtu[0]))

    # Where rounding each value alone breaks nothing, nothing is nearer.
    alone = np.clip(np.rint(target), grid.lower, grid.upper)
    broken = np.isin(grid.column_mtu, grid.row_mtu[grid.broken_rows(alone) & ~grid.ties])
    ticks = solve_in_blocks(grid, solve, np.where(broken, np.nan, alone))
    assert ticks is not None
    return in_mw(ticks, tick)


def _nearest(program: Program, target: Array, weights: Array, reach: Array) -> Array | None:
    """On whole numbers, the deviation is linear in each of three pieces: below, around and above the target."""
    below, above = np.floor(target), np.ceil(target)
    least, most = np.maximum(below - reach, program.lower), np.minimum(above + reach, program.upper)
    if (least > most).any():
        return None
    widths = np.diff(np.clip([least, below, above, most], least, most), axis=0)
    slopes = np.array([-weights, weights * (1 - 2 * (target - below)), weights])
    piece, column = np.nonzero(widths)
    if not column.size:
        return None if program.broken_rows(least).any() else least
    start = program.matrix @ least
    pieces = replace(
        program,
        matrix=program.matrix[:, column],
        lower=np.zeros(len(column)),
        upper=widths[piece, column],
        row_lower=program.row_lower - start,
        row_upper=program.row_upper - start,
    )
    steps = solve_integer(pieces, slopes[piece, column])
    return None if steps is None else least + np.bincount(column, steps, len(target))
