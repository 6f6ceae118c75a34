"""Times that are written as a date in one column, and an hour or a period of the day in another or in the header."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta, tzinfo

import numpy as np
import pandas as pd

from dasec_pipeline.formats.parsing.times import BadTime, Span, start_of
from dasec_pipeline.formats.tables.grids import CellGrid, Cells, cell_text
from dasec_pipeline.market.clock import RESOLUTIONS

_NUMBER = re.compile(r"(?:h|hour ?)?(\d{1,3})(?:[ab]|[.,]0+)?", re.I)  # the repeated hour may be 3A and 3B
_QUARTER = re.compile(r"(?:h|hour ?)(0?[1-9]|[12]\d)[ab]? ?q([1-4])", re.I)
_TIME_OF_DAY = re.compile(
    r"(\d\d?:\d\d(?::\d\d)?(?: ?[AP]M)?)(?:\s*[-\u2013]\s*\d\d?:\d\d(?::\d\d)?)?( ?\(?[A-Z]+\)?|\+[\d:]+)?"
)
_HOUR_RANGE = re.compile(r"(\d\d?)\s*[-\u2013]\s*\d\d?")
_DAY_MINUTES = 24 * 60


def period_number(cell: object) -> int | None:
    if found := _QUARTER.fullmatch(text := cell_text(cell).strip()):
        return 4 * (int(found[1]) - 1) + int(found[2])
    found = _NUMBER.fullmatch(text)
    return int(found[1]) if found else None


def time_of_day(cell: object) -> str:
    """The start of `00:15`, `00:15 - 00:30` or `00 - 01`, or nothing."""
    text = cell_text(cell).strip()
    if found := _TIME_OF_DAY.fullmatch(text):
        return found[1] + (found[2] or "")
    return f"{found[1]}:00" if (found := _HOUR_RANGE.fullmatch(text)) else ""


def period_columns(header: Sequence[str]) -> list[int]:
    """Those headed with the hours or periods of a day, in a table that has a row for each day."""
    places = [at for at, text in enumerate(header) if period_number(text) is not None or time_of_day(text)]
    labels = {header[at] for at in places}
    return places if len(labels) == len(places) and 23 <= len(places) <= 100 else []


def with_a_row_for_each_period(grid: CellGrid) -> CellGrid:
    """Empty cells give no row, as the column of the repeated hour is empty on all other days."""
    places = period_columns(grid.header)
    if not places or any(start.time() != time() for start in map(start_of, grid.columns[0].values) if start):
        return grid
    kept = [at for at in range(len(grid.header)) if at not in places]
    cells = np.column_stack([grid.columns[at].map(lambda value: value) for at in places]).ravel()
    values = Cells.of(pd.Series(cells, dtype=object))
    periods = Cells(np.tile(np.arange(len(places), dtype="int32"), len(grid.rows)), [grid.header[at] for at in places])
    others = [Cells(grid.columns[at].codes.repeat(len(places)), grid.columns[at].values) for at in kept]
    header = [*(grid.header[at] for at in kept), "period", "value"]
    long = replace(grid, header=header, columns=[*others, periods, values], rows=grid.rows.repeat(len(places)))
    return long.take(values.filled())


def dated_periods(dates: Cells, periods: Cells, clock: tzinfo, hourly: bool) -> Cells:
    """Each row's time. `hourly` is for a heading that says hours. A cell that is no date stays as it is."""
    days = [start.date() if (start := start_of(cell)) else None for cell in dates.values]
    codes, pairs = dates.paired(periods)
    numbers: dict[date, set[int]] = defaultdict(set)
    for date_at, period_at in pairs:
        if (day := days[date_at]) and (number := period_number(periods.values[period_at])) is not None:
            numbers[day].add(number)
    numbering = _Numbering(numbers, clock, hourly)
    times: list[object] = []
    for date_at, period_at in pairs:
        day, period = days[date_at], periods.values[period_at]
        written = f"{cell_text(dates.values[date_at])} {cell_text(period)}".strip()
        if day is None:
            times.append(dates.values[date_at])
        elif (number := period_number(period)) is not None:
            times.append(Span(written, *numbering.interval(day, number)))
        elif face := time_of_day(period):
            times.append(Span(written, f"{day} {face}"))
        else:
            times.append(Span(written, BadTime(f"{written!r} has no hour or period that can be read", day)))
    return Cells(codes, times)


class _Numbering:
    """How a table numbers its periods: from 0 or 1, how long they are, and by count or by the clock's face."""

    def __init__(self, numbers: dict[date, set[int]], clock: tzinfo, hourly: bool) -> None:
        self._clock, self._first = clock, 0 if any(0 in used for used in numbers.values()) else 1
        self._counts = {day: max(used) - self._first + 1 for day, used in numbers.items()}
        self._minutes = {day: self._fitting(day, self._length(day), _DAY_MINUTES) for day in numbers}
        shown = set(self._minutes.values()) - {0} or ({60} if hourly and not self._first else set())
        # An ordinary day that is not whole follows the others, if they agree.
        for day in (day for day in numbers if not self._minutes[day] and len(shown) == 1):
            if self._length(day) == _DAY_MINUTES and self._counts[day] * min(shown) < _DAY_MINUTES:
                self._minutes[day] = min(shown)

    def _midnight(self, day: date) -> datetime:
        return datetime.combine(day, time(), self._clock).astimezone(UTC)

    def _length(self, day: date) -> int:
        return (self._midnight(day + timedelta(days=1)) - self._midnight(day)) // timedelta(minutes=1)

    def _fitting(self, day: date, *lengths: int) -> int:
        return next((minutes for minutes in RESOLUTIONS if self._counts[day] * minutes in lengths), 0)

    def interval(self, day: date, number: int) -> tuple[datetime | BadTime, datetime | None]:
        if not (minutes := self._minutes[day]):
            last = self._counts[day] + self._first - 1
            reason = f"the periods of {day} end at {last}, which is no whole day, so their times are unknown"
            return BadTime(f"{reason}; supply the whole day, or give each period's start", day), None
        by_count = self._counts[day] * minutes == self._length(day)
        midnight = self._midnight(day) if by_count else datetime.combine(day, time())
        start = midnight + timedelta(minutes=minutes * (number - self._first))
        return start, start + timedelta(minutes=minutes)
