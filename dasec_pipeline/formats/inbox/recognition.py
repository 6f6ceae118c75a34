"""Chooses a file's reader by its content, and unpacks archives."""

import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from pathlib import PurePosixPath

from dasec_pipeline.formats.entsoe.cim_syntax import days_declared
from dasec_pipeline.formats.inbox.readers import JSON_READERS, TABLE_READERS, TEXT_READERS
from dasec_pipeline.formats.inbox.walk import passed_over
from dasec_pipeline.formats.parsing import size_limits
from dasec_pipeline.formats.parsing.encoding import as_utf8
from dasec_pipeline.formats.parsing.file_contents import Reading, Unreadable, days_written
from dasec_pipeline.formats.parsing.json_values import parse_json
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.parsing.rules import NO_RULE, Rule, by_rule
from dasec_pipeline.formats.parsing.size_limits import megabytes
from dasec_pipeline.formats.parsing.times import days_mentioned
from dasec_pipeline.formats.parsing.wording import quantities
from dasec_pipeline.formats.tables.grid_files import csv_grid, headless_series, json_grid, parquet_grid, sheet_grids
from dasec_pipeline.formats.tables.grids import Grid
from dasec_pipeline.formats.tables.header_rows import SURE, header_likelihood
from dasec_pipeline.formats.tables.own_tables import read_table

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
_PROSE = (".md", ".rst", ".pdf", ".html", ".png", ".jpg", ".py", ".ipynb", ".log", ".toml", ".sha256")


def read_content(
    file: str, content: bytes, names: Names, rule_for: Callable[[str], Rule] = lambda _: NO_RULE
) -> list[Reading]:
    """One reading for each document or sheet."""
    return _File(names, rule_for).read(file, content, 0)


def _too_large() -> str:
    return f"it unpacks to a file larger than the limit of {megabytes(size_limits.FILE_BYTES)}; split it"


class _File:
    """One file of the folder. Its limits hold over all that it unpacks to."""

    def __init__(self, names: Names, rule_for: Callable[[str], Rule]) -> None:
        self._names, self._rule_for = names, rule_for
        self._bytes_left, self._members_left = size_limits.UNZIPPED_BYTES, size_limits.ZIP_MEMBERS
        self._rows_left = size_limits.ROWS

    def read(self, file: str, content: bytes, level: int) -> list[Reading]:
        reading = Reading(file, rule=self._rule_for(file))
        if reading.rule.ignore:
            return []
        try:
            if content.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\x1f\x8b")):
                return self._archive(file, content, level)
            self._document(reading, content)
        except Unreadable as error:
            return [Reading.failed(file, error)]
        self._rows_left -= sum(len(frame) for _, frame in reading.parts)
        return [reading]

    def _document(self, reading: Reading, content: bytes) -> Reading:
        if content.startswith(b"PAR1"):
            return self._table(reading, parquet_grid(content), "Parquet")
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise Unreadable("it is an old or password-protected Office file; save it as xlsx or CSV")
        text = as_utf8(content, [*self._names.spellings, "€"])
        if not text or text.isspace():
            raise Unreadable("the file is empty")
        if reader := next((reader for reader in TEXT_READERS if reader.claims(text)), None):
            reader.read(reading, text, self._names)
            return reading
        first = text[:4096].lstrip()[:1]
        # A bracket may also open a table's title.
        grid = None if first == b"{" or (first == b"[" and b"{" in text[:4096]) else csv_grid(text, self._is_header)
        if not grid and first in (b"{", b"["):
            return self._json(reading, text)
        if not grid and (reading.rule.quantity or quantities(reading.own_names[0])):
            grid = headless_series(text)
        if not grid and _OUR_MARKS.search(text) and (days := days_declared(text) or days_mentioned(text)):
            raise Unreadable("it looks like an input, but its beginning or header is damaged", days)
        return self._table(reading, grid, "CSV")

    def _json(self, reading: Reading, text: bytes) -> Reading:
        if len(text) > size_limits.DOCUMENT_BYTES:
            reason = f"it is larger than the limit of {megabytes(size_limits.DOCUMENT_BYTES)} for JSON"
            raise Unreadable(reason, days_mentioned(text))
        parsed = parse_json(text)
        if reader := next((reader for reader in JSON_READERS if reader.claims(parsed)), None):
            reader.read(reading, parsed, self._names)
            return reading
        return self._table(reading, json_grid(parsed), "JSON")

    def _is_header(self, cells: Sequence[object]) -> int:
        if len(cells) < 2:
            return 0
        return SURE if any(reader.claims(cells) for reader in TABLE_READERS) else header_likelihood(cells, self._names)

    def _table(self, reading: Reading, grid: Grid | None, container: str) -> Reading:
        if not grid or not self._is_header(grid.header):
            if reading.named_directed and not reading.file.lower().endswith(_PROSE):
                reason = f"{_NO_TABLE}. If it is no input, {by_rule('ignore = true')}"
                reading.leave_out(reason, days_written(reading.file) or None, caution=True)
            else:
                reading.leave_out(_NO_TABLE, None)
            return reading
        read = next((reader.read for reader in TABLE_READERS if reader.claims(grid.header)), read_table)
        read(reading, grid, self._names)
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
            return self._workbook(file, content, sum(member.file_size for member in members))
        members = [
            m
            for m in members
            if not (m.filename.endswith("/") or any(map(passed_over, PurePosixPath(m.filename).parts)))
        ]
        if not members:
            raise Unreadable("the ZIP file is empty")
        if max(member.file_size for member in members) > size_limits.FILE_BYTES:
            raise Unreadable(_too_large())
        readings = []
        for member in members:
            name = f"{file}/{member.filename}"
            try:
                with archive.open(member) as stream:
                    inner = stream.read(member.file_size)
            except _ARCHIVE_DAMAGE as error:
                readings.append(Reading.failed(name, Unreadable(f"it cannot be unzipped: {error}")))
            else:
                readings += self.read(name, inner, level + 1)
            if self._rows_left < 0:
                raise Unreadable(f"it has more than the limit of {size_limits.ROWS:,} rows; split it")
        return readings

    def _workbook(self, file: str, content: bytes, unzipped: int) -> list[Reading]:
        if unzipped > size_limits.DOCUMENT_BYTES:
            limit = megabytes(size_limits.DOCUMENT_BYTES)
            raise Unreadable(f"it unpacks to more than the limit of {limit} for a workbook; save it as CSV")
        grids = {f"{file}/{name}": grid for name, grid in sheet_grids(content, self._is_header)}
        if not grids:
            raise Unreadable("the workbook is empty")
        readings = (Reading(sheet, rule=self._rule_for(sheet)) for sheet in grids)
        return [self._table(reading, grids[reading.file], "xlsx") for reading in readings if not reading.rule.ignore]

    def _gunzip(self, content: bytes) -> bytes:
        try:
            with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
                while chunk := stream.read(size_limits.MEGABYTE):  # measured first, so that too much is never held
                    self._spend(len(chunk), 0)
                    if stream.tell() > size_limits.FILE_BYTES:
                        raise Unreadable(_too_large())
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
