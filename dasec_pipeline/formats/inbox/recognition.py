"""Chooses a file's reader by its content, and unpacks archives."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Sequence
from pathlib import PurePosixPath

from dasec_pipeline.formats.inbox.guesses import concluded
from dasec_pipeline.formats.inbox.readers import JSON_READERS, TABLE_READERS, TEXT_READERS
from dasec_pipeline.formats.inbox.unread import failed, leave_unrecognised
from dasec_pipeline.formats.inbox.walk import passed_over
from dasec_pipeline.formats.parsing import size_limits
from dasec_pipeline.formats.parsing.clues import OWN_LAYOUT, FileClues, FileIdentity
from dasec_pipeline.formats.parsing.encoding import as_utf8
from dasec_pipeline.formats.parsing.file_contents import Reading, Unreadable
from dasec_pipeline.formats.parsing.json_values import parse_json
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.parsing.rules import NO_RULE, Rule
from dasec_pipeline.formats.parsing.size_limits import megabytes
from dasec_pipeline.formats.parsing.wording import quantities
from dasec_pipeline.formats.tables.files.binary_grids import parquet_grid, sheet_grids
from dasec_pipeline.formats.tables.files.csv_grids import csv_grid, headless_series
from dasec_pipeline.formats.tables.files.header_rows import SURE, header_likelihood
from dasec_pipeline.formats.tables.files.json_grids import json_grid
from dasec_pipeline.formats.tables.grids import CellGrid
from dasec_pipeline.formats.tables.result_tables import is_result_header, read_result_table
from dasec_pipeline.formats.tables.table_values import read_table
from dasec_pipeline.market.tables import Table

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


def read_content(
    file: str,
    content: bytes,
    names: Names,
    rule_for: Callable[[str], Rule] = lambda _: NO_RULE,
    results: Table | None = None,
) -> list[Reading]:
    """One reading for each document or sheet. With `results`, only that table of ours is read, and no input."""
    return [concluded(reading, names) for reading in _File(names, rule_for, results).read(file, content, 0)]


def _too_large() -> str:
    return f"it unpacks to a file larger than the limit of {megabytes(size_limits.FILE_BYTES)}; split it"


class _File:
    """One file of the folder. Its limits hold over all that it unpacks to."""

    def __init__(self, names: Names, rule_for: Callable[[str], Rule], results: Table | None) -> None:
        self._names, self._rule_for, self._results = names, rule_for, results
        self._bytes_left, self._members_left = size_limits.UNZIPPED_BYTES, size_limits.ZIP_MEMBERS
        self._rows_left = size_limits.ROWS

    def read(self, file: str, content: bytes, level: int) -> list[Reading]:
        reading, text = self._reading(file), b""
        if reading.rule.ignore:
            return []
        try:
            if content.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\x1f\x8b")):
                return self._archive(file, content, level)
            if content.startswith(b"\xd0\xcf\x11\xe0"):
                raise Unreadable("it is an old or password-protected Office file; save it as xlsx or CSV")
            if content.startswith(b"PAR1"):
                self._table(reading, parquet_grid(content), "Parquet")
            else:
                self._text(reading, text := as_utf8(content, [*self._names.spellings, "€"]))
        except Unreadable as error:
            wanted = not self._results or b"area_border" in text[:4096]
            return [failed(reading.clues, error, self._names, text)] if wanted else []
        self._rows_left -= sum(len(frame) for _, frame in reading.parts)
        return [reading]

    def _reading(self, file: str) -> Reading:
        """It goes by its path until a reader knows better."""
        rule = self._rule_for(file)
        return Reading(file, rule=rule, identity=FileClues(file, rule).identify(self._names))

    def _text(self, reading: Reading, text: bytes) -> None:
        if self._results:
            self._table(reading, csv_grid(text, self._is_header), "CSV")
        elif not text or text.isspace():
            raise Unreadable("the file is empty")
        elif reader := next((reader for reader in TEXT_READERS if reader.claims(text)), None):
            reader.read(reading, text, self._names)
        else:
            first = text[:4096].lstrip()[:1]
            # A bracket may also open a table's title.
            grid = None if first == b"{" or (first == b"[" and b"{" in text[:4096]) else csv_grid(text, self._is_header)
            if not grid and first in (b"{", b"["):
                self._json(reading, text)
            else:
                named = quantities(reading.clues.label)
                self._table(reading, grid or (headless_series(text) if named else None), "CSV", text)

    def _json(self, reading: Reading, text: bytes) -> None:
        parsed = parse_json(text)
        if reader := next((reader for reader in JSON_READERS if reader.claims(parsed)), None):
            reader.read(reading, parsed, self._names)
        else:
            self._table(reading, json_grid(parsed), "JSON", text)

    def _is_header(self, cells: Sequence[object]) -> int:
        if self._results:
            return SURE * is_result_header(cells, self._results)
        if len(cells) < 2:
            return 0
        return SURE if any(reader.claims(cells) for reader in TABLE_READERS) else header_likelihood(cells, self._names)

    def _table(self, reading: Reading, grid: CellGrid | None, container: str, text: bytes = b"") -> Reading:
        grid = grid if grid and self._is_header(grid.header) else None
        if grid and self._results:
            reading.identity = FileIdentity(basis=OWN_LAYOUT)
            read_result_table(reading, grid, self._names, self._results)
        elif grid:
            readers = [] if reading.clues.other else TABLE_READERS  # other data is left out, whatever its layout
            read = next((reader.read for reader in readers if reader.claims(grid.header)), read_table)
            read(reading, grid, self._names)
            reading.format = f"{container}, {reading.format}"
        elif not self._results:
            leave_unrecognised(reading, text)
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
                clues = FileClues(name, self._rule_for(name))
                readings.append(failed(clues, Unreadable(f"it cannot be unzipped: {error}"), self._names))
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
        readings = map(self._reading, grids)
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
