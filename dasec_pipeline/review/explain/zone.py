"""Where a bidding zone's net position goes, and what sets each of its borders."""

from collections import Counter

import numpy as np

from dasec_pipeline.arithmetic.signed_flows import NetLine, net_lines
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import DayResult
from dasec_pipeline.review.explain.holds import holds
from dasec_pipeline.review.explain.phrases import DECOUPLED, energy, heading, table
from dasec_pipeline.validation.exchange_arrays import zone_flows
from dasec_pipeline.validation.findings import number
from dasec_pipeline.validation.rules.border_rules import border_rules


def explain_zone(inputs: DayInputs, result: DayResult, name: str, mtu: int | None) -> list[str]:
    network, lines = inputs.network, [heading(inputs, f"Zone {name}", mtu)]
    if name in network.decoupled_zones:
        return [*lines, DECOUPLED]
    flows, mtus = zone_flows(inputs, result.zone_exchanges), list(range(len(inputs.mtus))) if mtu is None else [mtu]
    borders = [line.leaving(name) for line in net_lines(flows) if name in (line.start, line.end)]
    lines += _position(inputs, name, flows.positions([name])[:, 0], mtus)
    if not borders:
        return [*lines, "It has no border."]
    reasons = _reasons(inputs, flows.signed(len(network.borders)), borders, mtus)
    unit = "MWh" if mtu is None else "MW"
    rows = [
        (
            line.name,
            line.end,
            *(_amount(inputs, np.maximum(way * line.export[mtus], 0)) for way in (1, -1)),
            _price(inputs, line.end, mtus),
            reasons[line.name],
        )
        for line in sorted(borders, key=lambda line: -np.abs(line.export[mtus]).sum())
    ]
    lines += table(("Border", "Neighbour", f"Out {unit}", f"In {unit}", "Its price", "Reason"), rows, range(2, 5))
    lines.append(f"Out and in are measured at {name}'s end, after any loss. Explain a border for more on its reason.")
    hubs = [hub for area in network.areas_of[name] for hub in network.hubs_of[area]]
    parts = {"scheduling areas": network.areas_of[name], "hubs": hubs}
    return lines + [f"Its {word} are {', '.join(names)}." for word, names in parts.items() if len(names) > 1]


def _position(inputs: DayInputs, name: str, scheduled: np.ndarray, mtus: list[int]) -> list[str]:
    unit, of_price = ("MWh over the day", "Mean price") if mtus[1:] else ("MW", "Price")
    line = f"Net position: {_amount(inputs, scheduled[mtus])} {unit}, where export is positive."
    if price := _price(inputs, name, mtus):
        line += f" {of_price}: {price} EUR/MWh."
    supplied = inputs.zone_positions[name].to_numpy(dtype=float)[mtus]
    if np.nan_to_num(supplied - scheduled[mtus]).round(6).any():
        return [line, f"It was supplied as {_amount(inputs, supplied)} {unit}; the difference is its residual."]
    return [line]


def _reasons(inputs: DayInputs, signed: np.ndarray, borders: list[NetLine], mtus: list[int]) -> dict[str, str]:
    """For each border the first reason in each MTU, the commonest first."""
    rules = border_rules(inputs)
    held, reasons = [holds(inputs, signed, mtu, rules) for mtu in mtus], {}
    for name in (line.name for line in borders):
        if name in inputs.network.decoupled_borders:
            reasons[name] = "Decoupled"
            continue
        titles = Counter(each[name][0].title if each[name] else "Set by costs" for each in held).most_common()
        reasons[name] = ", ".join(f"{title} ({count} MTUs)" for title, count in titles) if titles[1:] else titles[0][0]
    return reasons


def _amount(inputs: DayInputs, power: np.ndarray) -> str:
    return energy(inputs, power) if len(power) > 1 else number(power[0] + 0.0)


def _price(inputs: DayInputs, zone: str, mtus: list[int]) -> str:
    """The mean; nothing unless each of the MTUs has one."""
    mean = inputs.prices[zone].to_numpy(dtype=float)[mtus].mean() if zone in inputs.prices else np.nan
    return "" if np.isnan(mean) else f"{mean:.2f}"
