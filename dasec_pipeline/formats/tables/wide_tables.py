"""Tables with a column for each zone, area, hub or direction."""

from collections.abc import Container
from dataclasses import replace

import numpy as np

from dasec_pipeline.formats.parsing.collector import NO_ZONE, UNKNOWN_ZONE, Collector, Direction
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.parsing.units import is_unit_of
from dasec_pipeline.formats.parsing.wording import (
    DAY_AHEAD,
    FLOWS,
    OF_A_DIRECTION,
    OF_A_NODE,
    SCHEDULED,
    quantities,
    side_named,
    spaced,
)
from dasec_pipeline.formats.tables.headings import ARROW, PART_OF_A_BORDER, Heading, level_of, parse_heading
from dasec_pipeline.formats.tables.sides import add_net_positions, paired_sides, side_columns
from dasec_pipeline.formats.tables.surroundings import Surroundings, ends_by_name, is_label, which_quantity
from dasec_pipeline.formats.tables.timed_rows import TimedRows
from dasec_pipeline.market.tables import GIVEN_EXCHANGES, NET_POSITIONS, PRICES, Table

_UNKNOWN_HEADING = "the heading is no zone or direction of the topology; if it is one, add it to the zone's `aliases`"
_LACKS_A_ZONE = "some of its headings lack a zone, so {} was taken from its path"
_NAME_BOTH_ENDS = "it names only one end of a border; head it with both, like `FR>ES`"
_ONE_END = (
    "ambiguous: each column names only one end of a border; put the other end and the way in the file's name, like "
    "`exchanges_FR_export.csv`"
)


def read_wide(
    rows: TimedRows,
    time_at: int,
    level_at: int | None,
    names: Names,
    expected: Table | None,
    received: Container[Direction] = (),
) -> None:
    """`expected` is the table that the caller says it is. For `received`, see `Collector`."""
    reading, around = rows.reading, Surroundings(rows)
    taken = (time_at, level_at, *side_columns(rows.grid, names))
    texts = {at: text for at, text in enumerate(rows.grid.header) if text and at not in taken}
    headings = {at: parse_heading(text, names) for at, text in texts.items() if not is_label(text)}
    headings = _with_open_ends_closed(rows, headings, names)
    if not any(heading.ends for heading in headings.values()):
        headings = _with_named_ends(rows, headings, names)
    else:
        headings = _with_own_zone(rows, headings, names)
    columns = _columns(rows, around, headings, level_at is not None, expected)
    if not columns:
        return
    usable = around.usable_rows(list(dict.fromkeys(columns.values())))
    collector = Collector(reading, names, received)
    numbers = dict(zip(columns, rows.numbers(columns), strict=True))
    sides = paired_sides(rows, {at: numbers[at] for at in columns if columns[at] is NET_POSITIONS}, names)
    for at, table in columns.items():
        heading, node, values = headings[at], headings[at].ends[0], numbers[at]
        around.note_assumptions(table, heading)
        if table is GIVEN_EXCHANGES and not received:
            around.doubt_cable_end(heading, names.directions(*heading.ends), names)
        if table in OF_A_DIRECTION:
            supplied = rows.on_days_with(~np.isnan(values))
            collector.leave_out("it is empty all day", rows.series(values)[~supplied], heading.text, caution=True)
            collector.add_own_direction(table, rows.column(values, usable & supplied, heading.text), *heading.ends)
        elif table is PRICES:
            collector.add(table, rows.column(values, usable, heading.text), zone=names.find("zone", node) or node)
        elif level_at is None:
            level, name = names.node(node) or ("zone", node)
            add_net_positions(collector, rows, rows.column(values, usable, heading.text), sides.get(at), level, name)
        else:
            levels, filled = np.asarray(rows.grid.columns[level_at].texts(level_of)), usable & ~np.isnan(values)
            for level, part in rows.series(values)[filled].groupby(levels[filled]):
                name = names.find(str(level), node) or node
                add_net_positions(collector, rows, part, sides.get(at), str(level), name)
    collector.close()


def _with_open_ends_closed(rows: TimedRows, headings: dict[int, Heading], names: Names) -> dict[int, Heading]:
    """In a file that is named for one zone, `export to BE` starts there and `import from BE` ends there."""
    reading, closed = rows.reading, {}
    own = ends_by_name(reading, names)
    for at, heading in headings.items():
        directed = set(heading.tables) <= set(OF_A_DIRECTION) if heading.tables else reading.named_directed
        if heading.open_ends and directed and len(own) == 1:
            sender, receiver = (end or own[0] for end in heading.open_ends)
            if names.directions(sender, receiver):
                closed[at] = replace(heading, ends=(sender, receiver), rest="")
    if closed and not reading.rule.ends:
        reading.warn(_LACKS_A_ZONE.format(names.find("zone", own[0]) or own[0]), rows.days)
    return headings | closed


def _with_named_ends(rows: TimedRows, headings: dict[int, Heading], names: Names) -> dict[int, Heading]:
    """Gives columns such as `price` or `0` the zone or direction that a rule or the file's name has."""
    valued = {at: heading for at, heading in headings.items() if heading.is_quantity or heading.is_any_value}
    if "1" in rows.grid.header:  # `0` is then just one of several numbered series
        valued = {at: heading for at, heading in valued.items() if heading.text != "0"}
    if not valued and len(headings) == 1 and rows.reading.rule.ends and rows.reading.rule.quantity:
        valued = headings
    if not valued:
        return headings
    ends = ends_by_name(rows.reading, names)
    possible = set(OF_A_NODE if len(ends) == 1 else OF_A_DIRECTION)
    valued = {at: heading for at, heading in valued.items() if not heading.tables or possible & set(heading.tables)}
    if not ends or not valued:
        rows.reading.refuse(NO_ZONE, rows.days)
        return {}
    if len(ends) == 1 and not names.node(ends[0]):
        rows.reading.leave_out(UNKNOWN_ZONE, rows.days, ends[0], caution=bool(rows.reading.rule.ends))
        return {}
    if not rows.reading.rule.ends:
        taken = " > ".join(names.find("zone", end) or end for end in ends)
        rows.reading.warn(f"it names no zone, so {taken} was taken from its path", rows.days)
    return headings | {at: replace(heading, ends=ends, rest="") for at, heading in valued.items()}


def _with_own_zone(rows: TimedRows, headings: dict[int, Heading], names: Names) -> dict[int, Heading]:
    """In a file that is named for one zone, the columns that name zones may be its neighbours'.

    A bare `price` beside them is then the zone's own. If the name says import or export, they are directions.
    """
    own = ends_by_name(rows.reading, names)
    zone = names.find("zone", own[0]) if len(own) == 1 else None
    others = {at: h.ends[0] for at, h in headings.items() if len(h.ends) == 1}
    if not zone or any(names.find("zone", other) == zone for other in others.values()):
        return headings
    ends: dict[int, tuple[str, ...]] = {
        at: (zone,) for at, h in headings.items() if h.is_quantity and set(h.tables) <= set(OF_A_NODE)
    }
    if side := side_named(rows.reading.own_names[0]):
        neighbours = {at: other for at, other in others.items() if not set(headings[at].tables) & set(OF_A_NODE)}
        metered = _is_frame_of_all_borders(rows)
        if rows.reading.named_directed and not metered:
            ends |= {at: (zone, other) if side == "export" else (other, zone) for at, other in neighbours.items()}
        elif metered or not (rows.reading.rule.quantity or quantities(" ".join(rows.reading.own_names))):
            physical = f"{side}s, which entsoe-py gives as physical flows"
            headings = headings | {at: replace(headings[at], other=physical) for at in neighbours}
    if ends and not rows.reading.rule.ends:
        rows.reading.warn(_LACKS_A_ZONE.format(zone), rows.days)
    return headings | {at: replace(headings[at], ends=each) for at, each in ends.items()}


def _is_frame_of_all_borders(rows: TimedRows) -> bool:
    """entsoe-py ends its frame of a zone's physical flows with a `sum`. The name must say no more than flows."""
    name = spaced(" ".join(rows.reading.own_names))
    said = rows.reading.rule.quantity or DAY_AHEAD.search(name) or SCHEDULED.search(name)
    return "sum" in rows.grid.header and bool(FLOWS.search(name)) and not (said or quantities(FLOWS.sub(" ", name)))


def _columns(
    rows: TimedRows, around: Surroundings, headings: dict[int, Heading], has_levels: bool, expected: Table | None
) -> dict[int, Table]:
    """The table of each column that is read. The others are left out or refused, with the reason."""
    reading, tables = rows.reading, {}
    for at, heading in headings.items():
        possible = OF_A_NODE if len(heading.ends) == 1 else OF_A_DIRECTION
        possible = (expected,) if expected and expected in possible else possible
        fitting = [table for table in heading.tables if table in possible]
        # `DE_AT` among prices is a spread or an old zone, and no direction.
        stray = len(heading.ends) == 2 and not (heading.open_ends or ARROW.search(heading.text))
        stray = stray and _among_nodes(around, heading, headings)
        if heading.other:
            reading.leave_out(
                f"it holds {heading.other}", rows.days, heading.text, caution=heading.other == PART_OF_A_BORDER
            )
        elif heading.open_ends and not heading.ends:
            reading.leave_out(
                _NAME_BOTH_ENDS, rows.days, heading.text, caution=reading.named_directed or bool(heading.tables)
            )
        elif not heading.ends or stray:
            lost = reading.named_directed or any(table in OF_A_DIRECTION for table in heading.tables)
            reading.leave_out(_UNKNOWN_HEADING, rows.days, heading.text, caution=lost and _may_name_zones(heading))
        elif len(heading.ends) == 1 and heading.tables and set(heading.tables) <= set(OF_A_DIRECTION):
            reading.leave_out(_NAME_BOTH_ENDS, rows.days, heading.text, caution=True)
        elif heading.tables and not fitting:
            choice = " or ".join(table.name.replace("_", " ") for table in possible)
            reading.refuse(f"the heading names another quantity, where only {choice} fit", rows.days, heading.text)
        elif table := _table_of(around, heading, fitting or list(possible), has_levels):
            tables[at] = table
        else:
            one_ended = reading.named_directed and len(heading.ends) == 1
            reading.refuse(_ONE_END if one_ended else which_quantity(possible), rows.days)
            return {}
    faults = {at: around.unit_fault(table, headings[at]) for at, table in tables.items()}
    good = {(tables[at], headings[at].ends) for at, fault in faults.items() if not fault}
    for at, fault in faults.items():
        if fault and (tables[at], headings[at].ends) not in good:  # a price in a second currency does no harm
            reading.refuse(fault, rows.days, headings[at].text if headings[at].units else "")
    return {at: table for at, table in tables.items() if not faults[at]}


def _among_nodes(around: Surroundings, heading: Heading, headings: dict[int, Heading]) -> bool:
    if heading.tables:
        return not set(heading.tables) & set(OF_A_DIRECTION)
    return any(len(other.ends) == 1 for other in headings.values()) and not around.table(OF_A_DIRECTION)


def _may_name_zones(heading: Heading) -> bool:
    """As opposed to a column such as `comment`, or a bare `flow`."""
    coded = heading.tables or ARROW.search(heading.text) or sum(map(str.isupper, heading.text)) > 3
    return bool(heading.rest and coded)


def _table_of(around: Surroundings, heading: Heading, possible: list[Table], has_levels: bool) -> Table | None:
    if len(possible) == 1:
        return possible[0]
    # Under a name such as `flows_DE`, a column `BE (MW)` is a neighbour's flow.
    in_mw = any(is_unit_of(unit, NET_POSITIONS) for unit in heading.units) and not around.named_directed
    if NET_POSITIONS in possible and (has_levels or in_mw):
        return NET_POSITIONS
    return None if heading.tables else around.table(possible)
