"""OMIE's day-ahead prices, `marginalpdbc_YYYYMMDD.1`: a table with a fixed layout and no header."""

import re

from dasec_pipeline.formats.parsing.file_contents import Reading, Unreadable, days_written
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.tables.files.csv_grids import csv_grid
from dasec_pipeline.formats.tables.table_values import read_table

_MARK = re.compile(rb'\s*"?MARGINALPDBC(?:PT)?"?[;,\t]*', re.I)
_HEADER = b"year;month;day;period;PT price (EUR/MWh);ES price (EUR/MWh)"


def is_omie_file(text: bytes) -> bool:
    return bool(_MARK.match(text))


def read_omie_file(reading: Reading, text: bytes, names: Names) -> None:
    body = _MARK.sub(b"", text).replace(b'"', b"")
    if b";" not in body:  # saved again from a spreadsheet
        body = body.replace(b"\t" if b"\t" in body else b",", b";")
    body = body.rstrip(b" \t\r\n;\x1a")
    # Cut after 24 or 48 periods, a day of quarter-hours would pass for a whole day of longer ones.
    if not body.endswith(b"*"):
        days = days_written(body.decode(errors="replace").replace(";", "-"))
        raise Unreadable("it is cut short: OMIE's files end with a line that holds `*`", days)
    if grid := csv_grid(_HEADER + body.replace(b"*", b""), lambda cells: cells[:1] == ["year"]):
        read_table(reading, grid, names, known="it has the layout of OMIE")
    reading.format = "OMIE's prices"
