"""CSV, xlsx and Parquet files, each read into a grid."""

import csv
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pandas as pd

from dasec_pipeline.formats.parsing import size_limits
from dasec_pipeline.formats.parsing.file_contents import Unreadable
from dasec_pipeline.formats.parsing.size_limits import megabytes
from dasec_pipeline.formats.parsing.times import days_mentioned
from dasec_pipeline.formats.tables.grids import Grid, cell_text, frame_grid, grid_of
from dasec_pipeline.market.clock import days_between

HEADER_WITHIN = 50  # rows
HeaderTest = Callable[[Sequence[Any]], bool]


def csv_grid(content: bytes, is_header: HeaderTest) -> Grid | None:
    offset = 0
    lines = content[: size_limits.MEGABYTE].splitlines(keepends=True)[:HEADER_WITHIN]
    for number, line in enumerate(lines, start=1):
        text = line.decode(errors="replace").rstrip("\r\n")[: csv.field_size_limit()]
        splits = [(next(csv.reader([text], delimiter=mark, skipinitialspace=True), []), mark) for mark in ",;\t|"]
        if fitting := [(cells, mark) for cells, mark in splits if is_header(cells)]:
            header, mark = max(fitting, key=lambda split: len(split[0]))
            body = _csv_body(content[offset + len(line) :], mark, len(header))
            titles = (content[:offset].decode(errors="replace"),)
            return grid_of(header, body, number + 1, titles, decimal_point=mark == ",")
        offset += len(line)
    return None


def _csv_body(body: bytes, mark: str, header_width: int) -> pd.DataFrame:
    body = body.rstrip(b"\x1a")
    if b"\n" not in body:
        body = body.replace(b"\r", b"\n")
    length = body.count(b"\n")
    separator = mark.encode()
    try:
        _check_size(length, header_width)
        width = max(header_width, 1 + max((line.count(separator) for line in io.BytesIO(body)), default=0))
        _check_size(length, width)
    except Unreadable as error:
        days = days_mentioned(body[: size_limits.MEGABYTE] + b"\n" + body[-size_limits.MEGABYTE :])
        raise Unreadable(str(error), days_between(min(days), max(days)) if days else ()) from error
    try:
        if b"\0" in body:
            raise pd.errors.ParserError("it holds zero bytes, as a file does that was not written to its end")
        # The added first line tells the parser the width, whatever the first row has.
        return pd.read_csv(
            io.BytesIO(separator * (width - 1) + b"\n" + body),
            sep=mark,
            header=None,
            dtype=object if length < 100_000 else "category",
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            encoding_errors="replace",
        ).iloc[1:]
    except pd.errors.ParserError as error:
        cause = "a quotation mark is never closed" if "EOF inside string" in str(error) else str(error).strip()
        raise Unreadable(f"the table is damaged: {cause}", days_mentioned(body)) from error


def sheet_grids(content: bytes, is_header: HeaderTest) -> Iterator[tuple[str, Grid | None]]:
    for name, rows in _sheets(content):
        at = next((at for at, row in enumerate(rows[:HEADER_WITHIN]) if is_header(row)), None)
        if at is None:
            if any(cell is not None for row in rows for cell in row):
                yield name, None
            continue
        body = pd.DataFrame(rows[at + 1 :], dtype=object)
        above = " ".join(cell_text(cell) for row in rows[:at] for cell in row)
        yield name, grid_of(rows[at], body, at + 2, (above, name), decimal_point=True)


def _sheets(content: bytes) -> Iterator[tuple[str, list[tuple[Any, ...]]]]:
    import openpyxl

    # openpyxl has no error of its own for a damaged workbook.
    damage = (zipfile.BadZipFile, zlib.error, SyntaxError, LookupError, ValueError, TypeError, OSError, EOFError)
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = []
            for sheet in openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                rows: list[tuple[Any, ...]] = []
                width = 0
                for row in sheet.iter_rows(values_only=True):
                    rows.append(row)
                    width = max(width, len(row))
                    _check_size(len(rows), width)
                sheets.append((sheet.title, rows))
    except (*damage, RuntimeError) as error:
        raise Unreadable(f"the workbook is damaged: {error}") from error
    yield from sheets


def parquet_grid(content: bytes) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        metadata = pq.read_metadata(pa.BufferReader(content))
        _check_size(metadata.num_rows, metadata.num_columns)
        if (
            sum(metadata.row_group(at).total_byte_size for at in range(metadata.num_row_groups))
            > size_limits.UNZIPPED_BYTES
        ):
            raise Unreadable(f"it unpacks to more than the limit of {megabytes(size_limits.UNZIPPED_BYTES)}")
        table = pq.ParquetFile(pa.BufferReader(content), read_dictionary=metadata.schema.names).read()
        table.validate(full=True)
        flat = [at for at, column in enumerate(table.schema) if not pa.types.is_nested(column.type)]
        frame = table.select(flat).replace_schema_metadata().to_pandas()
        return frame_grid(frame.rename(columns=lambda name: re.sub(r"^__index_level_0__$", "index", name)))
    except (pa.ArrowException, OSError, ValueError, OverflowError, KeyError) as error:
        raise Unreadable(f"the Parquet file is damaged: {error}") from error


def _check_size(rows: int, columns: int) -> None:
    sizes = (
        (rows, size_limits.ROWS, "rows"),
        (columns, size_limits.COLUMNS, "columns"),
        (rows * columns, size_limits.CELLS, "cells"),
    )
    for size, limit, word in sizes:
        if size > limit:
            raise Unreadable(f"it has more than the limit of {limit:,} {word}; split it")
