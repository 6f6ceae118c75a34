"""Cautions for input that adds up, but whose own figures suggest a wrong sign, unit or origin."""

from collections.abc import Iterable

import numpy as np

from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs, InputRows
from dasec_pipeline.validation.inputs.day_series import DaySeries
from dasec_pipeline.validation.inputs.requirements import Requirement
from dasec_pipeline.validation.inputs.warnings.suspicions import Suspicion

_MARKET_TICK_MW, _CENT = 0.1, 0.01  # the steps in which the coupling states its results
_LEAST_SPREAD = 1.0  # EUR/MWh; an MTU with less says nothing of signs
_TELLING_VALUES = 12  # distinct ones; fewer can share their last digits by chance
_HIGHEST_MEDIAN_PRICE = 400.0  # EUR/MWh
_MOST = 0.8  # the share of the evidence that must agree


def signs_and_units(series: DaySeries, inputs: DayInputs) -> Iterable[Requirement]:
    suspicions = [*_reversed_signs(inputs), *_energy_for_power(inputs), *_cents_for_euros(inputs)]
    for suspicion in suspicions:
        yield suspicion.requirement(series)


def _reversed_signs(inputs: DayInputs) -> Iterable[Suspicion]:
    """Buyers pay more than sellers get, as energy flows toward dearer zones: congestion income is not negative.

    Only a negative capacity forces energy the other way, so the most that those can cost is allowed for.
    """
    for island in inputs.network.islands:
        zones = [zone for zone in island if not inputs.network.zones[zone].virtual]
        prices, positions = inputs.prices[zones].to_numpy(float), inputs.zone_positions[zones].to_numpy(float)
        if len(zones) < 2:
            continue
        income = -(positions * (prices - prices.mean(axis=1, keepdims=True))).sum(axis=1)
        # Without the mean price, the worth of the losses is gone too, and at negative prices that is an income.
        income = np.maximum(income, -(positions * prices).sum(axis=1))
        income += _forced_cost(inputs, zones)
        telling = income[(np.ptp(prices, axis=1) >= _LEAST_SPREAD) & (np.abs(income) > 0)]
        if len(telling) >= len(income) / 6 and telling.sum() < 0:
            reason = (
                f"the dearer zones export and the cheaper ones import in {(telling < 0).sum()} of the {len(telling)} "
                "MTUs with a price spread; are all signs reversed? Export must be positive"
            )
            yield Suspicion("signs_reversed", "zone", zones, reason, float((telling < 0).mean()), _MOST)


def _forced_cost(inputs: DayInputs, zones: list[str]) -> np.ndarray:
    """By MTU, the most EUR/h that the flows which negative capacities force among these zones can lose."""
    network, cost = inputs.network, np.zeros(len(inputs.mtus))
    forced = -(
        inputs.forward_capacities.clip(upper=0).fillna(0.0) + inputs.backward_capacities.clip(upper=0).fillna(0.0)
    )
    for name in forced.columns[forced.any()]:
        borders = network.border_groups[name].borders if name in network.border_groups else [name]
        ends = {
            end for border in borders for end in (network.borders[border].from_zone, network.borders[border].to_zone)
        }
        if ends.intersection(zones):
            prices = inputs.prices[list(ends) if ends.issubset(zones) else zones].to_numpy(float)
            cost += forced[name].to_numpy(float) * np.ptp(prices, axis=1)
    return cost


def _energy_for_power(inputs: DayInputs) -> Iterable[Suspicion]:
    if inputs.minutes == 15:
        reason = (
            "the net positions go in steps of 0.025, a quarter of the market's 0.1 MW; "
            "are they MWh per quarter-hour? Supply MW"
        )
        share = _on_a_finer_step(inputs.zone_positions.to_numpy(float), _MARKET_TICK_MW, 4)
        if share:
            yield Suspicion("positions_in_mwh", "zone", list(inputs.network.zones), reason, share, _MOST)


def _cents_for_euros(inputs: DayInputs) -> Iterable[Suspicion]:
    for zone, prices in zip(inputs.network.zones, inputs.prices.to_numpy(float).T, strict=True):
        for unit, decimals, divisor in (("ct/kWh", "three", 10), ("EUR/kWh", "five", 1000)):
            share = _on_a_finer_step(prices, _CENT, divisor)
            if share and np.nanmedian(np.abs(prices)) < _HIGHEST_MEDIAN_PRICE / divisor:
                reason = (
                    f"the prices are low and have {decimals} decimals, where the market's have two; are they {unit}?"
                )
                yield Suspicion("prices_in_cents", "price", [zone], f"{reason} Supply EUR/MWh", share, _MOST)


def _on_a_finer_step(values: np.ndarray, step: float, divisor: int) -> float:
    """The share of values on the grid of `step / divisor`; 0 unless many of them need all of its fineness."""
    steps = np.unique(values[np.isfinite(values)]) / step * divisor
    whole = np.abs(steps - np.round(steps)) < 1e-4
    odd = whole & (np.round(steps) % 2 == 1) & (np.round(steps) % 5 != 0)
    return float(whole.mean()) if len(steps) >= _TELLING_VALUES and odd.mean() > 0.15 else 0.0


def made_up_mixture(rows: InputRows) -> list[Fault]:
    """`rows` are those that the day uses."""
    if not rows.made_up_files or not (real := sorted(rows.files - rows.made_up_files)):
        return []
    message = f"this made-up input is mixed with other input, such as {real[0]}; delete the made-up folder"
    return [Fault(code="made_up_mixture", file=file, message=message, caution=True) for file in rows.made_up_files]
