"""Our own four tables: tells long from wide, and refuses a header that fits neither."""

import re
from dataclasses import replace

from dasec_pipeline.formats.parsing.file_contents import Reading
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.tables.grids import Grid, cell_text
from dasec_pipeline.formats.tables.headings import (
    ARROW,
    COLUMNS,
    heading_key,
    is_time_heading,
    quantities,
    tables_headed,
)
from dasec_pipeline.formats.tables.long_tables import read_long
from dasec_pipeline.formats.tables.timed_rows import TimedRows
from dasec_pipeline.formats.tables.wide_tables import read_wide
from dasec_pipeline.market.tables import CAPACITIES, GIVEN_EXCHANGES, INPUT_TABLES, Table

_RESULT_COLUMNS = {"areaborder", "residualmw"}
_END = re.compile(r"(?<![a-z])(?i:end|until|stop)|End(?![a-z])")


def read_own_table(reading: Reading, grid: Grid, time_at: int, names: Names, expected: Table | None = None) -> None:
    """`expected` is the table that the caller says it is."""
    keys = [heading_key(heading) for heading in grid.header]
    if _RESULT_COLUMNS & set(keys):
        reading.format = "a table of results"
        reading.leave_out("area exchanges, hub exchanges and residuals are results, not inputs", None)
        return
    rows, time_heading = TimedRows(reading, grid, time_at), grid.header[time_at]
    if _END.search(time_heading):
        reading.refuse(f"{time_heading!r} seems to hold each MTU's end; give its start, as mtu_start", rows.days)
    elif not is_time_heading(time_heading):
        reading.warn(f"no column is headed mtu_start, so {time_heading!r} was taken for it", rows.days)
    found = [(COLUMNS[key], at) for at, key in enumerate(keys) if key in COLUMNS and at != time_at]
    positions = dict(found)
    tables = [table for table in tables_headed(keys[:time_at] + keys[time_at + 1 :]) if expected in (None, table)]
    reading.format = "a table with a row for each value" if tables else "a table with a column for each series"
    if twice := sorted({name for name, at in found if positions[name] != at}):
        reading.refuse(f"the column {', '.join(twice)} comes twice; keep one", rows.days)
    elif tables:
        for table in tables:
            read_long(rows, table, positions, names)
    elif set(positions) - {"level"}:
        wanted = ", ".join(table.values[0].name for table in ([expected] if expected else INPUT_TABLES))
        reading.refuse(f"no column holds the values; head it with one of: {wanted}", rows.days)
    elif len(rows.seconds):
        read_wide(rows, time_at, positions.get("level"), names, expected)
    if not expected and not _may_hold_optional_rows(grid):
        reading.remarks = [
            replace(remark, blocking=False) if remark.days is None else remark for remark in reading.remarks
        ]


def _may_hold_optional_rows(grid: Grid) -> bool:
    """A day misses its net positions and prices by itself, but would publish without capacities or exchanges.

    So only these stop every day when none of their days is known. A text that merely lists the columns does not.
    """
    headings = " ".join(grid.header)
    directed = (
        ARROW.search(headings)
        or {CAPACITIES, GIVEN_EXCHANGES} & set(quantities(headings))
        or "border" in headings.lower()
    )
    values = (cell_text(value).strip() for cells in grid.columns for value in cells.values)
    return bool(directed) and any(re.fullmatch(r"-?\d[\d.,]*", value) for value in values)
