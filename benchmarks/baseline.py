"""What an analyst would write: a fresh Pyomo model for each MTU in steps 1 and 2, and one LP for step 3.

HiGHS runs at its defaults. There is no tie-break or rounding, and no ramp or group. The net positions must add up.
"""

from collections import defaultdict

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.solvers.highs import Highs


def baseline(inputs):
    zones = [_zones(inputs, mtu) for mtu in inputs.mtus]
    areas = [_areas(inputs, mtu, flows) for mtu, flows in zip(inputs.mtus, zones, strict=True)]
    return _hubs(inputs, areas)


def _solve(model):
    Highs().solve(model)  # the direct interface, which spares the older one's bookkeeping


def _balance(model, terms, positions):
    model.balance = pyo.ConstraintList()
    for node, position in positions.items():
        model.balance.add(sum(terms[node]) == position)


def _zones(inputs, mtu):
    network, model, terms, cost = inputs.network, pyo.ConcreteModel(), defaultdict(list), 0
    model.sent = pyo.Var(list(network.borders), [1, -1], bounds=(0, None))
    prices, given, flows = inputs.prices.loc[mtu].to_dict(), inputs.given_sent.loc[mtu].to_dict(), {}
    capacities = {1: inputs.forward_capacities.loc[mtu].to_dict(), -1: inputs.backward_capacities.loc[mtu].to_dict()}
    arrived = inputs.given_received.loc[mtu].to_dict()
    for name, border in network.borders.items():
        for sign in (1, -1):
            start, end = (border.from_zone, border.to_zone)[::sign]
            sent, capacity = model.sent[name, sign], capacities[sign][name]
            received = (1 - border.loss) * sent
            if not np.isnan(given[name]):
                sent.fix(max(sign * given[name], 0))
                received = max(sign * arrived[name], 0) if border.loss else sent.value
            elif not np.isnan(capacity):
                sent.setub(capacity)
                if border.approach == "cntc" and prices[end] - prices[start] >= 0.005:
                    sent.fix(capacity)
                    model.sent[name, -sign].fix(0)
            terms[start].append(sent)
            terms[end].append(-received)
            cost += border.linear_cost * sent + border.quadratic_cost * sent**2
            flows[name, start] = sent, received
    _balance(model, terms, inputs.zone_positions.loc[mtu])
    model.cost = pyo.Objective(expr=cost)
    _solve(model)
    return {key: (pyo.value(sent), pyo.value(received)) for key, (sent, received) in flows.items()}


def _areas(inputs, mtu, zone_flows):
    network, model, terms, cost, flows = inputs.network, pyo.ConcreteModel(), defaultdict(list), 0, {}
    model.sent = pyo.Var(
        [name for name, line in network.area_borders.items() if not line.border], [1, -1], bounds=(0, None)
    )
    for name, line in network.area_borders.items():
        for sign in (1, -1):
            start, end = (line.from_area, line.to_area)[::sign]
            if line.border:
                total = sum(network.area_borders[n].thermal_capacity_mw for n in network.area_borders_of[line.border])
                sent, received = (
                    line.thermal_capacity_mw / total * mw for mw in zone_flows[line.border, network.areas[start].zone]
                )
            else:
                sent = received = model.sent[name, sign]
                cost += line.linear_cost * sent + line.quadratic_cost * sent**2
            terms[start].append(sent)
            terms[end].append(-received)
            flows[name, start] = sent, received
    _balance(model, terms, inputs.area_positions.loc[mtu].dropna())
    model.cost = pyo.Objective(expr=cost)
    _solve(model)
    return {key: (pyo.value(sent), pyo.value(received)) for key, (sent, received) in flows.items()}


def _hubs(inputs, area_flows):
    """Returns the sum over CCP pairs of the absolute NFE."""
    network, model, nfe, volume = inputs.network, pyo.ConcreteModel(), defaultdict(list), []
    model.sent, model.largest = pyo.VarList(bounds=(0, None)), pyo.VarList(bounds=(0, None))
    model.rows = pyo.ConstraintList()
    shared = {area for area, hubs in network.hubs_of.items() if len(hubs) > 1}
    for mtu, flows in zip(inputs.mtus, area_flows, strict=True):
        prices, terms, parts = inputs.prices.loc[mtu].to_dict(), defaultdict(list), defaultdict(list)
        largest, inner = {area: model.largest.add() for area in sorted(shared)}, defaultdict(list)
        for line in network.hub_lines:
            area, kept = network.hubs[line.from_hub].area, 1
            if line.area_border:
                above, arrived = flows[line.area_border, area]
                if above < 1e-9:
                    continue
                kept = arrived / above
            sent = model.sent.add()
            volume.append(sent)
            if line.area_border:
                parts[line.area_border, area].append(sent)
            else:
                inner[area, frozenset((line.from_hub, line.to_hub))].append(sent)
            terms[line.from_hub].append(sent)
            terms[line.to_hub].append(-kept * sent)
            if ccps := network.ccp_pair(line):
                value = inputs.hours * prices[network.zone_of_hub(line.to_hub)] * kept
                nfe[min(ccps), max(ccps)].append((value if ccps[0] < ccps[1] else -value) * sent)
        volume += largest.values()
        for (area, _), both_ways in inner.items():
            model.rows.add(sum(both_ways) <= largest[area])
        for key, lines in parts.items():
            model.rows.add(sum(lines) == flows[key][0])
        positions = inputs.hub_positions.loc[mtu].to_dict()
        for area in sorted(shared):
            for hub in network.hubs_of[area][1:]:  # the first follows, and unrounded flows would contradict it
                model.rows.add(sum(terms[hub]) == positions[hub])
    model.claim, model.debt = pyo.Var(list(nfe), bounds=(0, None)), pyo.Var(list(nfe), bounds=(0, None))
    for pair, values in nfe.items():
        model.rows.add(sum(values) == model.claim[pair] - model.debt[pair])
    total = sum(model.claim.values()) + sum(model.debt.values())
    model.cost = pyo.Objective(expr=2 * total + network.settings.alpha * inputs.hours * sum(volume))
    _solve(model)
    return pyo.value(total)
