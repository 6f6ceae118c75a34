"""The published tables as CSV. Equal results give equal bytes."""

import csv
import io

import numpy as np
import pandas as pd

from dasec_pipeline.market.clock import STAMP_FORMAT
from dasec_pipeline.market.tables import Column, Table


def csv_bytes(table: Table, frame: pd.DataFrame) -> bytes:
    ordered = frame.sort_values(table.key_names, kind="stable")
    columns = [_cells(column, ordered[column.name]) for column in table.columns]
    lines = [",".join(table.column_names), *map(",".join, zip(*columns, strict=True)), ""]
    return "\n".join(lines).encode()


def read_output_csv(table: Table, content: bytes) -> pd.DataFrame:
    """The exact inverse of `csv_bytes`. Raises ValueError for anything else."""
    try:
        header, *rows = csv.reader(io.StringIO(content.decode(), newline=""), strict=True)
    except csv.Error as error:
        raise ValueError(f"not CSV: {error}") from error
    if header != table.column_names or any(len(row) != len(header) for row in rows):
        raise ValueError(f"each row must have the columns {', '.join(table.column_names)}")
    return pd.DataFrame({c.name: _values(c, [row[at] for row in rows]) for at, c in enumerate(table.columns)})


def decimal_text(value: float) -> str:
    """The shortest text that reads back as `value`, with no exponent and no negative zero."""
    text = repr(float(value) + 0.0)
    return np.format_float_positional(value, trim="0") if "e" in text else text


def _cells(column: Column, values: pd.Series) -> list[str]:
    codes, distinct = pd.factorize(values)
    if column.kind == "instant":
        texts = list(pd.to_datetime(distinct, utc=True).strftime(STAMP_FORMAT))
    else:
        texts = [_quoted(value) if column.kind == "text" else decimal_text(value) for value in distinct.tolist()]
    return np.array([*texts, ""], dtype=object)[codes].tolist()  # a missing value has the code -1


def _quoted(text: str) -> str:
    # Semicolons and tabs too: a spreadsheet set to split there would otherwise start a new cell inside a name.
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',;\t"\r\n') else text


def _values(column: Column, cells: list[str]) -> pd.Series:
    if column.kind == "number":
        return pd.Series([float(cell or "nan") for cell in cells], dtype=float)
    texts = pd.Series(cells, dtype="str")
    return texts if column.kind == "text" else pd.to_datetime(texts, format=STAMP_FORMAT, utc=True).dt.as_unit("us")
