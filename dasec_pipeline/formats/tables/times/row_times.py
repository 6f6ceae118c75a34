"""Each row's time, with a fault or a warning for each time that cannot be read or trusted."""

import re
from collections import Counter, defaultdict
from contextlib import suppress
from datetime import UTC, date, datetime, tzinfo
from itertools import pairwise

import numpy as np

from dasec_pipeline.formats.parsing.clocks import CITY, CLOCK_NAME, clock_of
from dasec_pipeline.formats.parsing.file_contents import NO_TIME, Reading, days_of, days_written
from dasec_pipeline.formats.parsing.numbers import is_missing, is_number
from dasec_pipeline.formats.parsing.rules import by_rule
from dasec_pipeline.formats.parsing.times import (
    BadTime,
    LongInterval,
    RepeatedHour,
    SkippedHour,
    month_first_days,
    parse_time,
    start_of,
)
from dasec_pipeline.formats.tables.grids import CellGrid, cell_text
from dasec_pipeline.market.clock import MARKET_TIME, day_start, delivery_day

SHOWN = 20  # faults of one kind, for each day
NAME_THE_CLOCK = "put the clock in the times' heading or the file's name, like `prices_UTC.csv`, or " + by_rule(
    'clock = "UTC"'
)
_HOUR = 3600


class RowTimes:
    """`seconds` is NO_TIME for a row that is not taken. For `export` and `optional`, see `TimedRows`."""

    def __init__(self, reading: Reading, grid: CellGrid, at: int, export: bool, optional: bool) -> None:
        self._reading, self._grid, self._at, self._export, self._optional = reading, grid, at, export, optional
        self._cells, self._stated = grid.columns[at], reading.clues.clock(grid.header[at])
        self._errors: dict[int, BadTime] = {}
        parsed = np.full((len(self._cells.values), 2), NO_TIME)
        for code, value in enumerate(self._cells.values):
            try:
                parsed[code] = parse_time(value, self._stated or MARKET_TIME)
            except BadTime as error:
                self._errors[code] = error
        self.seconds, self.minutes = parsed[self._cells.codes, 0], parsed[self._cells.codes, 1].astype("int16")
        if not export and self._has_month_first():
            self.seconds[:] = NO_TIME
            return
        self._settle_repeated_hours()
        bad = self._bad_rows()
        self._report(bad)
        if not self._stated:
            self._doubt_market_time(bad)
        if not self._stated and not any(start.tzinfo for start in map(start_of, self._cells.values[:1]) if start):
            self._doubt_starts()

    def _bad_rows(self) -> dict[int, BadTime]:
        """Not the spring hour that does not exist, where it is listed with no value."""
        rows = {int(row): self._errors[self._cells.codes[row]] for row in np.flatnonzero(self.seconds == NO_TIME)}
        others = [cells for at, cells in enumerate(self._grid.columns) if self._grid.header[at] and at != self._at]
        return {
            row: error
            for row, error in rows.items()
            if not isinstance(error, SkippedHour)
            or (not self._export and any(is_number(cells.values[cells.codes[row]]) for cells in others))
        }

    def _has_month_first(self) -> bool:
        other_days, fits_better = month_first_days(self._cells.values)
        days = days_of(self.seconds) | {error.day for error in self._errors.values() if error.day}
        if fits_better:
            reason = "the dates seem to have the month first, which is ambiguous; write them like 2026-04-21"
            self._reading.refuse(reason, days | other_days)
        elif other_days:
            # Several days that follow each other only when read day first leave little doubt.
            reason = "the dates were read day first; write them like 2026-04-21 to leave no doubt"
            self._reading.warn(reason, days | other_days, code="dates_day_first", caution=len(other_days) == 1)
        return fits_better

    def _settle_repeated_hours(self) -> None:
        """Takes the autumn hour as summer time and then as winter time, where a series has it twice in order."""
        repeated = {code: error for code, error in self._errors.items() if isinstance(error, RepeatedHour)}
        for hour in {error.first // _HOUR for error in repeated.values()}:
            codes = [code for code, error in repeated.items() if error.first // _HOUR == hour]
            near = np.flatnonzero(np.isin(self._cells.codes, codes) | (abs(self.seconds - hour * _HOUR) <= 3 * _HOUR))
            part = {at: cells.take(near) for at, cells in enumerate(self._grid.columns) if at != self._at}
            labels = [at for at, cells in part.items() if _labels_series(self._grid.header[at], cells.values)]
            # A net position may turn from import to export between the two hours.
            for keys in (labels, [at for at in labels if "direction" not in self._grid.header[at].lower()]):
                series = defaultdict(list)
                for place, row in enumerate(near):
                    error = repeated.get(self._cells.codes[row])
                    length = error.minutes if error else self.minutes[row]
                    series[length, *(part[at].codes[place] for at in keys)].append((int(row), error))
                for rows in series.values():
                    self._settle(rows)

    def _settle(self, rows: list[tuple[int, RepeatedHour | None]]) -> None:
        seen: Counter[int] = Counter()
        seconds = []
        for row, error in rows:
            seconds.append(error.first + _HOUR * seen[error.first] if error else self.seconds[row])
            seen.update([error.first] if error else [])
        if set(seen.values()) == {2} and (self._export or all(one < other for one, other in pairwise(seconds))):
            for (row, error), second in zip(rows, seconds, strict=True):
                if error and self.seconds[row] == NO_TIME:
                    self.seconds[row], self.minutes[row] = second, error.minutes

    def _report(self, bad: dict[int, BadTime]) -> None:
        reading, days = self._reading, days_of(self.seconds)
        if long := {error.day for error in bad.values() if isinstance(error, LongInterval) and error.day}:
            reason = "rows that last a day or more, or have a date and no time, are no MTUs"
            reading.leave_out(reason, long, caution=self._optional)
        written = {code: days_written(cell_text(self._cells.values[code])) for code in self._errors}
        shown: Counter[frozenset[date]] = Counter()
        undated = []
        for row, error in ((row, error) for row, error in bad.items() if not isinstance(error, LongInterval)):
            dates = written[self._cells.codes[row]]
            # A date with an unreadable time may, in UTC, belong to the next delivery day.
            near = {date.fromordinal(each.toordinal() + 1) for each in dates} & days
            stopped = frozenset([error.day]) if error.day else dates | near
            if not stopped and days:
                undated.append(self._grid.rows[row])
                continue
            shown[stopped] += 1
            if shown[stopped] <= SHOWN:
                reading.refuse(str(error), stopped, row=int(self._grid.rows[row]))
        for stopped, count in shown.items():
            if count > SHOWN:
                reading.refuse(f"{count - SHOWN} more rows have a time that cannot be read", stopped)
        if undated:
            reason = f"{len(undated)} rows with no date that can be read, from row {undated[0]}"
            reading.leave_out(reason, days, caution=self._optional)

    def _doubt_market_time(self, bad: dict[int, BadTime]) -> None:
        """Times with no offset are taken as market time, but the file may speak against that."""
        days = days_of(self.seconds) | {error.day for error in bad.values() if error.day}
        # Not the clock of a title's own time, as in "saved at 12:00 UTC".
        titles = re.sub(r"\d:\d\d\W*[A-Z]+", "", " ".join(self._grid.titles))
        named = dict.fromkeys(found[0] for pattern in (CLOCK_NAME, CITY) for found in pattern.finditer(titles))
        if other := next((name for name in named if self._moves(clock_of(name) or MARKET_TIME)), ""):
            self._reading.refuse(f"ambiguous: the title names {other}, and the times do not; {NAME_THE_CLOCK}", days)
            return
        evidence = ""
        if any(isinstance(error, SkippedHour) for error in bad.values()):
            evidence = "it has the spring hour that market time skips"
        elif self._has_repeated_hour_once(bad):
            evidence = "it has the autumn hour only once, which market time has twice"
        elif self._whole_days_in_utc():
            evidence = "it would hold whole delivery days only if its times were UTC"
        if evidence:
            doubt = f"its times have no offset and were read as market time, but {evidence}; {NAME_THE_CLOCK}"
            self._reading.warn(doubt, days, code="clock_assumed", caution=True)

    def _doubt_starts(self) -> None:
        """A table from 01:00 to 00:00 may well label each hour by its end."""
        seconds = np.unique(self.seconds[self.seconds != NO_TIME])
        if len(seconds) < 23 or self.minutes.max() > 0:
            return
        edges = (datetime.fromtimestamp(second, UTC) for second in (2 * seconds[0] - seconds[1], seconds[-1]))
        if all(edge == day_start(delivery_day(edge)) for edge in edges):
            doubt = "its times were read as each MTU's start in market time, but fit whole days only as each MTU's end"
            remedy = f"if they are ends, give the starts; if not, {NAME_THE_CLOCK}"
            self._reading.warn(f"{doubt}; {remedy}", days_of(self.seconds), code="clock_assumed", caution=True)

    def _moves(self, clock: tzinfo) -> bool:
        for value in self._cells.values:
            with suppress(BadTime):
                if parse_time(value, clock) != parse_time(value):
                    return True
        return False

    def _has_repeated_hour_once(self, bad: dict[int, BadTime]) -> bool:
        counts = Counter(error.first for error in bad.values() if isinstance(error, RepeatedHour))
        return any(count <= np.count_nonzero(self.seconds == first - _HOUR) for first, count in counts.items())

    def _whole_days_in_utc(self) -> bool:
        timed = np.flatnonzero(self.seconds != NO_TIME)
        if len(timed) < 23:
            return False
        rows = timed[[self.seconds[timed].argmin(), self.seconds[timed].argmax()]]
        starts = [start_of(self._cells.values[self._cells.codes[row]]) for row in rows]
        first, last = (start.replace(tzinfo=UTC) if start and not start.tzinfo else None for start in starts)
        if not first or not last:
            return False
        after = datetime.fromtimestamp((last.timestamp() // _HOUR + 1) * _HOUR, UTC)
        return all(edge == day_start(delivery_day(edge)) for edge in (first, after))


def _labels_series(heading: str, values: list[object]) -> bool:
    """Whether a column tells one series from another, as a zone does and a value or another time does not."""
    texts = (value for value in values if not (is_missing(value) or is_number(value) or start_of(value)))
    return "sequence" in heading.lower() or any(isinstance(value, str) for value in texts)
