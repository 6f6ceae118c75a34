"""Reads an ordinary table's values, as its layout says."""

from collections.abc import Container
from dataclasses import replace

import numpy as np
import pandas as pd

from dasec_pipeline.formats.parsing.clues import OWN_LAYOUT
from dasec_pipeline.formats.parsing.collector import UNKNOWN_ZONE, Collector, Direction
from dasec_pipeline.formats.parsing.file_contents import (
    Reading,
    Remark,
    days_of,
    days_written,
)
from dasec_pipeline.formats.parsing.names import Names, is_european_code
from dasec_pipeline.formats.parsing.numbers import is_number
from dasec_pipeline.formats.parsing.wording import OF_A_DIRECTION, OF_A_NODE, SUMMARY, quantities
from dasec_pipeline.formats.tables.columns.row_labels import kinds_named, usable_rows
from dasec_pipeline.formats.tables.columns.sides import add_net_positions, paired_sides
from dasec_pipeline.formats.tables.grids import CellGrid, cell_text
from dasec_pipeline.formats.tables.headings import (
    OWN_VALUES,
    ValueColumn,
    heading_key,
    level_of,
    subject,
    tables_headed,
)
from dasec_pipeline.formats.tables.layout import TableLayout, decide_layout
from dasec_pipeline.formats.tables.table_doubts import (
    check_time_heading,
    doubt_cable_end,
    doubt_price_unit,
    name_unused_columns,
)
from dasec_pipeline.formats.tables.times.timed_rows import TimedRows
from dasec_pipeline.market.tables import NET_POSITIONS, PRICES, Table


def read_table(reading: Reading, grid: CellGrid, names: Names, expected: Table | None = None, known: str = "") -> None:
    """For `expected` and `known`, see `decide_layout`."""
    if {"areaborder", "residualmw"} & set(map(heading_key, grid.header)):
        reading.format = "a table of results"
        reading.leave_out("area exchanges, hub exchanges and residuals are results, not inputs", None)
        return
    layout = decide_layout(reading.clues, grid, names, expected, known)
    reading.format = f"a table with a {'row for each value' if layout.is_long else 'column for each series'}"
    read_layout(reading, layout, names)
    # With no day known, only our own table of capacities or exchanges stops them all, as no day would miss it.
    # A text that lists our columns does not.
    optional = layout.identity.directed and any(any(map(is_number, cells.values)) for cells in grid.columns)
    if not (expected or (optional and (layout.identity.basis == OWN_LAYOUT or reading.rule.quantity))):
        reading.remarks = [
            Remark(replace(each.fault, caution=optional), None, False) if each.blocking and not each.days else each
            for each in reading.remarks
        ]


def read_layout(
    reading: Reading, layout: TableLayout, names: Names, export: bool = False, received: Container[Direction] = ()
) -> None:
    """For `export` see `TimedRows`, and for `received` see `Collector`."""
    reading.identity = layout.identity
    if layout.left_out:
        days = TimedRows.days_in(layout.grid, layout.time_at) or days_written(reading.file)
        reading.leave_out(layout.left_out.message, days or None, caution=layout.left_out.effect == "lost")
        return
    rows = TimedRows(reading, layout.grid, layout.time_at, export, layout.identity.directed)
    check_time_heading(rows)
    if not len(rows.seconds):
        return
    for each in layout.objections:
        if each.effect in ("refused", "unsettled"):
            reading.refuse(each.message, rows.days, each.element)
        else:
            reading.leave_out(each.message, rows.days, each.element, caution=each.effect == "lost")
    collector = Collector(reading, names, received)
    if layout.is_long:
        for column in layout.columns:
            read_long_column(rows, layout.keys, column, collector)
    elif layout.columns:
        _read_wide(rows, layout, collector)
    collector.close()
    if layout.columns:
        name_unused_columns(rows, layout, names)
        doubt_price_unit(reading, layout)
    if not export:
        doubt_cable_end(reading, layout, names)


def _read_wide(rows: TimedRows, layout: TableLayout, collector: Collector) -> None:
    names, level_at = collector.names, layout.keys.get("level")
    usable = usable_rows(rows, list(dict.fromkeys(column.table for column in layout.columns)))
    numbers = dict(zip(layout.columns, rows.numbers(column.at for column in layout.columns), strict=True))
    sides = paired_sides(rows, {c.at: values for c, values in numbers.items() if c.table is NET_POSITIONS}, names)
    for column, values in numbers.items():
        text, ends, side_at = column.heading.text, column.heading.ends, sides.get(column.at)
        if column.ends_by == "path":
            taken = " > ".join(names.find("zone", end) or end for end in ends)
            rows.reading.warn(f"{taken} was taken from its path", rows.days, taken, code="zone_from_path")
        if column.table in OF_A_DIRECTION:
            supplied = rows.on_days_with(~np.isnan(values))
            collector.leave_out("it is empty all day", rows.series(values)[~supplied], text, caution=True)
            collector.add_own_direction(column.table, rows.column(values, usable & supplied, text), *ends)
        elif column.table is PRICES:
            collector.add(PRICES, rows.column(values, usable, text), zone=names.find("zone", ends[0]) or ends[0])
        elif level_at is None:
            level, name = names.node(ends[0]) or ("zone", ends[0])
            add_net_positions(collector, rows, rows.column(values, usable, text), side_at, level, name)
        else:
            levels, filled = np.asarray(rows.grid.columns[level_at].texts(level_of)), usable & ~np.isnan(values)
            for level, part in rows.series(values)[filled].groupby(levels[filled]):
                name = names.find(str(level), ends[0]) or ends[0]
                add_net_positions(collector, rows, part, side_at, str(level), name)


def read_long_column(rows: TimedRows, keys: dict[str, int], column: ValueColumn, collector: Collector) -> None:
    table, names = column.table, collector.names
    texts = _key_texts(rows.grid, table, keys, names)
    elements = next(texts[name] for name in ("name", "zone", "border", "from_zone") if name in texts)
    wanted, ours = np.ones(len(rows.seconds), dtype=bool), heading_key(column.heading.text) in OWN_VALUES
    # Sums are left out, and from others' tables the real zones that the topology lacks. The input checks do the rest.
    for name in map(str, elements.categories if table in OF_A_NODE else ()):
        if not names.node(name) and (SUMMARY.fullmatch(name) or (is_european_code(name) and not ours)):
            wanted &= (others := np.asarray(elements != name))
            rows.reading.leave_out(UNKNOWN_ZONE, days_of(rows.seconds[~others]), name)
    if not column.heading.tables and (kinds := kinds_named(rows.grid)[0]):
        wanted &= kinds.map(lambda cell: quantities(cell_text(cell)) == [table], bool)
    beside = tables_headed([heading_key(text) for text in rows.grid.header])
    usable = usable_rows(rows, list(dict.fromkeys([table, *beside])), wanted)
    further = [each.name for each in table.values[1:] if each.name in keys]
    values, *more = rows.numbers([column.at, *(keys[name] for name in further)], elements)
    frame = rows.series(values).assign(**texts, **dict(zip(further, more, strict=True)))
    frame = frame if usable.all() else frame[usable]
    if "from_zone" in texts and "border" not in texts:
        for (sender, receiver), series in frame.groupby(["from_zone", "to_zone"], observed=True):
            collector.add_own_direction(table, series, str(sender), str(receiver))
    elif table is NET_POSITIONS and (sides := paired_sides(rows, {column.at: values[usable]}, names)):
        for node, series in frame.groupby(["level", "name"], observed=True):
            add_net_positions(collector, rows, series, sides[column.at], *map(str, node))
    else:
        rows.reading.add(table, frame.rename(columns={"value": table.values[0].name}))


def _key_texts(grid: CellGrid, table: Table, keys: dict[str, int], names: Names) -> dict[str, pd.Categorical]:
    """The table's key columns, in the topology's names. Each distinct text is looked up once."""
    cells = {name: grid.columns[at] for name, at in keys.items()}
    if table is NET_POSITIONS and "level" in cells:
        levels, written = cells["level"], cells.get("name") or cells["zone"]
        codes, pairs = levels.paired(written)
        spelt = [(level_of(cell_text(levels.values[one])), cell_text(written.values[other])) for one, other in pairs]
        found = pd.Categorical(
            np.array([names.find(level, text) or text.strip() for level, text in spelt], dtype=object)
        )
        return {"level": levels.texts(level_of), "name": found.take(codes)}
    if table is NET_POSITIONS:
        nodes = {text: names.node(text) or ("zone", text.strip()) for text in map(cell_text, cells["zone"].values)}
        return {key: cells["zone"].texts(lambda t, n=n: nodes[t][n]) for n, key in enumerate(("level", "name"))}  # type: ignore[misc]
    if table in OF_A_DIRECTION and (pair := cells.get("pair")):
        ends = {text: (*subject(text, names), "", "") for text in map(cell_text, pair.values)}
        return {"from_zone": pair.texts(lambda t: ends[t][0] or t), "to_zone": pair.texts(lambda t: ends[t][1])}

    def named(key: str) -> pd.Categorical:
        return cells[key].texts(lambda text: names.find("border" if key == "border" else "zone", text) or text.strip())

    return {key: named(key) for key in table.key_names[1:] if key in cells}
