"""Linear constraints as a sparse matrix: the form in which models reach the solvers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

Array = NDArray[Any]
WHOLE_DAY = -1
FEASIBILITY = 1e-6
ACCURACY_MW = 1e-4


@dataclass(frozen=True)
class Solution:
    x: Array
    reduced_costs: Array
    duals: Array


@dataclass(frozen=True)
class Costs:
    """`linear * x + quadratic * x**2`, for each column of the whole day."""

    linear: Array
    quadratic: Array

    def of(self, program: "Program", x: Array) -> float:
        return float(self.linear[program.columns] @ x + self.quadratic[program.columns] @ x**2)


@dataclass(frozen=True)
class Program:
    """`row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`."""

    matrix: sparse.csr_array
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    columns: Array  # each column's place in the whole day's program
    column_mtu: Array
    row_mtu: Array
    ties: Array  # whether a row also reaches into the MTU before its own

    @property
    def has_ties(self) -> bool:
        return bool((self.ties & (np.isfinite(self.row_lower) | np.isfinite(self.row_upper))).any())

    def take(self, rows: Array, columns: Array) -> "Program":
        return Program(
            self.matrix[rows][:, columns],
            self.row_lower[rows],
            self.row_upper[rows],
            self.lower[columns],
            self.upper[columns],
            self.columns[columns],
            self.column_mtu[columns],
            self.row_mtu[rows],
            self.ties[rows],
        )

    def with_bounds(self, columns: Array, lower: ArrayLike, upper: ArrayLike) -> "Program":
        return replace(self, lower=_changed(self.lower, columns, lower), upper=_changed(self.upper, columns, upper))

    def with_row_bounds(self, rows: Array, lower: ArrayLike, upper: ArrayLike) -> "Program":
        return replace(
            self, row_lower=_changed(self.row_lower, rows, lower), row_upper=_changed(self.row_upper, rows, upper)
        )

    def without(self, rows: Array) -> "Program":
        return self.with_row_bounds(rows, -np.inf, np.inf)

    def with_slack(self, rows: Array) -> "Program":
        """Appends a column that adds to each of these rows, then one that takes from each."""
        count = len(rows)
        unit = sparse.csr_array((np.ones(count), (rows, np.arange(count))), shape=(len(self.row_mtu), count))
        return replace(
            self,
            matrix=sparse.hstack([self.matrix, unit, -unit], format="csr"),
            lower=np.append(self.lower, np.zeros(2 * count)),
            upper=np.append(self.upper, np.full(2 * count, np.inf)),
            columns=np.arange(len(self.columns) + 2 * count),
            column_mtu=np.append(self.column_mtu, np.tile(self.row_mtu[rows], 2)),
        )

    def broken_rows(self, x: Array, tolerance: Array | float = FEASIBILITY) -> Array:
        activity = self.matrix @ x
        broken: Array = (activity < self.row_lower - tolerance) | (activity > self.row_upper + tolerance)
        return broken

    def row_room(self, x: Array) -> Array:
        """How far each row is from its nearer bound."""
        activity = self.matrix @ x
        room: Array = np.minimum(self.row_upper - activity, activity - self.row_lower)
        return room

    def reduced(self) -> "tuple[Program, Array, Array] | None":
        """Leaves out what is already determined: the rest, its columns here, and the other columns' values.

        None if what is determined already breaks a constraint.
        """
        if (self.lower > self.upper + FEASIBILITY).any():
            return None
        free = self.lower < self.upper
        x = np.where(free, 0.0, self.lower)
        matrix = self.matrix
        pattern = sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), shape=matrix.shape)
        equations = self.row_lower == self.row_upper
        while True:
            count = pattern @ free.astype(float)
            single = np.flatnonzero(equations & (count == 1))
            if not single.size:
                break
            column = (pattern @ (free * np.arange(len(x), dtype=float)))[single].astype(int)
            value = (self.row_lower - matrix @ x)[single] / (matrix @ free.astype(float))[single]
            x[column] = np.clip(value, self.lower[column], self.upper[column])
            free[column] = False
        if self.broken_rows(x)[count == 0].any():
            return None
        shift = matrix @ x
        rows = np.flatnonzero((count > 0) & (np.isfinite(self.row_lower) | np.isfinite(self.row_upper)))
        kept = np.flatnonzero(free)
        rest = replace(self, row_lower=self.row_lower - shift, row_upper=self.row_upper - shift).take(rows, kept)
        if rest.ties.any():  # a row that has lost one of its two MTUs belongs to the other, and ties nothing
            mtus, starts = rest.column_mtu[rest.matrix.indices], rest.matrix.indptr[:-1]
            last = np.maximum.reduceat(mtus, starts)
            rest = replace(rest, row_mtu=last, ties=np.minimum.reduceat(mtus, starts) < last)
        return rest, kept, x

    def solved_by(self, solve: Callable[["Program"], Array | None]) -> Array | None:
        """Hands `solve` only what is not determined yet."""
        if (reduction := self.reduced()) is None:
            return None
        rest, kept, x = reduction
        if kept.size:
            if (found := solve(rest)) is None:
                return None
            x[kept] = found
        return x


def _changed(values: Array, places: Array, new: ArrayLike) -> Array:
    changed = values.copy()
    changed[places] = new
    return changed
