"""Keeps each lossy border to one direction.

Sending both ways at once burns energy, and a convex model does so whenever the net positions ask for losses.
Forbidding it is a choice between two directions, made here by branch and bound.
"""

import heapq
from collections.abc import Callable
from itertools import count

import numpy as np

from dasec_pipeline.calculation.solving.blocks import solve_in_blocks
from dasec_pipeline.calculation.solving.matrix_form import Array, Program
from dasec_pipeline.calculation.solving.solvers import SolverError

Solve = Callable[[Program], Array | None]
Rank = Callable[[Program, Array], tuple[float, ...]]
_IN_USE_MW = 1e-4
_MOST_BRANCHES = 20_000


def solve_one_way(program: Program, opposites: Array, solve: Solve, rank: Rank) -> Array | None:
    """The best solution that uses at most one column of each pair in `opposites`. A lower `rank` is better."""
    x = solve(program)
    if x is None or x[opposites].min(axis=1).max(initial=0) <= _IN_USE_MW:
        return x
    return solve_in_blocks(program, lambda block: _branch(block, opposites, solve, rank))


def _branch(block: Program, opposites: Array, solve: Solve, rank: Rank) -> Array | None:
    pairs = np.searchsorted(block.columns, opposites[np.isin(opposites[:, 0], block.columns)])
    queue: list[tuple[tuple[float, ...], int, Array, Array]] = []
    opened = count()

    def add(closed: Array) -> None:
        if (x := solve(block.with_bounds(closed, block.lower[closed], 0.0))) is not None:
            heapq.heappush(queue, (rank(block, x), -next(opened), closed, x))

    add(np.zeros(0, dtype=int))
    for _ in range(_MOST_BRANCHES):
        if not queue:
            return None
        *_, closed, x = heapq.heappop(queue)
        both_ways = x[pairs].min(axis=1)
        if both_ways.max(initial=0) <= _IN_USE_MW:
            return x
        for column in pairs[both_ways.argmax()]:
            add(np.append(closed, column))
    raise SolverError("too many lossy borders have an open direction; supply their given exchanges")
