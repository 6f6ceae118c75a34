"""Chooses a file's reader by its content, and unpacks archives."""

import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import Any

from dasec_pipeline.formats.entsoe.cim_input import read_cim
from dasec_pipeline.formats.entsoe.cim_syntax import days_declared
from dasec_pipeline.formats.entsoe.platform_tables import is_platform_header, read_platform_table
from dasec_pipeline.formats.jao.replies import read_jao
from dasec_pipeline.formats.parsing import size_limits
from dasec_pipeline.formats.parsing.encoding import as_utf8
from dasec_pipeline.formats.parsing.file_contents import Reading, Unreadable
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.parsing.size_limits import megabytes
from dasec_pipeline.formats.parsing.times import days_mentioned
from dasec_pipeline.formats.tables.grid_files import csv_grid, parquet_grid, sheet_grids
from dasec_pipeline.formats.tables.grids import Grid
from dasec_pipeline.formats.tables.headings import time_column
from dasec_pipeline.formats.tables.own_tables import read_own_table

_UNFINISHED = (".tmp", ".part", ".partial", ".crdownload", ".lock", ".swp", "~")
_SYSTEM = ("thumbs.db", "desktop.ini", "__macosx")
_ARCHIVE_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
    OverflowError,
)
_OUR_MARKS = re.compile(rb'"dateTimeUtc"|</Publication_MarketDocument>|\b(capacity|sent)_mw\b')
_NO_TABLE = "it is in no format that dasec reads; a table needs a header with mtu_start and its other columns"


def passed_over(name: str) -> bool:
    """Hidden files, lock files and unfinished downloads."""
    return name.startswith((".", "~$")) or name.lower().endswith(_UNFINISHED) or name.lower() in _SYSTEM


def read_content(file: str, content: bytes, names: Names) -> list[Reading]:
    """One reading for each document or sheet."""
    return _File(names).read(file, content, 0)


class _File:
    """One file of the folder. Its limits hold over all that it unpacks to."""

    def __init__(self, names: Names) -> None:
        self._names = names
        self._bytes_left, self._members_left = size_limits.UNZIPPED_BYTES, size_limits.ZIP_MEMBERS

    def read(self, file: str, content: bytes, level: int) -> list[Reading]:
        try:
            if content.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\x1f\x8b")):
                if readings := self._archive(file, content, level):
                    return readings
                raise Unreadable("the ZIP file or workbook is empty")
            return [self._document(Reading(file), content)]
        except Unreadable as error:
            return [Reading.failed(file, error)]

    def _document(self, reading: Reading, content: bytes) -> Reading:
        if content.startswith(b"PAR1"):
            return self._table(reading, parquet_grid(content), "Parquet")
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise Unreadable("it is an old or password-protected Office file; save it as xlsx or CSV")
        text = as_utf8(content, [*self._names.spellings, "€"])
        first = text[:4096].lstrip()[:1]
        if not text.strip():
            raise Unreadable("the file is empty")
        if first not in (b"<", b"{", b"["):
            grid = csv_grid(text, self._is_header)
            if not grid and _OUR_MARKS.search(text) and (days := days_declared(text) or days_mentioned(text)):
                raise Unreadable("it looks like an input, but its beginning or header is damaged", days)
            return self._table(reading, grid, "CSV")
        if len(text) > size_limits.DOCUMENT_BYTES:
            reason = f"it is larger than the limit of {megabytes(size_limits.DOCUMENT_BYTES)} for XML and JSON"
            raise Unreadable(reason, days_declared(text) if first == b"<" else days_mentioned(text))
        if first == b"<":
            read_cim(reading, text, self._names)
        elif first == b"[" and b"{" not in text[:4096] and (grid := csv_grid(text, self._is_header)):
            self._table(reading, grid, "CSV")  # under a title in brackets
        else:
            read_jao(reading, text, self._names)
        return reading

    def _is_header(self, cells: Sequence[Any]) -> bool:
        return len(cells) > 1 and (is_platform_header(cells) or time_column(cells, self._names) is not None)

    def _table(self, reading: Reading, grid: Grid | None, container: str) -> Reading:
        if grid and is_platform_header(grid.header):
            read_platform_table(reading, grid, self._names)
        elif grid and (at := time_column(grid.header, self._names)) is not None:
            read_own_table(reading, grid, at, self._names)
        else:
            reading.leave_out(_NO_TABLE, None)
            return reading
        reading.format = f"{container}, {reading.format}"
        return reading

    def _archive(self, file: str, content: bytes, level: int) -> list[Reading]:
        if level >= size_limits.ZIP_LEVELS:
            raise Unreadable(f"archives are nested deeper than the limit of {size_limits.ZIP_LEVELS}")
        if content.startswith(b"\x1f\x8b"):
            return self.read(file, self._gunzip(content), level + 1)
        try:
            archive = zipfile.ZipFile(io.BytesIO(content))
        except _ARCHIVE_DAMAGE as error:
            raise Unreadable(f"the ZIP file or workbook is damaged or cut short: {error}") from error
        members = archive.infolist()
        self._spend(sum(member.file_size for member in members), len(members))
        if "xl/workbook.xml" in archive.namelist():
            sheets = sheet_grids(content, self._is_header)
            return [self._table(Reading(f"{file}/{name}"), grid, "xlsx") for name, grid in sheets]
        readings = []
        for member in members:
            if member.filename.endswith("/") or any(map(passed_over, PurePosixPath(member.filename).parts)):
                continue
            name = f"{file}/{member.filename}"
            try:
                with archive.open(member) as stream:
                    inner = stream.read(member.file_size)
            except _ARCHIVE_DAMAGE as error:
                readings.append(Reading.failed(name, Unreadable(f"it cannot be unzipped: {error}")))
            else:
                readings += self.read(name, inner, level + 1)
        return readings

    def _gunzip(self, content: bytes) -> bytes:
        try:
            with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
                while chunk := stream.read(size_limits.MEGABYTE):  # measured first, so that too much is never held
                    self._spend(len(chunk), 0)
            return gzip.decompress(content)
        except _ARCHIVE_DAMAGE as error:
            raise Unreadable(f"the gzip file is damaged or cut short: {error}") from error

    def _spend(self, size: int, members: int) -> None:
        self._bytes_left -= size
        self._members_left -= members
        if self._bytes_left < 0:
            raise Unreadable(f"it unpacks to more than the limit of {megabytes(size_limits.UNZIPPED_BYTES)}")
        if self._members_left < 0:
            raise Unreadable(f"it holds more than the limit of {size_limits.ZIP_MEMBERS:,} files")
