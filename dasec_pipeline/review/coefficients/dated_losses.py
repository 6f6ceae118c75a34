"""Finds each cable's loss over a range of days, and the days on which it changed."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import groupby, islice, product
from typing import TypeAlias

import numpy as np

from dasec_pipeline.validation.inputs.losses.balances import Balances
from dasec_pipeline.validation.inputs.losses.fits import (
    HIGHEST_LOSS,
    PRECISION,
    LossFit,
    is_like_an_offset,
    joint_fits,
    roundings,
    sole_fits,
)

Days: TypeAlias = dict[date, Balances]  # in order, with the topology's losses
Shown: TypeAlias = dict[str, dict[date, float]]  # by border: its loss on each day whose flows show it

_LOADED_HOURS = 3  # with fewer, a mistyped value could pass for a loss
_MOST_COMBINATIONS = 1024


@dataclass(frozen=True)
class Period:
    border: str
    first: date
    last: date
    loss: float
    differs: bool  # from the topology, on some day
    shown: list[date]  # the days whose flows show this loss; it is carried over to the others


@dataclass(frozen=True)
class DatedLosses:
    periods: list[Period]  # by border and date
    unbalanced: dict[date, list[LossFit]]  # days that still do not add up, with the losses that each would mend it
    turned: list[date]  # days that add up only but for the MTUs in which a cable turns


def dated_losses(days: Days, cables: set[str]) -> DatedLosses:
    # Allowing for turns blunts a day's sums, so it is only for days that no losses mend without it.
    days = {day: own.allowing_turns(not _can_hold(own, joint_fits(own, cables))) for day, own in days.items()}
    shown = _shown_by_fits(days, cables)
    for day in days:
        if not _with_found(days, shown, day).hold:
            for border, loss in _mending(days, shown, day, cables).items():
                shown.setdefault(border, {})[day] = loss
    found = {day: _with_found(days, shown, day) for day in days}
    periods = [period for border in sorted(shown) for period in _periods(days, found, border, shown[border])]
    unbalanced = {day: sole_fits(own, cables) for day, own in found.items() if not own.hold_but_for_turns}
    turned = [day for day, own in found.items() if day not in unbalanced and not own.allowing_turns(False).hold]
    return DatedLosses(periods, unbalanced, turned)


def _shown_by_fits(days: Days, cables: set[str]) -> Shown:
    """All cables are fitted together on each day, and then days that agree are pooled."""
    telling: dict[str, dict[date, LossFit]] = {}
    for day, balances in days.items():
        fits = joint_fits(balances, cables)
        if _can_hold(balances, fits):
            for fit in fits:
                if _is_telling(balances, fit, fits):
                    telling.setdefault(fit.border, {})[day] = fit
    return {
        border: {day: loss for run in _agreeing_runs(fits) for loss in [_pooled(days, run)] for day in run}
        for border, fits in telling.items()
    }


def _can_hold(balances: Balances, fits: list[LossFit]) -> bool:
    if balances.hold:
        return True
    possible = all(-fit.margin - PRECISION <= fit.loss <= HIGHEST_LOSS + fit.margin for fit in fits)
    mended = balances.with_losses({fit.border: fit.loss for fit in fits})
    # Least squares may pass a bound by a little where the true losses keep it.
    return possible and bool((mended.excess_mw <= mended.sums.rounding_mw / 2).all())


def _is_telling(balances: Balances, fit: LossFit, fits: list[LossFit]) -> bool:
    """Whether the flow fixes the loss closely, and in a way that no mistyped net position would."""
    slope = balances.slope(fit.border)
    if fit.margin > PRECISION or balances.hours_of(slope > slope.max() / 2) < _LOADED_HOURS:
        return False
    others = {other.border: other.loss for other in fits if other is not fit}
    return not is_like_an_offset(balances.with_losses(others), fit.border)


def _agreeing_runs(fits: dict[date, LossFit]) -> Iterator[dict[date, LossFit]]:
    run: dict[date, LossFit] = {}
    for day, fit in fits.items():
        surest = min(run.values(), key=lambda each: each.margin, default=fit)
        if abs(fit.loss - surest.loss) > max(PRECISION / 2, 2 * (fit.margin + surest.margin)):
            yield run
            run = {}
        run[day] = fit
    yield run


def _pooled(days: Days, run: dict[date, LossFit]) -> float:
    """The topology's own value if the days bear it out, and else the roundest that they do."""
    fits = list(run.values())
    weights = np.array([fit.margin for fit in fits]) ** -2
    mean = max(float(np.average([fit.loss for fit in fits], weights=weights)), 0.0)
    # Rounding a constant flow errs the same way in every MTU, so more days need not bring the mean nearer.
    margin = max(2 * min(fit.margin for fit in fits), PRECISION / 5)
    stated = [days[day].losses[fit.border] for day, fit in run.items()]
    return next(loss for loss in [*stated, *roundings(mean)] if abs(loss - mean) <= margin)


def _choices(days: Days, shown: dict[date, float], border: str, day: date) -> list[float]:
    """The losses that the border may have that day, the likeliest first."""
    if day in shown:
        return [shown[day]]
    stated = days[day].losses[border]
    before = max((other for other in shown if other < day), default=None)
    after = min((other for other in shown if other > day), default=None)
    nearby = [shown[other] for other in (before, after) if other]
    # A loss is carried forward, but not over a change that the topology states and the later days allow.
    carried = before and (days[before].losses[border] == stated or (after and shown[after] != stated))
    return list(dict.fromkeys([*nearby, stated] if carried else [stated, *nearby]))


def _all_choices(days: Days, shown: Shown, day: date) -> dict[str, list[float]]:
    return {name: _choices(days, own, name, day) for name, own in shown.items() if name in days[day].losses}


def _with_found(days: Days, shown: Shown, day: date) -> Balances:
    return days[day].with_losses({name: losses[0] for name, losses in _all_choices(days, shown, day).items()})


def _mending(days: Days, shown: Shown, day: date, cables: set[str]) -> dict[str, float]:
    """For a day that fixes no loss by itself: losses of nearby days that balance it, or else the only one that does."""
    found = _with_found(days, shown, day)
    choices = _all_choices(days, shown, day)
    mends = []
    for losses in islice(product(*choices.values()), _MOST_COMBINATIONS):
        changed = {name: loss for name, loss in zip(choices, losses, strict=True) if loss != found.losses[name]}
        if found.with_losses(changed).hold:
            mends.append(changed)
    if mends:
        return min(mends, key=len)
    fits = sole_fits(found, cables)
    return {fits[0].border: fits[0].loss} if len(fits) == 1 and not fits[0].like_an_offset else {}


def _periods(days: Days, found: Days, border: str, shown: dict[date, float]) -> Iterator[Period]:
    given = [day for day in days if border in days[day].losses]
    for loss, run in groupby(given, lambda day: found[day].losses[border]):
        own = list(run)
        differs = any(days[day].losses[border] != loss for day in own)
        yield Period(border, own[0], own[-1], loss, differs, [day for day in own if day in shown])
