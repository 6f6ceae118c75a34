"""Fits a topology's zone border coefficients to official exchanges, and says how far to trust them."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from dasec_pipeline.calculation.zones.step import calculate_zones
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import Network
from dasec_pipeline.review.coefficients.days import first_reason
from dasec_pipeline.review.coefficients.inverse_costs import Fit, fit_costs, loop_blocks
from dasec_pipeline.review.coefficients.observations import Observations, observe, sample
from dasec_pipeline.review.reconcile.official_exchanges import official_flows
from dasec_pipeline.review.signed_flows import signed, zone_ends

EXPLAINED_MW = 1.0
_MOST_MTUS = 400
_MOST_SUSPECTS, _MOST_UNEXPLAINED = 8, 4


@dataclass(frozen=True)
class Calibration:
    costs: dict[str, tuple[float, float]]  # linear and quadratic, for the borders that the data speak about
    blocks: list[list[str]]
    undetermined: list[str]
    unexplained: list[str]
    fitted_days: list[date]
    typical_error_mw: float
    held_out_errors_mw: dict[date, float]
    skipped: dict[date, str]


def calibrate(days: list[DayInputs], official: pd.DataFrame) -> Calibration:
    usual = _usual_day(days)
    network, names = usual.network, list(usual.network.borders)
    usable, skipped = [], {}
    for inputs in days:
        try:
            usable.append((inputs, _usable_flows(inputs, official, usual)))
        except Refusal as refusal:
            skipped[inputs.day] = first_reason(refusal)
    if not usable:
        raise Refusal(Fault(element=str(day), message=reason) for day, reason in skipped.items())
    held_out = range(2, len(usable), 3) or range(1, len(usable))  # every third day, or the second of two
    fitted = [day for n, day in enumerate(usable) if n not in held_out]
    seen = sample([observe(inputs, flows.to_numpy()) for inputs, flows in fitted], _MOST_MTUS)

    linear, quadratic = np.array([(b.linear_cost, b.quadratic_cost) for b in network.borders.values()]).T
    tolerance = max(EXPLAINED_MW, 3 * network.settings.tick_mw)
    fit, left_out = _fit_what_can_be_explained(seen, linear, quadratic, tolerance)
    blocks = loop_blocks(seen.without(left_out))
    costs = {names[n]: (_digits(fit.linear[n]), _digits(fit.quadratic[n])) for block in blocks for n in block}
    misfits = np.flatnonzero(np.median(np.abs(fit.errors), axis=0) > tolerance).tolist()
    errors = {}
    for inputs, flows in (usable[n] for n in held_out):
        try:
            errors[inputs.day] = _forward_error(inputs, flows, costs, [names[n] for n in left_out])
        except Refusal as refusal:
            skipped[inputs.day] = first_reason(refusal)
    return Calibration(
        costs=costs,
        blocks=[[names[n] for n in block] for block in blocks],
        undetermined=[name for n, name in enumerate(names) if name not in costs and n not in left_out],
        unexplained=[names[n] for n in sorted({*left_out, *misfits})],
        fitted_days=[inputs.day for inputs, _ in fitted],
        typical_error_mw=fit.typical_error,
        held_out_errors_mw=errors,
        skipped=skipped,
    )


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
    while fit.typical_error > tolerance and len(left_out) < _MOST_UNEXPLAINED:
        suspects = np.argsort(-np.median(np.abs(fit.errors), axis=0))[:_MOST_SUSPECTS].tolist()
        trials = {n: fit_costs(seen.without([*left_out, n]), linear, quadratic, steps=12) for n in suspects}
        left_out = [*left_out, min(trials, key=lambda n: trials[n].typical_error)]
        fit = fit_costs(seen.without(left_out), linear, quadratic)
        if fit.typical_error < best[0].typical_error / 3 and loop_blocks(seen.without(left_out)):
            best = fit, left_out
    return best


def _forward_error(
    inputs: DayInputs, official: pd.DataFrame, costs: dict[str, tuple[float, float]], given: list[str]
) -> float:
    """The real zone step with the fitted costs, and the unexplained borders given."""
    borders = dict(inputs.network.borders)
    for name, (linear, quadratic) in costs.items():
        borders[name] = borders[name].model_copy(update={"linear_cost": linear, "quadratic_cost": quadratic})
    network = replace(inputs.network, borders=borders)
    zones = calculate_zones(replace(inputs, network=network, given_sent=inputs.given_sent.fillna(official[given])))
    return float(np.nanmax((signed(zones.exchanges, zone_ends(network)) - official).abs()))


def _digits(value: float) -> float:
    return float(f"{value:.7g}")
