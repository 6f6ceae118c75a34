"""Exchanges between areas or hubs. They have no public format, so they come in the layout that we publish."""

from collections.abc import Sequence
from functools import partial

from dasec_pipeline.formats.parsing.file_contents import Reading
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.tables.grids import CellGrid
from dasec_pipeline.formats.tables.headings import heading_key
from dasec_pipeline.formats.tables.times.timed_rows import TimedRows
from dasec_pipeline.market.tables import GIVEN_EXCHANGES, Table


def is_result_header(cells: Sequence[object], table: Table) -> bool:
    return set(map(heading_key, table.column_names[:-1])) <= set(map(heading_key, cells))


def read_result_table(reading: Reading, grid: CellGrid, names: Names, table: Table) -> None:
    """The rows take the columns of the zones' exchanges, so that one comparison serves every level."""
    keys = [heading_key(heading) for heading in grid.header]
    pairs = zip(table.column_names, GIVEN_EXCHANGES.column_names, strict=True)
    at = {name: keys.index(heading_key(own)) for own, name in pairs if heading_key(own) in keys}
    rows = TimedRows(reading, grid, at["mtu_start"])
    values = [name for name in ("sent_mw", "received_mw") if name in at]
    numbers = dict(zip(values, rows.numbers(at[name] for name in values), strict=True))
    find = partial(names.find, table.key_names[-1].removeprefix("to_"))
    ends = {
        end: rows.grid.columns[at[end]].texts(lambda text: find(text) or text.strip())
        for end in ("from_zone", "to_zone")
    }
    frame = rows.series(numbers["sent_mw"]).drop(columns="value")
    reading.add(GIVEN_EXCHANGES, frame.assign(border=rows.grid.columns[at["border"]].texts(), **ends, **numbers))
