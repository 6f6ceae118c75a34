"""What a table is: decided once from its headings and clues, before any value is read."""

import re
from dataclasses import dataclass, replace

from dasec_pipeline.formats.parsing.clocks import clock_of
from dasec_pipeline.formats.parsing.clues import OWN_LAYOUT, FileClues, FileIdentity
from dasec_pipeline.formats.parsing.names import Names, is_european_code
from dasec_pipeline.formats.parsing.rules import by_rule
from dasec_pipeline.formats.parsing.times import start_of
from dasec_pipeline.formats.parsing.wording import (
    DAY_AHEAD,
    FLOWS,
    OF_A_DIRECTION,
    OF_A_NODE,
    in_prose,
    is_directed,
    other_market,
    other_subject,
    quantities,
    spaced,
)
from dasec_pipeline.formats.tables.columns.long_columns import DIRECTION_KEYS, key_columns, long_columns, with_both_ends
from dasec_pipeline.formats.tables.columns.row_labels import strange_label
from dasec_pipeline.formats.tables.columns.sides import side_columns
from dasec_pipeline.formats.tables.columns.wide_columns import wide_columns
from dasec_pipeline.formats.tables.grids import CellGrid, cell_text
from dasec_pipeline.formats.tables.headings import (
    OWN_VALUES,
    ColumnHeading,
    Objection,
    ValueColumn,
    heading_key,
    parse_heading,
)
from dasec_pipeline.formats.tables.times.periods import with_a_row_for_each_period
from dasec_pipeline.formats.tables.times.time_columns import may_hold_times, with_one_time_column
from dasec_pipeline.formats.tables.times.time_headings import time_column, time_key
from dasec_pipeline.market.tables import PRICES, Table

# The headings by which a portal's table of prices is known.
_PORTALS = {
    "SMARD": r"\[€/MWh\] (Originalauflösungen|Original resolutions|Berechnete Auflösungen|Calculated resolutions)",
    "Nord Pool": r"Delivery Start \(.* Price \(",
    "Energinet": r"HourUTC.*PriceArea.*SpotPriceEUR",
    "Energy-Charts": r"Day Ahead Auction|unix_seconds price$",
}


@dataclass(frozen=True)
class TableLayout:
    grid: CellGrid  # with each row's whole time in one column
    time_at: int
    keys: dict[str, int]  # the columns that say whose value a row has, under our names for them
    columns: tuple[ValueColumn, ...]
    objections: tuple[Objection, ...]  # to other columns, or to the whole
    clues: FileClues
    identity: FileIdentity
    left_out: Objection | None = None  # why none of it is read

    @property
    def is_long(self) -> bool:
        return _is_long(self.keys)


def _is_long(keys: dict[str, int]) -> bool:
    return bool(keys.keys() - {"level", "received_mw", "ramp_mw"})


def decide_layout(
    clues: FileClues, grid: CellGrid, names: Names, expected: Table | None = None, known: str = ""
) -> TableLayout:
    """`expected` is the table that the caller says it is, and `known` says that the caller knows its source."""
    portal = next((name for name, marks in _PORTALS.items() if re.search(marks, " ".join(grid.header))), "")
    guess = time_column(grid.header, names) or 0
    grid, time_at = with_one_time_column(clues, with_a_row_for_each_period(grid), guess)
    grid = with_both_ends(grid, names)
    clues = replace(clues, titles=(grid.header[time_at], *grid.titles))
    found = key_columns(grid, time_at, names)
    keys = dict(found)
    others = (at for at in range(len(grid.header)) if at != time_at and at not in keys.values())
    headings = {at: parse_heading(grid.header[at], names) for at in others}
    choose = long_columns if _is_long(keys) else wide_columns
    choices = list(dict.fromkeys(choose(grid, keys, headings, clues, names, expected)))
    if twice := sorted({name for name, at in found if keys[name] != at}):
        choices = [Objection(f"the column {', '.join(twice)} comes twice; keep one", "refused")]
    columns = [each for each in choices if isinstance(each, ValueColumn)]
    objections = [each for each in choices if isinstance(each, Objection)]
    timed = bool(expected) or may_hold_times(grid.header[time_at], grid.columns[time_at])

    tables, told = [column.table for column in columns], " ".join(column.heading.text for column in columns)
    headed = all(column.said_by in ("heading", "title") for column in columns) and not FLOWS.search(spaced(told))
    ours = time_key(grid.header[time_at]) == "mtustart" and headed
    if not timed:  # with our other headings it is meant as an input all the same
        ours = bool(DIRECTION_KEYS & keys.keys()) and any(heading_key(h.text) in OWN_VALUES for h in headings.values())
    if portal and set(tables) == {PRICES}:
        known = f"it has the layout of {portal}"
    doubt = _doubt(columns, objections, clues, bool(known), timed or ours)
    if not (doubt or ours or known):
        doubt = _strange_content(grid, keys, headings, columns, names)
    identity = clues.identify(names, tables, told, OWN_LAYOUT if ours and not doubt else known, doubt)
    identity = replace(
        FileIdentity(True, "the caller says what it is") if expected else identity,
        directed=_may_be_directed(keys, list(headings.values()), columns, clues),
        evidence=_evidence(grid, time_at, columns, clues),
    )
    left_out = None if expected else _other_data(clues, list(headings.values()), ours and not doubt, identity)
    if not (timed or left_out):
        reason = "it has no column of times; a table needs mtu_start and its other columns"
        left_out = Objection(reason, "lost" if identity.directed else "left out")
    usable, unit_faults = _in_our_units(columns, clues)
    return TableLayout(grid, time_at, keys, usable, (*objections, *unit_faults), clues, identity, left_out)


def _doubt(columns: list[ValueColumn], objections: list[Objection], clues: FileClues, known: bool, timed: bool) -> str:
    """What speaks against the table, whatever its path is."""
    if not timed:
        return "it has no times"
    if not columns and not any(each.effect == "refused" for each in objections):
        return "nothing states which input it holds"
    for column in columns:
        if column.said_by == "unit" and not known and clues.quantity(OF_A_NODE)[0] is not column.table:
            return f"only the unit says that it holds {in_prose([column.table])}"
    return ""


def _strange_content(
    grid: CellGrid, keys: dict[str, int], headings: dict[int, ColumnHeading], columns: list[ValueColumn], names: Names
) -> str:
    """Shares, fuels and scenarios are also kept in `prices.csv`, and currencies in `exchanges.csv`."""
    cells = (grid.columns[keys[key]] for key in keys.keys() & {"name", "zone", "from_zone", "to_zone"})
    written = {cell_text(value) for column in cells for value in column.values[:200]} - {""}
    for heading in () if written else headings.values():
        written |= {heading.rest} if heading.rest.isalpha() and heading.rest.isupper() else set(heading.ends)
    strangers = [text for text in written if not (names.node(text) or is_european_code(text))]
    if len(strangers) > len(written) / 2:
        return f"most of what it names, such as {min(strangers)!r}, is no zone"
    spare = headings.keys() - {column.at for column in columns} - set(side_columns(grid, names))
    word = next(filter(None, (strange_label(grid.header[at], grid.columns[at], names) for at in sorted(spare))), "")
    return word and f"the word {word!r} in its rows is not understood"


def _may_be_directed(
    keys: dict[str, int], headings: list[ColumnHeading], columns: list[ValueColumn], clues: FileClues
) -> bool:
    """A day misses its net positions and prices by itself, but would publish without capacities or exchanges."""
    said = {table for each in headings if not each.other for table in each.tables}
    placed = {table for each in headings if each.ends or each.open_ends for table in each.tables}
    if {*placed, *(column.table for column in columns)} & set(OF_A_DIRECTION) or DIRECTION_KEYS & keys.keys():
        return True
    if any(len(each.ends) == 2 for each in headings) and not columns:
        return is_directed(clues.file) or not (said or clues.quantity(OF_A_NODE)[0])
    return clues.directed and not (said and said <= set(OF_A_NODE))


def _other_data(
    clues: FileClues, headings: list[ColumnHeading], ours: bool, identity: FileIdentity
) -> Objection | None:
    """Why a table is left out for what it is said to hold. A folder may speak of more than this file."""
    if clues.rule.quantity or ours:
        return None
    told = " ".join([*(heading.text for heading in headings if heading.tables), *clues.titles, *clues.own_names])
    kinds = [("name", clues.other)]
    if not quantities(told):
        kinds += [("name", other_subject(text)) for text in (*clues.titles, *clues.own_names)]
        kinds += [("folder's name", other_subject(text)) for text in clues.folders if not quantities(clues.file)]
    if not DAY_AHEAD.search(spaced(told)):
        kinds += [("title", other_market(text)) for text in clues.titles]
        kinds += [("folder's name", other_market(text)) for text in clues.folders]
    for place, kind in ((place, kind) for place, kind in kinds if kind):
        reason = f"by its {place}, it holds {kind}; if it is an input, rename it or " + by_rule('quantity = "..."')
        return Objection(reason, "lost" if identity.directed and place == "folder's name" else "left out")
    return None


def _in_our_units(columns: list[ValueColumn], clues: FileClues) -> tuple[tuple[ValueColumn, ...], list[Objection]]:
    """A price in a second currency does no harm."""
    faults = {c: c.heading.unit_fault(c.table) or clues.unit_fault(c.table, bool(c.heading.units)) for c in columns}
    usable = tuple(column for column in columns if not faults[column])
    series = {(column.table, column.heading.ends) for column in usable}
    lacking = (column for column in columns if (column.table, column.heading.ends) not in series)
    return usable, [Objection(faults[c], "refused", c.heading.text if c.heading.units else "") for c in lacking]


def _evidence(grid: CellGrid, time_at: int, columns: list[ValueColumn], clues: FileClues) -> tuple[str, ...]:
    heading, first = grid.header[time_at], next(filter(None, map(start_of, grid.columns[time_at].values)), None)
    clock = f"{clues.clock(heading) or 'market time, as it names no other'}"
    if clues.clock(heading):
        clock += f", by its {'heading' if clock_of(heading) else 'rule' if clues.rule.clock else 'name'}"
    lines = [
        *(f"quantity: {in_prose([column.table])}, by its {column.said_by}" for column in columns),
        *(f"zones: by its {column.ends_by}" for column in columns),
        f"clock: {'each time states its own' if first and first.tzinfo else clock}",
    ]
    return tuple(dict.fromkeys(lines)) if columns else ()
