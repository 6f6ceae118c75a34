"""Our own tables with a row for each value."""

import pandas as pd

from dasec_pipeline.formats.parsing.collector import NO_ZONE, Collector
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.tables.grids import cell_text
from dasec_pipeline.formats.tables.headings import heading_key, level_of, other_unit
from dasec_pipeline.formats.tables.timed_rows import TimedRows
from dasec_pipeline.market.tables import NET_POSITIONS, PRICES, Table

_UNITS = ("unit", "currency")


def read_long(rows: TimedRows, table: Table, positions: dict[str, int], names: Names) -> None:
    """`positions` has the place of each column that the header names."""
    columns = rows.grid.columns

    def named(column: str, kind: str) -> pd.Categorical:
        return columns[positions[column]].texts(lambda text: names.find(kind, text) or text.strip())

    needed = table.key_names[1:]
    if table is NET_POSITIONS and "level" not in positions and "zone" in positions:
        needed = ["zone"]
    elif "border" in needed and "border" not in positions:
        needed = needed[1:]
    if missing := [name for name in needed if name not in positions]:
        nameless = table in (NET_POSITIONS, PRICES) and not {"name", "zone"} & set(positions)
        reason = f"the {table.name} table lacks the column {', '.join(missing)}; add it"
        rows.reading.refuse(NO_ZONE if nameless else reason, rows.days)
        return
    if reason := other_unit(_stated_unit(rows, positions[table.values[0].name])):
        rows.reading.refuse(reason, rows.days)
        return
    if "level" in needed:
        levels = columns[positions["level"]].texts(level_of)
        texts = {"level": levels, "name": _node_names(levels, columns[positions["name"]].texts(str), names)}
    else:
        texts = {name: named(name, "border" if name == "border" else "zone") for name in needed}
    value_names = [column.name for column in table.values if column.name in positions]
    elements = next(texts[name] for name in ("name", "zone", "border", "from_zone") if name in texts)
    values = rows.numbers([positions[name] for name in value_names], elements)
    frame = rows.series(values[0]).assign(**texts, **dict(zip(value_names[1:], values[1:], strict=True)))
    if table is NET_POSITIONS and "zone" in texts:
        frame = frame.rename(columns={"zone": "name"}).assign(level="zone")
    if "from_zone" in texts and "border" not in texts:
        collector = Collector(rows.reading, names)
        for (sender, receiver), series in frame.groupby(["from_zone", "to_zone"], observed=True):
            collector.add_own_direction(table, series, str(sender), str(receiver))
        collector.close()
    else:
        rows.reading.add(table, frame.rename(columns={"value": value_names[0]}))


def _stated_unit(rows: TimedRows, values_at: int) -> str:
    """What a `unit` or `currency` column says, and the titles too unless the values' own heading has the unit."""
    grid = rows.grid
    stating = (grid.columns[at] for at, heading in enumerate(grid.header) if heading_key(heading) in _UNITS)
    titles = () if "mw" in heading_key(grid.header[values_at]) else grid.titles
    return " ".join([*titles, *(cell_text(value) for cells in stating for value in cells.values)])


def _node_names(levels: pd.Categorical, written: pd.Categorical, names: Names) -> pd.Categorical:
    """Looks up each distinct pair of level and name once."""
    count = len(written.categories)
    codes, pairs = pd.factorize(levels.codes.astype("int64") * count + written.codes)
    spelt = [(levels.categories[pair // count], written.categories[pair % count]) for pair in pairs]
    found = pd.Categorical([names.find(level, text) or text.strip() for level, text in spelt])
    return found.take(codes)
