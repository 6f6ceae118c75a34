"""Inverse optimisation: the cost coefficients under which observed exchanges are the cheapest.

On the borders that no limit holds, least-cost flows have equal marginal cost along all routes. With conductances
D = 1 / (2 * quadratic_cost) and balances A, the flows are off their optimum by P @ marginal_cost, where
P = D - D A' (A D A')^+ A D. That error is in MW, so no scale of the costs can shrink it, and Gauss-Newton minimises it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear

from dasec_pipeline.market.network import connected
from dasec_pipeline.review.coefficients.observations import Observations

_PULL_TO_START = (0.1, 1e-3)  # MW of error that weigh as much as a factor e in quadratic cost, and a MW of threshold
_MOST_STEPS = 60
_MOST_LOG_STEP = 1.5  # how far one step may move the logarithm of a quadratic cost


@dataclass(frozen=True)
class Fit:
    linear: np.ndarray
    quadratic: np.ndarray
    errors: np.ndarray  # MW, by MTU and border

    @property
    def typical_error(self) -> float:
        """The median MTU's largest error, which a few bad days leave alone."""
        return float(np.median(np.abs(self.errors).max(axis=1)))


def fit_costs(seen: Observations, linear: np.ndarray, quadratic: np.ndarray, steps: int = _MOST_STEPS) -> Fit:
    # A point holds each border's log(quadratic), then its threshold linear / (2 * quadratic).
    # Thresholds are in MW, which leaves a block's scale to the logarithms alone.
    point = start = np.append(np.log(quadratic), linear / (2 * quadratic))
    pull = np.repeat(_PULL_TO_START, len(linear))
    projector, errors = _errors(seen, point)

    def misfit(point: np.ndarray, errors: np.ndarray, usual: float) -> float:
        """Cauchy's loss, in which a bad MTU counts for next to nothing, and the pull to the start."""
        return usual * np.log1p((errors**2).sum(axis=1) / usual).sum() + ((pull * (point - start)) ** 2).sum()

    for _ in range(steps):
        squares = (errors**2).sum(axis=1)
        usual = max(4 * float(np.median(squares)), 0.01)
        weights = np.sqrt(1 / (1 + squares / usual))[:, None]
        rows = (_jacobian(seen, point, projector, errors) * weights[..., None]).reshape(-1, len(point))
        gradient = rows.T @ (errors * weights).ravel() + pull**2 * (point - start)
        step, before = _bounded_step(point, rows.T @ rows + np.diag(pull**2), gradient), misfit(point, errors, usual)
        for share in (1, 0.3, 0.1, 0.01):
            trial = point + share * step
            trial_projector, trial_errors = _errors(seen, trial)
            if (gain := before - misfit(trial, trial_errors, usual)) > 0:
                point, projector, errors = trial, trial_projector, trial_errors
                break
        if gain < 1e-5 * before:
            break
    logarithms, thresholds = np.split(point.copy(), 2)
    for block in loop_blocks(seen):  # its scale is free, so it keeps the starting one
        logarithms[block] += (start[block] - logarithms[block]).mean()
    return Fit(2 * np.exp(logarithms) * np.maximum(thresholds, 0), np.exp(logarithms), errors)


def loop_blocks(seen: Observations) -> list[list[int]]:
    """Borders that share loops. Each block has its own free scale; a border in none has no measurable cost."""
    shared = np.abs(_errors(seen, np.zeros(2 * seen.flows.shape[1]))[0]).max(axis=0) > 1e-6
    links = [(str(one), str(other)) for one, other in np.argwhere(shared)]
    return [sorted(map(int, block)) for block in connected({one for one, _ in links}, links)]


def _jacobian(seen: Observations, point: np.ndarray, projector: np.ndarray, errors: np.ndarray) -> np.ndarray:
    logarithm, threshold = np.split(point, 2)
    twice, sign = 2 * np.exp(logarithm), np.sign(seen.flows)
    slopes = twice * (seen.flows - errors + threshold * sign), twice * sign
    return np.concatenate([projector * slope[:, None, :] for slope in slopes], axis=2)


def _bounded_step(point: np.ndarray, normal: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """The Gauss-Newton step that leaves no threshold below zero."""
    thresholds = np.split(point, 2)[1]
    lower = np.append(np.full(len(thresholds), -_MOST_LOG_STEP), -thresholds)
    upper = np.repeat([_MOST_LOG_STEP, np.inf], len(thresholds))
    root = np.linalg.cholesky(normal + np.diag(1e-13 * np.diag(normal))).T
    return lsq_linear(root, -np.linalg.solve(root.T, gradient), (lower, upper), method="bvls").x


def _errors(seen: Observations, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """P, and the MW by which each flow is off its optimum, for each MTU."""
    logarithm, threshold = np.split(point, 2)
    twice = 2 * np.exp(logarithm)
    root = np.sqrt(seen.free / twice)
    scaled = seen.balances * root[:, None, :]
    around_loops = np.eye(len(twice)) - np.linalg.pinv(scaled, rcond=1e-9) @ scaled
    projector = root[:, :, None] * around_loops * root[:, None, :]
    marginal = twice * (seen.flows + threshold * np.sign(seen.flows))
    return projector, np.einsum("tij,tj->ti", projector, marginal)
