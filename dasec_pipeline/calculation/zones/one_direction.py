"""Keeps each lossy border to one direction.

Sending both ways at once burns energy, and a convex model does so whenever the net positions ask for losses.
Forbidding it is a choice between two directions, made here by branch and bound.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

import numpy as np

from dasec_pipeline.calculation.solving.blocks import solve_in_blocks
from dasec_pipeline.calculation.solving.matrix_form import Program
from dasec_pipeline.calculation.solving.solvers import SolverError
from dasec_pipeline.calculation.solving.unrolling import DayModel
from dasec_pipeline.calculation.zones.border_limits import Limits
from dasec_pipeline.market.directions import Array, Way, by_line, by_way, opposite

Solve = Callable[[Program], Array | None]
Rank = Callable[[Program, Array], tuple[float, ...]]
_IN_USE_MW = 1e-4
_MOST_BRANCHES = 20_000


@dataclass(frozen=True)
class Choices:
    """Arrays by `Way` and choice. A choice is one lossy border in one MTU."""

    columns: Array
    least_if_chosen: Array

    @classmethod
    def of(cls, day: DayModel, limits: Limits) -> "Choices":
        mtu = day.model.mtu
        least = by_line(np.where(limits.full_if_used, limits.most, 0.0))
        lossy = list(mtu.lossy_lines)
        return cls(*(by_way(values[:, lossy]).reshape(len(Way), -1) for values in (day.places(mtu.sent), least)))

    def within(self, block: Program) -> "Choices":
        own = np.isin(self.columns[Way.FORWARD], block.columns)
        return Choices(np.searchsorted(block.columns, self.columns[:, own]), self.least_if_chosen[:, own])

    def misses(self, x: Array) -> Array:
        """How many MW `x` is from having chosen each direction."""
        missed: Array = np.maximum(opposite(x[self.columns]), self.least_if_chosen - x[self.columns])
        return missed

    def made(self, program: Program, ways: Array | int, choices: Array | int) -> Program:
        used, unused = self.columns[ways, choices], opposite(self.columns)[ways, choices]
        least = np.maximum(program.lower[used], self.least_if_chosen[ways, choices])
        return program.with_bounds(used, least, program.upper[used]).with_bounds(unused, program.lower[unused], 0.0)

    def made_as_in(self, program: Program, x: Array) -> Program:
        return self.made(program, self.misses(x).argmin(axis=0), np.arange(self.columns.shape[1]))


def solve_one_way(program: Program, choices: Choices, solve: Solve, rank: Rank) -> Array | None:
    """The best solution that makes every choice. A lower `rank` is better."""
    x = solve(program)
    if x is None or not (unmade := choices.misses(x).min(axis=0) > _IN_USE_MW).any():
        return x
    x[np.isin(program.column_mtu, program.column_mtu[choices.columns[:, unmade]]) | program.has_ties] = np.nan
    return solve_in_blocks(program, lambda block: _branch(block, choices.within(block), solve, rank), x)


def _branch(block: Program, choices: Choices, solve: Solve, rank: Rank) -> Array | None:
    queue: list[tuple[tuple[float, ...], int, Program, Array]] = []
    opened = count()

    def add(branch: Program) -> None:
        if (x := solve(branch)) is not None:
            heapq.heappush(queue, (rank(block, x), -next(opened), branch, x))

    add(block)
    for _ in range(_MOST_BRANCHES):
        if not queue:
            return None
        *_, branch, x = heapq.heappop(queue)
        missed = choices.misses(x).min(axis=0)
        if missed.max(initial=0) <= _IN_USE_MW:
            return x
        for way in reversed(Way):
            add(choices.made(branch, way, int(missed.round(3).argmax())))
    raise SolverError("too many lossy borders have an open direction; supply their given exchanges")
