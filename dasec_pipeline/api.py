"""The public Python API: calculates days from DataFrames, and reads a home's publications. It needs no Dagster."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, datetime
from os import PathLike
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from dasec_pipeline.formats.inbox.day_rows import rows_of_day
from dasec_pipeline.formats.inbox.frames import readings_from_frames, rows_from_frames
from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.market.clock import days_between, delivery_day
from dasec_pipeline.market.errors import Fault, OperationalError, Refusal
from dasec_pipeline.market.inputs import InputRows
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.origin import MADE_UP_NOTICE
from dasec_pipeline.market.schedules import DayResult
from dasec_pipeline.market.tables import OUTPUT_TABLES
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.market.topology_checks.entries import topology_faults
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.publications import open_intact
from dasec_pipeline.storage.published.versions import published_versions as _published_versions
from dasec_pipeline.validation.findings import refuse_if_blocked
from dasec_pipeline.validation.inputs.input_checks import check_inputs
from dasec_pipeline.validation.results.result_checks import check_result

__all__ = [
    "DayResult",
    "Fault",
    "OperationalError",
    "RangeResult",
    "Refusal",
    "calculate_day",
    "calculate_range",
    "published_versions",
    "read_day",
    "read_range",
    "read_topology",
]

Location = str | PathLike[str]


@dataclass(frozen=True)
class RangeResult:
    days: dict[date, DayResult]
    refused: dict[date, Refusal]  # empty unless `skip_refused` was set

    def table(self, name: str) -> pd.DataFrame:
        """One of the output tables for all days, led by a `delivery_day` column."""
        tables = {table.name: table for table in OUTPUT_TABLES}
        if name not in tables:
            raise ValueError(f"{name!r} is none of the tables {', '.join(tables)}")
        frames = [getattr(result, name).assign(delivery_day=day) for day, result in self.days.items()]
        joined = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
        return joined.reindex(columns=["delivery_day", *tables[name].column_names])

    @property
    def cautions(self) -> dict[date, list[Fault]]:
        """The days whose numbers may be wrong, and why."""
        found = {day: [fault for fault in result.warnings if fault.caution] for day, result in self.days.items()}
        return {day: faults for day, faults in found.items() if faults}

    @property
    def degraded(self) -> list[date]:
        """The days whose exchanges balance, but whose optimisation did not finish."""
        return [day for day, result in self.days.items() if result.degraded]


def calculate_day(
    day: date | str,
    topology: Topology | Location,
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
    day, topology = _day(day), _topology(topology)
    return _calculate(
        day, topology, rows_from_frames(day, topology, net_positions, prices, capacities, given_exchanges)
    )


def calculate_range(
    first: date | str,
    last: date | str,
    topology: Topology | Location,
    net_positions: pd.DataFrame,
    prices: pd.DataFrame | None = None,
    capacities: pd.DataFrame | None = None,
    given_exchanges: pd.DataFrame | None = None,
    *,
    skip_refused: bool = False,
) -> RangeResult:
    """`calculate_day` for each day, ends included. A refused day raises, or with `skip_refused` is set aside."""
    days, checked = _days(first, last), _topology(topology)
    readings = readings_from_frames(days, checked, net_positions, prices, capacities, given_exchanges)
    return _each(days, lambda day: _calculate(day, checked, rows_of_day(readings, day)), skip_refused)


def published_versions(home: Location) -> dict[date, list[int]]:
    """The versions of each published day, oldest first."""
    return _published_versions(_home(home))


def read_day(home: Location, day: date | str, version: int | None = None) -> DayResult:
    """A published version, by default the newest. Raises `Refusal` if there is none, or if its files have changed.

    Its `warnings` are the manifest's findings, cautions first. Made-up input counts as a caution.
    """
    publication = open_intact(_home(home), _day(day), version)
    made_up = [Fault(code="made_up_input", message=MADE_UP_NOTICE, caution=True)] * publication.manifest["made_up"]
    findings = sorted([*publication.findings, *made_up], key=lambda finding: not finding.caution)
    return _with_warnings(publication.result(), findings)


def read_range(home: Location, first: date | str, last: date | str, *, skip_refused: bool = False) -> RangeResult:
    """`read_day` for each day, ends included. An unpublished or damaged day raises, unless `skip_refused` is set."""
    path = _home(home).path
    return _each(_days(first, last), lambda day: read_day(path, day), skip_refused)


def _calculate(day: date, topology: Topology, rows: InputRows) -> DayResult:
    from dasec_pipeline.calculation.day import calculate  # reading publications needs no solver

    # Our matrices are small, and idle threads spin. The limit reaches only libraries that are loaded by now.
    with threadpool_limits(1, "blas"):
        checks, inputs = check_inputs(rows, network_on(topology, day), day, as_suite=False)
        refuse_if_blocked(checks)
        assert inputs is not None
        result = calculate(inputs)
        checks += check_result(inputs, result)
    refuse_if_blocked(checks)
    return _with_warnings(result, [fault for check in checks for fault in check.faults if fault not in result.warnings])


def _with_warnings(result: DayResult, warnings: list[Fault]) -> DayResult:
    return replace(result, zones=replace(result.zones, warnings=(*warnings, *result.zones.warnings)))


def _each(days: list[date], result_of: Callable[[date], DayResult], skip_refused: bool) -> RangeResult:
    found = RangeResult({}, {})
    for day in days:
        try:
            found.days[day] = result_of(day)
        except Refusal as refusal:
            if not skip_refused:
                refusal.add_note(f"The delivery day is {day}. With skip_refused=True the other days go on.")
                raise
            found.refused[day] = refusal
    return found


def _topology(topology: Topology | Location) -> Topology:
    if not isinstance(topology, Topology):
        return read_topology(topology)
    if faults := topology_faults(topology):
        raise Refusal(faults)
    return topology


def _home(path: Location) -> Home:
    home = Home(Path(path))
    if not home.published.is_dir():
        raise Refusal([Fault(file=str(path), message="is not a home: it has no published/ folder")])
    return home


def _days(first: date | str, last: date | str) -> list[date]:
    if not (days := days_between(_day(first), _day(last))):
        raise ValueError(f"last ({last}) is before first ({first})")
    return days


def _day(day: date | str) -> date:
    if isinstance(day, datetime):
        return delivery_day(day) if day.tzinfo else day.date()
    return date.fromisoformat(day) if isinstance(day, str) else day
