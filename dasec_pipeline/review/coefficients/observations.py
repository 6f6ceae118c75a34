"""What official exchanges can say about costs: the flows that no limit holds, and the balances that tie them."""

from dataclasses import dataclass, replace

import numpy as np

from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.validation.results.border_rules import border_rules
from dasec_pipeline.validation.results.exchange_arrays import membership


@dataclass(frozen=True)
class Observations:
    flows: np.ndarray  # signed MW, by MTU and border
    free: np.ndarray  # whether costs set that flow
    balances: np.ndarray  # by MTU, balance and border

    def without(self, borders: list[int]) -> "Observations":
        free = self.free.copy()
        free[:, borders] = False
        return replace(self, free=free)


def observe(inputs: DayInputs, official: np.ndarray) -> Observations:
    """`official` is signed, by MTU and border, and NaN where there is no value."""
    flows = np.nan_to_num(official)
    return Observations(flows, _set_by_costs(inputs, flows), _balances(inputs))


def sample(days: list[Observations], most_mtus: int) -> Observations:
    """Evenly spaced MTUs that have a loop of free borders. Any costs fit the others, which would hide a bad fit."""
    mtus = [(day, mtu) for day in days for mtu in np.flatnonzero(_has_free_loop(day)).tolist()] or [(days[0], 0)]
    chosen = [mtus[n] for n in np.unique(np.linspace(0, len(mtus) - 1, most_mtus).astype(int))]
    return Observations(
        np.array([day.flows[mtu] for day, mtu in chosen]),
        np.array([day.free[mtu] for day, mtu in chosen]),
        np.array([day.balances[mtu] for day, mtu in chosen]),
    )


def _has_free_loop(seen: Observations) -> np.ndarray:
    return np.linalg.matrix_rank(seen.balances * seen.free[:, None, :]) < seen.free.sum(axis=1)


def _set_by_costs(inputs: DayInputs, flows: np.ndarray) -> np.ndarray:
    """A flow at a limit or at zero only bounds its costs, and a lossy one is set by the losses."""
    rules, margin = border_rules(inputs), 2 * inputs.network.settings.tick_mw
    limited = flows @ rules.members
    at_capacity = (limited > rules.highest - margin) | (limited < rules.lowest + margin)
    # The exchanges before the day are not known here, so a ramp may hold the first MTU.
    changes = np.abs(np.diff(limited, axis=0, prepend=np.inf, append=limited[-1:]))
    at_ramp = np.maximum(changes[:-1], changes[1:]) > rules.ramps - margin
    held = (at_capacity | at_ramp) @ (rules.members != 0).T
    held |= ~np.isnan(rules.given) | rules.spreads.any(axis=0) | np.where(flows > 0, *rules.barred)
    lossless = np.array([not border.loss for border in inputs.network.borders.values()])
    return ~held & lossless & (np.abs(flows) > margin)


def _balances(inputs: DayInputs) -> np.ndarray:
    """Each zone's balance, then its balance over flow-based borders where that net position is supplied."""
    zones, borders = list(inputs.network.zones), inputs.network.borders.values()
    leaving = (membership([b.from_zone for b in borders], zones) - membership([b.to_zone for b in borders], zones)).T
    supplied = inputs.flow_based_positions.notna().to_numpy()[:, :, None]
    flow_based = supplied * leaving * [border.approach == "flow_based" for border in borders]
    return np.concatenate([np.broadcast_to(leaving, flow_based.shape), flow_based], axis=1).astype(np.int8)
