"""Which losses would make a day's balances hold, and how closely its flows fix them."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from dasec_pipeline.market.directions import Array
from dasec_pipeline.validation.losses.balances import Balances

HIGHEST_LOSS = 0.1  # real cables stay under half of this
PRECISION = 0.001  # losses are stated to a tenth of a point
_FIT_RATIO = 2  # a fit whose squared error is less than this many times the best one's is as good
_LEAST_ROUNDING_MW = 1e-3
_ROUNDING_IN_DEVIATIONS = 4  # many values, each rounded on its own, seldom use up more of their allowance


@dataclass(frozen=True)
class LossFit:
    border: str
    loss: float
    margin: float  # the true loss is very likely this near
    like_an_offset: bool = False  # net positions that are off by one amount all day would look the same


def sole_fits(balances: Balances, cables: Collection[str]) -> list[LossFit]:
    """The borders whose loss alone would mend every MTU, best first. More than one cannot be told apart.

    There is none if a single hour is off, as a mistyped value would then do as well. A cable comes before an AC border.
    """
    if balances.hours_of(balances.excess_mw > 0) < 2:
        return []
    fits = [fit for border in balances.losses if (fit := _sole_fit(balances, border))]
    errors = {fit: _squared_error(balances.with_losses({fit.border: fit.loss})) for fit in fits}
    good = [fit for fit in sorted(fits, key=errors.__getitem__) if errors[fit] <= _FIT_RATIO * min(errors.values()) + 1]
    return [fit for fit in good if fit.border in cables] or good


def joint_fits(balances: Balances, borders: Collection[str]) -> list[LossFit]:
    """Weighted least squares. A border that is idle, or moves in step with another, gets a wide margin."""
    names, weights = [name for name in balances.losses if name in borders], _weights(balances)
    if not names:
        return []
    slopes = np.column_stack([balances.arriving(name) for name in names]) * weights[:, None]
    # Without evidence a loss stays as it is, give or take the highest.
    covariance = np.linalg.inv(slopes.T @ slopes + np.eye(len(names)) / HIGHEST_LOSS**2)
    changes = covariance @ slopes.T @ (balances.sums.surplus_mw * weights)
    margins = 2 * np.sqrt(covariance.diagonal())
    return [
        LossFit(name, balances.losses[name] + float(change), float(margin))
        for name, change, margin in zip(names, changes, margins, strict=True)
    ]


def roundings(loss: float) -> list[float]:
    """From a tenth of a point to ever more digits."""
    return [round(loss, digits) + 0.0 for digits in range(3, 7)]


def percent(loss: float) -> str:
    return f"{round(100 * loss, 4):g}%"


def _sole_fit(balances: Balances, border: str) -> LossFit | None:
    sums, arriving = balances.sums, balances.arriving(border)
    reached = arriving > 0
    if balances.excess_mw[~reached].any() or not (reached & sums.exact).any():
        return None
    lows = np.where(sums.exact, sums.surplus_mw - sums.rounding_mw, -np.inf)[reached] / arriving[reached]
    highs = (sums.surplus_mw + sums.rounding_mw)[reached] / arriving[reached]
    lowest, highest = balances.losses[border] + np.array([lows.max(), highs.min()])
    (best,) = joint_fits(balances, [border])
    for loss in roundings(float(np.clip(np.clip(best.loss, lowest, highest), 0.0, HIGHEST_LOSS))):
        if balances.with_losses({border: loss}).hold:
            return LossFit(border, loss, best.margin, _is_like_an_offset(balances, reached))
    return None


def _is_like_an_offset(balances: Balances, reached: Array) -> bool:
    sums = balances.sums
    one_sum_in_every_mtu = sorted(sums.mtu[reached]) == sorted(set(sums.mtu))
    return bool(one_sum_in_every_mtu and np.ptp(sums.surplus_mw[reached]) <= sums.rounding_mw[reached].min())


def _weights(balances: Balances) -> Array:
    """One over each sum's standard deviation."""
    sums = balances.sums
    return sums.exact * _ROUNDING_IN_DEVIATIONS / np.maximum(sums.rounding_mw, _LEAST_ROUNDING_MW)


def _squared_error(balances: Balances) -> float:
    return float(np.square(balances.sums.surplus_mw * _weights(balances)).sum())
