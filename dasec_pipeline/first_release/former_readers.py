"""Readers of the first release, on top of today's."""

from dasec_pipeline.formats.jao.replies import read_jao_reply
from dasec_pipeline.formats.parsing.collector import Collector
from dasec_pipeline.formats.parsing.file_contents import Reading
from dasec_pipeline.formats.parsing.json_values import parse_json
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.tables.grids import CellGrid
from dasec_pipeline.formats.tables.headings import ValueColumn, parse_heading
from dasec_pipeline.formats.tables.table_values import read_long_column, read_table
from dasec_pipeline.formats.tables.times.timed_rows import TimedRows
from dasec_pipeline.market.tables import Table


def read_jao(reading: Reading, content: bytes, names: Names) -> None:
    read_jao_reply(reading, parse_json(content), names)


def read_own_table(reading: Reading, grid: CellGrid, time_at: int, names: Names, expected: Table | None = None) -> None:
    read_table(reading, grid, names, expected)


def read_wide(rows: TimedRows, time_at: int, level_at: int | None, names: Names, expected: Table | None) -> None:
    read_table(rows.reading, rows.grid, names, expected)


def read_long(rows: TimedRows, table: Table, positions: dict[str, int], names: Names) -> None:
    needed = {name for name in table.key_names[1:] if name != "border"} - positions.keys()
    if needed and not (needed <= {"level", "name"} and "zone" in positions):
        rows.reading.refuse(f"the {table.name} table lacks the column {', '.join(sorted(needed))}; add it", rows.days)
        return
    at, collector = positions[table.values[0].name], Collector(rows.reading, names)
    read_long_column(rows, positions, ValueColumn(at, table, parse_heading(rows.grid.header[at], names), ""), collector)
    collector.close()
