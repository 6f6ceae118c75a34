"""What, other than cost, holds each border's exchange in one MTU."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from dasec_pipeline.market.directions import Way, each_way
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.validation.results.border_rules import BorderRules, border_rules
from dasec_pipeline.validation.results.exchange_arrays import NOISE_MW, megawatts, membership
from dasec_pipeline.validation.results.gains import period_lengths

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
    departures, lengths = rules.departures(signed)[mtu], period_lengths(inputs)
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
        if (length := lengths[column]) > 1:
            detail = f"its {length} MTUs in each {border.resolution_minutes} minutes are decided together"
            own.append(Hold("one value per period", detail))
        if rules.barred[:, mtu, column].any() and signed[mtu, column] == 0:
            detail = f"with {prices_at(inputs, column, mtu)}, nothing may go to the cheaper zone (Art. 6(10))"
            own.append(Hold("held by intuitiveness", detail))
        if departures[column] > NOISE_MW and not rules.one_cent[:, mtu, column].any():
            detail = f"it is {megawatts(departures[column])} from what today's rule asks; `dasec verify` says more"
            own.append(Hold("not by the CNTC rule", detail))
        elif departures[column] <= NOISE_MW:
            own += _cntc_rule(inputs, rules, signed[mtu, column], mtu, column)
    held = np.array([any(h.reason != BY_POSITIONS for h in own) for own in found.values()], dtype=bool)
    for own, cornered in zip(found.values(), _determined(inputs, signed, mtu, held), strict=True):
        if cornered and not own:
            own.append(Hold(BY_OTHER_LIMITS, "it carries what is left once the other routes are held"))
    return found


def prices_at(inputs: DayInputs, column: int, mtu: int) -> str:
    """Those at a border's two ends, as its rules see them."""
    border, length = list(inputs.network.borders.values())[column], period_lengths(inputs)[column]
    first = mtu - mtu % length
    ends = (
        f"{zone} at {inputs.prices[zone].to_numpy()[first : first + length].mean():.2f}"
        for zone in Way.FORWARD.ends(border)
    )
    means = f" as means over {border.resolution_minutes} minutes" if length > 1 else ""
    return f"{' and '.join(ends)} EUR/MWh{means}"


def _cntc_rule(inputs: DayInputs, rules: BorderRules, flow: float, mtu: int, column: int) -> Iterator[Hold]:
    at = np.s_[:, mtu, column]
    gaining, losing = rules.spreads[at] > 0, rules.closed[at] | (rules.maximised[at] < 0)
    if rules.spreads[at].any():
        if rules.maximised[at].any():
            effect = "it carries what gains most over the day, within its ramp or group"
        elif gaining.all() and rules.filled[at].all():
            effect = "both directions gain, and one of them is full"
        else:
            effect = "the direction that gains carries as much as the limits allow"
        yield Hold("CNTC price spread", f"with {prices_at(inputs, column, mtu)}, {effect} (Art. 6(3))")
    elif (losing & (each_way(flow) >= 0)).any():
        effect = "no direction surely gains, and one that surely loses carries only what a limit forces"
        yield Hold("CNTC spread too small", f"with {prices_at(inputs, column, mtu)}, {effect} (Art. 6(3))")


def _limits_reached(inputs: DayInputs, rules: BorderRules, flow: np.ndarray, mtu: int, limit: int) -> Iterator[Hold]:
    name = rules.limited[limit]
    border = inputs.network.borders.get(name)
    ways = (
        (f"{border.from_zone} > {border.to_zone}", f"{border.to_zone} > {border.from_zone}")
        if border
        else (f"exports of group {name}", f"imports of group {name}")
    )
    for direction, sent, capacity in zip(
        ways, (flow[mtu], -flow[mtu]), (rules.highest[mtu, limit], -rules.lowest[mtu, limit]), strict=True
    ):
        if abs(sent - capacity) <= NOISE_MW:
            detail = f"the capacity for {direction} is {megawatts(capacity)}"
            if border and border.installed_mw and capacity > border.installed_mw - inputs.network.settings.tick_mw:
                yield Hold("at its installed size", f"the topology lets it send {megawatts(capacity)} at most")
            elif capacity < 0:
                yield Hold("forced by a negative capacity", f"{detail}, which forces that much the other way")
            else:
                yield Hold("at capacity" if border else "held by a group's capacity", detail)
    changes = np.diff(flow, prepend=rules.before[limit])
    for neighbour, step in (("from the MTU before", mtu), ("to the next MTU", mtu + 1)):
        for way in Way if step < len(flow) else ():
            # Inside a longer period no change is allowed, which is no ramp.
            ramp = rules.most_change[way, step, limit]
            if way.sign * changes[step] >= ramp - NOISE_MW and not (border and step % period_lengths(inputs)[limit]):
                subject = "the exchange" if border else f"the sum of group {name}"
                detail = f"{subject} changes by its full ramp of {megawatts(ramp)} {neighbour}, toward {ways[way]}"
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
