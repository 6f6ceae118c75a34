"""Article 6 as a Pyomo model: Scheduled Exchanges between bidding zones."""

from collections.abc import Container

import numpy as np
import pyomo.core as pyo

from dasec_pipeline.calculation.exchanges.line_model import add_lines, net_exports, series
from dasec_pipeline.calculation.exchanges.lines import zone_lines
from dasec_pipeline.calculation.exchanges.residuals import TURN_WEIGHT, turn
from dasec_pipeline.calculation.solving.rounding import in_mw, in_ticks
from dasec_pipeline.calculation.solving.unrolling import DayModel, Expression
from dasec_pipeline.calculation.zones.border_limits import Limits
from dasec_pipeline.calculation.zones.ramps_and_groups import Element, members, stepped
from dasec_pipeline.market.directions import Array, ByLine, Way, by_line, each_way, opposite
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import Network


def zone_model(network: Network, flow_based_zones: list[str], supplied_ramps: Container[str] = ()) -> pyo.ConcreteModel:
    lines, ramps = zone_lines(network.borders), stepped(network, supplied_ramps)
    place = {name: n for n, name in enumerate(network.borders)}
    model = pyo.ConcreteModel()
    model.mtu = mtu = pyo.Block()
    add_lines(mtu, lines)

    def flow(sent: pyo.Var, element: Element) -> Expression:
        signs = members(network, element)
        return sum(signs[border] * way.sign * sent[way.line(place[border])] for border in signs for way in Way)

    # Capacities (6(12)), intuitiveness (6(10)), given exchanges (3(2)(e)) and the CNTC rule (6(3)): see border_limits.
    mtu.least_sent, mtu.most_sent = series(mtu.lines), series(mtu.lines)
    mtu.least_received, mtu.most_received = series(mtu.lossy_lines), series(mtu.lossy_lines)
    for line in mtu.lines:
        mtu.sent[line].bounds = mtu.least_sent[line], mtu.most_sent[line]
    for line in mtu.lossy_lines:
        mtu.received[line].bounds = mtu.least_received[line], mtu.most_received[line]

    mtu.loss_rounding = series(mtu.lossy_lines)

    @mtu.Constraint(mtu.lossy_lines)
    def losses(mtu: pyo.Block, line: int) -> Expression:
        kept = 1 - network.borders[lines[line].name].loss
        return -mtu.loss_rounding[line], mtu.received[line] - kept * mtu.sent[line], mtu.loss_rounding[line]

    # Balance (6(11)): over all of a zone's borders, and over its flow-based ones where that position is supplied.
    positions = [("zone", zone) for zone in network.zones] + [("flow_based", zone) for zone in flow_based_zones]
    flow_based = [n for n, line in enumerate(lines) if network.borders[line.name].approach == "flow_based"]
    exports = {"zone": net_exports(mtu, lines), "flow_based": net_exports(mtu, lines, flow_based)}
    mtu.positions = pyo.Set(initialize=positions, dimen=2)
    mtu.net_position, mtu.allowance, mtu.residual_weight = series(positions), series(positions), series(positions)
    mtu.raised = pyo.Var(mtu.positions, bounds=lambda mtu, *position: (0, mtu.allowance[position]))
    mtu.lowered = pyo.Var(mtu.positions, bounds=lambda mtu, *position: (0, mtu.allowance[position]))

    @mtu.Constraint(mtu.positions)
    def balance(mtu: pyo.Block, level: str, zone: str) -> Expression:
        residual = mtu.raised[level, zone] - mtu.lowered[level, zone]
        return exports[level][zone] - residual == mtu.net_position[level, zone]

    # Allocation constraints (6(12)).
    mtu.most_export, mtu.most_import = series(network.border_groups), series(network.border_groups)

    @mtu.Constraint(list(network.border_groups))
    def group_capacity(mtu: pyo.Block, group: str) -> Expression:
        return -mtu.most_import[group], flow(mtu.sent, network.border_groups[group]), mtu.most_export[group]

    mtu.sent_before = pyo.Var(mtu.lines)
    mtu.most_rise, mtu.most_fall = series(range(len(ramps))), series(range(len(ramps)))

    @mtu.Constraint(range(len(ramps)))
    def ramp(mtu: pyo.Block, n: int) -> Expression:
        return -mtu.most_fall[n], flow(mtu.sent, ramps[n]) - flow(mtu.sent_before, ramps[n]), mtu.most_rise[n]

    # In order of priority, each among the optima of the one before; `line_cost` (6(4)) comes last.
    mtu.adjustment = pyo.Objective(
        expr=sum(mtu.residual_weight[p] * (mtu.raised[p] + mtu.lowered[p]) for p in mtu.positions)
    )
    mtu.gain = series(mtu.lines)
    mtu.cntc_value = pyo.Objective(expr=sum(mtu.gain[n] * mtu.sent[n] for n in mtu.lines), sense=pyo.maximize)
    return model


def zone_day(inputs: DayInputs, limits: Limits) -> DayModel:
    network = inputs.network
    flow_based = inputs.flow_based_positions.dropna(axis=1, how="all")
    model = zone_model(network, list(flow_based.columns), inputs.supplied_ramps)
    mtu = model.mtu
    most, least = by_line(np.maximum(limits.most, 0)), by_line(np.maximum(-opposite(limits.most), 0))
    lossy = list(mtu.lossy_lines)
    least_received, most_received = _fixed_received(inputs, least, most)
    positions = np.hstack([inputs.zone_positions.to_numpy(dtype=float), flow_based.to_numpy(dtype=float)])
    virtual = [network.zones[zone].virtual for _, zone in mtu.positions]
    most_change = limits.ties.most_change.copy()
    most_change[:, 0] += each_way(limits.ties.before)  # the model's own first MTU starts from zero
    spread = by_line(limits.spread)
    # The net positions hold a rounded loss, which must not keep a border from following its spread to the limit.
    loss_rounding = np.where(least == most, np.inf, np.where(spread != 0, network.settings.tick_mw / 2, 0.0))
    values = [
        (mtu.least_sent, least),
        (mtu.most_sent, most),
        (mtu.least_received, least_received[:, lossy]),
        (mtu.most_received, most_received[:, lossy]),
        (mtu.loss_rounding, loss_rounding[:, lossy]),
        (mtu.net_position, positions),
        (mtu.allowance, _allowances(inputs, list(mtu.positions))),
        (mtu.residual_weight, 1 + TURN_WEIGHT * turn(positions, virtual)),
        (mtu.most_export, limits.ties.group_most[Way.FORWARD]),
        (mtu.most_import, limits.ties.group_most[Way.BACKWARD]),
        (mtu.most_rise, most_change[Way.FORWARD]),
        (mtu.most_fall, most_change[Way.BACKWARD]),
        (mtu.gain, by_line(limits.all_gains)),
    ]
    day = DayModel(model, len(inputs.mtus), values, previous=(mtu.sent_before, mtu.sent))
    day.program = day.program.without(day.places(mtu.balance)[np.isnan(positions)])
    return day


def _allowances(inputs: DayInputs, positions: list[tuple[str, str]]) -> Array:
    """MW by MTU and position. A net position and each given exchange in it may be half a tick off."""
    settings, borders = inputs.network.settings, inputs.network.borders.values()
    counts_in = [
        [zone in (b.from_zone, b.to_zone) and level in ("zone", b.approach) for b in borders]
        for level, zone in positions
    ]
    given = inputs.given_sent.notna().to_numpy(dtype=float) @ np.transpose(counts_in)
    return in_mw(np.ceil((given + 1) / 2) * settings.residual_ticks_per_node, settings.tick_mw)


def _fixed_received(inputs: DayInputs, least: ByLine, most: ByLine) -> tuple[ByLine, ByLine]:
    """A fixed exchange arrives rounded: as given, or on the nearest tick (either, if two are as near)."""
    tick, borders = inputs.network.settings.tick_mw, inputs.network.borders
    kept = np.array([1 - borders[line.name].loss for line in zone_lines(borders)])
    supplied = np.abs(by_line(each_way(inputs.given_received.to_numpy(dtype=float))))
    as_given = (least > 0) & ~np.isnan(supplied)
    ticks = in_ticks(np.where(as_given, np.minimum(supplied, least), kept * least), tick)
    fixed = least == most
    return (
        np.where(fixed, in_mw(np.ceil(ticks - 0.5), tick), 0.0),
        np.where(fixed, in_mw(np.floor(ticks + 0.5), tick), np.inf),
    )
