"""From rows as they were read to a day's inputs, with everything that those must meet."""

from collections.abc import Iterable
from datetime import date

import numpy as np
import pandas as pd

from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.inputs import DayInputs, InputRows
from dasec_pipeline.market.network import Network
from dasec_pipeline.validation.inputs.blocking import completeness, consistency
from dasec_pipeline.validation.inputs.day_series import DaySeries, day_series
from dasec_pipeline.validation.inputs.naming import WAYS
from dasec_pipeline.validation.inputs.requirements import Requirement
from dasec_pipeline.validation.inputs.warnings import gaps, neighbours, patches, zeros
from dasec_pipeline.validation.inputs.warnings.signs_and_units import signs_and_units
from dasec_pipeline.validation.inputs.warnings.spreads import spreads
from dasec_pipeline.validation.inputs.warnings.unkept_ramps import without_unkept_ramps


def align(rows: InputRows, network: Network, day: date) -> DayInputs:
    """Refuses what the blocking input checks refuse, without loading Great Expectations."""
    inputs, requirements = examine(rows, network, day)
    blocking = [requirement for requirement in requirements if requirement.check.blocking]
    if faults := [*unreadable(rows, network), *(no_results(rows, network, day) or _faults(blocking, inputs.minutes))]:
        raise Refusal(faults)
    return inputs


def missing_series(rows: InputRows, network: Network, day: date) -> list[Fault]:
    """What the day is still waiting for."""
    if network.fully_decoupled:
        return []
    series = day_series(rows, network, day)
    needed = [*completeness.needed_series(series), *completeness.needed_capacities(series, _inputs(series, day))]
    return no_results(rows, network, day) or sorted(_faults(needed, series.minutes))


def unreadable(rows: InputRows, network: Network) -> tuple[Fault, ...]:
    """A fully decoupled day needs no input, so none can stop it."""
    return () if network.fully_decoupled else rows.faults


def no_results(rows: InputRows, network: Network, day: date) -> list[Fault]:
    """One fault for a day that is not there, in place of one for each of its series."""
    message = f"the input has no net positions for {day}"
    is_absent = rows.net_positions.empty and not network.fully_decoupled
    return [Fault(code="no_net_positions", message=message, missing=True)] if is_absent else []


def examine(rows: InputRows, network: Network, day: date) -> tuple[DayInputs, list[Requirement]]:
    """The inputs may be used only if the blocking requirements are met."""
    series = day_series(rows, network, day)
    inputs, unkept_ramps = without_unkept_ramps(_inputs(series, day))
    if network.fully_decoupled:
        return inputs, [requirement for requirement in series.requirements if not requirement.check.blocking]
    return inputs, [
        *series.requirements,
        *unkept_ramps,
        *completeness.needed_series(series),
        *completeness.needed_capacities(series, inputs),
        *gaps.optional_series(series),
        *gaps.coarser_borders(series),
        *consistency.sums(series, inputs),
        consistency.price_limits(series),
        *consistency.given_exchanges(series),
        *spreads(series, inputs),
        *neighbours.echoed_prices(series, inputs),
        *neighbours.lagging_prices(series, inputs),
        *patches.patched_hours(series, inputs),
        *zeros.runs_of_zeros(series),
        *signs_and_units(series, inputs),
    ]


def unchecked_inputs(rows: InputRows, network: Network, day: date) -> DayInputs:
    """Good enough to compare with, but not to calculate from."""
    return _inputs(day_series(rows, network, day), day)


def _faults(requirements: Iterable[Requirement], minutes: int) -> Iterable[Fault]:
    for requirement in requirements:
        if not (offending := requirement.offending()).empty:
            yield from requirement.faults(offending, minutes)


def _inputs(series: DaySeries, day: date) -> DayInputs:
    frames = series.frames

    def positions(level: str) -> pd.DataFrame:
        frame = frames[level]
        transit = frame.columns.isin(completeness.pure_transit(series, level))
        return pd.DataFrame(np.where(transit, 0.0, frame), frame.index, frame.columns)

    forward, backward = (frames[f"sent {way}"] for way in WAYS)
    sent = (forward.fillna(0.0) - backward.fillna(0.0)).where(forward.notna() | backward.notna())
    has_ramps = bool(series.supplied("ramp forward", "ramp backward"))
    return DayInputs(
        day=day,
        network=series.network,
        minutes=series.minutes,
        zone_positions=positions("zone"),
        area_positions=positions("area"),
        hub_positions=positions("hub"),
        flow_based_positions=frames["flow_based"],
        prices=frames["price"],
        forward_capacities=frames["capacity forward"],
        backward_capacities=frames["capacity backward"],
        given_sent=sent,
        given_received=frames["received forward"].where(sent >= 0, -frames["received backward"]),
        sent_before=series.sent_before,
        forward_ramps=frames["ramp forward"] if has_ramps else None,
        backward_ramps=frames["ramp backward"] if has_ramps else None,
    )
