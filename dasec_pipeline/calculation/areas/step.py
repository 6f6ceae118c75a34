"""Step 2 (Article 7): Scheduled Exchanges between scheduling areas."""

import time

import pandas as pd
import pyomo.core as pyo

from dasec_pipeline.calculation.exchanges.level_below import add_subdivision, exact, rounded
from dasec_pipeline.calculation.exchanges.line_flows import LineFlows
from dasec_pipeline.calculation.exchanges.lines import Line, area_lines, both_ways, zone_lines
from dasec_pipeline.calculation.exchanges.residuals import fitted_positions, residual_table
from dasec_pipeline.calculation.exchanges.schedule_warnings import cautioning, strayed
from dasec_pipeline.calculation.solving.blocks import least_cost
from dasec_pipeline.calculation.solving.highs_calls import SolverError
from dasec_pipeline.calculation.solving.matrix_form import Array
from dasec_pipeline.calculation.solving.unrolling import DayModel, Expression
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import Schedule
from dasec_pipeline.market.tables import AREA_EXCHANGES, ZONE_EXCHANGES

_MOST_TICKS = 5


def area_day(inputs: DayInputs, lines: list[Line], zones: LineFlows, positions: Array) -> DayModel:
    network = inputs.network
    zone_line = {(line.name, line.start): n for n, line in enumerate(zones.lines)}
    parents = {
        n: zone_line[border, network.areas[line.start].zone]
        for n, line in enumerate(lines)
        if (border := network.area_borders[line.name].border)
    }
    model = pyo.ConcreteModel()
    model.mtu = mtu = pyo.Block()
    # Balance (7(5)), sums over each zone border (4(1)(v)), and the cost of borders inside a zone (7(3)(b)).
    values = add_subdivision(mtu, lines, parents, zones, network.areas, positions)
    thermal = {name: line.thermal_capacity_mw or 0.0 for name, line in network.area_borders.items()}

    @mtu.Constraint(list(parents))
    def thermal_split(mtu: pyo.Block, line: int) -> Expression:  # 7(3)(c)
        total = sum(thermal[name] for name in network.area_borders_of[zones.lines[parents[line]].name])
        return mtu.sent[line] == thermal[lines[line].name] / total * mtu.sent_above[parents[line]]

    return DayModel(model, len(inputs.mtus), values)


@cautioning("area")
def calculate_areas(inputs: DayInputs, zone_exchanges: pd.DataFrame) -> Schedule:
    started, network = time.perf_counter(), inputs.network
    tick, lines = network.settings.tick_mw, area_lines(network)
    zones = LineFlows.from_table(inputs, zone_lines(network.borders), ZONE_EXCHANGES, zone_exchanges)
    totals = zones.net_positions(network.zones)
    positions = fitted_positions(inputs.area_positions, network.areas, network.areas_of, totals, tick)
    day = area_day(inputs, lines, zones, positions)
    mtu = day.model.mtu
    if (optimum := least_cost(exact(day), day.costs(mtu.line_cost))) is None:
        raise SolverError("the area step found no schedule, although each zone's areas are connected")
    flows = rounded(inputs, lines, day, day.program.without(day.places(mtu.thermal_split)), optimum)
    idle = [line for n, b in network.decoupled_area_borders.items() for line in both_ways(n, b.from_area, b.to_area)]
    exchanges = flows.to_table(inputs, AREA_EXCHANGES, idle)
    residuals = residual_table({"area": (inputs.area_positions, positions)})
    warnings = strayed(inputs, flows, optimum[day.places(mtu.sent)], _MOST_TICKS)
    return Schedule(exchanges, residuals, time.perf_counter() - started, tuple(warnings))
