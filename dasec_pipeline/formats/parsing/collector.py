"""Series that name their zones but no border or level, as outside formats do, turned into rows of our tables.

A series is a frame of `mtu_start`, `value`, `row` and `minutes`.
"""

from collections import defaultdict
from collections.abc import Container
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from dasec_pipeline.formats.parsing.file_contents import Reading, day_numbers, days_of, numbered_day
from dasec_pipeline.formats.parsing.names import Names, is_european_code
from dasec_pipeline.formats.parsing.rules import by_rule
from dasec_pipeline.market.clock import day_start
from dasec_pipeline.market.tables import CAPACITIES, GIVEN_EXCHANGES, NET_POSITIONS, PRICES, Table

RESOLUTION_CODES = {"PT15M": 15, "PT30M": 30, "PT60M": 60, "PT1H": 60}
QUARTER_HOURS_FROM = date(2025, 10, 1)
EARLIER_AUCTION = "the prices are of EXAA's earlier auction, not of SDAC"
UNKNOWN_ZONE = "the topology has no such zone; if it has, give the zone this code as `eic` or in `aliases`"
NO_ZONE = (
    "the table names no zone, as frames saved from entsoe-py do not; put the zone in the file's name, like "
    "`prices_BG.csv` or `exchanges_DE_LU_to_BE.csv`, or " + by_rule('zone = "BG"')
)
_BATCH = 32  # frames
Direction = tuple[str, str]  # the sender and the receiver


class FrameBatches:
    """Frames to be joined. It joins them in batches, as a year has thousands, each costing more than its rows."""

    def __init__(self) -> None:
        self._batches: list[pd.DataFrame] = []
        self._latest: list[pd.DataFrame] = []

    def append(self, frame: pd.DataFrame) -> None:
        self._latest.append(frame)
        if len(self._latest) == _BATCH:
            self._batches.append(pd.concat(self._latest, ignore_index=True))
            self._latest = []

    def take(self) -> pd.DataFrame:
        """Empties it, so that its rows are not held twice."""
        frames, self._batches, self._latest = self._batches + self._latest, [], []
        return pd.concat(frames, ignore_index=True)


class Collector:
    """Gathers a document's series, so that it ends with one frame for each table.

    `received` holds the directions whose exchange the source states at the receiving end, after the cable's loss.
    """

    def __init__(self, reading: Reading, names: Names, received: Container[Direction] = ()) -> None:
        self.reading, self.names, self._received = reading, names, received
        self._frames: dict[Table, FrameBatches] = defaultdict(FrameBatches)
        # These can be judged only once all of the document's series are known.
        self._signed: dict[tuple[str, str], FrameBatches] = defaultdict(FrameBatches)
        self._by_other_codes: list[tuple[Table, pd.DataFrame, Direction]] = []
        self._sources: dict[tuple[Table, Direction], Direction] = {}  # the codes that each direction was given under

    def add(self, table: Table, series: pd.DataFrame, **keys: str) -> None:
        self._frames[table].append(series.rename(columns={"value": table.values[0].name}).assign(**keys))

    def leave_out(self, reason: str, series: pd.DataFrame, element: str, *, caution: bool = False) -> None:
        if len(series):
            self.reading.leave_out(reason, days_of(series["mtu_start"]), element, caution=caution)

    def add_import_or_export(self, series: pd.DataFrame, level: str, name: str, exports: bool) -> None:
        """One side of a net position, whose values are magnitudes."""
        if (negative := series["value"] < 0).any():
            reason = "a negative quantity, where the direction already gives the sign; its magnitude was taken"
            self.reading.warn(reason, days_of(series["mtu_start"][negative]), name, code="negative_quantity")
            self.reading.remarks[-1] = replace(self.reading.remarks[-1], unless_balanced=True)
        self._signed[level, name].append(series.assign(value=series["value"].abs(), sign=1 if exports else -1))

    def add_unnumbered_prices(self, series: pd.DataFrame, zone: str, may_repeat_hours: bool = True) -> None:
        """With no sequence number, only the resolution tells SDAC's hourly auction from EXAA's quarter-hourly one.

        Quarters that never vary within an hour, with no hourly price beside them, are SDAC's price repeated.
        """
        if self.names.has_two_auctions(zone):
            hours = series["mtu_start"] // 3600
            earlier = (series["minutes"] == 15) & (series["mtu_start"] < day_start(QUARTER_HOURS_FROM).timestamp())
            if may_repeat_hours and not series["value"].where(earlier).groupby(hours).nunique().gt(1).any():
                earlier &= hours.isin(hours[series["minutes"] == 60])
            self.leave_out(f"quarter-hourly before {QUARTER_HOURS_FROM}: {EARLIER_AUCTION}", series[earlier], zone)
            series = series[~earlier]
        self.add(PRICES, series, zone=zone)

    def add_direction(self, table: Table, series: pd.DataFrame, sender: str, receiver: str, line: str = "") -> None:
        start, end = self.names.find("zone", sender), self.names.find("zone", receiver)
        if start and end:
            self._sources[table, (start, end)] = start, end
            self._add_between(table, series, start, end, line)
        elif self.names.directions(sender, receiver):
            self._by_other_codes.append((table, series, (sender, receiver)))
        else:
            self.leave_out(UNKNOWN_ZONE, series, f"{start or sender} > {end or receiver}")

    def _add_between(self, table: Table, series: pd.DataFrame, start: str, end: str, line: str = "") -> None:
        element = f"{start} > {end}"
        if table is GIVEN_EXCHANGES and (start, end) in self._received:
            series = self._as_sent(series, start, end)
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

    def _as_sent(self, series: pd.DataFrame, start: str, end: str) -> pd.DataFrame:
        numbers, places = np.unique(day_numbers(series["mtu_start"]), return_inverse=True)
        borders = (self.names.borders_between(start, end, numbered_day(number)) for number in numbers)
        loss = np.array([parallel[0].loss if len(parallel) == 1 else 0.0 for parallel in borders])[places]
        if not loss.any():
            return series
        note = "the file states what arrives, so the cable's loss was added to get what is sent"
        self.reading.warn(note, days_of(series["mtu_start"][loss > 0]), f"{start} > {end}", code="loss_added")
        tick = self.names.tick_mw
        received = series["value"].where(loss > 0)
        sent = np.maximum(((received / (1 - loss) / tick).round() * tick).round(9), received)
        return series.assign(value=np.where(loss > 0, sent, series["value"]), received_mw=received, stated=received)

    def add_own_direction(self, table: Table, series: pd.DataFrame, sender: str, receiver: str) -> None:
        """In our own tables an unknown zone is likely a slip, so its rows go on to be refused by the input checks."""
        if all(self.names.zones_for(end) or is_european_code(end) for end in (sender, receiver)):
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
        for table, series, codes in self._by_other_codes:
            self._add_by_other_codes(table, series, codes)
        for (level, name), frames in self._signed.items():
            self.add(NET_POSITIONS, _netted(frames.take()), level=level, name=name)
        for table, frames in self._frames.items():
            self.reading.add(table, frames.take())

    def _add_by_other_codes(self, table: Table, series: pd.DataFrame, codes: Direction) -> None:
        """A country's series counts where only one border fits it, and the document has no other for that border."""
        fitting, element = self.names.directions(*codes), " > ".join(codes)
        if len(fitting) > 1:
            lost = not any((table, direction) in self._sources for direction in fitting)
            reason = f"it is the sum of {', '.join(map(' > '.join, fitting))}; supply each of them"
            self.leave_out(reason, series, element, caution=lost)
        elif self._sources.setdefault((table, fitting[0]), codes) == codes:
            self._add_between(table, series, *fitting[0])
        else:
            self.leave_out(f"the file has another series for {' > '.join(fitting[0])}", series, element)


def _netted(series: pd.DataFrame) -> pd.DataFrame:
    """Export less import. Two exports that disagree stay two rows, which the input checks refuse."""
    if series.empty:
        return series.drop(columns="sign")
    finest = series["minutes"].groupby(day_numbers(series["mtu_start"])).transform("min")
    repeats = (series["minutes"] // finest.clip(lower=1)).clip(lower=1)  # 0 minutes: the file states none
    rows = series.assign(minutes=finest).loc[series.index.repeat(repeats)]
    rows["mtu_start"] += rows.groupby(level=0).cumcount() * 60 * rows["minutes"]
    rows = rows.drop_duplicates(["mtu_start", "sign", "value"])
    both = rows[rows["sign"] > 0].merge(rows[rows["sign"] < 0], "outer", ["mtu_start", "minutes"], suffixes=("", "_in"))
    exported = np.where(both["sign"].isna(), 0.0, both["value"])
    imported = np.where(both["sign_in"].isna(), 0.0, both["value_in"])
    value = np.where((exported != 0) & (imported != 0), np.round(exported - imported, 9), exported - imported)
    return both[["mtu_start", "minutes"]].assign(value=value, row=both["row"].fillna(both["row_in"]))
