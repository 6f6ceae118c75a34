"""Finding the one optimum of a `Program`."""

from dataclasses import dataclass

import clarabel
import numpy as np
from scipy import optimize, sparse

from dasec_pipeline.market.errors import OperationalError
from dasec_pipeline.review.verify.programs import Program

TIE = 1e-7  # a reduced cost below this is a tie
# The accuracy aimed at, the least accepted, and the step length. Very unequal costs need the first attempt;
# where limits leave no room at all, an interior-point solver can stall at it.
ATTEMPTS = ((1e-14, 1e-12, 0.99), (1e-11, 1e-7, 0.99), (1e-9, 1e-7, 0.9), (1e-8, 1e-7, 0.7))


class Unsolved(OperationalError):
    """The second method found no optimum, which says nothing about the publication."""


class Solvers:
    """Both methods minimise over `rows @ x = sides`, `x >= 0`, and return `x` and its reduced costs."""

    def linear(self, cost: np.ndarray, rows: sparse.csc_array, sides: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        for method in ("highs-ipm", "highs-ds"):  # the first is faster, but can call a feasible program infeasible
            if (found := optimize.linprog(cost, A_eq=rows, b_eq=sides, method=method)).success:
                return found.x, found.lower.marginals
        raise Unsolved(f"optimality could not be checked: {found.message}")

    def quadratic(
        self, squares: np.ndarray, cost: np.ndarray, rows: sparse.csc_array, sides: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        for accuracy, accepted, step in ATTEMPTS:
            settings = clarabel.DefaultSettings()
            settings.verbose = False
            settings.max_step_fraction = step
            settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = accuracy
            settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = settings.reduced_tol_feas = accepted
            found = clarabel.DefaultSolver(
                sparse.diags_array(2 * squares, format="csc"),
                cost,
                sparse.vstack([rows, -sparse.eye_array(len(cost))], format="csc"),
                np.concatenate([sides, np.zeros(len(cost))]),
                [clarabel.ZeroConeT(len(sides)), clarabel.NonnegativeConeT(len(cost))],
                settings,
            ).solve()
            if str(found.status) in ("Solved", "AlmostSolved"):
                return np.array(found.x), np.array(found.z)[len(sides) :]
        raise Unsolved(f"optimality could not be checked: the solver stopped with {found.status}")


@dataclass
class _Face:
    """The equations in the variables that are still free. Inequalities have become equations with a slack."""

    all_rows: sparse.csc_array
    all_sides: np.ndarray
    values: np.ndarray  # of the variables that are not free
    free: np.ndarray

    def equations(self) -> tuple[sparse.csc_array, np.ndarray]:
        rows = self.all_rows[:, self.free].tocsr()
        sides = self.all_sides - self.all_rows[:, ~self.free] @ self.values[~self.free]
        used = np.flatnonzero(abs(rows).sum(axis=1))
        return rows[used].tocsc(), sides[used]

    def padded(self, values: np.ndarray) -> np.ndarray:
        return np.pad(values, (0, len(self.free) - len(values)))[self.free]


def optimum(program: Program, solvers: Solvers) -> np.ndarray:
    """What each line sends at the optimum, unrounded: MTUs by lines."""
    sent = program.flows.sent
    if program.held.all():
        return sent
    face = _face(program)
    unit = max(sent.max(), 1.0) / 10  # interior-point solvers want values near one
    if program.first_cost is not None:
        _, reduced = solvers.linear(face.padded(program.first_cost), *face.equations())
        face.free[face.free] = reduced <= TIE
    if program.first_squares is not None and len(program.first_squares):
        _hold_least_squares(face, program.first_squares, unit, solvers)
    if face.free[: sent.size].any():
        rows, sides = face.equations()
        typical = np.median(program.quadratic[~program.held.all(axis=0)])
        squares = face.padded(np.tile(program.quadratic, len(sent))) / typical
        cost = face.padded(np.tile(program.linear, len(sent))) / typical / unit
        face.values[face.free] = unit * solvers.quadratic(squares, cost, rows, sides / unit)[0]
    return face.values[: sent.size].reshape(sent.shape)


def _hold_least_squares(face: _Face, variables: np.ndarray, unit: float, solvers: Solvers) -> None:
    chosen = np.isin(np.arange(len(face.free)), variables)
    rows, sides = face.equations()
    values, reduced = solvers.quadratic(1.0 * chosen[face.free], np.zeros(rows.shape[1]), rows, sides / unit)
    # An interior point comes near zero without reaching it. What it has all but emptied is unused at every optimum.
    unused = (reduced > values) & (values < 1e-5)
    face.values[face.free] = unit * np.where(unused, 0.0, values)
    face.all_sides = face.all_rows @ face.values
    face.free[face.free] = ~unused
    face.free &= ~chosen


def _face(program: Program) -> _Face:
    width = program.held.size + program.helpers
    blocks, sides = [], []
    for rows, side in program.equal + program.at_most:
        bounded = np.flatnonzero(np.isfinite(side))
        block = sparse.csr_array(rows)[bounded]
        block.resize(len(bounded), width)
        blocks.append(block)
        sides.append(side[bounded])
    rows = sparse.vstack(blocks, format="csc")
    equations = sum(block.shape[0] for block in blocks[: len(program.equal)])
    slacks = sparse.eye_array(rows.shape[0], format="csc")[:, equations:]
    rest = 0, program.helpers + slacks.shape[1]
    return _Face(
        sparse.hstack([rows, slacks], format="csc"),
        np.concatenate(sides),
        np.pad((program.flows.sent * program.held).ravel(), rest),
        ~np.pad(program.held.ravel(), rest),
    )
