"""Fits a topology's zone border coefficients to official exchanges, and says how far to trust them."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from dasec_pipeline.calculation.limits import border_limits
from dasec_pipeline.calculation.zone_model import members, ramped
from dasec_pipeline.calculation.zones import calculate_zones
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.review.checked_days import first_reason
from dasec_pipeline.review.coefficients.inverse_costs import Array, Fit, Observations, fit_costs, loop_blocks
from dasec_pipeline.review.reconciliation import official_flows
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
    network, skipped, usable = days[-1].network, {}, []
    names, ends = list(network.borders), zone_ends(network)
    for inputs in days:
        try:
            if zone_ends(inputs.network) != ends or inputs.network.zones.keys() != network.zones.keys():
                raise Refusal([Fault(message=f"its borders differ from those of {days[-1].day}")])
            flows = official_flows(official, ends, inputs.mtus)
            if flows.isna().all(axis=None):
                raise Refusal([Fault(message="it has no official exchanges")])
            usable.append((inputs, flows, _observed(inputs, flows)))
        except Refusal as refusal:
            skipped[inputs.day] = first_reason(refusal)
    if not usable:
        raise Refusal(Fault(element=str(day), message=reason) for day, reason in skipped.items())
    held_out = set(range(2, len(usable), 3)) or set(range(1, len(usable)))
    fitted = [day for n, day in enumerate(usable) if n not in held_out]
    parts = [np.concatenate([getattr(day[2], part) for day in fitted]) for part in ("flows", "free", "balances")]
    sample = np.unique(np.linspace(0, len(parts[0]) - 1, _MOST_MTUS).astype(int))
    seen = Observations(*(part[sample] for part in parts))

    linear, quadratic = np.array([(b.linear_cost, b.quadratic_cost) for b in network.borders.values()]).T
    tolerance = max(EXPLAINED_MW, 3 * network.settings.tick_mw)
    fit, left_out = _fit_what_can_be_explained(seen, linear, quadratic, tolerance)
    blocks = loop_blocks(seen.without(left_out))
    costs = {names[n]: (_digits(fit.linear[n]), _digits(fit.quadratic[n])) for block in blocks for n in block}
    misfits = np.flatnonzero(np.median(np.abs(fit.errors), axis=0) > tolerance).tolist()
    errors = {}
    for inputs, flows, _ in (usable[n] for n in sorted(held_out)):
        try:
            errors[inputs.day] = _forward_error(inputs, flows, costs, [names[n] for n in left_out])
        except Refusal as refusal:
            skipped[inputs.day] = first_reason(refusal)
    return Calibration(
        costs=costs,
        blocks=[[names[n] for n in block] for block in blocks],
        undetermined=[name for n, name in enumerate(names) if name not in costs and n not in left_out],
        unexplained=[names[n] for n in sorted({*left_out, *misfits})],
        fitted_days=[day[0].day for day in fitted],
        typical_error_mw=fit.typical_error,
        held_out_errors_mw=errors,
        skipped=skipped,
    )


def _fit_what_can_be_explained(
    seen: Observations, linear: Array, quadratic: Array, tolerance: float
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


def _observed(inputs: DayInputs, official: pd.DataFrame) -> Observations:
    network, limits, flows = inputs.network, border_limits(inputs), official.to_numpy()
    borders, margin = list(network.borders.values()), 2 * network.settings.tick_mw
    # A flow at a limit or at zero only bounds its costs, and a lossy one is set by the losses.
    free = (np.stack([flows, -flows], axis=2) < limits.most - margin).all(axis=2) & (np.abs(flows) > margin)
    free &= ~limits.spread.any(axis=2) & np.array([not border.loss for border in borders])
    for element in ramped(network):
        signs = np.array([members(network, element).get(name, 0) for name in network.borders])
        held = np.abs(np.diff(np.nan_to_num(flows) @ signs)) > (element.ramp_mw or 0) - margin
        free &= ~np.outer(np.append(True, held) | np.append(held, False), signs != 0)
    for n, group in enumerate(network.border_groups.values()):
        signs = np.array([members(network, group).get(name, 0) for name in network.borders])
        total = np.nan_to_num(flows) @ signs
        free &= ~np.outer((np.column_stack([total, -total]) > limits.group_most[:, n] - margin).any(axis=1), signs != 0)
    leaving = np.array(
        [[(b.from_zone == zone) - (b.to_zone == zone) for b in borders] for zone in network.zones], float
    )
    flow_based = leaving * [border.approach == "flow_based" for border in borders]
    supplied = inputs.flow_based_positions.notna().to_numpy()[:, :, None]
    balances = np.concatenate([np.broadcast_to(leaving, (len(flows), *leaving.shape)), supplied * flow_based], axis=1)
    return Observations(np.nan_to_num(flows), free, balances)


def _forward_error(
    inputs: DayInputs, official: pd.DataFrame, costs: dict[str, tuple[float, float]], given: list[str]
) -> float:
    """The real zone step with the fitted costs, and the unexplained borders given."""
    borders = {
        name: b.model_copy(update=dict(zip(("linear_cost", "quadratic_cost"), costs.get(name, ()), strict=False)))
        for name, b in inputs.network.borders.items()
    }
    network = replace(inputs.network, borders=borders)
    zones = calculate_zones(replace(inputs, network=network, given_sent=inputs.given_sent.fillna(official[given])))
    return float(np.nanmax((signed(zones.exchanges, zone_ends(network)) - official).abs()))


def _digits(value: float) -> float:
    return float(f"{value:.7g}")
