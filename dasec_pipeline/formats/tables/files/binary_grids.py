"""Workbooks and Parquet files, read into grids."""

import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from dasec_pipeline.formats.parsing import size_limits
from dasec_pipeline.formats.parsing.file_contents import Unreadable
from dasec_pipeline.formats.parsing.size_limits import megabytes
from dasec_pipeline.formats.tables.files.header_rows import (
    HEADER_WITHIN,
    HeaderTest,
    count_data_rows,
    header_row,
    with_whole_header,
)
from dasec_pipeline.formats.tables.grids import CellGrid, cell_text, check_size, frame_grid, grid_of

_SHEET_ROWS = 2**20


def sheet_grids(content: bytes, is_header: HeaderTest) -> Iterator[tuple[str, CellGrid | None]]:
    for name, numbered in _sheets(content):
        rows = list(numbered.values())
        at = header_row((int(is_header(row)), row) for row in rows[:HEADER_WITHIN])
        if at is None:
            yield name, None
            continue
        above = " ".join(cell_text(cell) for row in rows[:at] for cell in row)
        grid = grid_of(rows[at], pd.DataFrame(rows[at + 1 :], dtype=object), at + 1, (above, name), decimal_point=True)
        grid = replace(grid, rows=np.array(list(numbered))[grid.rows], rows_above=count_data_rows(rows[:at]))
        yield name, with_whole_header(grid)


def _sheets(content: bytes) -> Iterator[tuple[str, dict[int, Sequence[object]]]]:
    """The rows that hold a value, by their number, each up to its last value. Formatted empty cells cost nothing."""
    import openpyxl

    # openpyxl has no error of its own for a damaged workbook.
    damage = (zipfile.BadZipFile, zlib.error, SyntaxError, LookupError, ValueError, TypeError, OSError, EOFError)
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = []
            for sheet in openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                rows: dict[int, Sequence[object]] = {}
                width = 0
                for number, row in enumerate(sheet.iter_rows(values_only=True), start=1):
                    if number > _SHEET_ROWS:
                        raise ValueError(f"it has a row past {_SHEET_ROWS:,}, which is a sheet's last")
                    if filled := len(row) - row.count(None):
                        places = (at for at, cell in enumerate(row) if cell is not None)
                        rows[number] = row[: next(islice(places, filled - 1, None)) + 1]
                        width = max(width, len(rows[number]))
                        check_size(len(rows), width)
                sheets += [(sheet.title, rows)] if rows else []
    except (*damage, RuntimeError) as error:
        raise Unreadable(f"the workbook is damaged: {error}") from error
    yield from sheets


def parquet_grid(content: bytes) -> CellGrid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        metadata = pq.read_metadata(pa.BufferReader(content))
        check_size(metadata.num_rows, metadata.num_columns)
        if (
            sum(metadata.row_group(at).total_byte_size for at in range(metadata.num_row_groups))
            > size_limits.UNZIPPED_BYTES
        ):
            raise Unreadable(f"it unpacks to more than the limit of {megabytes(size_limits.UNZIPPED_BYTES)}")
        table = pq.ParquetFile(pa.BufferReader(content), read_dictionary=metadata.schema.names).read()
        table.validate(full=True)
        flat = [at for at, column in enumerate(table.schema) if not pa.types.is_nested(column.type)]
        frame = table.select(flat).replace_schema_metadata().to_pandas()
        return frame_grid(frame.rename(columns=lambda name: re.sub(r"^__index_level_\d+__$", "index", name)))
    except (pa.ArrowException, OSError, ValueError, OverflowError, KeyError) as error:
        raise Unreadable(f"the Parquet file is damaged: {error}") from error
