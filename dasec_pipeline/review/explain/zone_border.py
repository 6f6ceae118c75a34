"""Why a zone border's exchange has its value in one MTU."""

from datetime import UTC, datetime, time
from itertools import product

import pandas as pd

from dasec_pipeline.market.clock import MARKET_TIME, day_end, day_start, stamp
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import Network
from dasec_pipeline.review.explain.holds import BY_OTHER_LIMITS, Hold, holds
from dasec_pipeline.review.explain.routes import Route, Step, both_steps, other_routes
from dasec_pipeline.validation.results.exchange_arrays import megawatts, zone_flows

SEPARATORS = ("-", ">", "->", ":", "/", ",", " ", " - ", " > ")


def explain(inputs: DayInputs, zone_exchanges: pd.DataFrame, border: str, at: time | datetime) -> str:
    """A paragraph for the border; two zone names stand for every border between them."""
    network, mtu = inputs.network, _mtu(inputs, at)
    flows = zone_flows(inputs, zone_exchanges)
    signed = flows.signed(len(network.borders))
    steps = {name: both_steps(b, signed[mtu, n]) for n, (name, b) in enumerate(network.borders.items())}
    held = holds(inputs, signed, mtu) if network.borders else {}
    start = inputs.mtus[mtu]
    lines = []
    for name in _borders(network, border):
        lines.append(f"{name} at {start.tz_convert(MARKET_TIME):%H:%M %Z} on {inputs.day} (MTU {stamp(start)})")
        if name in network.decoupled_borders:
            lines += ["Nothing is sent.", "Decoupled: the topology takes this border out of the coupling that day.", ""]
            continue
        direct = max(steps[name], key=lambda step: step.flow_mw)
        received = flows.received[mtu, flows.lines.index((name, direct.start, direct.end))]
        arrives = f", of which {megawatts(received)} arrives" if received != direct.flow_mw else ""
        sends = f"{direct.start} sends {megawatts(direct.flow_mw)} to {direct.end}{arrives}."
        lines.append(sends if direct.flow_mw else "Nothing is sent.")
        lines += [f"{hold.reason[0].upper()}{hold.reason[1:]}: {hold.detail}." for hold in held[name]]
        if not held[name]:
            lines.append("Set by costs: moving power to or from another open route would not cost less (Art. 6).")
        if all(hold.reason == BY_OTHER_LIMITS for hold in held[name]):
            in_domain = set(inputs.flow_based_positions.iloc[mtu].dropna().index)
            lines += _comparison(direct, [step for pair in steps.values() for step in pair], held, in_domain)
        lines.append("")
    return "\n".join(lines[:-1])


def _comparison(direct: Step, steps: list[Step], held: dict[str, list[Hold]], in_domain: set[str]) -> list[str]:
    free = other_routes(direct, [step for step in steps if not held[step.border.name]], in_domain)
    firsts = {route[0].border.name for route in free}
    closed = [route for route in other_routes(direct, steps, in_domain) if route[0].border.name not in firsts]
    lines = [f"Marginal cost of a MW from {direct.start} to {direct.end}:", f"  {_route((direct,))}"]
    for route in free + closed:
        # A border that others have cornered is no cause in itself.
        causes = [(step.border.name, hold.reason) for step in route for hold in held[step.border.name][:1]]
        causes = [cause for cause in causes if cause[1] != BY_OTHER_LIMITS] or causes
        lines.append(f"  {_route(route)}" + "".join(f"; {name}: {reason}" for name, reason in causes))
    return lines


def _route(route: Route) -> str:
    zones = " > ".join([route[0].start, *(step.end for step in route)])
    borders = ", ".join(step.border.name for step in route)
    saved, added = (sum(step.marginal_costs[side] for step in route) for side in (0, 1))
    cost = f"{added:.6g}" if saved == added else f"{added:.6g} for one more, {saved:.6g} saved by one less"
    losses = "".join(f"; {s.border.name} also loses {100 * s.border.loss:g}%" for s in route if s.border.loss)
    return f"{zones} ({borders}): {cost}{losses}"


def _borders(network: Network, written: str) -> list[str]:
    borders = network.borders | network.decoupled_borders
    if written in borders:
        return [written]

    def spellings(zone: str) -> list[str]:
        return [zone, *(network.zones[zone].aliases if zone in network.zones else ())]

    found = []
    for name, border in borders.items():
        pairs = product(spellings(border.from_zone), spellings(border.to_zone))
        names = [name, *(mark.join(ends) for pair in pairs for ends in (pair, pair[::-1]) for mark in SEPARATORS)]
        if written.strip().casefold() in map(str.casefold, names):
            found.append(name)
    if not found:
        raise Refusal([Fault(element=written, message=f"no such border that day; there are {', '.join(borders)}")])
    return found


def _mtu(inputs: DayInputs, at: time | datetime) -> int:
    """The position of the MTU that holds the instant."""
    written = at if isinstance(at, datetime) else datetime.combine(inputs.day, at)
    if written.tzinfo is None:
        early, late = (written.replace(tzinfo=MARKET_TIME, fold=fold) for fold in (0, 1))
        if early.astimezone(UTC) > late.astimezone(UTC):
            raise Refusal([Fault(message=f"the clock change skips {written:%H:%M} on {written:%Y-%m-%d}")])
        if early.astimezone(UTC) < late.astimezone(UTC):
            choice = f"{early.isoformat(timespec='minutes')} or {late.isoformat(timespec='minutes')}"
            raise Refusal([Fault(message=f"the clock change repeats {written:%H:%M}; write {choice}")])
        written = early
    if not day_start(inputs.day) <= written < day_end(inputs.day):
        raise Refusal([Fault(message=f"{written.isoformat()} is not in delivery day {inputs.day}")])
    return int((written - day_start(inputs.day)).total_seconds() // (60 * inputs.minutes))
