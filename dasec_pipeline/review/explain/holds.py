"""What, other than cost, holds each border's exchange in one MTU."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dasec_pipeline.arithmetic.limits import LimitUse, capacity_use, ramp_use
from dasec_pipeline.market.directions import Way, each_way
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.review.explain.loops import loops, settled, shut_against_costs
from dasec_pipeline.validation.exchange_arrays import megawatts
from dasec_pipeline.validation.rules.allowances import NOISE_MW
from dasec_pipeline.validation.rules.border_rules import BorderRules, border_rules
from dasec_pipeline.validation.rules.gains import period_lengths

BY_POSITIONS, BY_OTHER_LIMITS = "fixed by net positions", "fixed by limits elsewhere"
_SHUTTING = _AT_CAPACITY, _INTUITIVE, _SMALL_SPREAD = "at capacity", "held by intuitiveness", "CNTC spread too small"


@dataclass(frozen=True)
class Hold:
    reason: str
    detail: str

    @property
    def title(self) -> str:
        return self.reason[0].upper() + self.reason[1:]


_GIVEN = Hold("given", "the coupling fixed this exchange, and it is taken as it is (Art. 3(2))")


def holds(inputs: DayInputs, signed: np.ndarray, mtu: int, rules: BorderRules | None = None) -> dict[str, list[Hold]]:
    """By border; empty where costs decide. `signed` is the day's forward less backward, MTUs by borders."""
    rules, flows, count = rules or border_rules(inputs), signed[mtu], len(inputs.network.borders)
    each, given = np.eye(count), ~np.isnan(rules.given[mtu])
    uses = capacity_use(rules, signed), ramp_use(rules, signed)
    at_limits = [list(_limits_reached(inputs, name, *uses, mtu, limit)) for limit, name in enumerate(rules.limited)]
    # A group whose sum the net positions fix, such as all borders of a zone, holds none of its members.
    by_positions = settled(rules.members.T @ loops(inputs, flows, mtu, each[given]))
    of_groups = {
        limit: at_limits[limit]
        for limit in range(count, len(at_limits))
        if not by_positions[limit] and at_limits[limit]
    }
    departures = rules.departures(signed)[mtu]
    own = [
        [_GIVEN]
        if given[column]
        else [*at_limits[column], *_rules_that_hold(inputs, rules, signed, mtu, column, departures[column])]
        for column in range(count)
    ]

    def free(held: np.ndarray) -> np.ndarray:
        return loops(inputs, flows, mtu, np.vstack([each[held], rules.members.T[list(of_groups)]]))

    # An idle border that is shut one way only is held only if costs would send power that way.
    shut = (rules.most[:, mtu] <= 0) | rules.closed[:, mtu]
    only_shut = np.array([bool(found) and all(hold.reason in _SHUTTING for hold in found) for found in own], dtype=bool)
    one_way = np.where(only_shut & (flows == 0), shut[Way.FORWARD].astype(int) - shut[Way.BACKWARD], 0)
    held = np.array(list(map(bool, own)), dtype=bool) & (one_way == 0)
    held |= shut_against_costs(inputs, flows, free(held), one_way)
    cornered = settled(free(held))

    found = {}
    for column, name in enumerate(inputs.network.borders):
        reasons = own[column] if held[column] else []
        if not given[column]:
            reasons += [hold for limit in of_groups if rules.members[column, limit] for hold in of_groups[limit]]
            if by_positions[column]:
                reasons.insert(0, Hold(BY_POSITIONS, "with any given exchanges and losses, they leave no other value"))
        if cornered[column] and not reasons:
            reasons.append(Hold(BY_OTHER_LIMITS, "it carries what is left once the other routes are held"))
        found[name] = reasons
    return found


def _rules_that_hold(
    inputs: DayInputs, rules: BorderRules, signed: np.ndarray, mtu: int, column: int, departure: float
) -> Iterator[Hold]:
    if (length := period_lengths(inputs)[column]) > 1:
        detail = f"its {length} MTUs in each {length * inputs.minutes} minutes are decided together"
        yield Hold("one value per period", detail)
    if rules.barred[:, mtu, column].any() and signed[mtu, column] == 0:
        detail = f"with {prices_at(inputs, column, mtu)}, nothing may go to the cheaper zone (Art. 6(10))"
        yield Hold(_INTUITIVE, detail)
    if departure <= NOISE_MW:
        yield from _cntc_rule(inputs, rules, signed[mtu, column], mtu, column)
    elif not rules.one_cent[:, mtu, column].any():
        detail = f"it is {megawatts(departure)} from what today's rule asks; `dasec verify` says more"
        yield Hold("not by the CNTC rule", detail)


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
            if rules.on_steered_loop[mtu, column]:
                effect += "; round its loop of CNTC borders the gains cancel, so costs decide what those limits leave"
        elif gaining.all() and rules.filled[at].all():
            effect = "both directions gain, and one of them is full"
        elif np.isinf(rules.most[at][gaining]).all():
            return  # there is no capacity to fill
        else:
            effect = "the direction that gains carries as much as the limits allow"
        yield Hold("CNTC price spread", f"with {prices_at(inputs, column, mtu)}, {effect} (Art. 6(3))")
    elif (losing & (each_way(flow) >= 0)).any():
        effect = "no direction surely gains, and one that surely loses carries only what a limit forces"
        yield Hold(_SMALL_SPREAD, f"with {prices_at(inputs, column, mtu)}, {effect} (Art. 6(3))")


def _limits_reached(
    inputs: DayInputs, name: str, capacities: LimitUse, ramps: LimitUse, mtu: int, limit: int
) -> Iterator[Hold]:
    border = inputs.network.borders.get(name)
    length = period_lengths(inputs)[limit] if border else 1
    ways = (
        (f"{border.from_zone} > {border.to_zone}", f"{border.to_zone} > {border.from_zone}")
        if border
        else (f"exports of group {name}", f"imports of group {name}")
    )
    for way, direction in zip(Way, ways, strict=True):
        capacity = capacities.limit[way, mtu, limit]
        if abs(capacities.used[way, mtu, limit] - capacity) <= NOISE_MW:
            detail = f"the capacity for {direction} is {megawatts(capacity)}"
            detail += f" at its lowest in these {length * inputs.minutes} minutes" if length > 1 else ""
            if border and border.installed_mw and capacity > border.installed_mw - inputs.network.settings.tick_mw:
                yield Hold("at its installed size", f"the topology lets it send {megawatts(capacity)} at most")
            elif capacity < 0:
                yield Hold("forced by a negative capacity", f"{detail}, which forces that much the other way")
            else:
                yield Hold(_AT_CAPACITY if border else "held by a group's capacity", detail)
    at_ramp = ramps.reached(NOISE_MW)[:, :, limit]
    for neighbour, step in (("from the MTU before", mtu), ("to the next MTU", mtu + 1)):
        for way in Way if step < at_ramp.shape[1] else ():
            # Inside a longer period no change is allowed, which is no ramp.
            if at_ramp[way, step] and not step % length:
                ramp = ramps.limit[way, step, limit]
                subject = "the exchange" if border else f"the sum of group {name}"
                detail = f"{subject} changes by its full ramp of {megawatts(ramp)} {neighbour}, toward {ways[way]}"
                yield Hold("held by a ramp" if border else "held by a group's ramp", detail)
