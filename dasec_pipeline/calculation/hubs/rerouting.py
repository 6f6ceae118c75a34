"""Moves a residual to another hub, where the hub whose turn it is has no line to carry it."""

from dataclasses import replace

import numpy as np

from dasec_pipeline.calculation.exchanges.residuals import TURN_WEIGHT, turn
from dasec_pipeline.calculation.solving.highs_calls import solve_linear
from dasec_pipeline.calculation.solving.matrix_form import Array, Program
from dasec_pipeline.calculation.solving.rounding import in_mw, in_ticks
from dasec_pipeline.calculation.solving.unrolling import DayModel
from dasec_pipeline.calculation.solving.whole_numbers import solve_integer
from dasec_pipeline.market.inputs import DayInputs


def reachable_positions(inputs: DayInputs, day: DayModel, routes: Program, positions: Array) -> Array:
    """In the MTUs where `routes` cannot meet `positions`, the nearest to the supplied ones that it can, if any."""
    tick, hubs = inputs.network.settings.tick_mw, inputs.network.hubs
    supplied = inputs.hub_positions.to_numpy(dtype=float)
    nearest = in_mw(np.rint(in_ticks(np.where(np.isnan(supplied), positions, supplied), tick)), tick)
    weights = 1 + TURN_WEIGHT * turn(nearest, [hub.virtual for hub in hubs.values()])
    allowances, balance, reachable = _allowances(inputs, positions), day.places(day.model.mtu.balance), positions.copy()
    aiming_at_nearest = routes.with_row_bounds(balance, nearest, nearest)
    for mtu in range(day.mtus):
        rows, columns = np.flatnonzero(routes.row_mtu == mtu), np.flatnonzero(routes.column_mtu == mtu)
        if not columns.size or solve_linear(routes.take(rows, columns), np.zeros(len(columns))) is not None:
            continue
        # In ticks, so that the slack columns, which are the residuals, are whole numbers.
        own = _in_ticks(aiming_at_nearest.take(rows, columns), tick).with_slack(np.searchsorted(rows, balance[mtu]))
        residuals = own.columns >= len(columns)
        own = own.with_bounds(residuals, 0.0, np.tile(allowances[mtu], 2))
        cost = np.append(np.zeros(len(columns)), np.tile(weights[mtu], 2))
        if (x := solve_integer(own, cost, residuals)) is not None:
            lowered, raised = np.split(x[residuals], 2)
            reachable[mtu] = in_mw(in_ticks(nearest[mtu], tick) + raised - lowered, tick)
    return reachable


def _allowances(inputs: DayInputs, positions: Array) -> Array:
    """Ticks by MTU and hub: a unit for each hub of its area, and the area's own residual."""
    network = inputs.network
    allowances = np.zeros(positions.shape)
    for area, names in network.hubs_of.items():
        own = inputs.hub_positions.columns.isin(names)
        supplied = inputs.area_positions[area].fillna(inputs.zone_positions[network.areas[area].zone]).to_numpy()
        residual = np.floor(in_ticks(np.abs(positions[:, own].sum(axis=1) - supplied), network.settings.tick_mw))
        allowances[:, own] = (network.settings.residual_ticks_per_node * len(names) + residual)[:, None]
    return allowances


def _in_ticks(program: Program, tick: float) -> Program:
    bounds = ("lower", "upper", "row_lower", "row_upper")
    lower, upper, row_lower, row_upper = (in_ticks(getattr(program, name), tick) for name in bounds)
    return replace(program, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
