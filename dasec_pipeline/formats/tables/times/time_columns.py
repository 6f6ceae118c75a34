"""Finds the columns that give a table's times, and makes one column of them."""

import re
from dataclasses import replace
from datetime import datetime, time, timedelta

from dasec_pipeline.formats.parsing.clocks import CLOCK_NAME, clock_of
from dasec_pipeline.formats.parsing.clues import FileClues
from dasec_pipeline.formats.parsing.numbers import is_missing, is_number
from dasec_pipeline.formats.parsing.times import BadTime, LongInterval, Span, parse_time, start_of
from dasec_pipeline.formats.parsing.wording import spaced
from dasec_pipeline.formats.tables.grids import CellGrid, Cells, cell_text
from dasec_pipeline.formats.tables.headings import heading_key
from dasec_pipeline.formats.tables.times.periods import dated_periods, period_number, time_of_day
from dasec_pipeline.formats.tables.times.time_headings import END, INDEX, names_a_time, time_key
from dasec_pipeline.market.clock import MARKET_TIME

_SAMPLE = 20  # distinct values, by which a column is judged
_HOUR = re.compile(r"(delivery)?(hours?(ending|ofday)?|he|ora|hora|stunde|heure)")
_PERIOD = re.compile(r"period[oe]|quarter(hour)?|qh|position|slot|mtu(number|index)")
_CLOCK = re.compile("tz|timezone|clock")
_NOT_DELIVERY = re.compile("updat|creat|publi|modif|fetch|retriev|download")


def holds_times(heading: str, cells: Cells) -> bool:
    """A number counts as a time only under a heading that says so."""
    sample = [value for value in cells.values[:_SAMPLE] if not is_missing(value)]
    named = names_a_time(END.sub("", spaced(heading))) or INDEX.fullmatch(time_key(heading))
    times = [value for value in sample if (named or not is_number(value)) and start_of(value)]
    return 2 * len(times) >= len(sample) > 0


def may_hold_times(heading: str, cells: Cells) -> bool:
    """Also times that cannot be read."""
    written = (cell_text(value) for value in cells.values[:_SAMPLE] if not is_number(value))
    return names_a_time(heading) or holds_times(heading, cells) or any(sum(map(str.isdigit, t)) > 5 for t in written)


def with_one_time_column(clues: FileClues, grid: CellGrid, guess: int) -> tuple[CellGrid, int]:
    """The grid with each row's whole time in one column, and that column's place. Its other time columns are gone."""
    grid = _with_date_in_one_column(grid)
    keys = [time_key(heading) for heading in grid.header]
    timed = [at for at, heading in enumerate(grid.header) if holds_times(heading, grid.columns[at])]
    ends = [at for at in timed if END.search(spaced(grid.header[at]))]
    starts = [at for at in timed if at not in ends and not _NOT_DELIVERY.search(keys[at])]
    if "mtustart" in keys and not _is_period(grid, keys.index("mtustart")):
        starts = [keys.index("mtustart")]
    if not starts:
        return grid, ends[0] if ends else min(guess, len(keys) - 1)
    at = min(starts, key=lambda at: _rank(grid.header[at], grid.columns[at]))
    heading, cells = grid.header[at], grid.columns[at]
    heading, grid = _with_clock_column(heading, grid)
    periods = [other for other in range(len(keys)) if other not in (at, *timed) and _is_period(grid, other)]
    if closed := [other for other in periods if _closes(cells, grid.columns[other])]:
        cells = dated_periods(_dates_ended(cells), grid.columns[closed[0]], MARKET_TIME, hourly=False)
    elif _all_midnight(cells) and periods:
        period_at = max(periods, key=lambda other: _fineness(grid.columns[other]))
        if named := None if clock_of(heading) else CLOCK_NAME.search(grid.header[period_at].upper()):
            heading = f"{heading} ({named[0]})"
        if END.search(grid.header[period_at]) and any(map(time_of_day, grid.columns[period_at].values)):
            heading = grid.header[period_at]  # so that it is refused as each MTU's end
        clock = clues.clock(heading) or MARKET_TIME
        cells = dated_periods(cells, grid.columns[period_at], clock, bool(_HOUR.fullmatch(keys[period_at])))
    elif _all_midnight(cells) and keys[at] != "mtustart" and not ends:
        cells = _whole_days(cells)
    elif end := [other for other in ends if _is_end_of(grid, other, at)]:
        cells = _intervals(cells, grid.columns[end[0]])
    closing = [other for other, key in enumerate(keys) if periods and END.fullmatch(key)]  # beside a date and a start
    kept = [other for other in range(len(keys)) if other == at or other not in (*timed, *periods, *closing)]
    header = [heading if other == at else grid.header[other] for other in kept]
    columns = [cells if other == at else grid.columns[other] for other in kept]
    return replace(grid, header=header, columns=columns), kept.index(at)


def _with_clock_column(heading: str, grid: CellGrid) -> tuple[str, CellGrid]:
    """A `timezone` column with one clock joins the times' heading. Several count as titles do."""
    columns = (
        cells for text, cells in zip(grid.header, grid.columns, strict=True) if _CLOCK.fullmatch(heading_key(text))
    )
    clocks = {text for cells in columns for text in map(cell_text, cells.values) if clock_of(text)}
    if len(clocks) == 1 and not clock_of(heading):
        return f"{heading} ({clocks.pop()})", grid
    return heading, replace(grid, titles=(*grid.titles, *sorted(clocks)))


def _rank(heading: str, cells: Cells) -> tuple[bool, ...]:
    """Lowest for the column that says most: a time of day, under a heading for times, on a clock that is stated."""
    offsets = any(start.tzinfo for start in map(start_of, cells.values[:_SAMPLE]) if start)
    numbers = any(map(is_number, cells.values[:_SAMPLE]))
    named = names_a_time(heading)
    return numbers and not named, _all_midnight(cells), not named, not (offsets or "UTC" in heading.upper())


def _all_midnight(cells: Cells) -> bool:
    return all(start.time() == time() for start in map(start_of, cells.values) if start)


def _is_period(grid: CellGrid, at: int) -> bool:
    heading, sample = grid.header[at], grid.columns[at].values[:_SAMPLE]
    named = names_a_time(heading) or _HOUR.fullmatch(time_key(heading)) or _PERIOD.fullmatch(time_key(heading))
    readable = any(time_of_day(cell) or period_number(cell) is not None for cell in sample)
    return bool(named) and time_key(heading) != "day" and readable


def _closes(stamps: Cells, periods: Cells) -> bool:
    """Whether the first row's stamp is the end of its period, as 00:15 is of `00:00 - 00:15`."""
    stamp, period = start_of(stamps.values[0]), cell_text(periods.values[0]).strip()
    return bool(stamp and time_of_day(period) and re.search(rf"[-\u2013]\s*0?{stamp.hour}:{stamp:%M}", period))


def _dates_ended(stamps: Cells) -> Cells:
    """A day's last stamp is the next day's 00:00, or its own 24:00."""
    ends = [start_of(value) for value in stamps.values]
    pairs = zip(ends, map(cell_text, stamps.values), strict=True)
    return Cells(stamps.codes, [(end - timedelta(minutes=1)).date() if end else text[:10] for end, text in pairs])


def _fineness(cells: Cells) -> tuple[int, bool]:
    return len(cells.values), any(map(time_of_day, cells.values[:_SAMPLE]))


def _is_end_of(grid: CellGrid, end_at: int, at: int) -> bool:
    heading = grid.header[end_at]
    rest = END.sub("", spaced(heading))
    if (time_key(rest) not in ("", "delivery") and not names_a_time(rest)) or (
        clock_of(heading) not in (None, clock_of(grid.header[at]))
    ):
        return False
    if time_key(grid.header[at]) != "mtustart":
        return True
    # Our own tables may have any other column, so there it must prove to be the MTU's end.
    try:
        parse_time(Span("", *(grid.columns[place].values[grid.columns[place].codes[0]] for place in (at, end_at))))
    except BadTime:
        return False
    return True


def _intervals(starts: Cells, ends: Cells) -> Cells:
    codes, pairs = starts.paired(ends)
    both = ((starts.values[one], ends.values[other]) for one, other in pairs)
    return Cells(codes, [Span(f"{a} - {b}", a, b) if start_of(a) and not is_missing(b) else a for a, b in both])


def _whole_days(cells: Cells) -> Cells:
    """Dates with no hour beside them. One row that is written with its time may still be a day's first MTU."""
    starts = [start_of(value) for value in cells.values]
    dated = [value for value, start in zip(cells.values, starts, strict=True) if start]
    if len(dated) == 1 and (isinstance(dated[0], datetime) or ":" in cell_text(dated[0])):
        return cells
    values = (
        Span(cell_text(value), LongInterval(f"{cell_text(value)!r} has no time of day", start.date()))
        if start
        else value
        for value, start in zip(cells.values, starts, strict=True)
    )
    return Cells(cells.codes, list(values))


def _with_date_in_one_column(grid: CellGrid) -> CellGrid:
    """Joins columns headed year, month and day, unless another column holds the times."""
    keys = [time_key(heading) for heading in grid.header]
    places = [keys.index(key) for key in ("year", "month", "day") if key in keys]
    if len(places) < 3 or any(map(holds_times, grid.header, grid.columns)):
        return grid
    dates, *others = (grid.columns[at] for at in places)
    for cells in others:
        codes, pairs = dates.paired(cells)
        dates = Cells(
            codes, [f"{cell_text(dates.values[a])}-{cell_text(cells.values[b])}".strip("-") for a, b in pairs]
        )
    kept = [at for at in range(len(keys)) if at not in places]
    return replace(
        grid, header=["date", *(grid.header[at] for at in kept)], columns=[dates, *(grid.columns[at] for at in kept)]
    )
