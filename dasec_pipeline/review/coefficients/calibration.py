"""Fits a topology's zone border coefficients to official exchanges, and says how far to trust them."""

from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import date
from typing import TypeAlias

import numpy as np
import pandas as pd

from dasec_pipeline.arithmetic.signed_flows import signed, zone_ends
from dasec_pipeline.calculation.zones.step import calculate_zones
from dasec_pipeline.market.clock import delivery_day
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import Network
from dasec_pipeline.review.coefficients.days import first_reason
from dasec_pipeline.review.coefficients.inverse_costs import Fit, fit_costs
from dasec_pipeline.review.coefficients.least_cost_flows import loop_blocks
from dasec_pipeline.review.coefficients.observations import Observations, observe, sample
from dasec_pipeline.review.reconcile.official_exchanges import official_flows

EXPLAINED_MW = 1.0
_EXPLAINED_SHARE = 0.01  # of the usual flow: means of quarter-hours miss least cost a little
_MOST_MTUS, _TRIAL_MTUS = 720, 60
_MOST_SUSPECTS, _MOST_UNEXPLAINED = 8, 4
_WORSE_WHEN_HELD_OUT = 1.25

Costs: TypeAlias = dict[str, tuple[float, float]]  # linear and quadratic, by border
Days: TypeAlias = dict[date, tuple[DayInputs, pd.DataFrame]]  # with the official flows


@dataclass(frozen=True)
class Calibration:
    """Every error is that of the zone step, run with these costs on the inputs as they are."""

    costs: Costs  # for the borders that the data speak about
    blocks: list[list[str]]
    undetermined: list[str]
    unexplained: list[str]
    fitted_days: list[date]
    typical_error_mw: float  # the largest in the median fitted MTU, of those with a loop of free borders
    held_out_errors_mw: dict[date, float]  # the largest
    skipped: dict[date, str]
    errors_mw: pd.DataFrame = field(default_factory=pd.DataFrame)  # absolute, by MTU of all days and border
    refitted: bool = False  # the held-out days failed a first fit, so this one uses them too


def calibrate(days: list[DayInputs], official: pd.DataFrame) -> Calibration:
    usual = _usual_day(days)
    usable, skipped = {}, {}
    for inputs in days:
        try:
            usable[inputs.day] = inputs, _usable_flows(inputs, official, usual)
        except Refusal as refusal:
            skipped[inputs.day] = first_reason(refusal)
    if not usable:
        raise Refusal(Fault(element=str(day), message=reason) for day, reason in skipped.items())
    held_out = list(usable)[2::3] or list(usable)[1:]  # every third day, or the second of two
    found = _calibration(usable, held_out, usual.network)
    if _fails_held_out_days(found):
        found = replace(_calibration(usable, [], usual.network), refitted=True)
    return replace(found, skipped=skipped | found.skipped)


def _calibration(days: Days, held_out: list[date], network: Network) -> Calibration:
    fitted = {day: observe(inputs, flows.to_numpy()) for day, (inputs, flows) in days.items() if day not in held_out}
    costs, blocks, unexplained = _fit_blocks(sample(list(fitted.values()), _MOST_MTUS), network)
    errors, skipped = {}, {}
    for day, (inputs, flows) in days.items():
        try:
            zones = calculate_zones(with_costs(inputs, costs))
            errors[day] = (signed(zones.exchanges, zone_ends(network)) - flows).abs()
        except Refusal as refusal:
            skipped[day] = first_reason(refusal)
    largest = {day: frame.max(axis=1) for day, frame in errors.items()}
    telling = [mw for day in fitted.keys() & largest for mw in largest[day][fitted[day].has_free_loop]]
    return Calibration(
        costs=costs,
        blocks=blocks,
        undetermined=[name for name in network.borders if name not in costs and name not in unexplained],
        unexplained=unexplained,
        fitted_days=list(fitted),
        typical_error_mw=float(np.median(telling or [0.0])),
        held_out_errors_mw={day: float(largest[day].max()) for day in held_out if day in largest},
        skipped=skipped,
        errors_mw=pd.concat(errors.values()) if errors else pd.DataFrame(),
    )


def _fails_held_out_days(found: Calibration) -> bool:
    """Then they show a pattern of flows that the fitted days lack, which is too valuable to leave out."""
    if max(found.held_out_errors_mw.values(), default=0.0) <= EXPLAINED_MW:
        return False
    by_day = found.errors_mw.mean(axis=1).groupby(delivery_day).mean()
    held_out = by_day.index.isin(found.held_out_errors_mw)
    return bool(by_day[held_out].mean() > _WORSE_WHEN_HELD_OUT * by_day[~held_out].mean())


def _fit_blocks(seen: Observations, network: Network) -> tuple[Costs, list[list[str]], list[str]]:
    """The costs, the blocks that they form, and the unexplained borders."""
    borders = list(network.borders.values())
    costs: Costs = {}
    blocks, unexplained = [], set()
    for block in loop_blocks(seen):
        own, names = seen.of(block), [borders[n].name for n in block]
        linear, quadratic = np.array([(borders[n].linear_cost, borders[n].quadratic_cost) for n in block]).T
        tolerance = max(EXPLAINED_MW, 3 * network.settings.tick_mw, _EXPLAINED_SHARE * own.usual_flow_mw)
        fit, left_out = _fit_what_can_be_explained(own, linear, quadratic, tolerance)
        misfits = np.flatnonzero(np.median(np.abs(fit.errors), axis=0) > tolerance).tolist()
        unexplained |= {names[n] for n in (*left_out, *misfits)}
        for part in loop_blocks(own.without(left_out)):
            blocks.append([names[n] for n in part])
            costs |= {names[n]: (_digits(fit.linear[n]), _digits(fit.quadratic[n])) for n in part}
    return costs, blocks, sorted(unexplained)


def _shape(network: Network) -> tuple[object, ...]:
    return *network.zones, *zone_ends(network).items()


def _usual_day(days: list[DayInputs]) -> DayInputs:
    """The last day with the commonest zones and borders, so that one decoupling does not cost all other days."""
    counts = Counter(_shape(inputs.network) for inputs in days)
    return max(reversed(days), key=lambda inputs: counts[_shape(inputs.network)])


def _usable_flows(inputs: DayInputs, official: pd.DataFrame, usual: DayInputs) -> pd.DataFrame:
    if _shape(inputs.network) != _shape(usual.network):
        raise Refusal([Fault(message=f"its borders differ from those of {usual.day}")])
    flows = official_flows(official, zone_ends(inputs.network), inputs.mtus)
    if flows.isna().all(axis=None):
        raise Refusal([Fault(message="it has no official exchanges")])
    return flows


def _fit_what_can_be_explained(
    seen: Observations, linear: np.ndarray, quadratic: np.ndarray, tolerance: float
) -> tuple[Fit, list[int]]:
    """One border that follows no cost spoils every loop through it, so suspects are left out one at a time."""
    fit = fit_costs(seen, linear, quadratic)
    best: tuple[Fit, list[int]] = fit, []
    left_out: list[int] = []
    few = sample([seen], _TRIAL_MTUS)
    while fit.typical_error > tolerance and len(left_out) < _MOST_UNEXPLAINED:
        suspects = np.argsort(-np.median(np.abs(fit.errors), axis=0))[:_MOST_SUSPECTS].tolist()
        trials = {n: fit_costs(few.without([*left_out, n]), linear, quadratic, steps=12) for n in suspects}
        left_out = [*left_out, min(trials, key=lambda n: trials[n].typical_error)]
        fit = fit_costs(seen.without(left_out), linear, quadratic)
        if fit.typical_error < best[0].typical_error / 3 and loop_blocks(seen.without(left_out)):
            best = fit, left_out
    return best


def with_costs(inputs: DayInputs, costs: Costs) -> DayInputs:
    borders = dict(inputs.network.borders)
    for name, (linear, quadratic) in costs.items():
        borders[name] = borders[name].model_copy(update={"linear_cost": linear, "quadratic_cost": quadratic})
    return replace(inputs, network=replace(inputs.network, borders=borders))


def _digits(value: float) -> float:
    return float(f"{value:.7g}")
