"""Rounds a schedule as a whole, so that every balance, sum and limit holds in the published numbers."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from dasec_pipeline.calculation.solving.highs_calls import SolverError
from dasec_pipeline.calculation.solving.matrix_form import Array, Program
from dasec_pipeline.calculation.solving.whole_numbers import solve_by_parts, with_whole_rows

# Ticks that a value may move past its two neighbours on the grid; the next is tried only if one fails.
_REACHES = np.array([0, 1, 3, 9])
# Optima are often simple fractions of a tick. An irrational offset keeps them off the points where snapping turns.
_OFFSET_TICKS, _SNAPPED_DECIMALS = 1e-4 * 2**0.5, 3
_TIE_COST = 1e-4  # less than the least difference between snapped targets


class OffGrid(SolverError):
    """No schedule in whole ticks lies near the optimum."""

    def __init__(self, mtu: int) -> None:
        super().__init__(mtu)
        self.mtu = mtu


def in_ticks(mw: ArrayLike, tick: float) -> Array:
    """Without the noise of binary fractions, so that a value on the grid is a whole number."""
    ticks: Array = np.round(np.asarray(mw, dtype=float) / tick, 5)
    return ticks


def in_mw(ticks: Array, tick: float) -> Array:
    mw: Array = np.round(ticks * tick, 9) + 0.0  # adding zero turns -0.0 into 0.0
    return mw


def down_to_grid(mw: ArrayLike, tick: float) -> Array:
    return in_mw(np.floor(in_ticks(mw, tick)), tick)


def nearest_on_grid(
    program: Program, optimum: Array, tick: float, weights: ArrayLike = 1.0, freedom: ArrayLike = 0
) -> Array:
    """The feasible multiples of `tick` with the least weighted deviation from `optimum`.

    `freedom` is the number of ticks by which a column may pass its neighbours on the grid from the start.
    """
    target = np.round(
        optimum / tick + _OFFSET_TICKS, _SNAPPED_DECIMALS
    )  # so that a solver's last digits decide nothing
    weights, freedom = np.broadcast_to(weights, target.shape), np.broadcast_to(freedom, target.shape)
    grid = replace(
        program,
        lower=np.ceil(in_ticks(program.lower, tick)),
        upper=np.floor(in_ticks(program.upper, tick)),
        row_lower=in_ticks(program.row_lower, tick),
        row_upper=in_ticks(program.row_upper, tick),
    )
    ticks, tie_costs = np.zeros(len(target)), _tie_costs(grid)
    attempts = np.zeros(np.append(grid.column_mtu, grid.row_mtu).max(initial=0) + 2, dtype=int)  # last: the whole day
    rest = grid
    while True:
        own = rest.columns
        reach = freedom[own] + _REACHES[attempts[rest.column_mtu]]
        ticks[own], failed = _nearest(rest, target[own], weights[own], tie_costs[own], reach)
        if not failed.size:
            return in_mw(ticks, tick)
        attempts[failed] += 1
        if attempts.max() == len(_REACHES):
            raise OffGrid(int(attempts.argmax()))
        if not grid.has_ties:
            rest = grid.take(*(np.flatnonzero(np.isin(mtus, failed)) for mtus in (grid.row_mtu, grid.column_mtu)))


def _tie_costs(program: Program) -> Array:
    """A fixed, tiny cost for each column, so that one schedule is nearest and no solver gets to choose.

    It is the same in every MTU. The far digits of square roots have no pattern, and are equal on any processor.
    """
    _, firsts, mtu = np.unique(program.column_mtu, return_index=True, return_inverse=True)
    costs: Array = _TIE_COST * (1e6 * np.sqrt(np.arange(len(mtu)) - firsts[mtu] + 0.5) % 1)
    return costs


def _nearest(program: Program, target: Array, weights: Array, tie_costs: Array, reach: Array) -> tuple[Array, Array]:
    """The nearest whole numbers within reach, and the MTUs that have none.

    On whole numbers, the deviation is linear in each of three pieces: below, around and above the target.
    """
    below, above = np.floor(target), np.ceil(target)
    least, most = np.maximum(below - reach, program.lower), np.minimum(above + reach, program.upper)
    if (least > most).any():
        return least, np.unique(program.column_mtu[least > most])
    program = with_whole_rows(replace(program, lower=least, upper=most))
    widths = np.diff(np.clip([least, below, above, most], least, most), axis=0)
    slopes = np.array([-weights, weights * (1 - 2 * (target - below)), weights]) + tie_costs
    piece, column = np.nonzero(widths)
    start = program.matrix @ least
    pieces = replace(
        program.take(np.arange(len(start)), column),
        lower=np.zeros(len(column)),
        upper=widths[piece, column],
        row_lower=program.row_lower - start,
        row_upper=program.row_upper - start,
    )
    steps, unmet = solve_by_parts(pieces, slopes[piece, column])
    failed = np.append(program.row_mtu[unmet], program.row_mtu[unmet & program.ties] - 1)
    return least + np.bincount(column, steps, len(target)), np.unique(failed)
