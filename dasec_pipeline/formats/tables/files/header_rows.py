"""Which row is a table's header, and headers that take more than one row."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from dasec_pipeline.formats.parsing.clocks import clock_of
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.parsing.numbers import is_missing, is_number
from dasec_pipeline.formats.parsing.times import start_of
from dasec_pipeline.formats.parsing.units import UNIT
from dasec_pipeline.formats.tables.grids import CellGrid, cell_text
from dasec_pipeline.formats.tables.headings import COLUMNS, heading_key, subject, tables_headed
from dasec_pipeline.formats.tables.times.time_headings import INDEX, names_a_time, time_column

HEADER_WITHIN = 50  # rows
POSSIBLE, SURE = 1, 2
HeaderTest = Callable[[Sequence[object]], int]  # 0, POSSIBLE or SURE
_FURTHER_ROWS = 3  # a second level, units, and the name of pandas' index


def header_likelihood(cells: Sequence[object], names: Names) -> int:
    """A title such as `Prices, BE` is possible, but yields to a sure header below it."""
    if (at := time_column(cells, names)) is None or _has_a_time(cells):
        return 0
    texts = [cell_text(cell).strip() for cell in cells]
    if names_a_time(texts[at]):
        return SURE
    filled = list(filter(None, texts[1:]))
    unnamed_index = INDEX.fullmatch(heading_key(texts[0])) and any(filled)
    return SURE if unnamed_index and (len(filled) > 1 or subject(filled[0], names)) else POSSIBLE


def header_row(rows: Iterable[tuple[int, Sequence[object]]]) -> int | None:
    """The place of the header, among rows given with their likelihood."""
    possible = None
    for at, (likelihood, cells) in enumerate(rows):
        if likelihood >= SURE:
            return at
        if possible is not None and any(map(is_number, cells)):
            break
        possible = at if likelihood and possible is None else possible
    return possible


def count_data_rows(rows: Iterable[Sequence[object]]) -> int:
    """Those that have a time of day and a number, as a title does not."""
    return sum(any(map(is_number, cells)) and _has_a_time(cells) for cells in rows)


def _has_a_time(cells: Sequence[object]) -> bool:
    return any(start_of(cell) for cell in cells[:5] if ":" in str(cell))


def with_whole_header(grid: CellGrid) -> CellGrid:
    """Joins to each heading what the rows under it add: a second level, as pandas writes, or a unit."""
    header, count = list(grid.header), 0
    while count < min(_FURTHER_ROWS, len(grid.rows) - 1):
        cells = [column.values[column.codes[count]] for column in grid.columns]
        texts = ["" if is_missing(cell) else cell_text(cell).strip() for cell in cells]
        if any(is_number(cell) or start_of(cell) for cell in cells) or texts == grid.header:
            break
        if texts[0] and not any(texts[1:]) and not (count or names_a_time(texts[0])):  # a note
            break
        header, count = _joined(header, texts), count + 1
    if not count:
        return grid
    return replace(grid.take(np.arange(len(grid.rows)) >= count), header=header)


def _joined(header: list[str], below: list[str]) -> list[str]:
    units = all(UNIT.fullmatch(text.strip("()[]")) or clock_of(text) for text in below[1:] if text)
    joined, above = [], ""
    for at, (heading, text) in enumerate(zip(header, below, strict=True)):
        key = heading_key(heading)
        timed = names_a_time(heading) or (not at and bool(INDEX.fullmatch(key)))
        # A spreadsheet's merged cell has its text in its first column only.
        above = "" if timed else heading if not INDEX.fullmatch(key) else above
        if timed:
            joined.append(f"{heading} {text}".strip() if clock_of(text) or names_a_time(text) else heading)
        elif not text or heading_key(text) == key or (key in COLUMNS and not tables_headed([key])):
            joined.append(heading)
        else:
            joined.append(f"{heading if units else above} {text}".strip())
    return joined
