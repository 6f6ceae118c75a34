"""Step 3 (Article 8): solves and rounds the exchanges between NEMO trading hubs."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from dasec_pipeline.calculation.exchanges.level_below import exact, rounded
from dasec_pipeline.calculation.exchanges.line_flows import Flows
from dasec_pipeline.calculation.exchanges.lines import area_lines, hub_lines
from dasec_pipeline.calculation.exchanges.residuals import fitted_positions, residual_table
from dasec_pipeline.calculation.exchanges.schedule_warnings import faint_alpha
from dasec_pipeline.calculation.hubs.least_exposure import (
    least_absolute_exposure,
    least_quadratic_exposure,
    least_volume,
)
from dasec_pipeline.calculation.hubs.model import hub_day, without_exposure, without_largest
from dasec_pipeline.calculation.solving.blocks import least_cost
from dasec_pipeline.calculation.solving.matrix_form import WHOLE_DAY, Array, Program
from dasec_pipeline.calculation.solving.solvers import SolverError, seconds_left
from dasec_pipeline.calculation.solving.unrolling import DayModel
from dasec_pipeline.calculation.zones.shortfalls import hub_shortfalls
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import Schedule
from dasec_pipeline.market.tables import AREA_EXCHANGES, HUB_EXCHANGES

_OBJECTIVES = {"absolute": least_absolute_exposure, "quadratic": least_quadratic_exposure}


def calculate_hubs(inputs: DayInputs, area_exchanges: pd.DataFrame) -> Schedule:
    settings = inputs.network.settings
    schedule = _schedule(inputs, area_exchanges, _OBJECTIVES[settings.hub_objective], settings.hub_time_limit_seconds)
    return replace(schedule, warnings=tuple(faint_alpha(inputs)))


def least_volume_hubs(inputs: DayInputs, area_exchanges: pd.DataFrame) -> Schedule:
    """The schedule that ignores exposure, to show what minimising it gains."""
    return _schedule(inputs, area_exchanges, least_volume, np.inf)


def _schedule(
    inputs: DayInputs,
    area_exchanges: pd.DataFrame,
    optimise: Callable[[DayModel, Program, float], Array | None],
    time_limit: float,
) -> Schedule:
    started, network = time.perf_counter(), inputs.network
    tick, lines = network.settings.tick_mw, hub_lines(network)
    areas = Flows.from_table(inputs, area_lines(network), AREA_EXCHANGES, area_exchanges)
    totals = areas.net_positions(network.areas)
    positions = fitted_positions(inputs.hub_positions, network.hubs, network.hubs_of, totals, tick)
    day = hub_day(inputs, lines, areas, positions)
    mtu = day.model.mtu

    degraded = ""
    try:
        seconds_left(started + time_limit)
        if (optimum := optimise(day, exact(day), started + time_limit)) is None:
            raise SolverError("the solver found no schedule")
    except SolverError as error:
        degraded = f"exposure was not minimised ({error}); the hub exchanges are the balanced ones of least line cost"
        routes = _routes(day, exact(day))
        if (optimum := least_cost(routes, day.costs(mtu.line_cost))) is None:
            if faults := hub_shortfalls(inputs, day, routes):
                raise Refusal(faults) from None
            raise

    optimum[day.program.column_mtu == WHOLE_DAY] = optimum[day.places(mtu.largest)] = 0.0
    exchanges = rounded(inputs, lines, day, _routes(day, day.program), optimum).to_table(inputs, HUB_EXCHANGES)
    exchanges = exchanges[exchanges["sent_mw"] > 0].reset_index(drop=True)
    residuals = residual_table({"hub": (inputs.hub_positions, positions)})
    return Schedule(exchanges, residuals, time.perf_counter() - started, degraded=degraded)


def _routes(day: DayModel, program: Program) -> Program:
    """Only what makes a schedule balanced, which holds for each MTU alone."""
    return without_exposure(without_largest(day, program))
