"""Any ordinary table, ours or another's: finds its times, tells long from wide, and picks its value columns."""

import re
from dataclasses import replace

from dasec_pipeline.formats.parsing.file_contents import Reading
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.parsing.numbers import is_missing, is_number
from dasec_pipeline.formats.parsing.rules import by_rule
from dasec_pipeline.formats.parsing.times import start_of
from dasec_pipeline.formats.parsing.wording import OF_A_DIRECTION, OF_A_NODE, spaced
from dasec_pipeline.formats.tables.grids import Cells, Grid
from dasec_pipeline.formats.tables.headings import (
    COLUMNS,
    END,
    OWN_VALUES,
    Heading,
    heading_key,
    is_time_heading,
    parse_heading,
    tables_headed,
    time_column,
)
from dasec_pipeline.formats.tables.long_tables import key_columns, kinds_named, read_long, with_sender_and_receiver
from dasec_pipeline.formats.tables.periods import with_a_row_for_each_period
from dasec_pipeline.formats.tables.row_times import NAME_THE_CLOCK
from dasec_pipeline.formats.tables.surroundings import Surroundings, other_contents, which_quantity
from dasec_pipeline.formats.tables.time_columns import holds_times, stated_clock, with_one_time_column
from dasec_pipeline.formats.tables.timed_rows import TimedRows
from dasec_pipeline.formats.tables.wide_tables import read_wide
from dasec_pipeline.market.tables import Table

_RESULT_COLUMNS = {"areaborder", "residualmw"}
_DIRECTION_KEYS = {"border", "from_zone", "to_zone", "pair"}


def read_table(reading: Reading, grid: Grid, names: Names) -> None:
    read_own_table(reading, grid, time_column(grid.header, names) or 0, names)


def read_own_table(reading: Reading, grid: Grid, time_at: int, names: Names, expected: Table | None = None) -> None:
    """`time_at` is where the header suggests that the times are. `expected` is the table that the caller says it is."""
    if _RESULT_COLUMNS & set(map(heading_key, grid.header)):
        reading.format = "a table of results"
        reading.leave_out("area exchanges, hub exchanges and residuals are results, not inputs", None)
        return
    grid, time_at = with_one_time_column(reading, with_a_row_for_each_period(grid), time_at)
    grid = with_sender_and_receiver(grid, names)
    found = key_columns(grid, time_at, names)
    positions = dict(found)
    others = (at for at in range(len(grid.header)) if at != time_at and at not in positions.values())
    headings = {at: parse_heading(grid.header[at], names) for at in others}
    long = bool(positions.keys() - {"level", "received_mw", "ramp_mw"})
    optional = _may_hold_optional_rows(reading, positions, list(headings.values()))
    reading.format = "a table with a row for each value" if long else "a table with a column for each series"
    if not expected and _is_left_out(reading, grid, time_at, list(headings.values()), optional):
        return
    rows = TimedRows(reading, grid, time_at, optional=optional)
    _check_time_heading(rows)
    if twice := sorted({name for name, at in found if positions[name] != at}):
        reading.refuse(f"the column {', '.join(twice)} comes twice; keep one", rows.days)
    elif long:
        for table, at in _value_columns(rows, positions, headings, expected).items():
            read_long(rows, table, positions | {table.values[0].name: at}, names)
    elif len(rows.seconds):
        read_wide(rows, time_at, positions.get("level"), names, expected)
    # With no day known, only a table that no day would miss stops them all. A text that lists our columns does not.
    if not expected and not (optional and any(map(_holds_numbers, grid.columns))):
        reading.remarks = [replace(each, blocking=False) if each.days is None else each for each in reading.remarks]


def _may_hold_optional_rows(reading: Reading, positions: dict[str, int], headings: list[Heading]) -> bool:
    """A day misses its net positions and prices by itself, but would publish without capacities or exchanges."""
    if _DIRECTION_KEYS & positions.keys() or any(len(heading.ends) == 2 for heading in headings):
        return True
    said = {table for heading in headings if not heading.other for table in heading.tables}
    return bool(said & set(OF_A_DIRECTION)) if said else reading.named_directed


def _is_left_out(reading: Reading, grid: Grid, time_at: int, headings: list[Heading], optional: bool) -> bool:
    time_heading = grid.header[time_at]
    if not (optional or is_time_heading(time_heading) or holds_times(time_heading, grid.columns[time_at])):
        reading.leave_out("it has no column of times; a table needs mtu_start and its other columns", None)
        return True
    own_layout = any(heading_key(heading.text) in OWN_VALUES for heading in headings)
    reason, sure = other_contents(reading, grid, headings, own_layout)
    if reason:
        remedy = by_rule('quantity = "..."')
        days = TimedRows.days_in(grid, time_at) or None
        reading.leave_out(f"{reason}; if it is an input, rename it or {remedy}", days, caution=optional and not sure)
    return bool(reason)


def _check_time_heading(rows: TimedRows) -> None:
    reading, heading = rows.reading, rows.grid.header[rows.at]
    if END.search(spaced(heading)):
        reading.refuse(f"{heading!r} seems to hold each MTU's end; give its start, as mtu_start", rows.days)
    elif not is_time_heading(heading) or "local" in heading.lower():
        if not is_time_heading(heading):
            reading.warn(f"no column is headed mtu_start, so {heading!r} was taken for it", rows.days)
        start = next(map(start_of, rows.grid.columns[rows.at].values), None)
        if re.search(r"(?i)lo[ck]al|[(\[]", heading) and start and not (start.tzinfo or stated_clock(reading, heading)):
            reading.warn(f"{heading!r} was read as market time; {NAME_THE_CLOCK}", rows.days, caution=True)


def _holds_numbers(cells: Cells) -> bool:
    return any(map(is_number, cells.values))


def _value_columns(
    rows: TimedRows, positions: dict[str, int], headings: dict[int, Heading], expected: Table | None
) -> dict[Table, int]:
    """Where a long table has the values of each of our tables. Says why if it has none."""
    reading, columns = rows.reading, rows.grid.columns
    directed = bool(_DIRECTION_KEYS & positions.keys())
    possible = (expected,) if expected else OF_A_DIRECTION if directed else OF_A_NODE
    keys = {at: heading_key(heading.text) for at, heading in headings.items()}
    ours = [
        table
        for table in tables_headed([key for key in keys.values() if key in OWN_VALUES])
        if expected in (None, table)
    ]
    numeric = {at for at in headings if _holds_numbers(columns[at]) or all(map(is_missing, columns[at].values))}
    candidates: dict[Table, list[int]] = {}
    for at, heading in headings.items():
        if len(heading.tables) == 1 and heading.is_quantity:
            table = heading.tables[0]
            named = keys[at] in COLUMNS and expected in (None, table) and (table in possible or not ours)
            # Beside a column of ours, others are the owner's notes.
            if table in ours or named or (at in numeric and table in possible and not ours):
                candidates.setdefault(table, []).append(at)
    unnamed = [at for at, heading in headings.items() if heading.is_any_value]
    if not candidates and len(unnamed) == 1:
        tables = [table for table in kinds_named(rows.grid)[1] if table in possible]
        said = expected or (None if tables else Surroundings(rows).table(possible))
        if not tables and not said:
            reading.refuse(which_quantity(possible), rows.days)
        return dict.fromkeys([said] if said else tables, unnamed[0])
    if not candidates:
        _say_why_no_values(rows, list(headings.values()), possible, ours=directed or "level" in positions)
    chosen = {}
    for table, places in candidates.items():
        ranks = {
            at: (bool(headings[at].unit_fault(table)), keys[at] not in OWN_VALUES, not headings[at].units)
            for at in places
        }
        best = [at for at in places if ranks[at] == min(ranks.values())]
        if len(best) > 1 and not ranks[best[0]][0]:
            both = " and ".join(repr(headings[at].text) for at in best)
            reading.refuse(f"the column {table.values[0].name} comes twice, as {both}; keep one", rows.days)
        else:
            chosen[table] = best[0]
    return chosen


def _say_why_no_values(rows: TimedRows, headings: list[Heading], possible: tuple[Table, ...], ours: bool) -> None:
    """A table that is laid out like ours stops its days. One that only has a zone column may be about anything."""
    if other := next((heading for heading in headings if heading.other), None):
        rows.reading.leave_out(f"it holds {other.other}", rows.days, other.text)
        return
    reason = f"no column holds the values; head it with one of: {', '.join(t.values[0].name for t in possible)}"
    if ours or heading_key(rows.grid.header[rows.at]) == "mtustart":
        rows.reading.refuse(reason, rows.days)
    else:
        rows.reading.leave_out(reason, rows.days, caution=rows.reading.named_directed)
