"""Columns that label each row with its market, its quantity or its unit."""

import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from dasec_pipeline.formats.parsing.clocks import clock_of
from dasec_pipeline.formats.parsing.clues import unknown_words
from dasec_pipeline.formats.parsing.collector import EARLIER_AUCTION
from dasec_pipeline.formats.parsing.file_contents import days_of
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.parsing.numbers import is_missing, is_number
from dasec_pipeline.formats.parsing.units import other_unit, unit_fault
from dasec_pipeline.formats.parsing.wording import DAY_AHEAD, other_data, other_subject, quantities, spaced
from dasec_pipeline.formats.tables.grids import CellGrid, Cells, cell_text
from dasec_pipeline.formats.tables.headings import heading_key
from dasec_pipeline.formats.tables.times.timed_rows import TimedRows
from dasec_pipeline.market.tables import PRICES, Table

_UNIT = re.compile(r"(price|value|quantity)?(measure(ment)?)?units?(ofmeasure(ment)?|name)?|uom|einheit")
_CURRENCY = re.compile(r"(price)?currency(code|unit)?(name)?|ccy|währung")
_CONTRACT = re.compile(r"contract(type)?|(contract|type)?marketagreement(type)?|(time)?horizon|timeframe")
_KIND = re.compile(
    r"(market|auction|process|data|flow|price|series|exchange|document)?type|"
    r"market|auction|product|variable|metric|kind|indicator|dataset"
)
_FLAG = re.compile(r"(?:is)?(dayahead|forecast|intraday)")
_NOTE = re.compile("comment|note|remark|source|weekday|sequence|id$|name$")  # any text may stand under these


def is_label(heading: str) -> bool:
    return any(pattern.fullmatch(heading_key(heading)) for pattern in (_UNIT, _CURRENCY, _CONTRACT, _KIND, _FLAG))


def states_a_unit(grid: CellGrid) -> bool:
    return any(pattern.fullmatch(heading_key(text)) for text in grid.header for pattern in (_UNIT, _CURRENCY))


def other_contract(cell: str) -> bool:
    """For a cell of a column such as `ContractType`. There, unlike in a file's name, "monthly" is a horizon."""
    return bool(
        other_data(cell) or other_subject(cell) or re.search("(?i)(week|month|quarter|year)ly|total|a0[2-7]", cell)
    )


def strange_label(heading: str, cells: Cells, names: Names) -> str:
    """A word in a column such as `scenario` or `fuel` that neither fits an input nor has its rows left out."""
    key, texts = heading_key(heading), [cell_text(cell) for cell in cells.values[:20] if not is_missing(cell)]
    if any(map(is_number, texts)) or any(pattern.fullmatch(key) for pattern in (_UNIT, _CURRENCY, _FLAG)):
        return ""
    if _NOTE.search(key):
        return next(filter(other_data, texts), "")
    if _KIND.fullmatch(key) or _CONTRACT.fullmatch(key):
        texts = [text for text in texts if not _other_label(key, text) and text.lower() != "daily"]
    return next((word for text in texts if not clock_of(text) for word in unknown_words(text, names)), "")


def kinds_named(grid: CellGrid) -> tuple[Cells | None, list[Table]]:
    """A column such as `variable` that names each row's quantity, and the tables that it names."""
    for heading, cells in zip(grid.header, grid.columns, strict=True):
        if _KIND.fullmatch(heading_key(heading)):
            said = [quantities(cell_text(value)) for value in cells.values[:200]]
            if tables := list(dict.fromkeys(each[0] for each in said if len(each) == 1)):
                return cells, tables
    return None, []


def usable_rows(rows: TimedRows, tables: Sequence[Table], among: np.ndarray | None = None) -> np.ndarray:
    """Leaves out the rows that a label gives to another market, and refuses those in another unit."""
    keys = [heading_key(heading) for heading in rows.grid.header]
    usable = np.ones(len(rows.seconds), dtype=bool) if among is None else among
    for at, key in enumerate(keys):
        if _CONTRACT.fullmatch(key) or _KIND.fullmatch(key) or (key == "sequence" and PRICES in tables):
            usable = _without(rows, usable, at, partial(_other_label, key), refuse=False)
        elif _FLAG.fullmatch(key):
            usable = _without(rows, usable, at, partial(_other_flag, rows.grid.header[at]), refuse=False)
    has_currency = any(map(_CURRENCY.fullmatch, keys))
    for at, key in enumerate(keys):
        if _UNIT.fullmatch(key) or (_CURRENCY.fullmatch(key) and PRICES in tables):
            per_energy = has_currency and PRICES in tables and not _CURRENCY.fullmatch(key)
            usable = _without(rows, usable, at, partial(_unit_fault, tables, per_energy), refuse=True)
        elif _KIND.fullmatch(key):
            usable = _without(rows, usable, at, lambda cell: other_unit(cell, tables[0]), refuse=True)
    return usable


def _without(rows: TimedRows, usable: np.ndarray, at: int, reason_of: Callable[[str], str], refuse: bool) -> np.ndarray:
    cells = rows.grid.columns[at]
    reasons = [reason_of(cell_text(value).strip()) for value in cells.values]
    for reason in sorted(set(reasons) - {""})[:20]:
        if (marked := usable & np.array([each == reason for each in reasons])[cells.codes]).any():
            (rows.reading.refuse if refuse else rows.reading.leave_out)(reason, days_of(rows.seconds[marked]))
    return usable & np.array([not reason for reason in reasons], dtype=bool)[cells.codes]


def _other_label(key: str, cell: str) -> str:
    if key == "sequence":
        return f"sequence 2: {EARLIER_AUCTION}" if re.fullmatch(r"(?i)(sequence )*2", cell) else ""
    other = other_contract(cell) if _CONTRACT.fullmatch(key) else other_data(cell) or other_subject(cell)
    other = other or (key == "documenttype" and cell.upper() == "A11")  # physical flows
    return f"the rows marked {cell!r} are no results of the day-ahead coupling" if other else ""


def _other_flag(heading: str, cell: str) -> str:
    if cell.lower() != ("false" if DAY_AHEAD.search(spaced(heading)) else "true"):
        return ""
    return f"the rows whose {heading} is {cell} are no results of the day-ahead coupling"


def _unit_fault(tables: Sequence[Table], per_energy: bool, cell: str) -> str:
    """Beside a currency column, a price's unit column has only what the price is for."""
    if per_energy and heading_key(cell) == "mwh":
        return ""
    faults = [unit_fault(cell, table) for table in tables]
    return faults[0] if all(faults) else ""
