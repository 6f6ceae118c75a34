"""Looks for a schedule that is better than the published one, by more than rounding explains.

The true optimum can move hundreds of MW when an input moves in its last digit, so solving the whole problem again
and comparing would fail sound results. The searches here start from the published schedule, and ask questions whose
answers move no further than the rounding itself did.
"""

from dataclasses import dataclass, replace
from itertools import product

import clarabel
import numpy as np
from scipy import optimize, sparse

from dasec_pipeline.market.directions import Array
from dasec_pipeline.market.errors import OperationalError
from dasec_pipeline.review.verify.programs import StepProgram
from dasec_pipeline.validation.rules.allowances import NOISE_MW

TIE, CLEAR_LOSS = 1e-7, 1e-4  # a reduced cost between these two counts against the publication in neither search
# The accuracy aimed at, the least accepted, and the step length. Very unequal costs need the first attempt;
# where limits leave no room at all, an interior-point solver can stall at it.
ATTEMPTS = ((1e-14, 1e-12, 0.99), (1e-11, 1e-7, 0.99), (1e-9, 1e-7, 0.9), (1e-8, 1e-7, 0.7))
_DAMPINGS = (1e-8, 1e-6)  # the second withstands rows that repeat each other
_MOST_UNIT_MW = 1000.0  # or one huge exchange would blur all others
_MET_MW = 1e-3
_IN_USE = 0.02  # of the largest exchange; an interior point can leave a tenth of that on a line that no optimum uses
_EXPOSURE_WEIGHT = 100.0  # in the distance to an optimum, 10 EUR of exposure count as one MW


class Unsolved(OperationalError):
    """The second method found no optimum, which says nothing about the publication."""


class Solvers:
    """Both methods minimise over `rows @ x = sides`, `x >= 0`, and return `x` and its reduced costs."""

    def linear(self, cost: Array, rows: sparse.csc_array, sides: Array) -> tuple[Array, Array]:
        for method in ("highs-ipm", "highs-ds"):  # the first is faster, but can call a feasible program infeasible
            options = {"dual_feasibility_tolerance": 1e-9}
            if (found := optimize.linprog(cost, A_eq=rows, b_eq=sides, method=method, options=options)).success:
                return found.x, found.lower.marginals
        raise Unsolved(f"optimality could not be checked: {found.message}")

    def quadratic(
        self, squares: Array, cost: Array, rows: sparse.csc_array, sides: Array, lower: Array | float = 0.0
    ) -> tuple[Array, Array]:
        """`lower` takes the place of zero as the bound."""
        for damping, (accuracy, accepted, step) in product(_DAMPINGS, ATTEMPTS):
            settings = clarabel.DefaultSettings()
            settings.verbose = False
            settings.max_step_fraction, settings.static_regularization_constant = step, damping
            settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = accuracy
            settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = settings.reduced_tol_feas = accepted
            found = clarabel.DefaultSolver(
                sparse.diags_array(2 * squares, format="csc"),
                cost,
                sparse.vstack([rows, -sparse.eye_array(len(cost))], format="csc"),
                np.concatenate([sides, np.zeros(len(cost)) - lower]),
                [clarabel.ZeroConeT(len(sides)), clarabel.NonnegativeConeT(len(cost))],
                settings,
            ).solve()
            if str(found.status) in ("Solved", "AlmostSolved"):
                return np.array(found.x), np.array(found.z)[len(sides) :]
        raise Unsolved(f"optimality could not be checked: the solver stopped with {found.status}")


@dataclass(frozen=True)
class _Region:
    """`rows @ x = sides`, with `x >= floor` where it is free and `x = floor` elsewhere. Inequalities have a slack."""

    rows: sparse.csc_array
    sides: Array
    floor: Array
    free: Array
    published: Array
    unit: float  # interior-point solvers want values near one

    def padded(self, values: Array) -> Array:
        return np.pad(values.ravel(), (0, len(self.free) - values.size))

    def within(self, allowed: Array) -> "_Region":
        return replace(self, free=self.free & allowed)

    def around_published(self, margins: Array, allowed: Array | bool = True) -> "_Region":
        """The changes that keep every equation's published value, and lower nothing that may be zero before rounding.

        The optimum admits each of them too, so none of them improves on it.
        """
        free = self.free & allowed
        floor = np.where(free & (self.published > margins), 0.0, self.published)
        return replace(self, sides=self.rows @ self.published, floor=floor, free=free)

    def least_linear(self, cost: Array, solvers: Solvers) -> tuple[Array, Array]:
        """An optimum and its reduced costs."""
        x, reduced = self.floor.copy(), np.zeros(len(cost))
        above, reduced[self.free] = solvers.linear(cost[self.free], *self._equations(self.floor))
        x[self.free] += above
        return x, reduced

    def least_squares(self, centre: Array, weights: Array, solvers: Solvers, slopes: Array | float = 0.0) -> Array:
        """Minimises `weights * step**2 + slopes * step`, where `step = x - centre`."""
        x = np.where(self.free, centre, self.floor)
        if weights[self.free].any():
            rows, sides = self._equations(x)
            costs, lower = np.broadcast_to(slopes, x.shape)[self.free], (self.floor - x)[self.free]
            step, _ = solvers.quadratic(
                weights[self.free], costs / self.unit, rows, sides / self.unit, lower / self.unit
            )
            x[self.free] += self.unit * step
        return x

    def _equations(self, start: Array) -> tuple[sparse.csc_array, Array]:
        """For the free variables' distances from `start`."""
        rows = self.rows[:, self.free].tocsr()
        used = np.flatnonzero(abs(rows).sum(axis=1))
        return rows[used].tocsc(), np.round(self.sides - self.rows @ start, 10)[used]


def optimum(program: StepProgram, solvers: Solvers, rounding_mw: float = 0.0) -> Array:
    """What each line sends, MTUs by lines, in the optimum nearest the published schedule.

    That schedule is taken to lie within `rounding_mw` of the one that it was rounded from.
    """
    sent = program.flows.sent
    if program.held.all():
        return sent
    whole, margins = _region(program, rounding_mw)
    start = whole.around_published(margins) if program.rounded_sides else whole
    nearest, tied = _first_aim(program, start, solvers)
    if np.abs(_lines(program, nearest) - sent).max() > rounding_mw or not program.breaks_ties:
        return _lines(program, nearest)

    typical = np.median(program.quadratic[~program.held.all(axis=0)])
    weights = whole.padded(np.broadcast_to(program.quadratic / typical, sent.shape))
    slopes = whole.padded((program.linear + 2 * program.quadratic * sent) / typical)
    ties = whole.around_published(margins, tied)
    return _lines(program, ties.least_squares(whole.published, weights, solvers, slopes))


def least_first_cost(program: StepProgram, solvers: Solvers) -> Array:
    """What each line sends in any one schedule of least `first_cost`."""
    region, _ = _region(program, 0.0)
    assert program.first_cost is not None
    return _lines(program, region.least_linear(region.padded(program.first_cost), solvers)[0])


def optimum_afresh(program: StepProgram, solvers: Solvers) -> Array | None:
    """For a program that its own `flows` need not meet. None if no schedule is found."""
    whole, _ = _region(program, 0.0)
    pattern, sent = abs(whole.rows), program.flows.sent
    movable = pattern @ whole.padded(1.0 * ~program.held) > 0
    free = whole.free & (pattern.T @ movable > 0)
    region = replace(whole, free=free, floor=np.where(free, 0.0, whole.published))
    if (region.floor < -NOISE_MW).any() or (np.abs(whole.rows @ region.floor - whole.sides)[~movable] > NOISE_MW).any():
        return None
    if not free.any():
        return sent
    first_cost = np.zeros(sent.size) if program.first_cost is None else program.first_cost
    weights, slopes = (
        whole.padded(np.broadcast_to(costs / np.median(program.quadratic), sent.shape))
        for costs in (program.quadratic, program.linear)
    )
    try:
        _, reduced = region.least_linear(whole.padded(first_cost), solvers)
        x = region.within(reduced <= TIE).least_squares(np.zeros(len(free)), weights, solvers, slopes)
    except Unsolved:
        return None
    return None if np.abs(whole.rows @ x - whole.sides).max() > _MET_MW else _lines(program, x)


def _first_aim(program: StepProgram, region: _Region, solvers: Solvers) -> tuple[Array, Array]:
    """The nearest point that meets the aim before line cost, and the variables that may change without harming it."""
    is_line = region.padded(np.ones(program.held.size))
    if program.first_cost is not None:
        _, reduced = region.least_linear(region.padded(program.first_cost), solvers)
        nearest = region.within(reduced <= CLEAR_LOSS).least_squares(region.published, is_line, solvers)
        return nearest, reduced <= TIE
    if program.first_squares is not None and len(program.first_squares):
        squared = np.isin(np.arange(len(is_line)), program.first_squares)
        best = region.least_squares(np.zeros(len(is_line)), 1.0 * squared, solvers)
        centre = np.where(squared, best, region.published)
        nearest = region.least_squares(centre, is_line + _EXPOSURE_WEIGHT * squared, solvers)
        return nearest, ~squared & ((best > _IN_USE * program.flows.sent.max()) | (region.published > 0))
    return region.published, region.free


def _lines(program: StepProgram, x: Array) -> Array:
    return x[: program.held.size].reshape(program.held.shape)


def _region(program: StepProgram, rounding_mw: float) -> tuple[_Region, Array]:
    """All feasible schedules, and how far rounding may have moved each variable."""
    sent, blocks, sides = program.flows.sent, [], []
    for rows, side in program.equal + program.at_most:
        bounded = np.flatnonzero(np.isfinite(side))
        block = sparse.csr_array(rows)[bounded]
        block.resize(len(bounded), sent.size + len(program.helpers))
        blocks.append(block)
        sides.append(side[bounded])
    rows, side = sparse.vstack(blocks, format="csr"), np.concatenate(sides)
    equations = sum(block.shape[0] for block in blocks[: len(program.equal)])

    values = np.append(sent, program.helpers)
    margins = rounding_mw * np.append(np.ones(sent.size), program.helper_reach)
    published = np.append(values, (side - rows @ values)[equations:])
    free = ~np.pad(program.held.ravel(), (0, len(published) - sent.size))
    with_slacks = sparse.hstack([rows, sparse.eye_array(len(side), format="csc")[:, equations:]], format="csc")
    unit = float(np.clip(sent.max() / 10, 0.1, _MOST_UNIT_MW))
    region = _Region(with_slacks, side, published * ~free, free, published, unit)
    return region, np.append(margins, (abs(rows) @ margins)[equations:])
