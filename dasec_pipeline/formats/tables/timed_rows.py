"""A grid's times and numbers, with a fault for each cell that cannot be read, on the day it belongs to."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime
from itertools import chain
from typing import Any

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
from dasec_pipeline.formats.parsing.times import (
    CLOCK_NAME,
    BadTime,
    RepeatedHour,
    SkippedHour,
    clock_of,
    month_first_days,
    parse_time,
)
from dasec_pipeline.formats.tables.grids import Cells, Grid, cell_text
from dasec_pipeline.formats.tables.headings import heading_key
from dasec_pipeline.market.clock import MARKET_TIME, stamp

_SHOWN = 20  # faults of one kind, for each day


class TimedRows:
    """The rows of a grid whose time can be read."""

    def __init__(self, reading: Reading, grid: Grid, at: int, export: bool = False) -> None:
        """An `export` lists the repeated autumn hour twice in order, and the skipped spring hour with no value."""
        self.reading = reading
        if not len(grid.rows):  # it may have been cut short, and no day would miss its capacities
            reading.warn("the table has a header and no rows", days_written(reading.file) or None)
        grid, notes, headers = _without_text_rows(grid, at)
        seconds, minutes = self._times(grid, at, export)
        timed = seconds != NO_TIME
        self.grid, self.seconds, self.minutes = grid.take(timed), seconds[timed], minutes[timed]
        for row in headers[:_SHOWN]:
            reason = "a second table begins here, with other headings; give each table a file or sheet of its own"
            reading.refuse(reason, self.days, row=int(row))
        if len(notes):
            reading.leave_out(f"{len(notes)} rows of text with no time, from row {notes[0]}", self.days)
        if clock := _clock_in_title_only(self.grid, at):
            reason = f"ambiguous: the title names {clock}, and the times do not; name their clock in their heading"
            reading.refuse(f"{reason}, like `mtu_start ({clock})` or `mtu_start (CET)`", self.days)
        last = max(position for position, heading in enumerate(grid.header) if heading or position == at)
        for cells in self.grid.columns[last + 1 :]:
            reason = "it has more cells than the header; quote a value that holds the separator"
            self.refuse(cells.filled(), [reason], np.zeros(len(self.seconds), dtype=int))

    @property
    def days(self) -> frozenset[date]:
        return days_of(self.seconds)

    def series(self, values: np.ndarray) -> pd.DataFrame:
        columns = {"mtu_start": self.seconds, "value": values, "row": self.grid.rows, "minutes": self.minutes}
        return pd.DataFrame(columns)

    def numbers(self, positions: Iterable[int], elements: Any = None) -> list[np.ndarray]:
        """The columns at `positions`. `elements` names each row in a fault; by default the heading does."""
        columns = [(self.grid.header[at], self.grid.columns[at]) for at in positions]
        mark = decimal_mark(chain.from_iterable(cells.values for _, cells in columns), self.grid.decimal_point)
        return [self._numbers(heading, cells, mark, elements) for heading, cells in columns]

    def _numbers(self, heading: str, cells: Cells, mark: str, elements: Any) -> np.ndarray:
        numbers, reasons = np.full(len(cells.values), np.nan), [""] * len(cells.values)
        for code, value in enumerate(cells.values):
            try:
                numbers[code] = parse_number(value, mark)
            except ValueError as error:
                reasons[code] = f"{heading}: {error}"
        if any(reasons):
            self.refuse(np.array([bool(reason) for reason in reasons])[cells.codes], reasons, cells.codes, elements)
        return numbers[cells.codes]

    def refuse(self, bad: np.ndarray, reasons: list[str], codes: np.ndarray, elements: Any = None) -> None:
        positions = np.flatnonzero(bad)
        for number, group in pd.Series(positions).groupby(day_numbers(self.seconds[positions])):
            days = [numbered_day(int(str(number)))]
            for at in group[:_SHOWN]:
                mtu = stamp(datetime.fromtimestamp(int(self.seconds[at]), UTC))
                element = "" if elements is None else str(elements[at])
                self.reading.refuse(reasons[codes[at]], days, element, mtu, int(self.grid.rows[at]))
            if len(group) > _SHOWN:
                self.reading.refuse(f"{len(group) - _SHOWN} more rows of {days[0]} cannot be read", days)

    def _times(self, grid: Grid, at: int, export: bool) -> tuple[np.ndarray, np.ndarray]:
        cells, clock = grid.columns[at], clock_of(grid.header[at]) or MARKET_TIME
        parsed = np.full((len(cells.values), 2), NO_TIME)
        errors: dict[int, BadTime] = {}
        for code, value in enumerate(cells.values):
            try:
                parsed[code] = parse_time(value, clock)
            except BadTime as error:
                errors[code] = error
        seconds, minutes = parsed[cells.codes, 0], parsed[cells.codes, 1].astype("int16")
        days = days_of(seconds)
        other_days, fits_better = (set(), False) if export else month_first_days(cells.values)
        if fits_better:
            reason = "the dates seem to have the month first, which is ambiguous; write them like 2026-04-21"
            self.reading.refuse(reason, days | other_days)
            return np.full_like(seconds, NO_TIME), minutes
        if other_days:
            reason = "the dates were read day first; write them like 2026-04-21 to leave no doubt"
            self.reading.warn(reason, days | other_days)
        bad = np.flatnonzero(seconds == NO_TIME)
        if export:
            bad = self._in_order(grid, cells, errors, bad, seconds, minutes)
        written = {code: days_written(cell_text(cells.values[code])) for code in errors}
        shown: Counter[frozenset[date]] = Counter()
        for position in bad:
            code = cells.codes[position]
            day = errors[code].day
            # A date with an unreadable time may, in UTC, belong to the next delivery day.
            near = {date.fromordinal(d.toordinal() + 1) for d in written[code]} & days
            stopped = frozenset([day]) if day else written[code] | near or days
            shown[stopped] += 1
            if shown[stopped] <= _SHOWN:
                self.reading.refuse(str(errors[code]), stopped, row=int(grid.rows[position]))
        for stopped, count in shown.items():
            if count > _SHOWN:
                self.reading.refuse(f"{count - _SHOWN} more rows have a time that cannot be read", stopped)
        return seconds, minutes

    @staticmethod
    def _in_order(
        grid: Grid, cells: Cells, errors: dict[int, BadTime], bad: np.ndarray, seconds: np.ndarray, minutes: np.ndarray
    ) -> np.ndarray:
        """Settles an export's clock changes in place, and returns the rows that are still bad."""
        areas = [c for h, c in zip(grid.header, grid.columns, strict=True) if re.search("area|sequence", h, re.I)]
        repeated: dict[tuple[int, ...], list[int]] = {}
        left = []
        for position in bad:
            error = errors[cells.codes[position]]
            if isinstance(error, RepeatedHour):
                key = (error.first, error.minutes, *(column.codes[position] for column in areas))
                repeated.setdefault(key, []).append(position)
            elif not isinstance(error, SkippedHour):
                left.append(position)
        for (first, length, *_), rows in repeated.items():
            if len(rows) == 2:
                seconds[rows], minutes[rows] = (first, first + 3600), length
            else:
                left += rows
        return np.array(left, dtype=int)


def _without_text_rows(grid: Grid, at: int) -> tuple[Grid, np.ndarray, np.ndarray]:
    """Drops repeated headers, and notes: rows with one cell and no time.

    Also gives the row numbers of the notes, and of the repeated headers that differ from the first.
    """
    heading, cells = heading_key(grid.header[at]), grid.columns[at]
    repeated = cells.map(lambda value: bool(heading) and heading_key(value) == heading, bool)
    note = cells.map(lambda value: not cell_text(value).strip()[:1].isdigit(), bool) & ~repeated
    if note.any():
        note &= np.sum([column.filled() for column in grid.columns], axis=0) == 1
    headers = grid.take(repeated)
    differing = [
        column.map(heading_key) != heading_key(first)
        for first, column in zip(grid.header, headers.columns, strict=True)
    ]
    return grid.take(~(note | repeated)), grid.rows[note], headers.rows[np.any(differing, axis=0)]


def _clock_in_title_only(grid: Grid, at: int) -> str:
    """A clock that a title names, if reading the times by it would move them."""
    # Not the clock of a title's own time, as in "saved at 12:00 UTC".
    named = CLOCK_NAME.search(re.sub(r"\d:\d\d\W*[A-Z]+", "", " ".join(grid.titles)))
    if not named or clock_of(grid.header[at]):
        return ""
    clock = clock_of(named[0]) or MARKET_TIME
    for value in grid.columns[at].values:
        with suppress(BadTime):
            if parse_time(value, clock) != parse_time(value):
                return named[0]
    return ""
