"""Our own four tables: long, or with a column for each zone or direction."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dasec_pipeline.formats.columns import TimedRows, heading_key
from dasec_pipeline.formats.grids import Grid, cell_text
from dasec_pipeline.formats.names import Names
from dasec_pipeline.formats.reading import Reading
from dasec_pipeline.formats.series import UNKNOWN_ZONE, Collector
from dasec_pipeline.market.tables import CAPACITIES, GIVEN_EXCHANGES, INPUT_TABLES, LEVELS, NET_POSITIONS, PRICES, Table

_TIME = re.compile(r"(mtu|mtustart|datetime|timestamp|time|start|starttime|deliverystart|date)(utc|cet|cetcest)?")
_COLUMNS = {heading_key(name): name for table in INPUT_TABLES for name in table.column_names} | {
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
_RESULT_COLUMNS = {"areaborder", "residualmw"}
_QUANTITIES = {
    NET_POSITIONS: r"net[ _-]?positions?",
    PRICES: r"prices?|(?:eur|€)[ _]?(?:/|per)[ _]?mwh",
    CAPACITIES: r"capacity|capacities",
    GIVEN_EXCHANGES: r"(?:given[ _-]?)?exchanges?|sent",
}
_WORDS = {table: re.compile(rf"(?<![a-z])(?:{words})(?![a-z])", re.I) for table, words in _QUANTITIES.items()}
_UNIT = re.compile(r"(?<![a-z])mw(?![a-z])|\(\W*\)|\[\W*\]", re.I)
_OTHER_UNIT = re.compile(r"(?<![a-z])([gk]wh?|gbp|pln|ron|bgn|chf|huf|czk|[nsd][oek]k|usd)(?![a-z])", re.I)
_ARROW = re.compile(r"\s*(?:-?>|→)\s*")


def time_column(header: Sequence[Any], names: Names) -> int | None:
    """Where the times are, if this is the header of one of our tables."""
    keys = [heading_key(heading) for heading in header]
    timed = [at for at, key in enumerate(keys) if _TIME.fullmatch(key)]
    known = any(key in _COLUMNS and key != "mtustart" for key in keys) or any(
        _subject(cell_text(heading), names) for heading in header[1:]
    )
    if timed and (known or ("mtustart" in keys and len(keys) > 1)):
        return min(timed, key=lambda at: (not keys[at].startswith("mtu"), keys[at] == "date"))
    # pandas leaves its index without a heading, and people put the quantity in that corner.
    if keys and (keys[0] in ("", "index", "unnamed0") or _quantities(cell_text(header[0]))) and known:
        return 0
    if len(keys) == 2 and keys[0] in ("", *(keys[at] for at in timed)) and keys[1] in ("0", "value"):
        return 0
    # A table whose time column is misspelt is still ours, and must not be passed over.
    return 0 if sum(key in _COLUMNS for key in keys) >= 2 and _tables_by_value(keys) else None


def read_own_table(reading: Reading, grid: Grid, at: int, names: Names, table: Table | None = None) -> None:
    keys = [heading_key(heading) for heading in grid.header]
    if _RESULT_COLUMNS & set(keys):
        reading.format = "a table of results"
        reading.leave_out("area exchanges, hub exchanges and residuals are results, not inputs", None)
        return
    rows = TimedRows(reading, grid, at)
    found = [(_COLUMNS[key], position) for position, key in enumerate(keys) if key in _COLUMNS and position != at]
    positions = dict(found)
    tables = [t for t in _tables_by_value(keys[:at] + keys[at + 1 :]) if table in (None, t)]
    reading.format = "a table with a row for each value" if tables else "a table with a column for each series"
    if len(positions) < len(found):
        twice = sorted({name for name, position in found if positions[name] != position})
        reading.refuse(f"the column {', '.join(twice)} comes twice; keep one", rows.days)
    elif tables:
        for each in tables:
            _read_long(rows, each, positions, names)
    elif set(positions) - {"level"}:
        wanted = ", ".join(each.values[0].name for each in ([table] if table else INPUT_TABLES))
        reading.refuse(f"no column holds the values; head it with one of: {wanted}", rows.days)
    elif len(rows.seconds):
        _read_wide(rows, at, positions.get("level"), names, table)
    if not table and not _may_hold_optional_rows(grid):
        reading.remarks = [
            replace(remark, blocking=False) if remark.days is None else remark for remark in reading.remarks
        ]


def _may_hold_optional_rows(grid: Grid) -> bool:
    """A day misses its net positions and prices by itself, but would publish without capacities or exchanges.

    So only these stop every day when none of their days is known. A text that merely lists the columns does not.
    """
    headings = " ".join(grid.header)
    directed = (
        _ARROW.search(headings)
        or {CAPACITIES, GIVEN_EXCHANGES} & set(_quantities(headings))
        or "border" in headings.lower()
    )
    values = (cell_text(value).strip() for cells in grid.columns for value in cells.values)
    return bool(directed) and any(re.fullmatch(r"-?\d[\d.,]*", value) for value in values)


def _tables_by_value(keys: list[str]) -> list[Table]:
    present = {_COLUMNS.get(key) for key in keys}
    return [table for table in INPUT_TABLES if table.values[0].name in present]


def _read_long(rows: TimedRows, table: Table, positions: dict[str, int], names: Names) -> None:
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
        rows.reading.refuse(_NAMELESS if nameless else reason, rows.days)
        return
    if "level" in needed:
        levels = columns[positions["level"]].texts(_level)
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
            _add_direction(collector, table, series, str(sender), str(receiver))
        collector.close()
    else:
        rows.reading.add(table, frame.rename(columns={"value": value_names[0]}))


_NAMELESS = (
    "the table names no zone, as frames saved from entsoe-py do not; add a `zone` column, or head the values with "
    "the zone and the quantity, like `BG net position` or `BG price`"
)


def _add_direction(collector: Collector, table: Table, series: pd.DataFrame, sender: str, receiver: str) -> None:
    """In our own tables an unknown zone is more likely a slip than a neighbour outside the coupling."""
    if collector.names.find("zone", sender) and collector.names.find("zone", receiver):
        collector.add_direction(table, series, sender, receiver)
    else:
        collector.add(table, series, border=f"{sender} > {receiver}", from_zone=sender, to_zone=receiver)


def _level(text: str) -> str:
    return next((level for level in LEVELS if heading_key(level) == heading_key(text)), text.strip())


def _node_names(levels: pd.Categorical, written: pd.Categorical, names: Names) -> pd.Categorical:
    count = len(written.categories)
    codes, pairs = pd.factorize(levels.codes.astype("int64") * count + written.codes)
    spelt = [(levels.categories[pair // count], written.categories[pair % count]) for pair in pairs]
    found = pd.Categorical([names.find(level, text) or text.strip() for level, text in spelt])
    return found.take(codes)


def _quantities(text: str) -> list[Table]:
    return [table for table, words in _WORDS.items() if words.search(text)]


def _bare_heading(heading: str) -> str:
    for words in (*_WORDS.values(), _UNIT, _UNIT):
        heading = words.sub("", heading)
    return heading.strip(" _:-,")


def _subject(heading: str, names: Names) -> tuple[str, ...]:
    """A wide column's node, or the two ends of its direction, as written."""
    for text in (heading, _bare_heading(heading)):
        if names.node(text):
            return (text,)
        ends = _ARROW.split(text)
        if len(ends) == 2 and all(names.find("zone", end) for end in ends):
            return tuple(ends)
    return tuple(ends) if len(ends) == 2 and any(names.find("zone", end) for end in ends) else ()


def _read_wide(rows: TimedRows, at: int, level_at: int | None, names: Names, table: Table | None) -> None:
    reading, header = rows.reading, rows.grid.header
    subjects = {p: _subject(heading, names) for p, heading in enumerate(header) if p not in (at, level_at) and heading}
    if not any(subjects.values()):
        reading.refuse(_NAMELESS, rows.days)
        return
    if unit := _OTHER_UNIT.search(" ".join([header[at], *rows.grid.titles])):
        reading.refuse(f"the table is in {unit[0]}; supply MW and EUR/MWh", rows.days)
        return
    for position in [position for position, subject in subjects.items() if not subject]:
        reading.leave_out(UNKNOWN_ZONE, rows.days, header[position])
        del subjects[position]
    collector = Collector(reading, names)
    hints = [header[at], *rows.grid.titles, *reversed(reading.file.split("/"))]
    for (position, subject), values in zip(subjects.items(), rows.numbers(subjects), strict=True):
        possible = (NET_POSITIONS, PRICES) if len(subject) == 1 else (CAPACITIES, GIVEN_EXCHANGES)
        own = "" if header[position] == subject[0] else header[position]
        said = ([t for t in _quantities(hint) if t in possible] for hint in (own, *hints))
        in_mw = len(subject) == 1 and (level_at is not None or re.search(r"\bMW\b", own))
        kinds = [table] if table in possible else [NET_POSITIONS] if in_mw else next(filter(None, said), [])
        series, kind = rows.series(values), kinds[0] if len(kinds) == 1 else None
        if kind is None:
            one, other = (each.name.replace("_", " ") for each in possible)
            reason = f"ambiguous: the columns may hold {one} or {other}; say which in a title row above the header"
            reading.refuse(reason, rows.days)
            return
        if kind is PRICES:
            collector.add(kind, series, zone=names.find("zone", subject[0]) or subject[0])
        elif kind is not NET_POSITIONS:
            _add_direction(collector, kind, series, *subject)
        elif level_at is None:
            level, name = names.node(subject[0]) or ("zone", subject[0])
            collector.add(kind, series, level=level, name=name)
        else:
            levels = np.asarray(rows.grid.columns[level_at].texts(_level))
            for level, part in series[series["value"].notna()].groupby(levels[~np.isnan(values)]):
                collector.add(kind, part, level=str(level), name=names.find(str(level), subject[0]) or subject[0])
    collector.close()
