"""Inverse optimisation: the cost coefficients under which observed exchanges are the cheapest.

On the borders that no limit holds, least-cost flows have equal marginal cost along all routes. With conductances
D = 1 / (2 * quadratic_cost) and balances A, the flows are off their optimum by P @ marginal_cost, where
P = D - D A' (A D A')^+ A D. That error is in MW, so no scale of the costs can shrink it, and Gauss-Newton minimises it.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import lsq_linear

from dasec_pipeline.market.network import connected

Array = NDArray[Any]
_PULL_TO_START = (0.1, 1e-3)  # MW of error that weigh as much as a factor e in quadratic cost, and a MW of threshold
_MOST_STEPS = 60


@dataclass(frozen=True)
class Observations:
    flows: Array  # signed MW, by MTU and border
    free: Array  # whether costs set that flow
    balances: Array  # by MTU, balance and border

    def without(self, borders: list[int]) -> "Observations":
        free = self.free.copy()
        free[:, borders] = False
        return replace(self, free=free)


@dataclass(frozen=True)
class Fit:
    linear: Array
    quadratic: Array
    errors: Array  # MW, by MTU and border

    @property
    def typical_error(self) -> float:
        """The median MTU's largest error, which a few bad days leave alone."""
        return float(np.median(np.abs(self.errors).max(axis=1)))


def fit_costs(seen: Observations, linear: Array, quadratic: Array, steps: int = _MOST_STEPS) -> Fit:
    # The threshold linear / (2 * quadratic) is in MW, which leaves a block's scale to the logarithms alone.
    count, start = len(linear), np.append(np.log(quadratic), linear / (2 * quadratic))
    pull, point = np.repeat(_PULL_TO_START, count), start
    projector, errors = _errors(seen, point)
    for _ in range(steps):
        sizes = (errors**2).sum(axis=1)
        spread = max(4 * float(np.median(sizes)), 0.01)
        weights = 1 / (1 + sizes / spread)  # Cauchy: a bad MTU counts for next to nothing
        cost = spread * np.log1p(sizes / spread).sum() + ((pull * (point - start)) ** 2).sum()
        twice, sign = 2 * np.exp(point[:count]), np.sign(seen.flows)
        slopes = (twice * (seen.flows - errors + point[count:] * sign), twice * sign)
        jacobian = np.concatenate([projector * slope[:, None, :] for slope in slopes], axis=2)
        rows = (jacobian * np.sqrt(weights)[:, None, None]).reshape(-1, 2 * count)
        gradient = rows.T @ (errors * np.sqrt(weights)[:, None]).ravel() + pull**2 * (point - start)
        normal = rows.T @ rows
        root = np.linalg.cholesky(normal + np.diag(pull**2 + 1e-13 * np.diag(normal))).T
        bounds = np.append(np.full(count, -1.5), -point[count:]), np.repeat([1.5, np.inf], count)
        step = lsq_linear(root, -np.linalg.solve(root.T, gradient), bounds, method="bvls").x
        for share in (1, 0.3, 0.1, 0.01):
            trial = point + share * step
            trial_projector, trial_errors = _errors(seen, trial)
            trial_cost = spread * np.log1p((trial_errors**2).sum(axis=1) / spread).sum()
            if (gain := cost - trial_cost - ((pull * (trial - start)) ** 2).sum()) > 0:
                point, projector, errors = trial, trial_projector, trial_errors
                break
        if gain < 1e-5 * cost:
            break
    for block in loop_blocks(seen):
        point = point.copy()
        point[block] += (start[block] - point[block]).mean()
    fitted = np.exp(point[:count])
    return Fit(2 * fitted * np.maximum(point[count:], 0), fitted, errors)


def loop_blocks(seen: Observations) -> list[list[int]]:
    """Borders that share loops. Each block has its own free scale; a border in none has no measurable cost."""
    shared = np.abs(_errors(seen, np.zeros(2 * seen.flows.shape[1]))[0]).max(axis=0) > 1e-6
    links = [(str(one), str(other)) for one, other in np.argwhere(shared)]
    return [sorted(map(int, block)) for block in connected({one for one, _ in links}, links)]


def _errors(seen: Observations, point: Array) -> tuple[Array, Array]:
    logarithm, threshold = np.split(point, 2)
    twice = 2 * np.exp(logarithm)
    root = np.sqrt(seen.free / twice)
    scaled = seen.balances * root[:, None, :]
    around_loops = np.eye(len(twice)) - np.linalg.pinv(scaled, rcond=1e-9) @ scaled
    projector = root[:, :, None] * around_loops * root[:, None, :]
    marginal = twice * (seen.flows + threshold * np.sign(seen.flows))
    return projector, np.einsum("tij,tj->ti", projector, marginal)
