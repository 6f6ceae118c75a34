"""Calculates a delivery day from DataFrames, with no home, database or Dagster."""

from dataclasses import replace
from datetime import date, datetime
from os import PathLike

import pandas as pd

from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.formats.inbox.frames import rows_from_frames
from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.market.clock import delivery_day
from dasec_pipeline.market.errors import Fault, OperationalError, Refusal
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.schedules import DayResult
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.market.topology_rules import topology_faults
from dasec_pipeline.validation.findings import refuse_if_blocked
from dasec_pipeline.validation.inputs.input_checks import check_inputs
from dasec_pipeline.validation.results.result_checks import check_result

__all__ = ["DayResult", "Fault", "OperationalError", "Refusal", "calculate_day", "read_topology"]


def calculate_day(
    day: date | str,
    topology: Topology | str | PathLike[str],
    net_positions: pd.DataFrame,
    prices: pd.DataFrame | None = None,
    capacities: pd.DataFrame | None = None,
    given_exchanges: pd.DataFrame | None = None,
) -> DayResult:
    """Checks the inputs, calculates all three levels, and checks the result.

    The frames have the columns of the input tables, and may hold other days too. Raises `Refusal` with every fault
    if the input is invalid, incomplete or infeasible, or a check fails. Warnings are in the result's `warnings`,
    and those that say that numbers may be wrong have `caution` set. `topology` may be the name of a shipped one.
    """
    day = _day(day)
    if not isinstance(topology, Topology):
        topology = read_topology(topology)
    elif faults := topology_faults(topology):
        raise Refusal(faults)
    network = network_on(topology, day)
    rows = rows_from_frames(day, topology, net_positions, prices, capacities, given_exchanges)
    checks, inputs = check_inputs(rows, network, day, as_suite=False)
    refuse_if_blocked(checks)
    assert inputs is not None
    result = calculate(inputs)
    checks += check_result(inputs, result)
    refuse_if_blocked(checks)
    warnings = [fault for check in checks for fault in check.faults if fault not in result.warnings]
    return replace(result, zones=replace(result.zones, warnings=(*warnings, *result.zones.warnings)))


def _day(day: date | str) -> date:
    if isinstance(day, datetime):
        return delivery_day(day) if day.tzinfo else day.date()
    return date.fromisoformat(day) if isinstance(day, str) else day
