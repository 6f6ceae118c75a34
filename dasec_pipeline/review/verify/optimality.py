"""How far a result that has passed the result checks lies from the method's optimum, found a second way."""

from dataclasses import dataclass

import numpy as np

from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import DayResult
from dasec_pipeline.review.verify.programs import area_program, hub_program, zone_program
from dasec_pipeline.review.verify.solving import Solvers, Unsolved, optimum
from dasec_pipeline.validation.results.area_checks import AREA_TICKS
from dasec_pipeline.validation.results.exchange_arrays import (
    Flows,
    area_flows,
    faults_where,
    hub_flows,
    megawatts,
    zone_flows,
)

# Rounding moves a zone exchange by under one tick; the second allows for positions and losses that were rounded too.
ROUNDING_TICKS = {"zone": 2, "area": AREA_TICKS, "hub": 10}


@dataclass(frozen=True)
class Distance:
    level: str
    largest_mw: float
    allowed_mw: float
    faults: list[Fault]


def distances(inputs: DayInputs, result: DayResult, solvers: Solvers) -> list[Distance]:
    zones = zone_flows(inputs, result.zone_exchanges)
    areas = area_flows(inputs, result.area_exchanges)
    hubs = hub_flows(inputs, result.hub_exchanges)
    try:
        best_hubs = optimum(hub_program(inputs, areas, hubs, result.degraded), solvers)
    except Unsolved:  # with few hub lines, positions may be within reach only thanks to the rounding of losses
        best_hubs = optimum(hub_program(inputs, areas, hubs, result.degraded, unrounded=True), solvers)
    return [
        _distance(inputs, "zone", zones, _zone_optimum(inputs, zones, solvers)),
        _distance(inputs, "area", areas, optimum(area_program(inputs, areas), solvers)),
        _distance(inputs, "hub", hubs, best_hubs),
    ]


def _zone_optimum(inputs: DayInputs, flows: Flows, solvers: Solvers) -> np.ndarray:
    """Lossy borders keep their published direction. Idle ones are tried each way, and the furthest answer counts."""
    borders = inputs.network.borders
    if not borders:
        return flows.sent
    signed = flows.signed(len(borders))
    lossy = np.array([border.loss > 0 for border in borders.values()], dtype=bool)
    idle = lossy & (signed == 0) & inputs.given_sent[list(borders)].isna().to_numpy()
    choices = [signed < 0, (signed < 0) | idle][: 1 + int(idle.any())]
    answers = [optimum(zone_program(inputs, flows, backward), solvers) for backward in choices]
    return max(answers, key=lambda answer: np.abs(answer - flows.sent).max(initial=0.0))


def _distance(inputs: DayInputs, level: str, flows: Flows, best: np.ndarray) -> Distance:
    allowed = ROUNDING_TICKS[level] * inputs.network.settings.tick_mw
    distance = np.abs(flows.sent - best)
    faults = faults_where(
        distance > allowed,
        inputs,
        flows.labels,
        lambda at: (
            f"the {level} exchange is not optimal: it sends {megawatts(flows.sent[at])}, "
            f"and the method gives {megawatts(round(best[at], 3))}"
        ),
    )
    return Distance(level, distance.max(initial=0.0), allowed, faults)
