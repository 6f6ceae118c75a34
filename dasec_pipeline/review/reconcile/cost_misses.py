"""How far one day's official zone exchanges are from ours, and from least cost.

They are held against the cheapest flows for their own net positions, so our inputs cannot blur that.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dasec_pipeline.arithmetic.balances import zone_incidence, zone_positions
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.review.coefficients.least_cost_flows import least_cost_flows, loop_blocks
from dasec_pipeline.review.coefficients.observations import Observations, observe
from dasec_pipeline.review.reconcile.levels import tolerance_mw

CLOSE_SHARE = 0.05  # of the usual flow; twice what the worst real Nordic day of January 2026 needs


@dataclass(frozen=True)
class Block:
    """Borders that share loops, on one day."""

    borders: tuple[str, ...]
    seen: Observations
    linear: np.ndarray
    quadratic: np.ndarray
    misses_mw: np.ndarray  # by MTU that has a free loop: how far the official flows are from least cost, at most
    errors_mw: np.ndarray  # by MTU: how far they are from ours, at most

    @property
    def median_miss_mw(self) -> float:
        return float(np.median(self.misses_mw))

    @property
    def leeway_mw(self) -> float:
        """Linear costs leave borders idle, and a mean of least-cost quarter-hours then misses least cost."""
        moved_by_linear_costs = self.linear.max() / (2 * np.median(self.quadratic))
        return float(min(moved_by_linear_costs, CLOSE_SHARE * self.seen.usual_flow_mw))


@dataclass(frozen=True)
class CostTest:
    blocks: list[Block]
    errors_mw: pd.Series  # by border: ours from the official flows, at most
    input_gaps_mw: np.ndarray  # by MTU: the largest difference in a net position or a given exchange
    unexplained_mw: float  # ours from the cheapest flows for the official net positions
    tolerance_mw: float
    imbalance_mw: float  # how far the official flows are from adding up to the day's net positions, at most


def cost_test(inputs: DayInputs, ours: pd.DataFrame, official: pd.DataFrame) -> CostTest:
    """Both are signed flows, by MTU and border of the network."""
    borders, errors = list(inputs.network.borders.values()), (ours - official).abs().fillna(0.0)
    seen = observe(inputs, official.to_numpy())
    linear, quadratic = np.array([(border.linear_cost, border.quadratic_cost) for border in borders]).reshape(-1, 2).T
    cheapest, blocks = official.to_numpy(copy=True), []
    for block in loop_blocks(seen):
        own, costs, names = seen.of(block), (linear[block], quadratic[block]), [borders[n].name for n in block]
        flows = least_cost_flows(own, *costs)
        blocks.append(Block(tuple(names), own, *costs, own.misses(flows), errors[names].to_numpy().max(axis=1)))
        cheapest[:, block] = np.where(own.free, flows, cheapest[:, block])
    given = errors.where(inputs.given_sent.notna(), 0.0)
    imbalances = _position_gaps(inputs, ours.to_numpy(), official.to_numpy())
    gaps = np.hstack([given, imbalances]).max(axis=1)
    unexplained = float(np.nanmax(np.abs(ours.to_numpy() - cheapest), initial=0.0))
    return CostTest(blocks, errors.max(), gaps, unexplained, tolerance_mw(inputs.network), float(imbalances.max()))


def _position_gaps(inputs: DayInputs, ours: np.ndarray, official: np.ndarray) -> np.ndarray:
    """By MTU and zone; 0 where one of the zone's borders has no official value."""
    network, (starts, ends) = inputs.network, zone_incidence(inputs.network)
    known = np.isnan(official) @ (starts + ends) == 0
    return np.abs(zone_positions(network, ours) - zone_positions(network, np.nan_to_num(official))) * known
