"""The columns of a table that has a row for each value, whose zone or direction stands in a column."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from dasec_pipeline.formats.parsing.clues import FileClues
from dasec_pipeline.formats.parsing.collector import NO_ZONE
from dasec_pipeline.formats.parsing.names import Names, is_european_code
from dasec_pipeline.formats.parsing.numbers import is_missing, is_number
from dasec_pipeline.formats.parsing.wording import OF_A_DIRECTION, OF_A_NODE
from dasec_pipeline.formats.tables.columns.row_labels import kinds_named
from dasec_pipeline.formats.tables.columns.sides import SIDES, side_columns, side_of
from dasec_pipeline.formats.tables.grids import CellGrid, Cells, cell_text
from dasec_pipeline.formats.tables.headings import (
    ARROW,
    COLUMNS,
    OWN_VALUES,
    ColumnHeading,
    Objection,
    ValueColumn,
    heading_key,
    subject,
    tables_headed,
    which_quantity,
)
from dasec_pipeline.formats.tables.times.time_headings import INDEX
from dasec_pipeline.market.tables import NET_POSITIONS, PRICES, Table

DIRECTION_KEYS = {"border", "from_zone", "to_zone", "pair"}
_PLACE = "(zone|area|country|domain|bzn|region)(code|name|key|id|eic|mrid)?"
# Other people's headings for our columns. They count only where the cells hold zones.
_ALIASES = {
    "from_zone": re.compile(rf"(from|out|source|export(ing)?)(bidding)?{_PLACE}|{_PLACE}from|source|origin|sender"),
    "to_zone": re.compile(rf"(to|in|target|import(ing)?)(bidding)?{_PLACE}|{_PLACE}to|target|destination|receiver"),
    "zone": re.compile(
        rf"(bidding|price|delivery|market)?{_PLACE}|(area)?mapcode|bz|eic|code|variable|name|market|location"
    ),
}
_NEIGHBOUR = re.compile(rf"(neighbou?r(ing)?|counterpart(y)?|partner|connected|other)({_PLACE})?")
_SAMPLE = 200  # distinct cells


def with_both_ends(grid: CellGrid, names: Names) -> CellGrid:
    """Makes a sender and a receiver of a zone, its neighbour, and a column that says import or export."""
    keys = [heading_key(heading) for heading in grid.header]
    own, far = ([at for at, key in enumerate(keys) if each.fullmatch(key)] for each in (_ALIASES["zone"], _NEIGHBOUR))
    if len(own) != 1 or len(far) != 1 or len(sides := side_columns(grid, names)) != 1:
        return grid
    side = np.asarray(grid.columns[sides[0]].texts(side_of))
    if not np.isin(side, SIDES).all():
        return grid
    zones, neighbours = (np.asarray(grid.columns[at].texts()) for at in (*own, *far))
    ends = (Cells.of(pd.Series(np.where(side == each, neighbours, zones), dtype=object)) for each in SIDES)
    header, columns = list(grid.header), list(grid.columns)
    for at, heading, cells in zip((*own, *far), ("from_zone", "to_zone"), ends, strict=True):
        header[at], columns[at] = heading, cells
    return replace(grid, header=header, columns=columns)


def key_columns(grid: CellGrid, time_at: int, names: Names) -> list[tuple[str, int]]:
    """The columns that say whose value a row has, under our names for them. `pair` holds directions like `BE>FR`."""
    keys = {at: heading_key(heading) for at, heading in enumerate(grid.header) if at != time_at}
    found = [(COLUMNS[key], at) for at, key in keys.items() if key in COLUMNS and not tables_headed([key])]

    def sample(at: int) -> list[str]:
        return [cell_text(value) for value in grid.columns[at].values[:_SAMPLE] if isinstance(value, str)]

    def free(pattern: re.Pattern[str]) -> list[int]:
        places = (at for at, key in keys.items() if pattern.fullmatch(key) and at not in dict(found).values())
        return [at for at in places if any(names.node(text) or is_european_code(text) for text in sample(at))]

    for name, pattern in _ALIASES.items():
        if name not in dict(found) and not (name == "zone" and {"name", "from_zone"} & dict(found).keys()):
            # Of a country and its zones, the zones are the finer column.
            found += [(name, at) for at in sorted(free(pattern), key=lambda at: -len(grid.columns[at].values))[:1]]
    if not {"zone", "name", "from_zone", "to_zone"} & dict(found).keys():
        levels = free(INDEX)  # of a pandas index
        found += list(zip(("zone",) if len(levels) == 1 else ("from_zone", "to_zone"), levels, strict=False))
        pairs = (at for at, key in keys.items() if key in ("direction", "variable", "pair") or INDEX.fullmatch(key))
        found += [("pair", at) for at in pairs if any(len(subject(text, names)) == 2 for text in sample(at))][:1]
        found = [("pair" if n == "border" and _are_directions(sample(at), names) else n, at) for n, at in found]
    return found


def _are_directions(borders: list[str], names: Names) -> bool:
    """A border's name has no direction, unless it is written with an arrow, or comes both ways round."""
    pairs = {ends for ends in (subject(text, names) for text in borders) if len(ends) == 2}
    return any(map(ARROW.search, borders)) or any(ends[::-1] in pairs for ends in pairs)


def long_columns(
    grid: CellGrid,
    keys: dict[str, int],
    headings: dict[int, ColumnHeading],
    clues: FileClues,
    _: Names,
    expected: Table | None,
) -> Iterator[ValueColumn | Objection]:
    possible = (expected,) if expected else OF_A_DIRECTION if DIRECTION_KEYS & keys.keys() else OF_A_NODE
    columns = list(_named_values(grid, headings, possible, expected))
    unnamed = [at for at, heading in headings.items() if heading.is_any_value]
    if not columns and len(unnamed) == 1:
        tables, place = [table for table in kinds_named(grid)[1] if table in possible], "rows"
        if expected or not tables:
            table, place = (expected, "caller") if expected else clues.quantity(possible)
            tables = [table] if table else []
        columns = [ValueColumn(unnamed[0], table, headings[unnamed[0]], place) for table in tables]
        if not columns:
            yield Objection(which_quantity(possible), "unsettled")
    elif not columns and (other := next((each for each in headings.values() if each.other), None)):
        yield Objection(f"it holds {other.other}", "left out", other.text)
    elif not columns:
        wanted = ", ".join(table.values[0].name for table in possible)
        yield Objection(f"no column holds the values; head it with one of: {wanted}", "unsettled")
    for each in columns:
        yield each if isinstance(each, Objection) else _lacking_keys(each.table, keys) or replace(each, ends_by="rows")


def _named_values(
    grid: CellGrid, headings: dict[int, ColumnHeading], possible: tuple[Table, ...], expected: Table | None
) -> Iterator[ValueColumn | Objection]:
    """The best column for each quantity that is named. Beside a column of ours, others are the owner's notes."""
    keys = {at: heading_key(heading.text) for at, heading in headings.items()}
    ours = [t for t in tables_headed([key for key in keys.values() if key in OWN_VALUES]) if expected in (None, t)]
    ranked: dict[Table, dict[int, tuple[bool, ...]]] = {}
    for at, heading in headings.items():
        if len(heading.tables) == 1 and heading.is_quantity:
            table, cells = heading.tables[0], grid.columns[at].values
            named = keys[at] in COLUMNS and expected in (None, table) and (table in possible or not ours)
            numeric = any(map(is_number, cells)) or all(map(is_missing, cells))
            if table in ours or named or (numeric and table in possible and not ours):
                rank = bool(heading.unit_fault(table)), keys[at] not in OWN_VALUES, not heading.units
                ranked.setdefault(table, {})[at] = rank
    for table, ranks in ranked.items():
        at, *tied = (at for at in ranks if ranks[at] == min(ranks.values()))
        if tied and not ranks[at][0]:
            both = " and ".join(repr(headings[each].text) for each in (at, *tied))
            yield Objection(f"the column {table.values[0].name} comes twice, as {both}; keep one", "refused")
        else:
            yield ValueColumn(at, table, headings[at], "unit" if headings[at].by_unit else "heading")


def _lacking_keys(table: Table, keys: dict[str, int]) -> Objection | None:
    if table is NET_POSITIONS and ("zone" in keys or {"level", "name"} <= keys.keys()):
        return None
    missing = [name for name in table.key_names[1:] if name not in (*keys, "border")]
    if not missing or (table in OF_A_DIRECTION and "pair" in keys):
        return None
    nameless = table in (NET_POSITIONS, PRICES) and not {"name", "zone"} & keys.keys()
    reason = NO_ZONE if nameless else f"the {table.name} table lacks the column {', '.join(missing)}; add it"
    # A capacity beside a zone or a name is as likely a plant's.
    fits = DIRECTION_KEYS & keys.keys() if table in OF_A_DIRECTION else {"zone", "level"} & keys.keys()
    return Objection(reason, "refused" if fits else "unsettled")
