"""Why an area border's exchange has its value: its share of a zone border, or its route inside a zone."""

import numpy as np

from dasec_pipeline.arithmetic.signed_flows import NetLine, net_lines
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import Network
from dasec_pipeline.market.schedules import DayResult
from dasec_pipeline.market.topology import AreaBorder, Border
from dasec_pipeline.review.explain.phrases import DECOUPLED, energy, heading, sending, table
from dasec_pipeline.review.explain.routes import both_steps, described, other_routes
from dasec_pipeline.validation.exchange_arrays import area_flows
from dasec_pipeline.validation.findings import number


def explain_area_border(inputs: DayInputs, result: DayResult, name: str, mtu: int | None) -> list[str]:
    flows = {line.name: line for line in net_lines(area_flows(inputs, result.area_exchanges))}
    lines = [heading(inputs, f"Area border {name}", mtu), *sending(inputs, flows[name], mtu)]
    if name in inputs.network.decoupled_area_borders:
        return [*lines, DECOUPLED]
    line = inputs.network.area_borders[name]
    return lines + (_share(inputs, flows, line, line.border, mtu) if line.border else _route(inputs, flows, line, mtu))


def _share(inputs: DayInputs, flows: dict[str, NetLine], own: AreaBorder, border: str, mtu: int | None) -> list[str]:
    network = inputs.network
    parts = [network.area_borders[name] for name in network.area_borders_of[border]]
    if len(parts) == 1:
        return [f"It is the only area border of the zone border {border}, so it carries all of that (Art. 7(3)(c))."]
    sent = flows[own.name].sent
    zone = network.areas[own.from_area if (sent.sum() if mtu is None else sent[mtu]) >= 0 else own.to_area].zone
    ways = [flows[p.name].leaving(p.from_area if network.areas[p.from_area].zone == zone else p.to_area) for p in parts]
    thermal = np.array([part.thermal_capacity_mw for part in parts])
    shares, whole = thermal / thermal.sum(), np.sum([way.sent for way in ways], axis=0)
    rows = [
        (
            way.name,
            number(capacity),
            f"{share:.2%}",
            _amount(inputs, share * whole, mtu),
            _amount(inputs, way.sent, mtu),
        )
        for way, capacity, share in zip(ways, thermal, shares, strict=True)
    ]
    unit = _unit(mtu)
    return [
        f"Its share: {zone} sends {_amount(inputs, whole, mtu)} {unit} over the zone border {border}, "
        "which is split by thermal capacity (Art. 7(3)(c)).",
        *table(("Area border", "Thermal MW", "Share", f"Exact {unit}", f"Published {unit}"), rows, range(1, 5)),
    ]


def _route(inputs: DayInputs, flows: dict[str, NetLine], own: AreaBorder, mtu: int | None) -> list[str]:
    network = inputs.network
    zone = network.areas[own.from_area].zone
    inner = {border.name: border for border in _inner_borders(network, zone)}
    rows = []
    for area in network.areas_of[zone]:
        exports = {name: line.leaving(area).export for name, line in flows.items() if area in (line.start, line.end)}
        position = np.sum(list(exports.values()), axis=0)
        left = np.sum([export for name, export in exports.items() if name in inner], axis=0)
        rows.append((area, *(_amount(inputs, power, mtu) for power in (position, position - left, left))))
    lines = [
        f"Borders inside {zone} carry what each area has left after its shares of the zone's borders, in {_unit(mtu)}:",
        *table(("Area", "Net position", "To other zones", "Left"), rows, range(1, 4)),
    ]
    steps = {name: both_steps(border, flows[name].sent[mtu or 0]) for name, border in inner.items()}
    direct = max(steps[own.name], key=lambda step: step.flow_mw)
    routes = other_routes(direct, [step for pair in steps.values() for step in pair], set())
    if not routes:
        return [*lines, f"Fixed by net positions: no other route inside {zone} joins these two areas."]
    lines.append("Set by costs: moving power to or from another route would not cost less (Art. 7(3)(b)).")
    if mtu is None:
        return lines + [f"  Other route: {', '.join(step.border.name for step in route)}" for route in routes]
    lines.append(f"Marginal cost of a MW from {direct.start} to {direct.end}:")
    return lines + [f"  {described(route)}" for route in [(direct,), *routes]]


def _inner_borders(network: Network, zone: str) -> list[Border]:
    """They have the costs of zone borders with no limit or loss, so they are routed as such."""
    return [
        Border(
            name=line.name,
            from_zone=line.from_area,
            to_zone=line.to_area,
            ccr=zone,
            approach="flow_based",
            linear_cost=line.linear_cost or 0.0,
            quadratic_cost=line.quadratic_cost or 1.0,
        )
        for line in network.area_borders.values()
        if not line.border and network.areas[line.from_area].zone == zone
    ]


def _unit(mtu: int | None) -> str:
    return "MWh net" if mtu is None else "MW"


def _amount(inputs: DayInputs, power: np.ndarray, mtu: int | None) -> str:
    return energy(inputs, power) if mtu is None else number(round(power[mtu], 4))
