"""Reads an ordinary table's values, as its layout says."""

import re
from collections.abc import Container
from dataclasses import replace

import numpy as np
import pandas as pd

from dasec_pipeline.formats.parsing.clues import OWN_LAYOUT
from dasec_pipeline.formats.parsing.collector import UNKNOWN_ZONE, Collector, Direction
from dasec_pipeline.formats.parsing.file_contents import (
    Reading,
    Remark,
    day_numbers,
    days_of,
    days_written,
    numbered_day,
)
from dasec_pipeline.formats.parsing.names import Names, is_european_code
from dasec_pipeline.formats.parsing.numbers import is_number
from dasec_pipeline.formats.parsing.times import start_of
from dasec_pipeline.formats.parsing.units import UNIT
from dasec_pipeline.formats.parsing.wording import OF_A_DIRECTION, OF_A_NODE, SCHEDULED, SUMMARY, quantities, spaced
from dasec_pipeline.formats.tables.columns.row_labels import is_label, kinds_named, states_a_unit, usable_rows
from dasec_pipeline.formats.tables.columns.sides import add_net_positions, paired_sides, side_columns
from dasec_pipeline.formats.tables.grids import CellGrid, cell_text
from dasec_pipeline.formats.tables.headings import (
    COLUMNS,
    END,
    OWN_VALUES,
    ValueColumn,
    heading_key,
    is_time_heading,
    level_of,
    subject,
    tables_headed,
)
from dasec_pipeline.formats.tables.layout import TableLayout, decide_layout
from dasec_pipeline.formats.tables.times.row_times import NAME_THE_CLOCK
from dasec_pipeline.formats.tables.times.timed_rows import TimedRows
from dasec_pipeline.market.tables import GIVEN_EXCHANGES, NET_POSITIONS, PRICES, Table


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
    _check_time_heading(rows)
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
        _name_unused_columns(rows, layout, names)
        _doubt_price_unit(reading, layout)
    if not export:
        _doubt_cable_end(reading, layout, names)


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


def _check_time_heading(rows: TimedRows) -> None:
    reading, heading = rows.reading, rows.grid.header[rows.at]
    if END.search(spaced(heading)):
        reading.refuse(f"{heading!r} seems to hold each MTU's end; give its start, as mtu_start", rows.days)
    elif not is_time_heading(heading) or "local" in heading.lower():
        if not is_time_heading(heading):
            note = f"no column is headed mtu_start, so {heading!r} was taken for it"
            reading.warn(note, rows.days, code="time_column_taken")
        start = next(map(start_of, rows.grid.columns[rows.at].values), None)
        if re.search(r"(?i)lo[ck]al|[(\[]", heading) and start and not (start.tzinfo or reading.clues.clock(heading)):
            doubt = f"{heading!r} was read as market time; {NAME_THE_CLOCK}"
            reading.warn(doubt, rows.days, code="clock_assumed", caution=True)


def _name_unused_columns(rows: TimedRows, layout: TableLayout, names: Names) -> None:
    """A wide table has an objection to each heading. One of our values that is not used may have been meant to bind."""
    own = {each.name for column in layout.columns for each in column.table.columns} if layout.is_long else set()
    unused = [at for name, at in layout.keys.items() if name.endswith("_mw") and name not in own]
    if layout.is_long and (layout.identity.basis == OWN_LAYOUT or {*map(heading_key, rows.grid.header)} & OWN_VALUES):
        used = {rows.at, *(column.at for column in layout.columns), *side_columns(rows.grid, names)}
        used |= {at for name, at in layout.keys.items() if name in (*own, "zone", "pair")}
        unused = [at for at, text in enumerate(rows.grid.header) if text and at not in used and not is_label(text)]
    for at in unused:
        text, filled = rows.grid.header[at], rows.grid.columns[at].filled()
        binding = "ramp" in text.lower() or "_mw" in COLUMNS.get(heading_key(text), "")
        if days := days_of(rows.seconds[filled]):
            rows.reading.warn(f"the column {text!r} is not used", days, code="column_unused", caution=binding)


def _doubt_price_unit(reading: Reading, layout: TableLayout) -> None:
    """Prices for a kWh are small, and most often have more decimals than the coupling's two."""
    told = spaced(" ".join([*layout.clues.titles, reading.file]))
    unitless = any(column.table is PRICES and not column.heading.units for column in layout.columns)
    if not unitless or UNIT.search(told) or states_a_unit(layout.grid):
        return
    for frame in (frame for table, frame in reading.parts if table is PRICES):
        sizes, days = frame[PRICES.values[0].name].abs(), day_numbers(frame["mtu_start"])
        small = (sizes.groupby(days).transform("max") < 5) & ((sizes - sizes.round(2)).abs() > 1e-6)
        if (doubted := small | (0 < sizes.max() < 1 and len(sizes) >= 23)).any():
            doubt = "its prices were read as EUR/MWh, but look like EUR/kWh; put the unit in their heading"
            reading.warn(doubt, map(numbered_day, set(days[doubted])), code="unit_assumed", caution=True)


def _doubt_cable_end(reading: Reading, layout: TableLayout, names: Names) -> None:
    """A frame in the platform's words may have come from there, and so have NordLink at its receiving end."""
    headings = (column.heading.text for column in layout.columns)
    told = spaced(" ".join([*headings, *layout.clues.titles, *layout.clues.own_names]))
    if SCHEDULED.search(told) and not re.search(r"(?i)(?<![a-z])sent", told) and not reading.rule.quantity:
        for frame in (
            frame for table, frame in reading.parts if table is GIVEN_EXCHANGES and "border" not in layout.keys
        ):
            for ends in names.nordlink.intersection(zip(frame["from_zone"], frame["to_zone"], strict=True)):
                doubt = "it was read as sent, but the Transparency Platform states this cable as received"
                remedy = "supply the platform's XML, or put `sent` in the file's name"
                days = days_of(frame["mtu_start"])
                reading.warn(f"{doubt}; {remedy}", days, " > ".join(ends), code="cable_end_assumed", caution=True)
