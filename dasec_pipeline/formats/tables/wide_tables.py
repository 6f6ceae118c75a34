"""Our own tables with a column for each zone, area, hub or direction."""

import re

import numpy as np

from dasec_pipeline.formats.parsing.collector import NO_ZONE, UNKNOWN_ZONE, Collector
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.tables.headings import level_of, other_unit, quantities, subject
from dasec_pipeline.formats.tables.timed_rows import TimedRows
from dasec_pipeline.market.tables import CAPACITIES, GIVEN_EXCHANGES, NET_POSITIONS, PRICES, Table

_OF_A_NODE: tuple[Table, ...] = (NET_POSITIONS, PRICES)
_OF_A_DIRECTION: tuple[Table, ...] = (CAPACITIES, GIVEN_EXCHANGES)


def read_wide(rows: TimedRows, time_at: int, level_at: int | None, names: Names, expected: Table | None) -> None:
    reading, header = rows.reading, rows.grid.header
    subjects = {at: subject(text, names) for at, text in enumerate(header) if text and at not in (time_at, level_at)}
    titles = [header[time_at], *rows.grid.titles]
    if not any(subjects.values()):
        reading.refuse(NO_ZONE, rows.days)
        return
    if reason := other_unit(" ".join(titles)):
        reading.refuse(reason, rows.days)
        return
    for at in [at for at, ends in subjects.items() if not ends]:
        reading.leave_out(other_unit(header[at]) or UNKNOWN_ZONE, rows.days, header[at])
        del subjects[at]
    collector = Collector(reading, names)
    hints = [quantities(hint) for hint in (*titles, *reversed(reading.file.split("/")))]
    for (at, ends), values in zip(subjects.items(), rows.numbers(subjects), strict=True):
        possible = _OF_A_NODE if len(ends) == 1 else _OF_A_DIRECTION
        if expected and expected in possible:
            possible = (expected,)
        choice = " or ".join(each.name.replace("_", " ") for each in possible)
        table = _table_of("" if header[at] == ends[0] else header[at], possible, level_at is not None, hints)
        series, node = rows.series(values), ends[0]
        if table is None:
            reason = f"ambiguous: the columns may hold {choice}; say which in a title row above the header"
            reading.refuse(reason, rows.days)
            return
        if table not in possible:
            reading.refuse(f"the heading names another quantity, where only {choice} fit", rows.days, header[at])
        elif table is PRICES:
            collector.add(table, series, zone=names.find("zone", node) or node)
        elif table is not NET_POSITIONS:
            collector.add_own_direction(table, series, *ends)
        elif level_at is None:
            level, name = names.node(node) or ("zone", node)
            collector.add(table, series, level=level, name=name)
        else:
            levels, filled = np.asarray(rows.grid.columns[level_at].texts(level_of)), ~np.isnan(values)
            for level, part in series[filled].groupby(levels[filled]):
                collector.add(table, part, level=str(level), name=names.find(str(level), node) or node)
    collector.close()


def _table_of(heading: str, possible: tuple[Table, ...], has_levels: bool, hints: list[list[Table]]) -> Table | None:
    """What a column holds: by its own heading, or else by the first hint that names a possible table."""
    if said := quantities(heading):
        return said[0] if len(said) == 1 else None
    if len(possible) == 1:
        return possible[0]
    if NET_POSITIONS in possible and (has_levels or re.search(r"\bMW\b", heading)):
        return NET_POSITIONS
    for hint in hints:
        if said := [table for table in hint if table in possible]:
            return said[0] if len(said) == 1 else None
    return None
