"""Keeps each lossy border to one direction.

Sending both ways at once burns energy, and a convex model does so whenever the net positions ask for losses.
Forbidding it is a choice between two directions, made here by branch and bound, or in haste past the time limit.
"""

import heapq
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from scipy import sparse

from dasec_pipeline.calculation.solving.blocks import solve_in_blocks
from dasec_pipeline.calculation.solving.highs_calls import SolverError, solve_linear
from dasec_pipeline.calculation.solving.matrix_form import Program
from dasec_pipeline.calculation.solving.time_limit import current_limit
from dasec_pipeline.calculation.solving.unrolling import DayModel
from dasec_pipeline.calculation.solving.whole_numbers import solve_integer
from dasec_pipeline.calculation.zones.border_limits import Limits
from dasec_pipeline.market.directions import Array, Way, by_line, by_way, net, opposite

Solve = Callable[[Program], Array | None]
Rank = Callable[[Program, Array], tuple[float, ...]]
_IN_USE_MW = 1e-4
_MOST_BRANCHES = 20_000  # each open one takes memory
_MOST_MW = 1e5  # for a border without a capacity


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
    try:
        x = solve(program)
    except SolverError:
        if not (program.upper[choices.columns] > 0).all(axis=0).any():
            raise
        x = np.full(len(program.columns), np.nan)  # with directions chosen, the solvers may do better
    if x is None or not (unmade := ~(choices.misses(x).min(axis=0) <= _IN_USE_MW)).any():
        return x
    if program.has_ties:
        program = _with_forced_choices(program, choices, np.unique(program.column_mtu[choices.columns[:, unmade]]))
    x[np.isin(program.column_mtu, program.column_mtu[choices.columns[:, unmade]]) | program.has_ties] = np.nan
    return solve_in_blocks(program, lambda block: _branch(block, choices.within(block), solve, rank), x)


def _with_forced_choices(program: Program, choices: Choices, mtus: Array) -> Program:
    """Makes the choices that these MTUs leave no room for, each by itself. Else every branch would try them again."""
    for mtu in mtus.tolist():
        columns = np.flatnonzero(program.column_mtu == mtu)
        alone = program.take(np.flatnonzero((program.row_mtu == mtu) & ~program.ties), columns)
        own, places = choices.within(alone), np.flatnonzero(np.isin(choices.columns[Way.FORWARD], columns))
        for choice in np.flatnonzero((alone.upper[own.columns] > 0).all(axis=0)).tolist():
            possible = [way for way in Way if solve_linear(own.made(alone, way, choice), np.zeros(len(columns)))]
            if len(possible) == 1:
                program = choices.made(program, possible[0], places[choice])
    return program


def _branch(block: Program, choices: Choices, solve: Solve, rank: Rank) -> Array | None:
    queue: list[tuple[tuple[float, ...], int, Program, Array]] = []
    opened, limit, x = count(), current_limit(), np.zeros(len(block.columns))

    def add(branch: Program) -> None:
        if (found := solve(branch)) is not None:
            heapq.heappush(queue, (rank(block, found), -next(opened), branch, found))

    with suppress(SolverError):  # a branch that cannot be solved ends the search, as the time limit does
        add(block)
        for _ in range(_MOST_BRANCHES):
            if not queue:
                return None
            *_, branch, x = heapq.heappop(queue)
            missed = choices.misses(x).min(axis=0)
            if missed.max(initial=0) <= _IN_USE_MW:
                return x
            if not limit.seconds_left:
                break
            for way in reversed(Way):
                add(choices.made(branch, way, int(missed.round(3).argmax())))

    limit.cut_short = True
    if (hasty := _any_directions(block, choices, x)) is None:
        return None
    in_hand = [found for *_, found in queue if choices.misses(found).min(axis=0).max(initial=0) <= _IN_USE_MW]
    with suppress(SolverError):
        if (improved := solve(choices.made_as_in(block, hasty))) is not None:
            in_hand.append(improved)
    return min(in_hand, key=lambda found: rank(block, found), default=hasty)


def _any_directions(block: Program, choices: Choices, leaning: Array) -> Array | None:
    """Some solution that makes every choice, if possible the way `leaning` tends to.

    Each choice gets a switch: a whole number that is 1 where it runs forward, and 0 where it runs backward.
    """
    size, switches = len(block.columns), choices.columns.shape[1]
    sent = sparse.eye_array(size, format="csr")[choices.columns.ravel()]
    # A direction sends between `least * on` and `most * on`, where `on` is the switch forward and 1 - switch backward.
    on = sparse.vstack([way.sign * sparse.eye_array(switches) for way in Way])
    offset = np.repeat([0.0, 1.0], switches)
    least, most = choices.least_if_chosen.ravel(), np.minimum(block.upper[choices.columns.ravel()], _MOST_MW)
    rows = [[sent, -sparse.diags_array(bound) @ on] for bound in (least, most)]
    unlimited = np.full(len(offset), np.inf)
    switched = replace(
        block,
        matrix=sparse.block_array([[block.matrix, None], *rows], format="csr"),
        row_lower=np.concatenate([block.row_lower, least * offset, -unlimited]),
        row_upper=np.concatenate([block.row_upper, unlimited, most * offset]),
        lower=np.append(block.lower, np.zeros(switches)),
        upper=np.append(block.upper, np.ones(switches)),
    )
    cost = np.append(np.zeros(size), net(choices.misses(leaning)))
    found = solve_integer(switched, cost, np.arange(size + switches) >= size)
    return None if found is None else found[:size]
