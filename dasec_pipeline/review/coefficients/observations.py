"""What official exchanges can say about costs: the flows that no limit holds, and the balances that tie them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dasec_pipeline.arithmetic.balances import balance_matrix
from dasec_pipeline.arithmetic.limits import capacity_use, ramp_use
from dasec_pipeline.market.directions import either_way
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.validation.rules.border_rules import border_rules


@dataclass(frozen=True)
class Observations:
    flows: np.ndarray  # signed MW, by MTU and border
    free: np.ndarray  # whether costs set that flow
    balances: np.ndarray  # by MTU, balance and border

    @property
    def usual_flow_mw(self) -> float:
        """The mean size of the free flows, against which an error is large or small."""
        return float(np.abs(self.flows[self.free]).sum() / max(self.free.sum(), 1))

    @cached_property
    def has_free_loop(self) -> np.ndarray:
        """By MTU."""
        return np.linalg.matrix_rank(self.balances * self.free[:, None, :]) < self.free.sum(axis=1)

    def misses(self, flows: np.ndarray) -> np.ndarray:
        """The largest difference from these flows, in each MTU that has a free loop."""
        return np.abs(self.flows - flows).max(axis=1)[self.has_free_loop]

    def at(self, mtus: np.ndarray) -> "Observations":
        return Observations(self.flows[mtus], self.free[mtus], self.balances[mtus])

    def of(self, borders: list[int]) -> "Observations":
        """Only those borders, and the balances that they enter."""
        balances = self.balances[:, :, borders]
        return Observations(self.flows[:, borders], self.free[:, borders], balances[:, balances.any(axis=(0, 2))])

    def without(self, borders: list[int]) -> "Observations":
        free = self.free.copy()
        free[:, borders] = False
        return replace(self, free=free)


def observe(inputs: DayInputs, official: np.ndarray) -> Observations:
    """`official` is signed, by MTU and border, and NaN where there is no value."""
    flows = np.nan_to_num(official)
    return Observations(flows, _set_by_costs(inputs, flows) & ~np.isnan(official), _balances(inputs))


def sample(days: list[Observations], most_mtus: int) -> Observations:
    """Evenly spaced MTUs that have a loop of free borders. Any costs fit the others, which would hide a bad fit."""
    mtus = [(day, mtu) for day in days for mtu in np.flatnonzero(day.has_free_loop).tolist()] or [(days[0], 0)]
    chosen = [mtus[n] for n in np.unique(np.linspace(0, len(mtus) - 1, most_mtus).astype(int))]
    return Observations(
        np.array([day.flows[mtu] for day, mtu in chosen]),
        np.array([day.free[mtu] for day, mtu in chosen]),
        np.array([day.balances[mtu] for day, mtu in chosen]),
    )


def _set_by_costs(inputs: DayInputs, flows: np.ndarray) -> np.ndarray:
    """An idle border counts too. A flow at a limit does not, nor a lossy one, which is set by the losses."""
    rules, margin = border_rules(inputs), 2 * inputs.network.settings.tick_mw
    at_capacity = either_way(capacity_use(rules, flows).reached(margin))
    reached = either_way(ramp_use(rules, flows).reached(margin))
    # The official exchanges before the day are not known here, so any ramp may hold the first MTU.
    reached[0] = either_way(np.isfinite(rules.most_change))[0]
    at_ramp = reached | np.vstack([reached[1:], reached[-1:]])
    held = (at_capacity | at_ramp) @ (rules.members != 0).T
    held |= ~np.isnan(rules.given) | (rules.filled | rules.closed | (rules.maximised != 0)).any(axis=0)
    held |= (rules.barred[0] & (flows > -margin)) | (rules.barred[1] & (flows < margin))
    lossless = np.array([not border.loss for border in inputs.network.borders.values()])
    return ~held & lossless


def _balances(inputs: DayInputs) -> np.ndarray:
    """Each zone's balance, then its balance over flow-based borders where that net position is supplied."""
    borders, leaving = inputs.network.borders.values(), balance_matrix(inputs.network)
    supplied = inputs.flow_based_positions.notna().to_numpy()[:, :, None]
    flow_based = supplied * leaving * [border.approach == "flow_based" for border in borders]
    return np.concatenate([np.broadcast_to(leaving, flow_based.shape), flow_based], axis=1).astype(np.int8)
