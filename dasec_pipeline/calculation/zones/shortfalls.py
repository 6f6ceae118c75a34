"""Explains an infeasible day in market terms.

Constraints are allowed to fall short, at a price. The cheapest shortfall says how much is missing; its duals say
which nodes are cut off and which limits do it.
"""

from collections.abc import Iterable

import numpy as np

from dasec_pipeline.calculation.exchanges.schedule_warnings import mw
from dasec_pipeline.calculation.solving.highs_calls import SolverError, solve_elastic, solve_linear
from dasec_pipeline.calculation.solving.matrix_form import FEASIBILITY, Program, Solution
from dasec_pipeline.calculation.solving.unrolling import DayModel
from dasec_pipeline.calculation.zones.border_limits import CNTC, NO_GAIN, Limits, describe
from dasec_pipeline.calculation.zones.cntc import mtus_per_period
from dasec_pipeline.calculation.zones.model import zone_day
from dasec_pipeline.calculation.zones.one_direction import Choices, solve_one_way
from dasec_pipeline.calculation.zones.ramps_and_groups import Element, members, ramps, stepped
from dasec_pipeline.calculation.zones.zone_warnings import SUPPLY_THE_EXCHANGE
from dasec_pipeline.market.clock import in_words, stamp
from dasec_pipeline.market.directions import Array, ByWay, Way, by_way, each_way, either_way, net, opposite
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import connected
from dasec_pipeline.market.topology import Border

_HINT = (
    "if the market held that border back, a ramp or group may be missing from the topology; "
    f"or else {SUPPLY_THE_EXCHANGE}"
)
_LIMIT_PRICE = 1e4  # a ramp or group gives way only where no change of net positions could help


def zone_shortfalls(inputs: DayInputs, limits: Limits, day: DayModel) -> list[Fault]:
    shortfall = _Shortfall(inputs, limits, day)
    if (shortfall.used & limits.full_if_used).any():  # only a rule that stands in the limits can be named
        limits = limits.filling(shortfall.used)
        shortfall = _Shortfall(inputs, limits, zone_day(inputs, limits))
    faults = [fault for mtu in range(day.mtus) for fault in shortfall.broken_limits(mtu)]
    faults = faults or [fault for mtu in range(day.mtus) for fault in shortfall.cut_off_zones(mtu)]
    if not faults:
        raise SolverError("the zone step found no schedule, although every constraint can be met")
    return faults


def _cheapest_shortfall(day: DayModel, limits: Limits, rows: Array, prices: Array) -> Solution:
    """`rows` may fall short, at their `prices`. The slack columns follow the day's own."""
    elastic, choices = day.program.with_slack(rows.ravel()), Choices.of(day, limits)
    cost = np.append(0.5 * (day.costs(day.model.mtu.adjustment).linear > 0), np.tile(prices, 2 * day.mtus))

    def solve(block: Program) -> Array | None:
        vertex = solve_linear(block, cost[block.columns])
        return None if vertex is None else vertex.x

    x = solve_one_way(elastic, choices, solve, lambda block, x: (round(float(cost[block.columns] @ x), 5),))
    assert x is not None, "a program with slack always has a solution"
    vertex = solve_elastic(elastic, cost)
    if cost @ x > cost @ vertex.x + FEASIBILITY:  # part of the shortfall comes from keeping to one direction
        return solve_elastic(choices.made_as_in(elastic, x), cost)
    return vertex


def _binding(inputs: DayInputs, limits: Limits, day: DayModel, vertex: Solution) -> ByWay:
    """The limits past which a direction would help: by sending more, or by being forced to send less the other way."""
    mtu, lower, upper = day.model.mtu, day.program.lower, day.program.upper
    arriving = np.zeros(day.places(mtu.sent).shape)
    arriving[:, list(mtu.lossy_lines)] = vertex.reduced_costs[day.places(mtu.received)]
    sent, kept = by_way(day.places(mtu.sent)), np.array([1 - b.loss for b in inputs.network.borders.values()])
    # A fixed lossy exchange acts through `received` too.
    relief = -vertex.reduced_costs[sent] - kept * by_way(arriving) * (lower[sent] == upper[sent])
    at_limit = (vertex.x[sent] >= upper[sent] - FEASIBILITY) & (limits.most >= 0)
    binding: ByWay = ((relief > FEASIBILITY) & at_limit) | opposite((relief < -FEASIBILITY) & (lower[sent] > 0))
    return binding


class _Shortfall:
    def __init__(self, inputs: DayInputs, limits: Limits, day: DayModel) -> None:
        self.inputs, self.limits, self.network = inputs, limits, inputs.network
        mtu = day.model.mtu
        self.positions, count = list(mtu.positions), len(mtu.positions)
        self.stepped = stepped(self.network, inputs.supplied_ramps)
        self.elements: list[Element] = [*self.network.border_groups.values(), *self.stepped]
        rows = day.places(mtu.balance, mtu.group_capacity, mtu.ramp)
        vertex = _cheapest_shortfall(day, limits, rows, np.repeat([1.0, _LIMIT_PRICE], [count, len(self.elements)]))
        unsent, unreceived = vertex.x[len(day.program.columns) :].reshape(2, *rows.shape)
        self.slack, self.limit_slack = np.hsplit(unsent + unreceived, [count])
        self.residuals = vertex.x[day.places(mtu.raised)] + vertex.x[day.places(mtu.lowered)]
        self.surplus, self.limit_duals = np.hsplit(vertex.duals[rows], [count])
        self.used = each_way(net(by_way(vertex.x[day.places(mtu.sent)]))) > FEASIBILITY
        self.binding = _binding(inputs, limits, day, vertex)
        self.held_by_prices = either_way(self.binding & np.isin(limits.rule, (CNTC, NO_GAIN)))

    def broken_limits(self, mtu: int) -> Iterable[Fault]:
        """Ramps and groups that contradict their own borders' limits, whatever the net positions."""
        for index in np.flatnonzero(self.limit_slack[mtu] > FEASIBILITY).tolist():
            borders = set(members(self.network, self.elements[index]))
            limit = self._limit(mtu, index)
            causes = [cause for n in self._tied(mtu, borders) for cause in self._causes(n, borders, mtu)]
            others = "; ".join(dict.fromkeys(cause for cause in causes if cause != limit))
            message = f"{limit}, which is {mw(self.limit_slack[mtu, index])} short" + (others and f": {others}")
            name, start = self.elements[index].name, stamp(self.inputs.mtus[mtu])
            yield Fault(element=name, mtu=start, message=message, code="limits_conflict")

    def cut_off_zones(self, mtu: int) -> Iterable[Fault]:
        if self.slack[mtu].max() <= FEASIBILITY:
            return
        sides = [side for side in self._sides(mtu) if self.slack[mtu, side].sum() > FEASIBILITY]
        # One side's surplus is the other's lack; naming the rest of the market too would say it twice.
        both_signs = len({self.surplus[mtu, side[0]] > 0 for side in sides}) > 1
        for side in sorted(sides, key=len)[: len(sides) - both_signs]:
            level, zones = self.positions[side[0]][0], [self.positions[n][1] for n in side]
            borders = {name for name, b in self.network.borders.items() if {b.from_zone, b.to_zone} & set(zones)}
            causes = [cause for n in self._tied(mtu, borders) for cause in self._causes(n, borders, mtu)]
            short = (self.slack + self.residuals)[mtu, side].sum()
            verb = "export" if self.surplus[mtu, side[0]] > 0 else "import"
            position = "net position" if level == "zone" else "flow-based net position"
            problem = f"cut off, {mw(short)} short of the {verb} that the {position} needs"
            if len(zones) > 1 and zones in self.network.islands:
                problem = f"the {position}s add up to {mw(short)} too {'much' if verb == 'export' else 'little'}"
            own = [name in borders for name in self.network.borders]
            if self.held_by_prices[np.ix_(self._tied(mtu, borders), own)].any():
                causes.append(_HINT)
            message = f"{problem}: {'; '.join(dict.fromkeys(causes)) or self._no_limit_at_fault(zones, borders)}"
            start = stamp(self.inputs.mtus[mtu])
            yield Fault(
                element=", ".join(zones), elements=tuple(zones), mtu=start, message=message, code="zones_cut_off"
            )

    def _sides(self, mtu: int) -> Iterable[list[int]]:
        """Neighbouring zones that share a surplus, or a lack."""
        for level in ("zone", "flow_based"):
            for sign in (1, -1):
                own = {
                    z: n
                    for n, (at, z) in enumerate(self.positions)
                    if at == level and sign * self.surplus[mtu, n] > 0.6
                }
                links = [(b.from_zone, b.to_zone) for b in self.network.borders.values()]
                for zones in connected(own, (link for link in links if link[0] in own and link[1] in own)):
                    yield [own[zone] for zone in zones]

    def _tied(self, mtu: int, borders: set[str]) -> range:
        """The MTUs that binding ramps on these borders tie to this one."""
        steps = [n for n in self._touching(borders) if n >= len(self.network.border_groups)]
        tied = np.append((np.abs(self.limit_duals[:, steps]) > FEASIBILITY).any(axis=1), False)
        first = last = mtu
        while first > 0 and tied[first]:
            first -= 1
        while tied[last + 1]:
            last += 1
        return range(first, last + 1)

    def _touching(self, borders: set[str]) -> list[int]:
        return [n for n, element in enumerate(self.elements) if borders & set(members(self.network, element))]

    def _causes(self, mtu: int, borders: set[str], about: int) -> Iterable[str]:
        when = "" if mtu == about else f" at {in_words(self.inputs.mtus[mtu])}"
        all_borders = list(self.network.borders.values())
        if mtu != about:  # another MTU's limits matter through ramped borders above all
            borders = borders & {name for element in self.stepped for name in members(self.network, element)}
            if abs(mtu - about) > 1:
                borders = set()
        most, rule = self.limits.most[:, mtu], self.limits.rule[:, mtu]
        for index, way in np.argwhere(self.binding[:, mtu].T).tolist():
            if all_borders[index].name in borders:
                yield describe(all_borders[index], way, most[:, index], rule[:, index]) + when
        yield from (self._limit(mtu, n) for n in self._touching(borders) if abs(self.limit_duals[mtu, n]) > FEASIBILITY)

    def _limit(self, mtu: int, index: int) -> str:
        element, groups = self.elements[index], len(self.network.border_groups)
        way = Way.BACKWARD if self.limit_duals[mtu, index] > 0 else Way.FORWARD
        if index < groups:
            capacity = mw(self.limits.ties.group_most[way, mtu, index])
            return f"the {('export', 'import')[way]} capacity of group {element.name} is {capacity}"
        if isinstance(element, Border) and mtu % mtus_per_period(self.inputs, element):
            return f"{element.name} carries one value in each period of {element.resolution_minutes} minutes"
        start = ", starting from the exchange given before the day" if mtu == 0 else ""
        own = ramps(self.inputs, [element])[way, :, 0]
        span = "per MTU" if (own == own[mtu]).all() else f"into {in_words(self.inputs.mtus[mtu])}"
        return f"the ramp of {element.name} allows a change of {mw(own[mtu])} {span}{start}"

    def _no_limit_at_fault(self, zones: list[str], borders: set[str]) -> str:
        if lossy := sorted(name for name in borders if self.network.borders[name].loss):
            return f"the net positions do not add up to what {', '.join(lossy)} can lose, used in one direction"
        return f"no border can carry it to or from {', '.join(zones)}, given the other net positions"
