"""What is said about a table outside its value columns: by a rule, its titles, its file's name, and label columns."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import chain

import numpy as np

from dasec_pipeline.formats.parsing.collector import EARLIER_AUCTION
from dasec_pipeline.formats.parsing.file_contents import Reading, days_of
from dasec_pipeline.formats.parsing.names import Names, is_european_code
from dasec_pipeline.formats.parsing.rules import by_rule
from dasec_pipeline.formats.parsing.units import other_unit, unit_fault
from dasec_pipeline.formats.parsing.wording import (
    DAY_AHEAD,
    FILLERS,
    FLOWS,
    OF_A_DIRECTION,
    QUANTITY_WORDS,
    SCHEDULED,
    is_directed,
    other_contract,
    other_data,
    other_market,
    other_subject,
    quantities,
    spaced,
    whole_words,
)
from dasec_pipeline.formats.tables.grids import Grid, cell_text
from dasec_pipeline.formats.tables.headings import OWN_VALUES, Heading, heading_key, subject
from dasec_pipeline.formats.tables.timed_rows import TimedRows
from dasec_pipeline.market.tables import CAPACITIES, GIVEN_EXCHANGES, PRICES, Table

_UNIT = re.compile(r"(price|value|quantity)?(measure(ment)?)?units?(ofmeasure(ment)?|name)?|uom|einheit")
_CURRENCY = re.compile(r"(price)?currency(code|unit)?(name)?|ccy|währung")
_CONTRACT = re.compile(r"contract(type)?|(contract|type)?marketagreement(type)?|(time)?horizon|timeframe")
KIND = re.compile(
    r"(market|auction|process|data|flow|price|series|exchange|document)?type|"
    r"market|auction|product|variable|metric|kind|indicator|dataset"
)
_FLAG = re.compile(r"(?:is)?(dayahead|forecast|intraday)")
# Words of a file's name that are also codes of zones.
_PLAIN_WORDS = {"al", "at", "be", "by", "de", "es", "hr", "it", "me", "no", "si", "nord", "sud", "tel", "sem"}


def is_label(heading: str) -> bool:
    return any(pattern.fullmatch(heading_key(heading)) for pattern in (_UNIT, _CURRENCY, _CONTRACT, KIND, _FLAG))


def other_contents(reading: Reading, grid: Grid, headings: Sequence[Heading], own_layout: bool) -> tuple[str, bool]:
    """Why a table is left out by name, and whether its own name says so. Our own layout goes by nothing else."""
    if reading.rule.quantity:
        return "", False
    told = [heading.text for heading in headings if heading.tables] + list(grid.titles) + reading.own_names
    subjects = () if quantities(" ".join(told)) else map(other_subject, (*grid.titles, *reading.own_names))
    if kind := reading.named_otherwise or next(filter(None, subjects), ""):
        return f"by its name, it holds {kind}", not own_layout
    if not own_layout and not DAY_AHEAD.search(spaced(" ".join(told))):
        for place, texts in (("title", grid.titles), ("folder's name", reading.folders)):
            if kind := next(filter(None, map(other_market, texts)), ""):
                return f"by its {place}, it holds {kind}", place == "title"
    return "", False


def which_quantity(possible: Sequence[Table]) -> str:
    choice = " or ".join(table.name.replace("_", " ") for table in possible)
    remedy = by_rule(f'quantity = "{possible[0].name}"')
    return f"ambiguous: the values may be {choice}; say which in the file's name or a title row, or {remedy}"


def ends_by_name(reading: Reading, names: Names) -> tuple[str, ...]:
    """The zone, or the two ends of the direction, that a rule or the file's name gives a table that has none."""
    if reading.rule.ends:
        return reading.rule.ends
    found = (_zones_named(name, names) for name in reading.own_names)
    folders = (subject(folder, names) for folder in reading.folders)
    return next(filter(None, chain(found, folders)), ())


def _zones_named(name: str, names: Names) -> tuple[str, ...]:
    stem = spaced(re.sub(r"(\.[A-Za-z]\w*)+$", "", name))
    words = re.findall(r"[^\W_]+", stem)
    found: list[tuple[int, int, str]] = []
    start = 0
    while start < len(words):
        spans = ((stop, " ".join(words[start:stop])) for stop in range(min(start + 3, len(words)), start, -1))
        stop, text = next((s for s in spans if names.node(s[1]) or is_european_code(s[1])), (start + 1, ""))
        found += [(start, stop, text)] if text else []
        start = stop
    rest = " ".join(word for at, word in enumerate(words) if not any(a <= at < b for a, b, _ in found))
    if _unknown_words(re.sub(r"(?i)\b(to|from|utc|cet|entsoe|eur|mw)\b", "", rest)):
        found = [each for each in found if each[2].lower() not in _PLAIN_WORDS or each[2].isupper()]
    found = [each for each in found if not any(names.is_country_of(each[2], other[2]) for other in found)]
    if len(found) == 2:
        (start, stop, one), (resume, _, other) = found
        before, between = (" ".join(part).lower() for part in (words[:start][-1:], words[stop:resume]))
        if re.fullmatch("(imports? )?from", between):
            return other, one
        # In `import_FR_ES`, either may be the one that imports.
        plain = not between and before != "to" and not re.search("(?i)import", rest)
        return (one, other) if plain or re.fullmatch("(exports? )?to", between) else ()
    return (found[0][2],) if len(found) == 1 else ()


def _unknown_words(text: str) -> bool:
    text = spaced(text)
    for pattern in (*QUANTITY_WORDS.values(), FILLERS):
        text = pattern.sub("", text)
    return bool(re.search(r"[^\W\d_]", text))


class Surroundings:
    def __init__(self, rows: TimedRows) -> None:
        self._rows, self._reading = rows, rows.reading
        self._titles = [rows.grid.header[rows.at], *rows.grid.titles]
        self.named_directed = any(map(is_directed, rows.reading.own_names))

    def table(self, possible: Sequence[Table]) -> Table | None:
        """By the nearest text that names a quantity: a rule, a title, the file's own name, and last a folder's."""
        reading = self._reading
        if reading.rule.table:
            return reading.rule.table if reading.rule.table in possible else None
        titles = [title for title in self._titles if set(quantities(title)) & set(possible)]
        nearest = next(filter(quantities, (*titles, *reading.own_names, *reading.folders)), "")
        said = [table for table in quantities(nearest) if table in possible]
        if len(said) != 1:
            return None
        if said[0] in OF_A_DIRECTION and nearest in reading.folders and _unknown_words(nearest):
            doubt = f"only the folder's name {nearest!r} says that these are {said[0].name.replace('_', ' ')}"
            reading.warn(f"{doubt}; say it in the file's own name", self._rows.days, caution=True)
        return said[0]

    def unit_fault(self, table: Table, heading: Heading) -> str:
        """A unit in the heading overrules titles and folders, which may speak of more, but not the file's own name."""
        wider = () if heading.units else (*self._titles, *self._reading.folders)
        texts = (*self._reading.own_names, *wider)
        return heading.unit_fault(table) or next(filter(None, (other_unit(text, table) for text in texts)), "")

    def _told(self, heading: Heading) -> str:
        return spaced(" ".join([heading.text, *self._titles, *self._reading.own_names]))

    def doubt_cable_end(self, heading: Heading, directions: Iterable[tuple[str, str]], names: Names) -> None:
        """A frame in the platform's words may have come from there, and so have NordLink at its receiving end."""
        told = self._told(heading)
        if SCHEDULED.search(told) and not whole_words("sent").search(told) and not self._reading.rule.quantity:
            for ends in names.nordlink.intersection(directions):
                doubt = "it was read as sent, but the Transparency Platform states this cable as received"
                remedy = "supply the platform's XML, or put `sent` in the file's name"
                self._reading.warn(f"{doubt}; {remedy}", self._rows.days, " > ".join(ends), caution=True)

    def note_assumptions(self, table: Table, heading: Heading) -> None:
        """Where the words fit other data just as well, says what they were taken for."""
        reading, days = self._reading, self._rows.days
        told = self._told(heading)
        if reading.rule.quantity or DAY_AHEAD.search(told) or heading_key(heading.text) in OWN_VALUES:
            return
        # The platform's old export of physical flows has just the headings of its exchanges.
        as_metered = "BZN|" in heading.text or (FLOWS.search(told) and not re.search("(?i)exchange|auction", told))
        remedy = "to confirm it, put `day-ahead` in the file's name"
        if table is CAPACITIES and re.search(r"(?i)[na]tc|transfer", told):
            reading.warn(f"the capacities were assumed to be day-ahead ones; {remedy}", days)
        elif table is GIVEN_EXCHANGES and SCHEDULED.search(told):
            reading.warn(f"the schedules were assumed to be day-ahead ones, and not totals; {remedy}", days)
        elif table is GIVEN_EXCHANGES and as_metered:
            doubt = "the flows were assumed to be day-ahead exchanges, and not physical flows"
            reading.warn(f"{doubt}; {remedy}", days, caution=True)

    def usable_rows(self, tables: Sequence[Table], among: np.ndarray | None = None) -> np.ndarray:
        """Leaves out the rows that a label column gives to another market, and refuses those in another unit."""
        grid = self._rows.grid
        keys = [heading_key(heading) for heading in grid.header]
        usable = np.ones(len(grid.rows), dtype=bool) if among is None else among.copy()
        for at, key in enumerate(keys):
            if _CONTRACT.fullmatch(key) or KIND.fullmatch(key) or (key == "sequence" and PRICES in tables):
                usable = self._without(usable, at, partial(_other_label, key), refuse=False)
            elif _FLAG.fullmatch(key):
                usable = self._without(usable, at, partial(_other_flag, grid.header[at]), refuse=False)
        has_currency = any(map(_CURRENCY.fullmatch, keys))
        for at, key in enumerate(keys):
            if _UNIT.fullmatch(key) or (_CURRENCY.fullmatch(key) and PRICES in tables):
                per_energy = has_currency and PRICES in tables and not _CURRENCY.fullmatch(key)
                usable = self._without(usable, at, partial(_unit_fault, tables, per_energy), refuse=True)
            elif KIND.fullmatch(key):
                usable = self._without(usable, at, lambda cell: other_unit(cell, tables[0]), refuse=True)
        return usable

    def _without(self, usable: np.ndarray, at: int, reason_of: Callable[[str], str], refuse: bool) -> np.ndarray:
        cells = self._rows.grid.columns[at]
        reasons = [reason_of(cell_text(value).strip()) for value in cells.values]
        for reason in sorted(set(reasons) - {""})[:20]:
            if (rows := usable & np.array([each == reason for each in reasons])[cells.codes]).any():
                (self._reading.refuse if refuse else self._reading.leave_out)(reason, days_of(self._rows.seconds[rows]))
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
