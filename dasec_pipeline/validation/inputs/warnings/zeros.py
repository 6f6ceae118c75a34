"""Net positions and prices that stay at exactly zero, as when a gap was filled."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from dasec_pipeline.market.directions import Array
from dasec_pipeline.validation.findings import number
from dasec_pipeline.validation.inputs.blocking.completeness import price_uses
from dasec_pipeline.validation.inputs.day_series import DaySeries
from dasec_pipeline.validation.inputs.open_borders import calculated
from dasec_pipeline.validation.inputs.requirements import ZEROS, Requirement, Row, cells

_ZERO_HOURS = 6
_SUNNY_HOURS = 12  # for so long a real price can be 0 in one zone alone
_NEAR_ZERO = 5.0  # EUR/MWh
_LEAST_ZONES = 5  # fewer can all stop trading


def runs_of_zeros(series: DaySeries) -> Iterable[Requirement]:
    network = series.network
    trading = [zone for zones in network.islands if len(zones) > 1 for zone in zones if not network.zones[zone].virtual]
    doubts = {"zone": _idle_islands(series), "price": _unlikely_zero_prices(series)}
    for kind, quantity in (("zone", "net position"), ("price", "price")):
        frame = series.frames[kind][trading]
        zero, doubted = frame.to_numpy(dtype=float) == 0, doubts[kind][trading].to_numpy(dtype=bool)
        remarks, cautions = (
            _runs(series, kind, frame, flags).assign(quantity=quantity) for flags in (zero & ~doubted, doubted)
        )
        yield Requirement(ZEROS, remarks, "hours", _zero_for, (0, _ZERO_HOURS), code="run_of_zeros")
        yield Requirement(ZEROS, cautions, "hours", _filled, (0, 0), caution=True, code="filled_with_zeros")


def _zero_for(row: Row) -> str:
    return f"the {row.quantity} is exactly 0 for {number(row.hours)} hours"


def _filled(row: Row) -> str:
    return f"{_zero_for(row)}; was a gap filled with zeros?"


def _runs(series: DaySeries, kind: str, frame: pd.DataFrame, flags: Array) -> pd.DataFrame:
    """A row of evidence for each run, at its start."""
    hours = pd.DataFrame(_hours_of_runs(flags, series.minutes), frame.index, frame.columns)
    starts = flags & ~np.vstack([np.zeros_like(flags[:1]), flags[:-1]])
    return cells(series.files(kind), starts, hours=hours, length=hours * 60)


def _hours_of_runs(flags: Array, minutes: int) -> Array:
    """For each flag that is set, how long its unbroken run down the column lasts."""
    hours = np.zeros(flags.shape)
    for column in np.flatnonzero(flags.any(axis=0)):
        run = np.cumsum(~flags[:, column])
        hours[:, column] = np.bincount(run, flags[:, column])[run] * flags[:, column] * minutes / 60
    return hours


def _idle_islands(series: DaySeries) -> pd.DataFrame:
    """The balance confirms one zone's zero, but not that of all."""
    zero = series.frames["zone"] == 0
    idle = pd.DataFrame(False, zero.index, zero.columns)
    for zones in series.network.islands:
        if len(zones) >= _LEAST_ZONES:
            idle.loc[zero[zones].all(axis=1), zones] = True
    return idle


def _unlikely_zero_prices(series: DaySeries) -> pd.DataFrame:
    """Those that a rule uses, and that last all day, or last into the night while no neighbour's is near 0."""
    network, prices = series.network, series.frames["price"]
    values, place = prices.to_numpy(dtype=float), {zone: n for n, zone in enumerate(network.zones)}
    alone = values == 0
    for border in network.borders.values():
        ends = [place[border.from_zone], place[border.to_zone]]
        alone[:, ends] &= values[:, ends[::-1]] > _NEAR_ZERO
    unlikely = (values == 0).all(axis=0) | (_hours_of_runs(alone, series.minutes) > _SUNNY_HOURS)
    return pd.DataFrame(unlikely & price_uses(network, calculated(series))[0], prices.index, prices.columns)
