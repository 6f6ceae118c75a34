"""Inverse optimisation: the cost coefficients under which observed exchanges are the cheapest.

The fit minimises the MW between the observed flows and the least-cost ones, which no scale of the costs can shrink.
An idle border counts like any other: its linear cost must be high enough to keep it idle.

It starts from equal quadratic costs (Art. 6(7)) and no linear ones, where every border carries something and so
gives the error a slope. Each pass then holds the quadratic costs less tightly, and large errors weigh less in it.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.optimize import least_squares

from dasec_pipeline.review.coefficients.least_cost_flows import least_cost_flows, loop_blocks, loop_projector
from dasec_pipeline.review.coefficients.observations import Observations

# For each pass, in MW: the error in every MTU that weighs as much as a factor e in one quadratic cost, and the
# error beyond which its size counts and not its square.
_PASSES = ((300.0, 300.0), (30.0, 100.0), (10.0, 30.0), (1.0, 10.0), (0.1, 1.0), (0.01, 0.1))
_PULL_TO_SCALE = 100.0  # likewise, for a factor e in all quadratic costs together
_PULL_TO_START = 1e-5  # likewise, for a linear cost as high as the marginal cost of one MW
_MOST_STEPS = 40
_MOST_LOGARITHM = 9.0  # of a quadratic cost over its block's mean; beyond it solvers lose precision
_IDLE_MW = 0.01
_IDLE_MARGIN = 2.0
_ROUNDING_MW = 0.05  # a mean error that official values rounded to 0.1 MW explain
_CLEARLY_BETTER = 1.25
_NEGLIGIBLE_MW = 0.1  # a linear cost that moves flows by less only fits their rounding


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
    """In each block the given quadratic costs keep their geometric mean. Borders in no block keep their costs."""
    linear, quadratic, errors = linear.copy(), quadratic.copy(), np.zeros(seen.flows.shape)
    for block in loop_blocks(seen):
        own = seen.of(block)
        linear[block], quadratic[block] = _best_costs(own, linear[block], quadratic[block], steps)
        errors[:, block] = own.flows - least_cost_flows(own, linear[block], quadratic[block])
    return Fit(linear, quadratic, errors)


def _best_costs(
    seen: Observations, linear: np.ndarray, quadratic: np.ndarray, steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """The given costs stay unless a fit is clearly better, as they may hold what other days have shown."""

    def mean_error(*costs: np.ndarray) -> float:
        return float(np.abs(seen.flows - least_cost_flows(seen, *costs)).mean())

    given, scale = mean_error(linear, quadratic), 2 * np.exp(np.log(quadratic).mean())
    if given <= _ROUNDING_MW:
        return linear, quadratic
    # Where the data leave linear costs open they follow the given ones, unless those do worse than none.
    prior = linear * (given < mean_error(np.zeros_like(linear), np.ones_like(quadratic)))
    new_linear, new_quadratic = (scale * costs for costs in _fit_block(seen, prior / scale, steps))
    # Of a border that is never used the data give only the least linear cost, which other days would pass.
    new_linear = np.where(seen.flows.any(axis=0), new_linear, np.maximum(_IDLE_MARGIN * new_linear, prior))
    better = given > _CLEARLY_BETTER * mean_error(new_linear, new_quadratic)
    return (new_linear, new_quadratic) if better else (linear, quadratic)


def _fit_block(seen: Observations, start: np.ndarray, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """Linear and quadratic costs, on the scale where the usual marginal cost rises by one for each MW."""
    # A point holds the logarithms of the marginal costs' slopes, then the linear costs in units of a usual flow.
    borders, unit = len(start), max(seen.usual_flow_mw, 1.0)
    prior = np.append(np.zeros(borders), start / unit)
    bounds = np.repeat([-_MOST_LOGARITHM, 0.0], borders), np.repeat([_MOST_LOGARITHM, np.inf], borders)

    def costs(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return unit * point[borders:], np.exp(point[:borders]) / 2

    @lru_cache(maxsize=1)
    def flows_at(*point: float) -> np.ndarray:
        return least_cost_flows(seen, *costs(np.array(point)))

    def errors(point: np.ndarray, pull: np.ndarray) -> np.ndarray:
        return np.append(seen.flows - flows_at(*point), pull @ (point - prior))

    def jacobian(point: np.ndarray, pull: np.ndarray) -> np.ndarray:
        flows, slopes = flows_at(*point), np.exp(point[:borders])
        signs = np.sign(flows) * (np.abs(flows) > _IDLE_MW)
        projector = loop_projector(seen, seen.free * np.abs(signs) / slopes)
        by_mtu = np.concatenate([projector * change[:, None, :] for change in (slopes * flows, unit * signs)], axis=2)
        return np.vstack([by_mtu.reshape(-1, len(point)), pull])

    point = np.repeat([0.0, 0.01], borders)
    for pull_to_equal, large_error in _PASSES:
        each = np.diag(np.repeat([pull_to_equal, _PULL_TO_START * unit], borders))
        pull = np.sqrt(len(seen.flows)) * np.vstack([each, np.repeat([_PULL_TO_SCALE, 0.0], borders)])
        options = {"loss": "soft_l1", "f_scale": large_error, "ftol": 1e-5, "max_nfev": steps, "args": (pull,)}
        point = least_squares(errors, point, jacobian, bounds, **options).x
    linear, quadratic = costs(point)
    drift = np.exp(point[:borders].mean())
    return np.where(linear < _NEGLIGIBLE_MW, 0.0, linear) / drift, quadratic / drift
