"""The columns of a table that has one for each zone, area, hub or direction."""

import re
from collections.abc import Iterator
from dataclasses import replace

from dasec_pipeline.formats.parsing.clues import FileClues
from dasec_pipeline.formats.parsing.collector import NO_ZONE, UNKNOWN_ZONE
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.parsing.units import is_unit_of
from dasec_pipeline.formats.parsing.wording import (
    DAY_AHEAD,
    FLOWS,
    OF_A_DIRECTION,
    OF_A_NODE,
    SCHEDULED,
    in_prose,
    is_directed,
    quantities,
    spaced,
)
from dasec_pipeline.formats.tables.columns.row_labels import is_label
from dasec_pipeline.formats.tables.columns.sides import side_columns
from dasec_pipeline.formats.tables.grids import CellGrid
from dasec_pipeline.formats.tables.headings import (
    ARROW,
    PART_OF_A_BORDER,
    ColumnHeading,
    Objection,
    ValueColumn,
    which_quantity,
)
from dasec_pipeline.market.tables import NET_POSITIONS, Table

_UNKNOWN_HEADING = "the heading is no zone or direction of the topology; if it is one, add it to the zone's `aliases`"
_NAME_BOTH_ENDS = "it names only one end of a border; head it with both, like `FR>ES`"
_ONE_END = (
    "ambiguous: each column names only one end of a border; put the other end and the way in the file's name, like "
    "`exchanges_FR_export.csv`"
)
Headings = dict[int, ColumnHeading]


def wide_columns(
    grid: CellGrid, keys: dict[str, int], headings: Headings, clues: FileClues, names: Names, expected: Table | None
) -> Iterator[ValueColumn | Objection]:
    sides, own = side_columns(grid, names), clues.ends(names)
    written = {at: each for at, each in headings.items() if each.text and at not in sides and not is_label(each.text)}
    headings = written | _open_ends_closed(written, own, clues, names)
    if any(heading.ends for heading in headings.values()):
        headings |= _beside_neighbours(headings, own, clues, names)
    elif bare := _bare_values(headings, clues):
        possible = set(OF_A_NODE if len(own) == 1 else OF_A_DIRECTION)
        fitting = {at: each for at, each in bare.items() if not each.tables or possible & set(each.tables)}
        if not (own and fitting):
            # With other columns it may be about anything. A day misses its prices and net positions by itself.
            directed = clues.directed or any(map(is_directed, (*clues.titles, *(each.text for each in bare.values()))))
            yield Objection(NO_ZONE, "refused" if directed and len(bare) == len(headings) else "unsettled")
            return
        if len(own) == 1 and not names.node(own[0]):
            yield Objection(UNKNOWN_ZONE, "lost" if clues.rule.ends else "left out", own[0])
            return
        headings |= {at: replace(each, ends=own, rest="") for at, each in fitting.items()}
    for at, heading in headings.items():
        choice = _objection(heading, headings, clues) or _column(at, heading, clues, "level" in keys, expected)
        if isinstance(choice, ValueColumn) and written[at].ends != heading.ends:
            choice = replace(choice, ends_by="rule" if clues.rule.ends else "path")
        yield choice


def _open_ends_closed(headings: Headings, own: tuple[str, ...], clues: FileClues, names: Names) -> Headings:
    """In a file that is named for one zone, `export to BE` starts there and `import from BE` ends there."""
    closed = {}
    for at, heading in headings.items():
        if heading.open_ends and len(own) == 1:
            sender, receiver = (end or own[0] for end in heading.open_ends)
            directed = set(heading.tables) <= set(OF_A_DIRECTION) if heading.tables else clues.directed
            if directed and names.directions(sender, receiver):
                closed[at] = replace(heading, ends=(sender, receiver), rest="")
    return closed


def _bare_values(headings: Headings, clues: FileClues) -> Headings:
    """Columns such as `price` or `0`, which do not say whose values they hold."""
    bare = {at: heading for at, heading in headings.items() if heading.is_quantity or heading.is_any_value}
    if any(heading.text == "1" for heading in headings.values()):  # `0` is then one of several numbered series
        bare = {at: heading for at, heading in bare.items() if heading.text != "0"}
    return bare or (headings if len(headings) == 1 and clues.rule.ends and clues.rule.quantity else {})


def _beside_neighbours(headings: Headings, own: tuple[str, ...], clues: FileClues, names: Names) -> Headings:
    """In a file that is named for one zone, the columns that name zones may be its neighbours'.

    A bare `price` beside them is then the zone's own. If the name says import or export, they are directions.
    """
    zone = names.find("zone", own[0]) if len(own) == 1 else None
    others = {at: each for at, each in headings.items() if len(each.ends) == 1}
    if not zone or any(names.find("zone", each.ends[0]) == zone for each in others.values()):
        return {}
    bare = {at: each for at, each in headings.items() if each.is_quantity and set(each.tables) <= set(OF_A_NODE)}
    changed = {at: replace(each, ends=(zone,)) for at, each in bare.items()}
    name = spaced(" ".join(clues.own_names))
    ways = re.findall(r"(?<![a-z])(net.?)?(import|export)s?(?![a-z])", name.lower())
    if len(set(ways)) != 1 or ways[0][0]:  # a net import is the difference of both
        return changed
    # entsoe-py ends its frame of a zone's physical flows with a `sum`, and people name that for no more than flows.
    summed = any(each.text == "sum" for each in headings.values()) and not SCHEDULED.search(name)
    label = spaced(clues.label)
    unnamed = not quantities(FLOWS.sub(" ", label) if summed and not DAY_AHEAD.search(label) else label)
    metered = unnamed and (FLOWS.search(name) or not clues.directed)
    for at, each in ((at, each) for at, each in others.items() if not set(each.tables) & set(OF_A_NODE)):
        if metered:
            changed[at] = replace(each, other=f"{ways[0][1]}s, which entsoe-py gives as physical flows")
        elif clues.directed:
            changed[at] = replace(each, ends=(zone, *each.ends) if ways[0][1] == "export" else (*each.ends, zone))
    return changed


def _objection(heading: ColumnHeading, headings: Headings, clues: FileClues) -> Objection | None:
    """Why a column is left out, whatever its quantity."""
    directed = bool(set(heading.tables) & set(OF_A_DIRECTION))
    if heading.other:
        reason, lost = f"it holds {heading.other}", heading.other == PART_OF_A_BORDER
    elif heading.open_ends and not heading.ends:
        reason, lost = _NAME_BOTH_ENDS, clues.directed or bool(heading.tables)
    elif not heading.ends or _is_stray_pair(heading, headings, clues):
        # As opposed to a column such as `comment`, or a bare `flow`.
        coded = heading.tables or ARROW.search(heading.text) or sum(map(str.isupper, heading.text)) > 3
        reason, lost = _UNKNOWN_HEADING, bool(heading.rest and coded) and (directed or clues.directed)
    elif len(heading.ends) == 1 and directed and not set(heading.tables) & set(OF_A_NODE):
        reason, lost = _NAME_BOTH_ENDS, True
    else:
        return None
    return Objection(reason, "lost" if lost or "ramp" in heading.rest.lower() else "left out", heading.text)


def _is_stray_pair(heading: ColumnHeading, headings: Headings, clues: FileClues) -> bool:
    """`DE_AT` among prices is a spread or an old zone, and no direction."""
    if len(heading.ends) != 2 or heading.open_ends or ARROW.search(heading.text):
        return False
    if heading.tables:
        return not set(heading.tables) & set(OF_A_DIRECTION)
    return any(len(other.ends) == 1 for other in headings.values()) and not clues.quantity(OF_A_DIRECTION)[0]


def _column(
    at: int, heading: ColumnHeading, clues: FileClues, has_levels: bool, expected: Table | None
) -> ValueColumn | Objection:
    """The quantity is the heading's, or else the caller's, the unit's, or that of the nearest clue."""
    possible = OF_A_NODE if len(heading.ends) == 1 else OF_A_DIRECTION
    possible = (expected,) if expected and expected in possible else possible
    fitting = [table for table in heading.tables if table in possible]
    if heading.tables and not fitting:
        return Objection(
            f"the heading names another quantity, where only {in_prose(possible)} fit", "unsettled", heading.text
        )
    if len(fitting or possible) == 1:
        return ValueColumn(at, (fitting or possible)[0], heading, "unit" if heading.by_unit else "heading")
    if NET_POSITIONS in possible and has_levels:
        return ValueColumn(at, NET_POSITIONS, heading, "heading")
    table, place = (None, "") if heading.tables else clues.quantity(possible)
    # Under a name such as `flows_DE`, a column `BE (MW)` is a neighbour's flow.
    in_mw = any(is_unit_of(unit, NET_POSITIONS) for unit in heading.units) and not clues.directed
    if NET_POSITIONS in possible and in_mw and table is not NET_POSITIONS:
        table, place = NET_POSITIONS, "unit"
    if table:
        return ValueColumn(at, table, heading, place)
    return Objection(_ONE_END if clues.directed and len(heading.ends) == 1 else which_quantity(possible), "unsettled")
