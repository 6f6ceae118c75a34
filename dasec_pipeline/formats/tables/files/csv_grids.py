"""CSV files read into a grid, and the signs that one was cut short."""

import csv
import io
import re
from dataclasses import replace
from itertools import pairwise

import pandas as pd

from dasec_pipeline.formats.parsing import size_limits
from dasec_pipeline.formats.parsing.file_contents import Unreadable
from dasec_pipeline.formats.parsing.numbers import is_number, parse_number
from dasec_pipeline.formats.parsing.times import days_mentioned, start_of
from dasec_pipeline.formats.tables.files.header_rows import (
    HEADER_WITHIN,
    HeaderTest,
    count_data_rows,
    header_row,
    with_whole_header,
)
from dasec_pipeline.formats.tables.grids import CellGrid, check_size, grid_of
from dasec_pipeline.market.clock import days_between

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
        check_size(length, header_width)
        width = max(header_width, 1 + max((line.count(separator) for line in io.BytesIO(body)), default=0))
        check_size(length, width)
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
