"""CSV, xlsx and Parquet as grids of cells, before any cell is given a meaning."""

import codecs
import csv
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from dasec_pipeline.formats import limits
from dasec_pipeline.formats.reading import YEARS, Unreadable
from dasec_pipeline.formats.times import days_mentioned
from dasec_pipeline.market.clock import days_between

HEADER_WITHIN = 50  # rows
HeaderTest = Callable[[Sequence[Any]], bool]
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1257", "cp850")


@dataclass(frozen=True)
class Cells:
    """A column as its distinct values and each row's index into them, so that each value is parsed once."""

    codes: np.ndarray
    values: list[Any]

    @staticmethod
    def of(column: pd.Series) -> "Cells":
        codes, distinct = pd.factorize(column)
        values = [*distinct.tolist(), ""]
        if column.dtype.kind == "M":  # pandas holds times that Python cannot even print
            values[:-1] = [time if time.year in YEARS else f"the year {time.year}" for time in values[:-1]]
        return Cells(np.where(codes < 0, len(values) - 1, codes).astype("int32"), values)

    def map(self, convert: Callable[[Any], Any], dtype: Any = object) -> np.ndarray:
        return np.array([convert(value) for value in self.values], dtype=dtype)[self.codes]

    def texts(self, convert: Callable[[str], str] = str.strip) -> pd.Categorical:
        codes, distinct = pd.factorize(np.array([convert(cell_text(value)) for value in self.values], dtype=object))
        return pd.Categorical.from_codes(codes[self.codes], pd.Index(distinct, dtype="str"))

    def filled(self) -> np.ndarray:
        return self.map(lambda value: not isinstance(value, str) or bool(value.strip()), bool)

    def take(self, rows: np.ndarray) -> "Cells":
        codes, used = pd.factorize(self.codes[rows])
        return Cells(codes.astype("int32"), [self.values[code] for code in used])


@dataclass(frozen=True)
class Grid:
    header: list[str]
    columns: list[Cells]
    rows: np.ndarray  # as the user's editor numbers them
    titles: tuple[str, ...] = ()  # the text above the header, and the sheet's name
    decimal_point: bool = True  # whether the file's kind says that 1.234 is a little over one

    def take(self, rows: np.ndarray) -> "Grid":
        if rows.all():
            return self
        return Grid(self.header, [c.take(rows) for c in self.columns], self.rows[rows], self.titles, self.decimal_point)


def cell_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))  # a spreadsheet turns the name "1" into a number
    return "" if value is None else str(value)


def as_utf8(content: bytes, known_names: Sequence[str]) -> bytes:
    """Of the Windows code pages, takes the one in which most of the topology's names appear."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    head = content[:200]
    if not encoding and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding:
        content = content.decode(encoding, errors="replace").encode()
    elif not content.isascii():
        try:
            content.decode()
        except UnicodeDecodeError:
            special = [name for name in known_names if not name.isascii()]
            page = max(_CODE_PAGES, key=lambda p: sum(name.encode(p, "replace") in content for name in special))
            content = content.decode(page, errors="replace").encode()
    while content.startswith(codecs.BOM_UTF8):
        content = content[3:]
    return content


def csv_grid(content: bytes, is_header: HeaderTest) -> Grid | None:
    offset = 0
    lines = content[: limits.MEGABYTE].splitlines(keepends=True)[:HEADER_WITHIN]
    for number, line in enumerate(lines, start=1):
        text = line.decode(errors="replace").rstrip("\r\n")[: csv.field_size_limit()]
        splits = [(next(csv.reader([text], delimiter=mark, skipinitialspace=True), []), mark) for mark in ",;\t|"]
        if fitting := [(cells, mark) for cells, mark in splits if is_header(cells)]:
            header, mark = max(fitting, key=lambda split: len(split[0]))
            body = _csv_body(content[offset + len(line) :], mark, len(header))
            titles = (content[:offset].decode(errors="replace"),)
            return _grid(header, body, number + 1, titles, decimal_point=mark == ",")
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
        days = days_mentioned(body[: limits.MEGABYTE] + b"\n" + body[-limits.MEGABYTE :])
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
        yield name, _grid(rows[at], body, at + 2, (above, name), decimal_point=True)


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
        if sum(metadata.row_group(at).total_byte_size for at in range(metadata.num_row_groups)) > limits.UNZIPPED_BYTES:
            raise Unreadable(f"it unpacks to more than the limit of {limits.UNZIPPED_BYTES // limits.MEGABYTE} MB")
        table = pq.ParquetFile(pa.BufferReader(content), read_dictionary=metadata.schema.names).read()
        table.validate(full=True)
        flat = [at for at, column in enumerate(table.schema) if not pa.types.is_nested(column.type)]
        frame = table.select(flat).replace_schema_metadata().to_pandas()
        return frame_grid(frame.rename(columns=lambda name: re.sub(r"^__index_level_0__$", "index", name)))
    except (pa.ArrowException, OSError, ValueError, OverflowError, KeyError) as error:
        raise Unreadable(f"the Parquet file is damaged: {error}") from error


def frame_grid(frame: pd.DataFrame) -> Grid:
    # Through their shortest text, or 0.1 in single precision becomes 0.10000000149.
    singles = [name for name, dtype in frame.dtypes.items() if str(dtype).lower() == "float32"]
    widened = frame.astype(dict.fromkeys(singles, "str")).astype(dict.fromkeys(singles, "float64"))
    return _grid(list(frame.columns), widened, 1, (), decimal_point=True)


def _grid(header: Sequence[Any], body: pd.DataFrame, first: int, titles: tuple[str, ...], decimal_point: bool) -> Grid:
    empty = Cells(np.zeros(len(body), dtype="int32"), [""])
    pairs = list(zip_longest(header, (Cells.of(column) for _, column in body.items())))
    columns = [cells or empty for _, cells in pairs]
    names = [cell_text(name).strip() for name, _ in pairs]
    grid = Grid(names, columns, np.arange(first, first + len(body)), titles, decimal_point)
    return grid.take(np.any([cells.filled() for cells in columns], axis=0)) if columns else grid


def _check_size(rows: int, columns: int) -> None:
    sizes = ((rows, limits.ROWS, "rows"), (columns, limits.COLUMNS, "columns"), (rows * columns, limits.CELLS, "cells"))
    for size, limit, word in sizes:
        if size > limit:
            raise Unreadable(f"it has more than the limit of {limit:,} {word}; split it")
