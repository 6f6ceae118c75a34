"""Tables with a row for each value, whose zone or direction stands in a column."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from dasec_pipeline.formats.parsing.collector import NO_ZONE, UNKNOWN_ZONE, Collector
from dasec_pipeline.formats.parsing.file_contents import days_of
from dasec_pipeline.formats.parsing.names import Names, is_european_code
from dasec_pipeline.formats.parsing.wording import OF_A_NODE, SUMMARY, quantities
from dasec_pipeline.formats.tables.grids import Cells, Grid, cell_text
from dasec_pipeline.formats.tables.headings import (
    ARROW,
    COLUMNS,
    INDEX,
    OWN_VALUES,
    heading_key,
    level_of,
    parse_heading,
    subject,
    tables_headed,
)
from dasec_pipeline.formats.tables.sides import SIDES, add_net_positions, paired_sides, side_columns, side_of
from dasec_pipeline.formats.tables.surroundings import KIND, Surroundings
from dasec_pipeline.formats.tables.timed_rows import TimedRows
from dasec_pipeline.market.tables import GIVEN_EXCHANGES, NET_POSITIONS, Table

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


def with_sender_and_receiver(grid: Grid, names: Names) -> Grid:
    """Makes them of a zone, its neighbour, and a column that says whether the zone imports or exports."""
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


def key_columns(grid: Grid, time_at: int, names: Names) -> list[tuple[str, int]]:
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


def kinds_named(grid: Grid) -> tuple[Cells | None, list[Table]]:
    """A column such as `variable` that names each row's quantity, and the tables that it names."""
    for heading, cells in zip(grid.header, grid.columns, strict=True):
        if KIND.fullmatch(heading_key(heading)):
            said = [quantities(cell_text(value)) for value in cells.values[:_SAMPLE]]
            if tables := list(dict.fromkeys(each[0] for each in said if len(each) == 1)):
                return cells, tables
    return None, []


def read_long(rows: TimedRows, table: Table, positions: dict[str, int], names: Names) -> None:
    """`positions` has the place of each column under our name for it."""
    texts = _keys(rows, table, positions, names)
    if texts is None:
        return
    value_at = positions[table.values[0].name]
    around, heading = Surroundings(rows), parse_heading(rows.grid.header[value_at], names)
    if reason := around.unit_fault(table, heading):
        rows.reading.refuse(reason, rows.days)
        return
    around.note_assumptions(table, heading)
    elements = next(texts[name] for name in ("name", "zone", "border", "from_zone") if name in texts)
    wanted = np.ones(len(rows.seconds), dtype=bool)
    if table in OF_A_NODE:
        wanted = _of_known_zones(rows, elements, names, own_layout=heading_key(heading.text) in OWN_VALUES)
    kinds, _ = kinds_named(rows.grid)
    if kinds and not heading.tables:
        wanted &= kinds.map(lambda cell: quantities(cell_text(cell)) == [table], bool)
    beside = tables_headed([heading_key(text) for text in rows.grid.header])
    usable = around.usable_rows(list(dict.fromkeys([table, *beside])), wanted)
    value_names = [column.name for column in table.values if column.name in positions]
    values = rows.numbers([positions[name] for name in value_names], elements)
    frame = rows.series(values[0]).assign(**texts, **dict(zip(value_names[1:], values[1:], strict=True)))
    frame = frame if usable.all() else frame[usable]
    collector = Collector(rows.reading, names)
    if "from_zone" in texts and "border" not in texts:
        for (sender, receiver), series in frame.groupby(["from_zone", "to_zone"], observed=True):
            collector.add_own_direction(table, series, str(sender), str(receiver))
            if table is GIVEN_EXCHANGES:
                around.doubt_cable_end(heading, names.directions(str(sender), str(receiver)), names)
    elif table is NET_POSITIONS and (sides := paired_sides(rows, {value_at: values[0][usable]}, names)):
        for (level, name), series in frame.groupby(["level", "name"], observed=True):
            add_net_positions(collector, rows, series, sides[value_at], str(level), str(name))
    else:
        rows.reading.add(table, frame.rename(columns={"value": value_names[0]}))
    collector.close()


def _keys(rows: TimedRows, table: Table, positions: dict[str, int], names: Names) -> dict[str, pd.Categorical] | None:
    """The table's key columns in the topology's names, or None after a refusal."""
    columns = rows.grid.columns

    def named(column: str, kind: str) -> pd.Categorical:
        return columns[positions[column]].texts(lambda text: names.find(kind, text) or text.strip())

    if (
        table is NET_POSITIONS
        and "level" in positions
        and (at := positions.get("name", positions.get("zone"))) is not None
    ):
        levels = columns[positions["level"]].texts(level_of)
        return {"level": levels, "name": _node_names(levels, columns[at].texts(str), names)}
    if table is NET_POSITIONS and "zone" in positions:
        cells = columns[positions["zone"]]
        nodes = {text: names.node(text) or ("zone", text.strip()) for text in map(cell_text, cells.values)}
        return {"level": cells.texts(lambda text: nodes[text][0]), "name": cells.texts(lambda text: nodes[text][1])}
    if table not in OF_A_NODE and "pair" in positions:
        cells = columns[positions["pair"]]
        pairs = {text: (*subject(text, names), "", "") for text in map(cell_text, cells.values)}
        return {
            "from_zone": cells.texts(lambda text: pairs[text][0] or text),
            "to_zone": cells.texts(lambda text: pairs[text][1]),
        }
    needed = [name for name in table.key_names[1:] if name != "border" or name in positions]
    if missing := [name for name in needed if name not in positions]:
        nameless = table in OF_A_NODE and not {"name", "zone"} & set(positions)
        reason = f"the {table.name} table lacks the column {', '.join(missing)}; add it"
        rows.reading.refuse(NO_ZONE if nameless else reason, rows.days)
        return None
    return {name: named(name, "border" if name == "border" else "zone") for name in needed}


def _of_known_zones(rows: TimedRows, nodes: pd.Categorical, names: Names, own_layout: bool) -> np.ndarray:
    """Leaves out sums, and from others' tables the real zones that the topology lacks. The input checks do the rest."""
    known = np.ones(len(nodes), dtype=bool)
    for name in map(str, nodes.categories):
        if not names.node(name) and (SUMMARY.fullmatch(name) or (is_european_code(name) and not own_layout)):
            known &= (others := np.asarray(nodes != name))
            if not others.all():
                rows.reading.leave_out(UNKNOWN_ZONE, days_of(rows.seconds[~others]), name)
    return known


def _node_names(levels: pd.Categorical, written: pd.Categorical, names: Names) -> pd.Categorical:
    """Looks up each distinct pair of level and name once."""
    count = len(written.categories)
    codes, pairs = pd.factorize(levels.codes.astype("int64") * count + written.codes)
    spelt = [(levels.categories[pair // count], written.categories[pair % count]) for pair in pairs]
    found = pd.Categorical([names.find(level, text) or text.strip() for level, text in spelt])
    return found.take(codes)
