"""A table as a grid of cells, before any cell is given a meaning."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike

from dasec_pipeline.formats.parsing import size_limits
from dasec_pipeline.formats.parsing.file_contents import YEARS, Unreadable


@dataclass(frozen=True)
class Cells:
    """A column as its distinct values and each row's index into them, so that each value is parsed once."""

    codes: np.ndarray
    values: list[object]

    @staticmethod
    def of(column: pd.Series) -> "Cells":
        codes, distinct = pd.factorize(column)
        values = [*distinct.tolist(), ""]
        if column.dtype.kind == "M":  # pandas holds times that Python cannot even print
            values[:-1] = [time if time.year in YEARS else f"the year {time.year}" for time in values[:-1]]
        return Cells(np.where(codes < 0, len(values) - 1, codes).astype("int32"), values)

    def map(self, convert: Callable[[object], object], dtype: DTypeLike = object) -> np.ndarray:
        return np.array([convert(value) for value in self.values], dtype=dtype)[self.codes]

    def texts(self, convert: Callable[[str], str] = str.strip) -> pd.Categorical:
        codes, distinct = pd.factorize(np.array([convert(cell_text(value)) for value in self.values], dtype=object))
        return pd.Categorical.from_codes(codes[self.codes], pd.Index(distinct, dtype="str"))

    def filled(self) -> np.ndarray:
        return self.map(lambda value: not isinstance(value, str) or bool(value.strip()), bool)

    def take(self, rows: np.ndarray) -> "Cells":
        codes, used = pd.factorize(self.codes[rows])
        return Cells(codes.astype("int32"), [self.values[code] for code in used])

    def paired(self, other: "Cells") -> tuple[np.ndarray, list[tuple[int, int]]]:
        """Each row's index into the distinct pairs of the two columns' codes, and those pairs."""
        codes, pairs = pd.factorize(self.codes.astype("int64") * len(other.values) + other.codes)
        return codes.astype("int32"), [divmod(int(pair), len(other.values)) for pair in pairs]


@dataclass(frozen=True)
class CellGrid:
    header: list[str]
    columns: list[Cells]
    rows: np.ndarray  # as the user's editor numbers them
    titles: tuple[str, ...] = ()  # the text above the header, and the sheet's name
    decimal_point: bool = True  # whether the file's kind says that 1.234 is a little over one
    cut: str = ""  # why its last line, which has no line end, seems to be cut short
    rows_above: int = 0  # among the titles, that look like its own rows

    def take(self, rows: np.ndarray) -> "CellGrid":
        if rows.all():
            return self
        return replace(self, columns=[cells.take(rows) for cells in self.columns], rows=self.rows[rows])


def cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))  # a spreadsheet turns the name "1" into a number
    if isinstance(value, tuple):  # a heading of several levels
        return " ".join(map(cell_text, value))
    return "" if value is None else str(value)


def frame_grid(frame: pd.DataFrame) -> CellGrid:
    # Through their shortest text, or 0.1 in single precision becomes 0.10000000149.
    singles = [name for name, dtype in frame.dtypes.items() if str(dtype).lower() == "float32"]
    widened = frame.astype(dict.fromkeys(singles, "str")).astype(dict.fromkeys(singles, "float64"))
    return grid_of(list(frame.columns), widened, 1, (), decimal_point=True)


def grid_of(
    header: Sequence[object], body: pd.DataFrame, first: int, titles: tuple[str, ...], decimal_point: bool
) -> CellGrid:
    """Leaves out empty rows. `first` is the number of the body's first row."""
    empty = Cells(np.zeros(len(body), dtype="int32"), [""])
    pairs = list(zip_longest(header, (Cells.of(column) for _, column in body.items())))
    columns = [cells or empty for _, cells in pairs]
    names = [cell_text(name).strip() for name, _ in pairs]
    grid = CellGrid(names, columns, np.arange(first, first + len(body)), titles, decimal_point)
    return grid.take(np.any([cells.filled() for cells in columns], axis=0)) if columns else grid


def check_size(rows: int, columns: int) -> None:
    sizes = (
        (rows, size_limits.ROWS, "rows"),
        (columns, size_limits.COLUMNS, "columns"),
        (rows * columns, size_limits.CELLS, "cells"),
    )
    for size, limit, word in sizes:
        if size > limit:
            raise Unreadable(f"it has more than the limit of {limit:,} {word}; split it")
