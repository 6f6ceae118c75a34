"""Article 6 as a Pyomo model: Scheduled Exchanges between bidding zones."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from dasec_pipeline.calculation.exchanges.line_model import add_lines, net_exports, series
from dasec_pipeline.calculation.exchanges.lines import zone_lines
from dasec_pipeline.calculation.exchanges.residuals import turn
from dasec_pipeline.calculation.solving.matrix_form import Array
from dasec_pipeline.calculation.solving.rounding import down_to_grid, in_mw, in_ticks
from dasec_pipeline.calculation.solving.unrolling import DayModel
from dasec_pipeline.calculation.zones.border_limits import Limits
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import Network
from dasec_pipeline.market.topology import Border, BorderGroup

_TURN_WEIGHT = 1e-4  # enough to order the zones, too little to buy a larger total


def ramped(network: Network) -> list[Border | BorderGroup]:
    elements: list[Border | BorderGroup] = [*network.borders.values(), *network.border_groups.values()]
    return [element for element in elements if element.ramp_mw is not None]


def members(network: Network, element: Border | BorderGroup) -> dict[str, int]:
    """The borders whose signed flows make up that of a border or group, with their signs."""
    if isinstance(element, Border):
        return {element.name: 1}
    return {name: element.sign(network.borders[name]) for name in element.borders}


def zone_model(network: Network, flow_based_zones: list[str]) -> Any:
    lines, ramps = zone_lines(network.borders), ramped(network)
    forward = {name: 2 * n for n, name in enumerate(network.borders)}
    model = pyo.ConcreteModel()
    model.mtu = mtu = pyo.Block()
    add_lines(mtu, lines)

    def flow(sent: Any, element: Border | BorderGroup) -> Any:
        return sum(sign * (sent[forward[b]] - sent[forward[b] + 1]) for b, sign in members(network, element).items())

    # Capacities (6(12)), intuitiveness (6(10)), given exchanges (3(2)(e)) and full CNTC borders (6(3)): see limits.py.
    mtu.least_sent, mtu.most_sent = series(mtu.lines), series(mtu.lines)
    mtu.least_received, mtu.most_received = series(mtu.lossy_lines), series(mtu.lossy_lines)
    for line in mtu.lines:
        mtu.sent[line].bounds = mtu.least_sent[line], mtu.most_sent[line]
    for line in mtu.lossy_lines:
        mtu.received[line].bounds = mtu.least_received[line], mtu.most_received[line]

    mtu.loss_rounding = series(mtu.lossy_lines)

    @mtu.Constraint(mtu.lossy_lines)
    def losses(mtu: Any, line: int) -> Any:
        kept = 1 - network.borders[lines[line].name].loss
        return -mtu.loss_rounding[line], mtu.received[line] - kept * mtu.sent[line], mtu.loss_rounding[line]

    # Balance (6(11)): over all of a zone's borders, and over its flow-based ones where that position is supplied.
    positions = [("zone", zone) for zone in network.zones] + [("flow_based", zone) for zone in flow_based_zones]
    flow_based = [n for n, line in enumerate(lines) if network.borders[line.name].approach == "flow_based"]
    exports = {"zone": net_exports(mtu, lines), "flow_based": net_exports(mtu, lines, flow_based)}
    allowance = network.settings.residual_ticks_per_node * network.settings.tick_mw
    mtu.positions = pyo.Set(initialize=positions, dimen=2)
    mtu.net_position, mtu.residual_weight = series(positions), series(positions)
    mtu.raised = pyo.Var(mtu.positions, bounds=(0, allowance))
    mtu.lowered = pyo.Var(mtu.positions, bounds=(0, allowance))

    @mtu.Constraint(mtu.positions)
    def balance(mtu: Any, level: str, zone: str) -> Any:
        residual = mtu.raised[level, zone] - mtu.lowered[level, zone]
        return exports[level][zone] - residual == mtu.net_position[level, zone]

    # Allocation constraints (6(12)).
    mtu.most_export, mtu.most_import = series(network.border_groups), series(network.border_groups)

    @mtu.Constraint(list(network.border_groups))
    def group_capacity(mtu: Any, group: str) -> Any:
        return -mtu.most_import[group], flow(mtu.sent, network.border_groups[group]), mtu.most_export[group]

    mtu.sent_before = pyo.Var(mtu.lines)
    mtu.least_change, mtu.most_change = series(range(len(ramps))), series(range(len(ramps)))

    @mtu.Constraint(range(len(ramps)))
    def ramp(mtu: Any, n: int) -> Any:
        return mtu.least_change[n], flow(mtu.sent, ramps[n]) - flow(mtu.sent_before, ramps[n]), mtu.most_change[n]

    # In order of priority, each among the optima of the one before; `line_cost` (6(4)) comes last.
    mtu.adjustment = pyo.Objective(
        expr=sum(mtu.residual_weight[p] * (mtu.raised[p] + mtu.lowered[p]) for p in mtu.positions)
    )
    mtu.spread = series(mtu.lines)
    mtu.cntc_value = pyo.Objective(expr=sum(mtu.spread[n] * mtu.sent[n] for n in mtu.lines), sense=pyo.maximize)
    return model


def zone_day(inputs: DayInputs, limits: Limits) -> DayModel:
    network, count = inputs.network, len(inputs.mtus)
    flow_based = inputs.flow_based_positions.dropna(axis=1, how="all")
    model = zone_model(network, list(flow_based.columns))
    mtu = model.mtu
    most = np.maximum(limits.most, 0).reshape(count, -1)
    least = np.maximum(-limits.most[:, :, ::-1], 0).reshape(count, -1)
    lossy = list(mtu.lossy_lines)
    least_received, most_received = _fixed_received(inputs, least, most)
    positions = np.hstack([inputs.zone_positions.to_numpy(dtype=float), flow_based.to_numpy(dtype=float)])
    virtual = [network.zones[zone].virtual for _, zone in mtu.positions]
    least_change, most_change = _ramp_limits(inputs)
    spread = (limits.spread * limits.maximised[:, None]).reshape(count, -1)
    # The net positions hold a rounded loss, which must not keep a border from following its spread to the limit.
    loss_rounding = np.where(least == most, np.inf, np.where(spread > 0, network.settings.tick_mw / 2, 0.0))
    values = [
        (mtu.least_sent, least),
        (mtu.most_sent, most),
        (mtu.least_received, least_received[:, lossy]),
        (mtu.most_received, most_received[:, lossy]),
        (mtu.loss_rounding, loss_rounding[:, lossy]),
        (mtu.net_position, positions),
        (mtu.residual_weight, 1 + _TURN_WEIGHT * turn(positions, virtual)),
        (mtu.most_export, limits.group_most[:, :, 0]),
        (mtu.most_import, limits.group_most[:, :, 1]),
        (mtu.least_change, least_change),
        (mtu.most_change, most_change),
        (mtu.spread, spread),
    ]
    day = DayModel(model, count, values, previous=(mtu.sent_before, mtu.sent))
    day.program = day.program.without(day.places(mtu.balance)[np.isnan(positions)])
    return day


def flow_before(inputs: DayInputs, element: Border | BorderGroup) -> float:
    """The signed flow in the MTU before the day; NaN if the input does not give it."""
    return sum(sign * inputs.sent_before.get(name, np.nan) for name, sign in members(inputs.network, element).items())


def _fixed_received(inputs: DayInputs, least: Array, most: Array) -> tuple[Array, Array]:
    """A fixed exchange arrives rounded: as given, or on the nearest tick (either, if two are as near)."""
    tick = inputs.network.settings.tick_mw
    kept = np.repeat([1 - border.loss for border in inputs.network.borders.values()], 2)
    supplied = np.repeat(np.abs(inputs.given_received.to_numpy(dtype=float)), 2, axis=1)
    as_given = (least > 0) & ~np.isnan(supplied)
    ticks = in_ticks(np.where(as_given, np.minimum(supplied, least), kept * least), tick)
    fixed = least == most
    return (
        np.where(fixed, in_mw(np.ceil(ticks - 0.5), tick), 0.0),
        np.where(fixed, in_mw(np.floor(ticks + 0.5), tick), np.inf),
    )


def _ramp_limits(inputs: DayInputs) -> tuple[Array, Array]:
    tick, elements = inputs.network.settings.tick_mw, ramped(inputs.network)
    ramp = np.array([element.ramp_mw for element in elements], dtype=float)
    before = np.array([flow_before(inputs, element) for element in elements], dtype=float)
    most_fall, most_rise = np.tile(ramp, (2, len(inputs.mtus), 1))
    most_fall[0] = np.where(np.isnan(before), np.inf, ramp - before)
    most_rise[0] = np.where(np.isnan(before), np.inf, ramp + before)
    return -down_to_grid(most_fall, tick), down_to_grid(most_rise, tick)
