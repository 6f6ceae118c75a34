"""What, other than cost, holds each border's exchange in one MTU."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.validation.results.border_rules import BorderRules, border_rules
from dasec_pipeline.validation.results.exchange_arrays import NOISE_MW, megawatts, membership

BY_POSITIONS, BY_OTHER_LIMITS = "fixed by net positions", "fixed by limits elsewhere"


@dataclass(frozen=True)
class Hold:
    reason: str
    detail: str

    @property
    def title(self) -> str:
        return self.reason[0].upper() + self.reason[1:]


def holds(inputs: DayInputs, signed: np.ndarray, mtu: int, rules: BorderRules | None = None) -> dict[str, list[Hold]]:
    """By border; empty where costs decide. `signed` is the day's forward less backward, MTUs by borders."""
    rules, borders = rules or border_rules(inputs), list(inputs.network.borders.values())
    given = ~np.isnan(rules.given[mtu])
    alone = _determined(inputs, signed, mtu, given)
    found: dict[str, list[Hold]] = {}
    for column, border in enumerate(borders):
        own = found[border.name] = []
        if given[column]:
            own.append(Hold("given", "the coupling fixed this exchange, and it is taken as it is (Art. 3(2))"))
            continue
        if alone[column]:
            own.append(Hold(BY_POSITIONS, "with the given exchanges, they leave it no other value"))
        for limit in np.flatnonzero(rules.members[column]).tolist():
            own += _limits_reached(inputs, rules, signed @ rules.members[:, limit], mtu, limit)
        start, end = (inputs.prices[zone].iloc[mtu] for zone in (border.from_zone, border.to_zone))
        prices = f"{border.from_zone} at {start:.2f} and {border.to_zone} at {end:.2f} EUR/MWh"
        if rules.barred[:, mtu, column].any() and signed[mtu, column] == 0:
            own.append(Hold("held by intuitiveness", f"with {prices}, nothing may go to the cheaper zone (Art. 6(10))"))
        if rules.spreads[:, mtu, column].any():
            detail = f"with {prices}, it carries as much toward the dearer zone as the limits allow (Art. 6(3))"
            own.append(Hold("CNTC price spread", detail))
    held = np.array([any(h.reason != BY_POSITIONS for h in own) for own in found.values()], dtype=bool)
    for own, cornered in zip(found.values(), _determined(inputs, signed, mtu, held), strict=True):
        if cornered and not own:
            own.append(Hold(BY_OTHER_LIMITS, "it carries what is left once the other routes are held"))
    return found


def _limits_reached(inputs: DayInputs, rules: BorderRules, flow: np.ndarray, mtu: int, limit: int) -> Iterator[Hold]:
    name = rules.limited[limit]
    border = inputs.network.borders.get(name)
    ways = (
        (f"{border.from_zone} > {border.to_zone}", f"{border.to_zone} > {border.from_zone}")
        if border
        else (f"exports of group {name}", f"imports of group {name}")
    )
    for way, sent, capacity in zip(
        ways, (flow[mtu], -flow[mtu]), (rules.highest[mtu, limit], -rules.lowest[mtu, limit]), strict=True
    ):
        if abs(sent - capacity) <= NOISE_MW:
            detail = f"the capacity for {way} is {megawatts(capacity)}"
            if capacity < 0:
                yield Hold("forced by a negative capacity", f"{detail}, which forces that much the other way")
            else:
                yield Hold("at capacity" if border else "held by a group's capacity", detail)
    neighbours = {
        "from the MTU before": flow[mtu - 1] if mtu else rules.before[limit],
        "to the next MTU": flow[mtu + 1] if mtu + 1 < len(flow) else np.nan,
    }
    for neighbour, other in neighbours.items():
        if abs(flow[mtu] - other) >= rules.ramps[limit] - NOISE_MW:
            subject = "the exchange" if border else f"the sum of group {name}"
            detail = f"{subject} changes by its full ramp of {megawatts(rules.ramps[limit])} {neighbour}"
            yield Hold("held by a ramp" if border else "held by a group's ramp", detail)


def _determined(inputs: DayInputs, signed: np.ndarray, mtu: int, fixed: np.ndarray) -> np.ndarray:
    """The borders that cannot change without breaking a balance, while the `fixed` ones stay."""
    zones, borders = list(inputs.network.zones), list(inputs.network.borders.values())
    kept, forward = np.array([1 - border.loss for border in borders]), signed[mtu] >= 0
    balances = membership([border.from_zone for border in borders], zones).T * np.where(forward, 1.0, kept)
    balances -= membership([border.to_zone for border in borders], zones).T * np.where(forward, kept, 1.0)
    in_domain = balances[inputs.flow_based_positions.iloc[mtu].notna().to_numpy()]
    flow_based = np.array([border.approach == "flow_based" for border in borders])
    loops = linalg.null_space(np.vstack([balances, in_domain * flow_based, np.eye(len(borders))[fixed]]), rcond=1e-10)
    return np.abs(loops).max(axis=1, initial=0.0) < 1e-8
