"""Tells a day on which the official calculator left least cost from a fault of ours, or of the coefficients.

Official exchanges are held against the cheapest flows for their own net positions, so our inputs cannot blur that.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.review.coefficients.least_cost_flows import least_cost_flows, loop_blocks
from dasec_pipeline.review.coefficients.observations import observe
from dasec_pipeline.review.reconcile.levels import AGREEMENT_MW

AGREES = "agrees"
NOT_LEAST_COST = "official is not least cost"
COEFFICIENTS = "coefficients"
OURS = "our inputs or calculation"
EXPLANATIONS = {
    NOT_LEAST_COST: "the official exchanges miss least cost in most MTUs, while other days meet it with the same "
    "coefficients. The likely cause is the official calculator's back-up, and not a fault of ours",
    COEFFICIENTS: "the official exchanges are not the cheapest under our coefficients, and no day stands out. Hourly "
    "means of quarter-hours miss a little too. If the errors are large, try `dasec calibrate`",
    OURS: "we differ from the cheapest flows for the official net positions, so our net positions, given exchanges or "
    "limits are not the official ones, or the calculation is at fault; try `dasec verify`",
}
_MEETS_SHARE = 0.02  # of the usual flow
_STANDS_OUT = 10  # times the noise of the days that meet least cost
_NOISY_MTU = 0.9  # the quantile of a day's misses that is its noise


@dataclass(frozen=True)
class Block:
    """Borders that share loops, on one day."""

    borders: frozenset[str]
    misses_mw: np.ndarray  # by MTU that has a free loop: how far the official flows are from least cost, at most
    usual_flow_mw: float

    @property
    def median_miss_mw(self) -> float:
        return float(np.median(self.misses_mw))

    @property
    def meets_least_cost(self) -> bool:
        return self.median_miss_mw <= max(AGREEMENT_MW, _MEETS_SHARE * self.usual_flow_mw)


@dataclass(frozen=True)
class CostTest:
    blocks: list[Block]
    max_error_mw: float  # ours from the official flows
    unexplained_mw: float  # ours from the cheapest flows for the official net positions
    tolerance_mw: float


def cost_test(inputs: DayInputs, ours: pd.DataFrame, official: pd.DataFrame) -> CostTest:
    """Both are signed flows, by MTU and border of the network."""
    borders = list(inputs.network.borders.values())
    seen = observe(inputs, official.to_numpy())
    linear, quadratic = np.array([(border.linear_cost, border.quadratic_cost) for border in borders]).reshape(-1, 2).T
    cheapest, blocks = official.to_numpy(copy=True), []
    for block in loop_blocks(seen):
        own = seen.of(block)
        flows = least_cost_flows(own, linear[block], quadratic[block])
        misses = np.abs(own.flows - flows).max(axis=1)[own.has_free_loop]
        blocks.append(Block(frozenset(borders[n].name for n in block), misses, own.usual_flow_mw))
        cheapest[:, block] = np.where(own.free, flows, cheapest[:, block])
    error, unexplained = (float(np.nanmax(np.abs(ours.to_numpy() - f), initial=0.0)) for f in (official, cheapest))
    return CostTest(blocks, error, unexplained, max(AGREEMENT_MW, 3 * inputs.network.settings.tick_mw))


def verdicts(tests: dict[date, CostTest]) -> dict[date, str]:
    def verdict(day: date, test: CostTest) -> str:
        if test.max_error_mw <= test.tolerance_mw:
            return AGREES
        others = [block for other in tests.keys() - {day} for block in tests[other].blocks]
        if any(_stands_out(block, others, test.tolerance_mw) for block in test.blocks):
            return NOT_LEAST_COST
        # A border that a limit holds, or that has no official value, moves ours along with the other errors.
        return OURS if test.unexplained_mw > max(test.tolerance_mw, test.max_error_mw / 2) else COEFFICIENTS

    return {day: verdict(day, test) for day, test in tests.items()}


def _stands_out(block: Block, others: list[Block], tolerance: float) -> bool:
    if block.median_miss_mw <= tolerance:
        return False
    alike = [other for other in others if other.borders & block.borders and other.meets_least_cost]
    noise = [np.quantile(other.misses_mw, _NOISY_MTU) for other in alike]
    return bool(noise) and block.median_miss_mw > _STANDS_OUT * np.quantile(noise, 0.5, method="lower")
