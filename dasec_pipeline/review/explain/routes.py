"""The other ways between a border's two zones, and what one more MW would cost on each."""

from collections import deque
from dataclasses import dataclass

from dasec_pipeline.market.topology import Border


@dataclass(frozen=True)
class Step:
    border: Border
    start: str
    end: str
    flow_mw: float  # what the border sends from start to end; negative if it runs the other way

    @property
    def marginal_costs(self) -> tuple[float, float]:
        """What one MW less would save, and what one more would cost. They differ only on an idle border."""
        linear, slope = self.border.linear_cost, 2 * self.border.quadratic_cost * self.flow_mw
        return slope + (linear if self.flow_mw > 0 else -linear), slope + (linear if self.flow_mw >= 0 else -linear)


Route = tuple[Step, ...]


def both_steps(border: Border, forward_mw: float) -> tuple[Step, Step]:
    start, end = border.from_zone, border.to_zone
    return Step(border, start, end, forward_mw), Step(border, end, start, -forward_mw)


def other_routes(direct: Step, steps: list[Step], in_domain: set[str]) -> list[Route]:
    """For each other border of the sending zone, the route of fewest borders that starts on it.

    At the zones `in_domain` a route may not change approach, since that would move their flow-based net position.
    """

    def may_join(one: Step, other: Step, zone: str) -> bool:
        return zone not in in_domain or one.border.approach == other.border.approach

    usable = [step for step in steps if step.border != direct.border and step.end != direct.start]
    routes = []
    for first in usable:
        if first.start != direct.start or not may_join(direct, first, direct.start):
            continue
        queue: deque[Route] = deque([(first,)])
        reached = {(first.end, first.border.approach)}
        while queue:
            route = queue.popleft()
            last = route[-1]
            if last.end == direct.end:
                if may_join(last, direct, direct.end):
                    routes.append(route)
                    break
                continue
            for step in usable:
                arrival = step.end, step.border.approach
                fresh = arrival not in reached and all(step.end != earlier.end for earlier in route)
                if step.start == last.end and fresh and may_join(last, step, last.end):
                    reached.add(arrival)
                    queue.append((*route, step))
    return sorted(routes, key=len)


def described(route: Route) -> str:
    zones = " > ".join([route[0].start, *(step.end for step in route)])
    borders = ", ".join(step.border.name for step in route)
    saved, added = (sum(step.marginal_costs[side] for step in route) for side in (0, 1))
    cost = f"{added:.6g}" if saved == added else f"anywhere from {saved:.6g} to {added:.6g}"
    losses = "".join(f"; {s.border.name} also loses {100 * s.border.loss:g}%" for s in route if s.border.loss)
    return f"{zones} ({borders}): {cost}{losses}"
