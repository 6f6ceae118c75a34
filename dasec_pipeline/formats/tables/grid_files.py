"""CSV, xlsx, Parquet and JSON files, each read into a grid."""

import csv
import io
import json
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np
import pandas as pd

from dasec_pipeline.formats.parsing import size_limits
from dasec_pipeline.formats.parsing.file_contents import Unreadable
from dasec_pipeline.formats.parsing.json_values import Json
from dasec_pipeline.formats.parsing.numbers import is_number, parse_number
from dasec_pipeline.formats.parsing.size_limits import megabytes
from dasec_pipeline.formats.parsing.times import days_mentioned, start_of
from dasec_pipeline.formats.tables.grids import CellGrid, cell_text, frame_grid, grid_of
from dasec_pipeline.formats.tables.header_rows import (
    HEADER_WITHIN,
    HeaderTest,
    count_data_rows,
    header_row,
    with_whole_header,
)
from dasec_pipeline.market.clock import days_between

_SHEET_ROWS = 2**20
_TAIL = 2**16  # bytes, by which a table's last line is judged


def csv_grid(content: bytes, is_header: HeaderTest) -> CellGrid | None:
    lines = content[: size_limits.MEGABYTE].splitlines(keepends=True)[:HEADER_WITHIN]

    def best_split(line: bytes) -> tuple[int, list[str], str]:
        splits = ((_split(line, mark), mark) for mark in ",;\t|")
        return max(((int(is_header(cells)), cells, mark) for cells, mark in splits), key=lambda s: (s[0], len(s[1])))

    at = header_row(best_split(line)[:2] for line in lines)
    if at is None:
        return None
    _, header, mark = best_split(lines[at])
    titles = b"".join(lines[:at])
    body = _csv_body(content[len(titles) + len(lines[at]) :], mark, len(header))
    grid = grid_of(header, body, at + 2, (titles.decode(errors="replace"),), decimal_point=mark == ",")
    rows_above = count_data_rows(_split(line, mark) for line in lines[:at])
    return replace(with_whole_header(grid), cut=_sign_of_a_cut(content, mark), rows_above=rows_above)


def headless_series(content: bytes) -> CellGrid | None:
    """A time and a value on each line and no header, as pandas writes a Series with `header=False`."""
    first = _split(next(iter(content[:200].splitlines()), b""), ",")
    if len(first) != 2 or is_number(first[0]) or not (start_of(first[0]) and is_number(first[1])):
        return None
    grid = grid_of(["time", "value"], _csv_body(content, ",", 2), 1, (), decimal_point=True)
    return replace(grid, cut=_sign_of_a_cut(content, ","))


def _split(line: bytes, mark: str) -> list[str]:
    text = line.decode(errors="replace").rstrip("\r\n")[: csv.field_size_limit()]
    return next(csv.reader([text], delimiter=mark, skipinitialspace=True), [])


def _sign_of_a_cut(content: bytes, mark: str) -> str:
    """A transfer that broke off leaves a last line with no line end, and less in it than in the lines before."""
    if content.endswith((b"\n", b"\r")):
        return ""
    *before, last = [_split(line, mark) for line in content[-_TAIL:].splitlines()[1:]] or [[]]
    if not before or not re.search(r"\d", "".join(last[:2])):
        return ""
    if len(last) < min(len(cells) for cells in before[-20:]):
        return "fewer cells than the others"
    above, cell = [cells[: len(last)] for cells in before if len(cells) >= len(last)], last[-1].strip()
    numbered = [cells for cells in above if is_number(cells[-1])]
    if not numbered or (not is_number(cell) and (cell not in ("", "-") or any(c[-1].strip() == cell for c in above))):
        return ""
    if not is_number(cell) or _decimals(cell) < min(_decimals(cells[-1].strip()) for cells in numbered):
        return f"its last value {cell!r} has fewer decimals than the others"
    series = [cells for cells in numbered if _labels(cells) == _labels(last)] or numbered
    sizes = [abs(parse_number(cells[-1], "." if "." in cells[-1] else ",")) for cells in (*series, last)]
    # A lost digit leaves about a tenth, and never a zero. A series that falls like that elsewhere proves nothing.
    *earlier, fallen = (0 < later <= value / 5 for value, later in pairwise(sizes))
    if fallen and not _decimals(cell) and sum(earlier) <= len(earlier) / 50:
        return f"its last value {cell!r} is a fraction of the one before"
    return ""


def _labels(cells: list[str]) -> list[str]:
    """What tells the series of a long table apart."""
    return [cell for cell in cells[:-1] if not (is_number(cell) or (":" in cell[-7:] and cell[:1].isdigit()))]


def _decimals(number: str) -> int:
    found = re.search(r"[.,](\d+)$", number)
    return len(found[1]) if found else 0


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
                        _check_size(len(rows), width)
                sheets += [(sheet.title, rows)] if rows else []
    except (*damage, RuntimeError) as error:
        raise Unreadable(f"the workbook is damaged: {error}") from error
    yield from sheets


def parquet_grid(content: bytes) -> CellGrid:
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
        return frame_grid(frame.rename(columns=lambda name: re.sub(r"^__index_level_\d+__$", "index", name)))
    except (pa.ArrowException, OSError, ValueError, OverflowError, KeyError) as error:
        raise Unreadable(f"the Parquet file is damaged: {error}") from error


def records_grid(records: Sequence[dict[str, Json]]) -> CellGrid:
    keys = dict.fromkeys(key for record in records for key in record)
    _check_size(len(records), len(keys))
    if len(records) * len(keys) > size_limits.DOCUMENT_VALUES:
        raise Unreadable(f"it has more than the limit of {size_limits.DOCUMENT_VALUES:,} values for JSON; split it")
    columns = {key: [_flat(record.get(key)) for record in records] for key in keys}
    return frame_grid(pd.DataFrame(columns, dtype=object))


def _flat(value: Json) -> Json:
    return json.dumps(value) if isinstance(value, dict | list | bool) else value


def json_grid(parsed: Json) -> CellGrid | None:
    """The table in a list of records, bare or under one key, or in lists of one length, as Energy-Charts has them."""
    members: dict[str, Json] = parsed if isinstance(parsed, dict) else {"": parsed}
    if records := _pandas_records(members):
        return records_grid(records)
    lists = {key: value for key, value in members.items() if isinstance(value, list) and value}
    labels = {key: value for key, value in members.items() if key in ("unit", "currency")}
    if len(lists) == 1:
        records = [labels | record for record in map(_as_record, next(iter(lists.values()))) if record]
    else:
        alike = len(set(map(len, lists.values()))) == 1
        records = (
            [labels | dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)] if alike else []
        )
    return records_grid(records) if records else None


def _as_record(item: Json) -> dict[str, Json]:
    """A time and a value may come as a bare pair, as SMARD has them."""
    if isinstance(item, list) and len(item) == 2 and start_of(item[0]):
        return {"time": item[0], "value": item[1]}
    return item if isinstance(item, dict) else {}


def _pandas_records(members: dict[str, Json]) -> list[dict[str, Json]]:
    """What `to_json` writes of a Series, and of a frame by columns, by index or split."""
    index, data, columns = (members.get(key) for key in ("index", "data", "columns"))
    if isinstance(index, list) and isinstance(data, list) and len(index) == len(data):
        headings = list(map(str, columns)) if isinstance(columns, list) else [str(members.get("name") or 0)]
        rows = [row if isinstance(row, list) else [row] for row in data]
        if any(len(row) != len(headings) for row in rows):
            return []
        return [{"time": time, **dict(zip(headings, row, strict=True))} for time, row in zip(index, rows, strict=True)]
    if start_of(next(iter(members), "")):
        return [{"time": time, **(row if isinstance(row, dict) else {"0": row})} for time, row in members.items()]
    by_time: dict[str, dict[str, Json]] = {}
    for heading, column in members.items():
        if not isinstance(column, dict) or not start_of(next(iter(column), "")):
            return []
        for time, value in column.items():
            by_time.setdefault(time, {"time": time})[heading] = value
    return list(by_time.values())


def _check_size(rows: int, columns: int) -> None:
    sizes = (
        (rows, size_limits.ROWS, "rows"),
        (columns, size_limits.COLUMNS, "columns"),
        (rows * columns, size_limits.CELLS, "cells"),
    )
    for size, limit, word in sizes:
        if size > limit:
            raise Unreadable(f"it has more than the limit of {limit:,} {word}; split it")
