"""Which losses would make a day's balances hold, and how closely its flows fix them."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from dasec_pipeline.market.directions import Array
from dasec_pipeline.validation.inputs.losses.balances import Balances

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
    names = [name for name in balances.losses if name in borders]
    if not names:
        return []
    # The slopes, and the sums that turns spoil, depend a little on the losses. So the fit is made twice.
    nearer = {fit.border: _possible(fit.loss) for fit in _linear_fits(balances, names)}
    return _linear_fits(balances.with_losses(nearer), names)


def _possible(loss: float) -> float:
    return min(max(loss, 0.0), HIGHEST_LOSS)


def _linear_fits(balances: Balances, names: list[str]) -> list[LossFit]:
    weights = _weights(balances)
    slopes = np.column_stack([balances.slope(name) for name in names]) * weights[:, None]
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
    reached = balances.slope(border) > 0
    may_turn = balances.with_losses({border: HIGHEST_LOSS}).unseen_loss_mw > balances.unseen_loss_mw
    if balances.excess_mw[~reached & ~may_turn].any() or not (reached & balances.sums.exact).any():
        return None
    (best,) = joint_fits(balances, [border])
    lowest, highest = _bounds(balances.with_losses({border: _possible(best.loss)}), border)
    for loss in roundings(_possible(min(max(best.loss, lowest), highest))):
        if balances.with_losses({border: loss}).hold:
            return LossFit(border, loss, best.margin, is_like_an_offset(balances, border))
    return None


def _bounds(balances: Balances, border: str) -> tuple[float, float]:
    """The least and the greatest loss with which the sums that the border reaches hold."""
    sums, slope = balances.sums, balances.slope(border)
    reached = slope > 0
    least_mw = np.where(sums.exact, sums.surplus_mw - sums.rounding_mw - balances.unseen_loss_mw, -np.inf)
    most_mw = sums.surplus_mw + sums.rounding_mw
    lows, highs = (balances.losses[border] + mw[reached] / slope[reached] for mw in (least_mw, most_mw))
    return float(lows.max()), float(highs.min())


def is_like_an_offset(balances: Balances, border: str) -> bool:
    """Whether the sums that the border reaches are missed by one amount all day."""
    sums, reached = balances.sums, balances.slope(border) > 0
    missed_all_day = set(sums.mtu[reached & (balances.excess_mw > 0)]) == set(sums.mtu)
    return bool(missed_all_day and np.ptp(sums.surplus_mw[reached]) <= sums.rounding_mw[reached].min())


def _weights(balances: Balances) -> Array:
    """One over each sum's standard deviation."""
    sums = balances.sums
    telling: Array = sums.exact & (balances.unseen_loss_mw == 0)
    return telling * _ROUNDING_IN_DEVIATIONS / np.maximum(sums.rounding_mw, _LEAST_ROUNDING_MW)


def _squared_error(balances: Balances) -> float:
    return float(np.square(balances.sums.surplus_mw * _weights(balances)).sum())
