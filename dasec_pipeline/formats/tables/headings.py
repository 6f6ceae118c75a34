"""What a heading says: that it is a named column, or its quantity, unit, and zone or direction."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from dasec_pipeline.formats.parsing.names import Names, is_european_code
from dasec_pipeline.formats.parsing.rules import by_rule
from dasec_pipeline.formats.parsing.units import UNIT, is_money, unit_fault
from dasec_pipeline.formats.parsing.wording import (
    FILLERS,
    QUANTITY_WORDS,
    in_prose,
    other_data,
    quantities,
    spaced,
    whole_words,
)
from dasec_pipeline.formats.tables.grids import cell_text
from dasec_pipeline.market.tables import INPUT_TABLES, LEVELS, PRICES, Table

PART_OF_A_BORDER = "one control area's part of a border"
LONGEST_HEADING = 200  # characters; a longer cell is prose


def heading_key(heading: object) -> str:
    """Without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", cell_text(heading)).casefold())


COLUMNS = {heading_key(name): name for table in INPUT_TABLES for name in table.column_names} | {
    "netposition": "net_position_mw",
    "price": "price_eur_per_mwh",
    "priceeurmwh": "price_eur_per_mwh",
    "capacity": "capacity_mw",
    "sent": "sent_mw",
    "received": "received_mw",
    "from": "from_zone",
    "to": "to_zone",
    "biddingzone": "zone",
}
OWN_VALUES = {heading_key(table.values[0].name) for table in INPUT_TABLES}
ARROW = re.compile(r"\s*(?:-*>|=>|→)\s*|[\s_-](?:to|nach)[\s_-]", re.I)
_BACKWARDS = re.compile(r"<-*(?![->])|←|[\s_-]from[\s_-]", re.I)
ANY_VALUE = ("0", "value", "values", "quantity", "amount", "wert", "mw", "valuemw", "quantitymw")
_AUCTION = whole_words("day ahead au[ck]tion|(?:el)?spot(?:pris)?")
_TOWARDS = re.compile(r"(?:(?:exports?[\s_-]+)?to|(?:imports?[\s_-]+)?(from))[\s_-]+(.+)", re.I)
_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")
_PUNCTUATION = " _:-,|/()"


@dataclass(frozen=True)
class ColumnHeading:
    text: str
    tables: tuple[Table, ...] = ()  # the quantities that it names
    ends: tuple[str, ...] = ()  # its node, or the two ends of its direction, as written
    units: tuple[str, ...] = ()
    rest: str = ""  # the words that mean nothing to us
    other: str = ""  # what it holds, if that is no result of the coupling
    open_ends: tuple[str, ...] = ()  # a direction such as `export to BE`, with "" for the end that it does not name

    @property
    def is_quantity(self) -> bool:
        """It says what its values are, and not whose."""
        return bool(self.tables) and not (self.ends or self.rest or self.other)

    @property
    def is_any_value(self) -> bool:
        """It says neither, as `value` and `scheduled (MW)` do."""
        bare_unit = self.units and not (self.tables or self.ends or self.rest or self.other)
        return bool(bare_unit) or heading_key(self.text) in ANY_VALUE

    @property
    def by_unit(self) -> bool:
        """Only its unit says what its values are."""
        words = UNIT.sub(" ", spaced(self.text))
        return not (quantities(words) or _AUCTION.search(words) or tables_headed([heading_key(self.text)]))

    def unit_fault(self, table: Table) -> str:
        # `price_mwh` says what the price is for, and no more about its currency than `price` does.
        units = (unit for unit in self.units if not (self.tables == (PRICES,) and unit.lower() == "mwh"))
        return next(filter(None, (unit_fault(unit, table) for unit in units)), "")


@dataclass(frozen=True)
class ValueColumn:
    at: int
    table: Table
    heading: ColumnHeading  # in a wide table, with its ends filled in
    said_by: str  # what states the quantity
    ends_by: str = "headings"  # and what states the zones


@dataclass(frozen=True)
class Objection:
    """Why a column or a table is not read.

    It is `refused` if we know which input is at fault, and `unsettled` if we do not. It is `lost` if it may hold
    capacities or exchanges.
    """

    message: str
    effect: Literal["refused", "unsettled", "lost", "left out"]
    element: str = ""


def which_quantity(possible: tuple[Table, ...]) -> str:
    remedy = by_rule(f'quantity = "{possible[0].name}"')
    return f"ambiguous: the values may be {in_prose(possible)}; say which in the file's name or a title, or {remedy}"


def parse_heading(text: str, names: Names) -> ColumnHeading:
    """A quantity, a unit, and a zone or a direction, each optional and in any order."""
    if len(text) > LONGEST_HEADING:
        return ColumnHeading(text, rest=text)
    if ends := _ends(text, names):
        return ColumnHeading(text, ends=ends)
    if tables := tables_headed([key := heading_key(text)]):
        return ColumnHeading(text, tuple(tables), units=("EUR/MWh" if PRICES in tables else "MW",) * ("mw" in key))
    words = re.sub(r"(?i)eur/t\W?co2|[\"']", " ", spaced(text))  # Energy-Charts has one unit row for two prices
    units = tuple(UNIT.findall(words))
    priced = any(map(is_money, units)) if units else bool(_AUCTION.search(words)) and "pris" not in key
    tables = quantities(UNIT.sub(" ", words)) or [PRICES] * priced
    if "CTA|" in text.upper() and "(" in text and ARROW.search(text):
        return ColumnHeading(text, tuple(tables), other=PART_OF_A_BORDER)
    if other := other_data(words) or ("totals" if whole_words("totals?").search(words) else ""):
        return ColumnHeading(text, tuple(tables), other=other)
    for pattern in (UNIT, *QUANTITY_WORDS.values()):
        words = pattern.sub(" ", words)
    bare = FILLERS.sub(" ", words)
    if (ends := _ends(words, names) or _ends(bare, names)) or not _stripped(bare):
        return ColumnHeading(text, tuple(tables), ends, units)
    # What stands in brackets after a quantity or a zone is its unit, even if we have never heard of it.
    outside = _BRACKETS.sub(" ", bare)
    inside = _stripped(" ".join(map("".join, _BRACKETS.findall(bare))))
    ends = _ends(outside, names)
    if not units and not is_european_code(inside) and (ends or (tables and not _stripped(outside))):
        return ColumnHeading(text, tuple(tables), ends, (inside,))
    if (towards := _TOWARDS.fullmatch(_stripped(bare))) and names.zones_for(far := towards[2]):
        return ColumnHeading(
            text, tuple(tables), units=units, rest=towards[0], open_ends=(far, "") if towards[1] else ("", far)
        )
    sides = tuple(map(_stripped, ARROW.split(bare)))
    # One end may be a slip, but `ES ramp` is a zone with a word that we do not know.
    worded = any(names.find("zone", word) for side in sides for word in side.split() if not names.zones_for(side))
    if len(sides) == 2 and all(sides) and not worded and any(names.find("zone", side) for side in sides):
        return ColumnHeading(text, tuple(tables), sides, units)
    return ColumnHeading(text, tuple(tables), units=units, rest=_stripped(bare))


def _stripped(text: str) -> str:
    return re.sub(r"[\[\]]", " ", text).strip(_PUNCTUATION)


def _ends(text: str, names: Names) -> tuple[str, ...]:
    for form in (text, _stripped(text)):
        if names.node(form):
            return (form,)
    text = re.sub(r"(?i)^from[\s_-]", "", _stripped(text))
    splits = [ARROW.split(text)]
    if len(splits[0]) == 1:
        splits = [_BACKWARDS.split(re.sub(r"(?i)^to[\s_-]", "", text))[::-1]]
    if len(splits[0]) == 1:
        splits = [[text[: gap.start()], text[gap.end() :]] for gap in re.finditer(r"[\s_,-]+", text)]
    fitting = {
        ends
        for ends in (tuple(map(_stripped, split)) for split in splits if len(split) == 2)
        if all(names.zones_for(end) or is_european_code(end) for end in ends) and any(map(names.zones_for, ends))
    }
    return fitting.pop() if len(fitting) == 1 else ()


def subject(heading: str, names: Names) -> tuple[str, ...]:
    """A wide column's node, or the two ends of its direction, as written. One end may be unknown."""
    return parse_heading(heading, names).ends


def tables_headed(keys: Sequence[str]) -> list[Table]:
    """Those whose value column is among the headings, under one of our own names."""
    present = {COLUMNS.get(key) for key in keys}
    return [table for table in INPUT_TABLES if table.values[0].name in present]


def level_of(text: str) -> str:
    return next((level for level in LEVELS if heading_key(level) == heading_key(text)), text.strip())
