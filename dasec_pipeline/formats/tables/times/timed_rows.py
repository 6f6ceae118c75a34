"""A grid's times and numbers, with a fault for each cell that cannot be read, on the day it belongs to."""

from collections.abc import Iterable
from datetime import UTC, date, datetime
from functools import cached_property
from itertools import chain

import numpy as np
import pandas as pd

from dasec_pipeline.formats.parsing.file_contents import (
    NO_TIME,
    Reading,
    day_numbers,
    days_of,
    days_written,
    numbered_day,
)
from dasec_pipeline.formats.parsing.numbers import decimal_mark, parse_number
from dasec_pipeline.formats.parsing.wording import SUMMARY
from dasec_pipeline.formats.tables.grids import CellGrid, Cells, cell_text
from dasec_pipeline.formats.tables.headings import heading_key
from dasec_pipeline.formats.tables.times.row_times import SHOWN, RowTimes
from dasec_pipeline.market.clock import stamp


class TimedRows:
    """The rows of a grid whose time can be read."""

    def __init__(self, reading: Reading, grid: CellGrid, at: int, export: bool = False, optional: bool = False) -> None:
        """An `export` is a publisher's own file, with dates day first and the repeated autumn hour in order.

        An `optional` table may hold capacities or exchanges. No day would miss those, so losing a row is a caution.
        """
        self.reading, self.at = reading, at
        if not len(grid.rows):
            reading.leave_out(
                "the table has a header and no rows", days_written(reading.file) or None, caution=optional
            )
        body, notes, headers = _without_text_rows(grid, at)
        times = RowTimes(reading, body, at, export, optional)
        timed = times.seconds != NO_TIME
        self.grid, self.seconds, self.minutes = body.take(timed), times.seconds[timed], times.minutes[timed]
        for row in headers[:SHOWN]:
            reason = "a second table begins here, with other headings; give each table a file or sheet of its own"
            reading.refuse(reason, self.days, row=int(row))
        if len(notes.rows):
            dated = any(days_written(cell_text(value)) for cells in notes.columns for value in cells.values)
            reason = f"{len(notes.rows)} rows of text with no time, from row {notes.rows[0]}"
            reading.leave_out(reason, self.days or None, caution=optional and dated)
        if grid.rows_above:
            reason = f"{grid.rows_above} rows above the header; move the header to the top"
            reading.leave_out(reason, self.days | days_written(" ".join(grid.titles)) or None, caution=optional)
        if grid.cut:
            reason = f"it may be cut short: its last line has no line end, and {grid.cut}; check that it is whole"
            reading.warn(
                reason, days_of(self.seconds[-2:]) or days_written(reading.file) or None, code="cut_short", caution=True
            )
        last = max(position for position, heading in enumerate(grid.header) if heading or position == at)
        for cells in self.grid.columns[last + 1 :]:
            reason = "it has more cells than the header; quote a value that holds the separator"
            self.refuse(cells.filled(), [reason], np.zeros(len(self.seconds), dtype=int))

    @staticmethod
    def days_in(grid: CellGrid, at: int) -> frozenset[date]:
        """Of a table that is left out, whose faults then stop no day."""
        unread = Reading("")
        return TimedRows(unread, grid, at, export=True).days | unread.days

    @cached_property
    def days(self) -> frozenset[date]:
        return days_of(self.seconds)

    @cached_property
    def _day_places(self) -> np.ndarray:
        return pd.factorize(day_numbers(self.seconds))[0]

    def on_days_with(self, rows: np.ndarray) -> np.ndarray:
        """All rows of the days that have any of these."""
        return np.isin(self._day_places, self._day_places[rows])

    def series(self, values: np.ndarray) -> pd.DataFrame:
        columns = {"mtu_start": self.seconds, "value": values, "row": self.grid.rows, "minutes": self.minutes}
        return pd.DataFrame(columns)

    def column(self, values: np.ndarray, rows: np.ndarray | None = None, element: str = "") -> pd.DataFrame:
        """A wide column's series. On a day when it is filled on every hour and nowhere else, it is hourly."""
        series, filled = self.series(values), ~np.isnan(values)
        kept = np.ones(len(values), dtype=bool) if rows is None else rows.copy()
        for minutes in () if filled.all() else (60, 30):
            starts = self.seconds % (minutes * 60) == 0
            coarse = (
                kept & ~self.on_days_with(filled != starts) & self.on_days_with(filled) & self.on_days_with(~starts)
            )
            if coarse.any():
                note = f"it is filled only every {minutes} minutes, so each value is taken to last that long"
                self.reading.warn(note, days_of(self.seconds[coarse]), element, code="coarser_series")
                series.loc[coarse, "minutes"] = minutes
                kept &= ~coarse | starts
        return series[kept]

    def numbers(self, positions: Iterable[int], elements: pd.Categorical | None = None) -> list[np.ndarray]:
        """The columns at `positions`. `elements` names each row in a fault; by default the heading does."""
        columns = [(self.grid.header[at], self.grid.columns[at]) for at in positions]
        mark = decimal_mark(chain.from_iterable(cells.values for _, cells in columns), self.grid.decimal_point)
        return [self._numbers(heading, cells, mark, elements) for heading, cells in columns]

    def _numbers(self, heading: str, cells: Cells, mark: str, elements: pd.Categorical | None) -> np.ndarray:
        numbers, reasons = np.full(len(cells.values), np.nan), [""] * len(cells.values)
        for code, value in enumerate(cells.values):
            try:
                numbers[code] = parse_number(value, mark)
            except ValueError as error:
                reasons[code] = f"{heading}: {error}"
        if any(reasons):
            self.refuse(np.array([bool(reason) for reason in reasons])[cells.codes], reasons, cells.codes, elements)
        return numbers[cells.codes]

    def refuse(
        self, bad: np.ndarray, reasons: list[str], codes: np.ndarray, elements: pd.Categorical | None = None
    ) -> None:
        positions = np.flatnonzero(bad)
        for number, group in pd.Series(positions).groupby(day_numbers(self.seconds[positions])):
            days = [numbered_day(int(str(number)))]
            for at in group[:SHOWN]:
                mtu = stamp(datetime.fromtimestamp(int(self.seconds[at]), UTC))
                element = "" if elements is None else str(elements[at])
                self.reading.refuse(reasons[codes[at]], days, element, mtu, int(self.grid.rows[at]))
            if len(group) > SHOWN:
                self.reading.refuse(f"{len(group) - SHOWN} more rows of {days[0]} cannot be read", days)


def _without_text_rows(grid: CellGrid, at: int) -> tuple[CellGrid, CellGrid, np.ndarray]:
    """Drops repeated headers, rows such as `Total`, and notes: rows with one cell and no time.

    Also gives the notes, and the row numbers of the repeated headers that differ from the first.
    """
    heading, cells = heading_key(grid.header[at]), grid.columns[at]
    untimed = cells.map(lambda value: not cell_text(value).strip()[:1].isdigit(), bool)
    if not untimed.any():
        return grid, grid.take(untimed), grid.rows[untimed]
    repeated = cells.map(lambda value: bool(heading) and heading_key(value) == heading, bool)
    others = grid.take(untimed & ~repeated)
    summary, note = np.zeros((2, len(grid.rows)), dtype=bool)
    sums = [
        column.map(lambda value: bool(SUMMARY.fullmatch(cell_text(value).strip())), bool) for column in others.columns
    ]
    summary[untimed & ~repeated] = np.any(sums, axis=0)
    note[untimed & ~repeated] = np.sum([column.filled() for column in others.columns], axis=0) == 1
    headers = grid.take(repeated)
    differing = [
        column.map(heading_key) != heading_key(first)
        for first, column in zip(grid.header, headers.columns, strict=True)
    ]
    return grid.take(~(note | summary | repeated)), grid.take(note), headers.rows[np.any(differing, axis=0)]
