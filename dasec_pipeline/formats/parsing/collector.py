"""Series that name their zones but no border or level, as outside formats do, turned into rows of our tables.

A series is a frame of `mtu_start`, `value`, `row` and `minutes`.
"""

from collections import defaultdict
from datetime import date

import numpy as np
import pandas as pd

from dasec_pipeline.formats.parsing.file_contents import Reading, day_numbers, days_of, numbered_day
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.market.clock import day_start
from dasec_pipeline.market.tables import CAPACITIES, GIVEN_EXCHANGES, PRICES, Table

RESOLUTION_CODES = {"PT15M": 15, "PT30M": 30, "PT60M": 60, "PT1H": 60}
_QUARTER_HOURS_FROM = date(2025, 10, 1)
EARLIER_AUCTION = "the prices are of EXAA's earlier auction, not of SDAC"
UNKNOWN_ZONE = "the topology has no such zone; if it has, give the zone this code as `eic` or in `aliases`"
NO_ZONE = (
    "the table names no zone, as frames saved from entsoe-py do not; add a `zone` column, or head the values with "
    "the zone and the quantity, like `BG net position` or `BG price`"
)


class Collector:
    """Gathers a document's series, so that it ends with one frame for each table."""

    def __init__(self, reading: Reading, names: Names) -> None:
        self.reading, self.names = reading, names
        self._frames: dict[Table, list[pd.DataFrame]] = defaultdict(list)

    def add(self, table: Table, series: pd.DataFrame, **keys: str) -> None:
        self._frames[table].append(series.rename(columns={"value": table.values[0].name}).assign(**keys))

    def leave_out(self, reason: str, series: pd.DataFrame, element: str) -> None:
        if len(series):
            self.reading.leave_out(reason, days_of(series["mtu_start"]), element)

    def add_unnumbered_prices(self, series: pd.DataFrame, zone: str, may_repeat_hours: bool = True) -> None:
        """With no sequence number, only the resolution tells SDAC's hourly auction from EXAA's quarter-hourly one.

        Quarters that never vary within an hour, with no hourly price beside them, are SDAC's price repeated.
        """
        if self.names.has_two_auctions(zone):
            hours = series["mtu_start"] // 3600
            earlier = (series["minutes"] == 15) & (series["mtu_start"] < day_start(_QUARTER_HOURS_FROM).timestamp())
            if may_repeat_hours and not series["value"].where(earlier).groupby(hours).nunique().gt(1).any():
                earlier &= hours.isin(hours[series["minutes"] == 60])
            self.leave_out(f"quarter-hourly before {_QUARTER_HOURS_FROM}: {EARLIER_AUCTION}", series[earlier], zone)
            series = series[~earlier]
        self.add(PRICES, series, zone=zone)

    def add_direction(self, table: Table, series: pd.DataFrame, sender: str, receiver: str, line: str = "") -> None:
        start, end = self.names.find("zone", sender), self.names.find("zone", receiver)
        element = f"{start or sender} > {end or receiver}"
        if not (start and end):
            self.leave_out(UNKNOWN_ZONE, series, element)
            return
        numbers = day_numbers(series["mtu_start"])
        days_by_borders = defaultdict(list)
        for number in np.unique(numbers):
            days_by_borders[self._borders(table, start, end, line, numbered_day(number))].append(number)
        for borders, days in days_by_borders.items():
            part = series[np.isin(numbers, days)]
            if len(borders) == 1:
                self.add(table, part, border=borders[0], from_zone=start, to_zone=end)
            elif not borders:
                self.leave_out("the topology has no border between these zones", part, element)
            elif table is GIVEN_EXCHANGES and not any(self._takes_given(start, end, numbered_day(n)) for n in days):
                self.leave_out(f"it is the sum of the parallel borders {', '.join(borders)}", part, element)
            else:
                self.reading.refuse(
                    f"ambiguous: the parallel borders {', '.join(borders)} join these zones, and the series names "
                    "none; supply it in a table with a `border` column",
                    map(numbered_day, days),
                    element,
                )

    def add_own_direction(self, table: Table, series: pd.DataFrame, sender: str, receiver: str) -> None:
        """In our own tables an unknown zone is likely a slip, so its rows go on to be refused by the input checks."""
        if self.names.find("zone", sender) and self.names.find("zone", receiver):
            self.add_direction(table, series, sender, receiver)
        else:
            self.add(table, series, border=f"{sender} > {receiver}", from_zone=sender, to_zone=receiver)

    def _takes_given(self, start: str, end: str, day: date) -> bool:
        return any(border.use_given_exchange for border in self.names.borders_between(start, end, day))

    def _borders(self, table: Table, start: str, end: str, line: str, day: date) -> tuple[str, ...]:
        borders = sorted(border.name for border in self.names.borders_between(start, end, day))
        if line and (named := self.names.find("border", line)) in borders:
            return (str(named),)
        if table is CAPACITIES and len(borders) > 1:
            groups = self.names.topology.border_groups
            borders = [g.name for g in groups if g.valid_on(day) and sorted(g.borders) == borders][:1] or borders
        return tuple(borders)

    def close(self) -> None:
        for table, frames in self._frames.items():
            self.reading.add(table, pd.concat(frames, ignore_index=True))
