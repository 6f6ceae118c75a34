"""What capacities, intuitiveness, given exchanges and the CNTC rule leave open on each zone border."""

from dataclasses import dataclass, replace

import numpy as np

from dasec_pipeline.calculation.exchanges.schedule_warnings import mw
from dasec_pipeline.calculation.solving.rounding import down_to_grid
from dasec_pipeline.calculation.zones.cntc import Gains, gains, in_the_same_sum, over_periods, unlimited_spreads
from dasec_pipeline.calculation.zones.ramps_and_groups import Ties, admitting, capacities, nearest_tick, ties
from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.directions import Array, ByWay, Way, each_way, either_way, opposite
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.topology import Border

FORWARD, BACKWARD = Way
CAPACITY, ROUNDED_CAPACITY, INTUITIVENESS, GIVEN, CNTC, INSTALLED, NO_GAIN = range(7)


@dataclass(frozen=True)
class Limits:
    most: ByWay  # MW on the grid; a negative limit forces that much the other way
    rule: ByWay  # which rule sets `most`
    spread: ByWay  # the sure gain or loss in EUR/MWh that a border follows as far as it can, and 0 elsewhere
    counted: ByWay  # in the sum of gains: those with a `spread`, and the others on their loops
    all_gains: ByWay  # EUR/MWh where `counted`, and 0 elsewhere
    full_if_used: ByWay  # it gains, but the net positions may need the other direction, which does not lose
    one_cent: ByWay  # the CNTC rule binds it on the strength of one cent
    ties: Ties
    warnings: tuple[Fault, ...]

    def filling(self, used: ByWay) -> "Limits":
        """Once these directions are known to be used, those that are `full_if_used` are simply full."""
        closed = opposite(used & self.full_if_used)
        return replace(
            self,
            most=np.where(closed, -opposite(self.most), self.most),
            rule=np.where(closed, CNTC, self.rule),
            full_if_used=self.full_if_used & ~either_way(closed),
        )


class _Bounds:
    """The most that each direction may send, as one rule after another lowers it."""

    def __init__(self, inputs: DayInputs, capacity: ByWay) -> None:
        self.inputs, self.borders = inputs, list(inputs.network.borders.values())
        self.tick = inputs.network.settings.tick_mw
        self.most = down_to_grid(capacity, self.tick)
        self.rule = np.where(self.most < capacity - 1e-6, ROUNDED_CAPACITY, CAPACITY)

    def lower(self, where: Array | bool, limit: ByWay | float, cause: int) -> None:
        lowered = where & ((limit < self.most) | ((limit == self.most) & (cause == GIVEN)))
        self.most, self.rule = np.where(lowered, limit, self.most), np.where(lowered, cause, self.rule)

    def keep_through_periods(self) -> None:
        self.lower(True, over_periods(self.inputs, self.most, np.min), CAPACITY)

    def conflicts(self) -> list[Fault]:
        faults = []
        for mtu, index in np.argwhere(self.most.sum(axis=0) < -self.tick / 2).tolist():
            border, most = self.borders[index], self.most[:, mtu, index]
            one, other = (describe(border, way, most, self.rule[:, mtu, index]) for way in Way)
            message = f"{one}, but {other}: {mw(-most.sum())} short"
            faults.append(
                Fault(element=border.name, mtu=stamp(self.inputs.mtus[mtu]), message=message, code="limits_conflict")
            )
            most[:] = np.inf  # reported once
        return faults


def border_limits(inputs: DayInputs, waived: Array | bool = False, unbarred: Array | bool = False) -> Limits:
    """Refuses rules that contradict each other on one border.

    By MTU and border, `waived` lifts the CNTC rule, and `unbarred` lifts intuitiveness.
    """
    network, tick, gain = inputs.network, inputs.network.settings.tick_mw, gains(inputs)
    borders, capacity = list(network.borders.values()), capacities(inputs, network.borders)
    installed = np.array([border.installed_mw or np.inf for border in borders])
    given = _given_on_grid(inputs, np.minimum(capacity, installed))

    bounds = _Bounds(inputs, capacity)
    bounds.keep_through_periods()
    bounds.most, warnings = admitting(inputs, borders, bounds.most, given, "capacity")
    bounds.lower(True, down_to_grid(installed, tick), INSTALLED)
    intuitive = np.array([b.intuitive for b in borders], dtype=bool) & np.logical_not(unbarred)
    bounds.lower(gain.toward_cheaper & intuitive, 0.0, INTUITIVENESS)
    faults = bounds.conflicts()
    bounds.lower(True, each_way(given), GIVEN)
    faults += bounds.conflicts()

    is_given = over_periods(inputs, ~np.isnan(each_way(given)), np.any)
    calculated = np.array([b.approach == "cntc" for b in borders], dtype=bool) & ~is_given
    ruled = calculated & np.logical_not(waived)
    has_capacity = np.isfinite(over_periods(inputs, capacity, np.min))
    faults += unlimited_spreads(inputs, ruled & gain.positive & (bounds.most > 0) & ~has_capacity, gain.per_mw)
    if faults:
        raise Refusal(faults)

    held = np.isin(list(network.borders), list(inputs.held_borders))
    full_if_used = _follow_gains(bounds, gain, ruled & ~held, has_capacity)
    steered = ruled & held & (gain.positive | gain.negative)
    counted = full_if_used | steered | in_the_same_sum(inputs, either_way(steered), either_way(calculated))
    tied = ties(inputs, given)
    return Limits(
        bounds.most,
        bounds.rule,
        np.where(full_if_used | steered, gain.per_mw, 0.0),
        counted,
        np.where(counted, np.nan_to_num(gain.per_mw), 0.0),
        full_if_used,
        ruled & ~held & gain.one_cent,
        tied,
        (*warnings, *tied.warnings),
    )


def _given_on_grid(inputs: DayInputs, limit: ByWay) -> Array:
    """The nearest tick, unless only that rounding would pass the limit."""
    tick, supplied = inputs.network.settings.tick_mw, inputs.given_sent.to_numpy(dtype=float)
    most = np.where(each_way(supplied) <= limit, down_to_grid(limit, tick), np.inf)
    given: Array = np.clip(nearest_tick(supplied, tick), -most[BACKWARD], most[FORWARD])
    return given


def _follow_gains(bounds: _Bounds, gain: Gains, ruled: ByWay, has_capacity: ByWay) -> ByWay:
    """Closes the directions that lose and fills those that gain. Returns those that are full only if they are used."""
    gaining = ruled & gain.positive & has_capacity & (bounds.most > 0)
    bounds.lower(ruled & gain.negative, np.maximum(-opposite(bounds.most), 0.0), NO_GAIN)
    full = gaining & opposite(bounds.most <= 0)
    bounds.lower(opposite(full), opposite(-bounds.most), CNTC)
    return gaining & ~full


def describe(border: Border, direction: int, most: Array, rule: Array) -> str:
    """The rule that limits one direction, in market terms. `most` and `rule` hold both directions."""
    start, end = Way(direction).ends(border)
    limit, there, back = most[direction], f"from {start} to {end}", f"from {end} to {start}"
    if rule[direction] == GIVEN:
        return f"the given exchange on {border.name} is {mw(abs(limit))} {there if limit >= 0 else back}"
    if rule[direction] == INSTALLED:
        return f"the installed_mw of {border.name} is {mw(limit)}"
    if rule[direction] == INTUITIVENESS:
        return f"intuitiveness on {border.name} allows nothing {there}, the cheaper zone"
    if rule[direction] == CNTC:
        return f"the price spread on CNTC border {border.name} needs its whole capacity of {mw(-limit)} {back}"
    if rule[direction] == NO_GAIN:
        return f"CNTC border {border.name} carries {mw(limit)} {there}, as more would lose money at these prices"
    forced = f", which forces {mw(-limit)} the other way" if limit < 0 else ""
    rounded = " when rounded down to the tick" if rule[direction] == ROUNDED_CAPACITY else ""
    return f"the capacity of {border.name} {there} is {mw(limit)}{rounded}{forced}"
