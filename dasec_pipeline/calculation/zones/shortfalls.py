"""Explains an infeasible day in market terms.

Constraints are allowed to fall short, at a price. The cheapest shortfall says how much is missing; its duals say
which nodes are cut off and which limits do it.
"""

from collections.abc import Iterable

import numpy as np

from dasec_pipeline.calculation.solving.matrix_form import Array, Program, Solution
from dasec_pipeline.calculation.solving.solvers import SolverError, solve_linear
from dasec_pipeline.calculation.solving.unrolling import DayModel
from dasec_pipeline.calculation.zones.border_limits import Limits, describe, mw
from dasec_pipeline.calculation.zones.model import members, ramped
from dasec_pipeline.calculation.zones.one_direction import solve_one_way
from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import connected
from dasec_pipeline.market.topology import Border, BorderGroup

_SOME = 1e-6
_LIMIT_PRICE = 1e4  # a ramp or group gives way only where no change of net positions could help


def zone_shortfalls(inputs: DayInputs, limits: Limits, day: DayModel, opposites: Array) -> list[Fault]:
    shortfall = _Shortfall(inputs, limits, day, opposites)
    faults = [fault for mtu in range(day.mtus) for fault in shortfall.broken_limits(mtu)]
    faults = faults or [fault for mtu in range(day.mtus) for fault in shortfall.cut_off_zones(mtu)]
    if not faults:
        raise SolverError("the zone step found no schedule, although every constraint can be met")
    return faults


def hub_shortfalls(inputs: DayInputs, day: DayModel, program: Program) -> list[Fault]:
    """Only restricted hub lines can leave a hub without a route."""
    mtu, hubs = day.model.mtu, np.array(list(inputs.network.hubs))
    balance, sums = day.places(mtu.balance), day.places(mtu.sum_sent, mtu.sum_received)
    elastic = program.with_slack(np.append(balance, sums))
    prices = np.repeat([1.0, _LIMIT_PRICE], [balance.size, sums.size])
    vertex = _solved(elastic, np.concatenate([np.zeros(len(program.columns)), prices, prices]))
    unsent, unreceived = vertex.x[len(program.columns) :].reshape(2, -1)[:, : balance.size].reshape(2, *balance.shape)
    return [
        Fault(
            element=", ".join(hubs[unsent[n] + unreceived[n] > _SOME]),
            mtu=stamp(inputs.mtus[n]),
            message=f"the listed hub_lines leave no route for {mw(max(unsent[n].sum(), unreceived[n].sum()))} "
            "between these hubs, given the exchanges between areas; add a line",
        )
        for n in np.flatnonzero((unsent + unreceived).max(axis=1) > _SOME).tolist()
    ]


def _solved(elastic: Program, cost: Array) -> Solution:
    if (vertex := solve_linear(elastic, cost)) is None:
        raise SolverError("HiGHS could not measure the shortfall of an infeasible day")
    return vertex


class _Shortfall:
    def __init__(self, inputs: DayInputs, limits: Limits, day: DayModel, opposites: Array) -> None:
        self.inputs, self.limits, self.network = inputs, limits, inputs.network
        mtu, size = day.model.mtu, len(day.program.columns)
        self.positions = list(mtu.positions)
        self.elements = [*self.network.border_groups.values(), *ramped(self.network)]
        rows = day.places(mtu.balance, mtu.group_capacity, mtu.ramp)
        elastic = day.program.with_slack(rows.ravel())
        prices = np.tile(np.repeat([1.0, _LIMIT_PRICE], [len(self.positions), len(self.elements)]), 2 * day.mtus)
        cost = np.append(0.5 * (day.costs(mtu.adjustment).linear > 0), prices)

        def solve(block: Program) -> Array | None:
            vertex = solve_linear(block, cost[block.columns])
            return None if vertex is None else vertex.x

        x = solve_one_way(elastic, opposites, solve, lambda block, x: (round(float(cost[block.columns] @ x), 5),))
        assert x is not None, "a program with slack always has a solution"
        vertex = _solved(elastic, cost)
        if cost @ x > cost @ vertex.x + _SOME:  # part of the shortfall comes from keeping to one direction
            unused = opposites[np.arange(len(opposites)), x[opposites].argmin(axis=1)]
            vertex = _solved(elastic.with_bounds(unused, 0.0, 0.0), cost)
        count = len(self.positions)
        unsent, unreceived = vertex.x[size:].reshape(2, *rows.shape)
        self.slack, self.limit_slack = np.hsplit(unsent + unreceived, [count])
        self.residuals = vertex.x[day.places(mtu.raised)] + vertex.x[day.places(mtu.lowered)]
        self.surplus, self.limit_duals = np.hsplit(vertex.duals[rows], [count])
        # More in one direction would help: by sending more, or by being forced to send less the other way.
        sent = day.places(mtu.sent).reshape(day.mtus, -1, 2)
        gain, forced = -vertex.reduced_costs[sent], day.program.lower[sent] > 0
        at_limit = vertex.x[sent] >= day.program.upper[sent] - _SOME
        arriving = np.zeros(gain.shape)  # a fixed lossy exchange acts through `received` too
        arriving.reshape(day.mtus, -1)[:, list(mtu.lossy_lines)] = -vertex.reduced_costs[day.places(mtu.received)]
        gain = gain + arriving * (day.program.lower[sent] == day.program.upper[sent])
        self.binding = ((gain > _SOME) & at_limit & (limits.most >= 0)) | ((gain < -_SOME) & forced)[:, :, ::-1]

    def broken_limits(self, mtu: int) -> Iterable[Fault]:
        """Ramps and groups that contradict their own borders' limits, whatever the net positions."""
        for index in np.flatnonzero(self.limit_slack[mtu] > _SOME).tolist():
            borders = set(members(self.network, self.elements[index]))
            limit = self._limit(mtu, index)
            causes = [cause for n in self._tied(mtu, borders) for cause in self._causes(n, borders, mtu)]
            others = "; ".join(dict.fromkeys(cause for cause in causes if cause != limit))
            message = f"{limit}, which is {mw(self.limit_slack[mtu, index])} short" + (others and f": {others}")
            yield Fault(element=self.elements[index].name, mtu=stamp(self.inputs.mtus[mtu]), message=message)

    def cut_off_zones(self, mtu: int) -> Iterable[Fault]:
        if self.slack[mtu].max() <= _SOME:
            return
        sides = [side for side in self._sides(mtu) if self.slack[mtu, side].sum() > _SOME]
        # One side's surplus is the other's lack; naming the rest of the market too would say it twice.
        both_signs = len({self.surplus[mtu, side[0]] > 0 for side in sides}) > 1
        for side in sorted(sides, key=len)[: len(sides) - both_signs]:
            level, zones = self.positions[side[0]][0], [self.positions[n][1] for n in side]
            borders = {name for name, b in self.network.borders.items() if {b.from_zone, b.to_zone} & set(zones)}
            causes = [cause for n in self._tied(mtu, borders) for cause in self._causes(n, borders, mtu)]
            short = (self.slack + self.residuals)[mtu, side].sum()
            verb = "export" if self.surplus[mtu, side[0]] > 0 else "import"
            position = "net position" if level == "zone" else "flow-based net position"
            because = "; ".join(dict.fromkeys(causes)) or self._no_limit_at_fault(zones, borders)
            message = f"cut off, {mw(short)} short of the {verb} that the {position} needs: {because}"
            yield Fault(element=", ".join(zones), mtu=stamp(self.inputs.mtus[mtu]), message=message)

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
        ramps = [n for n in self._touching(borders) if n >= len(self.network.border_groups)]
        tied = np.append((np.abs(self.limit_duals[:, ramps]) > _SOME).any(axis=1), False)
        first = last = mtu
        while first > 0 and tied[first]:
            first -= 1
        while tied[last + 1]:
            last += 1
        return range(first, last + 1)

    def _touching(self, borders: set[str]) -> list[int]:
        return [n for n, element in enumerate(self.elements) if borders & set(members(self.network, element))]

    def _causes(self, mtu: int, borders: set[str], about: int) -> Iterable[str]:
        when = "" if mtu == about else f" at {stamp(self.inputs.mtus[mtu])}"
        all_borders = list(self.network.borders.values())
        if mtu != about:  # another MTU's limits matter through ramped borders above all
            borders = borders & {name for element in ramped(self.network) for name in members(self.network, element)}
            if abs(mtu - about) > 1:
                borders = set()
        for index, way in zip(*np.nonzero(self.binding[mtu]), strict=True):
            if all_borders[index].name in borders:
                yield (
                    describe(all_borders[index], way, self.limits.most[mtu, index], self.limits.rule[mtu, index]) + when
                )
        yield from (self._limit(mtu, n) for n in self._touching(borders) if abs(self.limit_duals[mtu, n]) > _SOME)

    def _limit(self, mtu: int, index: int) -> str:
        element: Border | BorderGroup = self.elements[index]
        if index >= len(self.network.border_groups):
            start = ", starting from the exchange given before the day" if mtu == 0 else ""
            return f"the ramp of {element.name} allows a change of {mw(element.ramp_mw or 0)} per MTU{start}"
        way = int(self.limit_duals[mtu, index] > 0)
        capacity = mw(self.limits.group_most[mtu, index, way])
        return f"the {('export', 'import')[way]} capacity of group {element.name} is {capacity}"

    def _no_limit_at_fault(self, zones: list[str], borders: set[str]) -> str:
        if lossy := sorted(name for name in borders if self.network.borders[name].loss):
            return f"the net positions do not add up to what {', '.join(lossy)} can lose, used in one direction"
        return f"no border can carry it to or from {', '.join(zones)}, given the other net positions"
