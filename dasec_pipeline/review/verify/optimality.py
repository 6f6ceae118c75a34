"""How far a result that has passed the result checks lies from the method's optimum, found a second way."""

from dataclasses import dataclass, replace

import numpy as np

from dasec_pipeline.market.directions import Array, by_way, each_way, either_way, net
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import DayResult
from dasec_pipeline.review.verify.programs import area_program, hub_program, on_lines, zone_program
from dasec_pipeline.review.verify.reversals import with_better_directions
from dasec_pipeline.review.verify.solving import Solvers, Unsolved, least_first_cost, optimum
from dasec_pipeline.validation.exchange_arrays import (
    Flows,
    area_flows,
    faults_where,
    hub_flows,
    megawatts,
    zone_flows,
)
from dasec_pipeline.validation.rules.allowances import AREA_TICKS, NOISE_MW
from dasec_pipeline.validation.rules.border_rules import BorderRules, border_rules

# Rounding moves a zone exchange by under one tick; the second allows for positions and losses that were rounded too.
ROUNDING_TICKS = {"zone": 2, "area": AREA_TICKS, "hub": 10}
_HASTY_TICKS = 10  # past its time limit, the zone step takes any rounding within reach


@dataclass(frozen=True)
class Distance:
    level: str
    largest_mw: float
    allowed_mw: float
    faults: list[Fault]


def distances(
    inputs: DayInputs, result: DayResult, solvers: Solvers, rules: BorderRules | None = None, hubs: bool = True
) -> list[Distance]:
    """By today's border rules, unless others are passed. Without `hubs`, the slowest level is left out."""
    zones, areas = zone_flows(inputs, result.zone_exchanges), area_flows(inputs, result.area_exchanges)
    best_areas = optimum(area_program(inputs, areas), solvers, _rounding(inputs, "area"))
    zone_rounding = _HASTY_TICKS * inputs.network.settings.tick_mw if result.zones.degraded else None
    best_zones = _zone_optimum(inputs, zones, rules or border_rules(inputs), solvers, zone_rounding)
    found = [_distance(inputs, "zone", zones, best_zones, zone_rounding), _distance(inputs, "area", areas, best_areas)]
    if hubs:
        flows = hub_flows(inputs, result.hub_exchanges)
        best_hubs = _hub_optimum(inputs, areas, flows, bool(result.hubs.degraded), solvers)
        found.append(_distance(inputs, "hub", flows, best_hubs))
    return found


def _zone_optimum(inputs: DayInputs, flows: Flows, rules: BorderRules, solvers: Solvers, hasty: float | None) -> Array:
    """The furthest answer of several searches. The first keep lossy borders' directions, and try idle ones each way.

    A degraded schedule, rounded by up to `hasty` MW, need only be the best for its own directions.
    """
    borders = inputs.network.borders
    if not borders:
        return flows.sent
    signed = flows.signed(len(borders))
    lossy = np.array([border.loss > 0 for border in borders.values()], dtype=bool)
    if hasty is not None:
        program = zone_program(inputs, flows, signed < 0, rules)
        program.held |= (flows.sent == 0) & on_lines(flows, np.broadcast_to(lossy, rules.most.shape), False)
        return optimum(program, solvers, hasty)
    idle = lossy & (signed == 0) & np.isnan(rules.given)
    choices = [signed < 0, (signed < 0) | idle][: 1 + int(idle.any())]
    answers = [optimum(zone_program(inputs, flows, way, rules), solvers, _rounding(inputs, "zone")) for way in choices]
    answers += [search(inputs, flows, rules, solvers) for search in (_with_cents_filled, with_better_directions)]
    return max(answers, key=lambda answer: np.abs(answer - flows.sent).max(initial=0.0))


def _with_cents_filled(inputs: DayInputs, flows: Flows, rules: BorderRules, solvers: Solvers) -> Array:
    """The published schedule, but for the MTUs in which every gain of one cent that it waives can be filled."""
    count = len(inputs.network.borders)
    waived = rules.one_cent & (rules.departures(flows.signed(count)) > NOISE_MW)
    if not waived.any():
        return flows.sent
    program = zone_program(inputs, flows, flows.signed(count) < 0, rules)
    program.first_cost = -on_lines(flows, each_way(net(waived.astype(float))), 0.0).ravel()
    fullest = least_first_cost(program, solvers)
    met = rules.departures(net(by_way(fullest))[:, :count]) <= NOISE_MW
    fillable = either_way(waived).any(axis=1, keepdims=True) & met.all(axis=1, keepdims=True)
    return np.where(fillable, fullest, flows.sent)


def _hub_optimum(inputs: DayInputs, areas: Flows, flows: Flows, degraded: bool, solvers: Solvers) -> Array:
    """A degraded result is of least line cost, or else of least exposure with its tie unbroken."""
    rounding = _rounding(inputs, "hub")
    if degraded:
        cheapest = optimum(hub_program(inputs, areas, flows, degraded), solvers, rounding)
        if np.abs(cheapest - flows.sent).max(initial=0.0) <= rounding:
            return cheapest

    def of_least_exposure(unrounded: bool) -> Array:
        program = hub_program(inputs, areas, flows, False, unrounded)
        return optimum(replace(program, breaks_ties=not degraded), solvers, rounding)

    try:
        return of_least_exposure(unrounded=False)
    except Unsolved:  # with few hub lines, positions may be within reach only thanks to the rounding of losses
        return of_least_exposure(unrounded=True)


def _rounding(inputs: DayInputs, level: str) -> float:
    return ROUNDING_TICKS[level] * inputs.network.settings.tick_mw


def _distance(inputs: DayInputs, level: str, flows: Flows, best: Array, allowed: float | None = None) -> Distance:
    allowed = allowed or _rounding(inputs, level)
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
