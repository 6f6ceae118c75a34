"""Step 3 (Article 8): solves and rounds the exchanges between NEMO trading hubs."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from dasec_pipeline.calculation.exchanges.level_below import exact, rounded
from dasec_pipeline.calculation.exchanges.line_flows import LineFlows
from dasec_pipeline.calculation.exchanges.lines import area_lines, hub_lines
from dasec_pipeline.calculation.exchanges.residuals import fitted_positions, residual_table
from dasec_pipeline.calculation.exchanges.schedule_warnings import cautioning
from dasec_pipeline.calculation.hubs.circles import circles
from dasec_pipeline.calculation.hubs.least_exposure import (
    TieUnbroken,
    least_absolute_exposure,
    least_quadratic_exposure,
    least_volume,
)
from dasec_pipeline.calculation.hubs.model import hub_day, without_exposure, without_largest
from dasec_pipeline.calculation.hubs.rerouting import reachable_positions
from dasec_pipeline.calculation.hubs.shortfalls import hub_shortfalls
from dasec_pipeline.calculation.solving.blocks import least_cost
from dasec_pipeline.calculation.solving.highs_calls import SolverError
from dasec_pipeline.calculation.solving.matrix_form import WHOLE_DAY, Array, Program
from dasec_pipeline.calculation.solving.solvers import seconds_left
from dasec_pipeline.calculation.solving.unrolling import DayModel
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import Schedule
from dasec_pipeline.market.tables import AREA_EXCHANGES, HUB_EXCHANGES

Optimise = Callable[[DayModel, Program, float], Array | None]
_LEAST_ALPHA, _MOST_PRICE_PER_ALPHA = 1e-5, 1e7


@cautioning("hub")
def calculate_hubs(inputs: DayInputs, area_exchanges: pd.DataFrame) -> Schedule:
    settings = inputs.network.settings
    optimise = least_quadratic_exposure if settings.hub_objective == "quadratic" else least_absolute_exposure
    schedule = _schedule(inputs, area_exchanges, optimise, settings.hub_time_limit_seconds)
    return replace(schedule, warnings=(*faint_alpha(inputs), *schedule.warnings))


def least_volume_hubs(inputs: DayInputs, area_exchanges: pd.DataFrame) -> Schedule:
    """The schedule that ignores exposure, to show what minimising it gains."""
    return _schedule(inputs, area_exchanges, least_volume, np.inf)


def faint_alpha(inputs: DayInputs) -> Iterable[Fault]:
    settings = inputs.network.settings
    highest = float(np.abs(inputs.prices.fillna(0.0).to_numpy()).max(initial=0))
    least = max(_LEAST_ALPHA, highest / _MOST_PRICE_PER_ALPHA)
    if settings.hub_objective != "quadratic" and 0 < settings.alpha < least:
        message = f"below {least:.2g}, at this day's prices, solvers may miss the least volume or its tie-break"
        yield Fault(message=f"alpha is too small: {message}", caution=True, code="alpha_too_small")


def _schedule(inputs: DayInputs, area_exchanges: pd.DataFrame, optimise: Optimise, time_limit: float) -> Schedule:
    started, network = time.perf_counter(), inputs.network
    tick, lines = network.settings.tick_mw, hub_lines(network)
    areas = LineFlows.from_table(inputs, area_lines(network), AREA_EXCHANGES, area_exchanges)
    totals = areas.net_positions(network.areas)
    positions = fitted_positions(inputs.hub_positions, network.hubs, network.hubs_of, totals, tick)
    day = hub_day(inputs, lines, areas, positions)
    try:
        optimum, degraded = _best_in_hand(inputs, day, optimise, started + time_limit)
    except Refusal:
        positions = reachable_positions(inputs, day, _routes(day, exact(day)), positions)
        day = hub_day(inputs, lines, areas, positions)
        optimum, degraded = _best_in_hand(inputs, day, optimise, started + time_limit)
    optimum[day.program.column_mtu == WHOLE_DAY] = optimum[day.places(day.model.mtu.largest)] = 0.0
    flows = rounded(inputs, lines, day, _routes(day, day.program), optimum)
    exchanges = flows.to_table(inputs, HUB_EXCHANGES)
    exchanges = exchanges[exchanges["sent_mw"] > 0].reset_index(drop=True)
    residuals = residual_table({"hub": (inputs.hub_positions, positions)})
    warnings = tuple(circles(inputs, flows, areas))
    return Schedule(exchanges, residuals, time.perf_counter() - started, warnings, degraded)


def _best_in_hand(inputs: DayInputs, day: DayModel, optimise: Optimise, deadline: float) -> tuple[Array, str]:
    """A balanced schedule, and why it is degraded if it is."""
    try:
        seconds_left(deadline)
        if (optimum := optimise(day, exact(day), deadline)) is None:
            raise SolverError("the solver found no schedule")
    except TieUnbroken as error:
        return error.optimum, f"the tie-break failed ({error}); the hub exchanges are one of many of least exposure"
    except SolverError as error:
        routes = _routes(day, exact(day))
        if (balanced := least_cost(routes, day.costs(day.model.mtu.line_cost))) is None:
            if faults := hub_shortfalls(inputs, day, routes):
                raise Refusal(faults) from None
            raise
        reason = f"exposure was not minimised ({error}); the hub exchanges are the balanced ones of least line cost"
        return balanced, reason
    return optimum, ""


def _routes(day: DayModel, program: Program) -> Program:
    """Only what makes a schedule balanced, which holds for each MTU alone."""
    return without_exposure(without_largest(day, program))
