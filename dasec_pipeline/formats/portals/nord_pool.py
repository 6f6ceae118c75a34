"""Nord Pool's data portal: prices as JSON, and one area's flows or capacities as a table or as JSON.

Its tables of prices are ordinary ones. Its net positions count an import as positive, and are not read.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dasec_pipeline.formats.parsing.clues import MAY_BE_METERED, FileIdentity
from dasec_pipeline.formats.parsing.collector import QUARTER_HOURS_FROM, Collector
from dasec_pipeline.formats.parsing.file_contents import Reading, Unreadable, days_of
from dasec_pipeline.formats.parsing.json_values import Json
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.parsing.times import days_mentioned
from dasec_pipeline.formats.parsing.units import unit_fault
from dasec_pipeline.formats.parsing.wording import DAY_AHEAD, OF_A_DIRECTION, spaced
from dasec_pipeline.formats.tables.files.json_grids import records_grid
from dasec_pipeline.formats.tables.grids import CellGrid, cell_text
from dasec_pipeline.formats.tables.headings import which_quantity
from dasec_pipeline.formats.tables.table_values import read_table
from dasec_pipeline.formats.tables.times.time_columns import with_one_time_column
from dasec_pipeline.formats.tables.times.timed_rows import TimedRows
from dasec_pipeline.market.tables import CAPACITIES, GIVEN_EXCHANGES, PRICES, Table

_TABLES = {
    "multiAreaEntries": PRICES,
    "multiIndexEntries": PRICES,
    "prices": PRICES,
    "flows": GIVEN_EXCHANGES,
    "capacities": CAPACITIES,
}
_CONNECTION = re.compile(r"(?:\w+ (?=\w))?(.+?) ?-?> ?(.+) (?:Export|Import)(?: Capacity)? \(([^()]*)\)", re.I)
_GROUP_LIMITS = ("importsByGroupRestriction", "exportsByGroupRestriction")
_METERED = re.compile(r"Exchange_\d{4}_")  # the portal's name for a file of physical flows


class _Connection(NamedTuple):
    sender: str
    receiver: str
    unit: str


def is_nord_pool_reply(reply: Json) -> bool:
    """The API for members answers with a list, which has a reply for each area."""
    if isinstance(reply, list):
        return bool(reply) and all(isinstance(each, dict) and is_nord_pool_reply(each) for each in reply)
    return isinstance(reply, dict) and any(
        k in reply and (k.startswith("multi") or "deliveryArea" in reply) for k in _TABLES
    )


def read_nord_pool_reply(reading: Reading, reply: Json, names: Names) -> None:
    for each in reply if isinstance(reply, list) else [reply]:
        assert isinstance(each, dict)
        _read_reply(reading, each, names)
    reading.identity = FileIdentity(basis="it is a reply of Nord Pool, and states its market")


def _read_reply(reading: Reading, reply: dict[str, Json], names: Names) -> None:
    key = next(key for key in _TABLES if key in reply)
    table, entries, days = _TABLES[key], reply[key], days_mentioned(f"{reply.get('deliveryDateCET')} 12:00".encode())
    reading.format = held = f"Nord Pool's {'prices' if table is PRICES else key}"
    market, unit = reply.get("market"), reply.get("currency" if table is PRICES else "unit")
    if market != "DayAhead":
        reading.leave_out(f"the market is {market}, not DayAhead", days or None, caution=bool(days and not market))
        return
    if not unit or not isinstance(entries, list):
        raise Unreadable(f"the reply lacks its {'currency' if table is PRICES else 'unit'} or its {key}", days)
    if not entries:
        reading.leave_out(f"the reply holds no {key}", days or None, caution=table is not PRICES)
        return
    try:
        records = [dict(_cells(entry, table, str(reply.get("deliveryArea")), str(unit))) for entry in entries]
    except KeyError as error:
        raise Unreadable(f"one of its {key} has no {error.args[0]}", days) from error
    if table is PRICES:
        read_table(reading, records_grid(records), names, PRICES)
    else:
        _read_connections(reading, records_grid(records), names, table)
    reading.format = held
    _doubt_reply(reading, reply, entries)


def _member(parent: Json, key: str) -> dict[str, Json]:
    if isinstance(parent, dict) and isinstance(member := parent.get(key), dict):
        return member
    raise KeyError(key)


def _cells(entry: Json, table: Table, area: str, unit: str) -> Iterator[tuple[str, Json]]:
    """One MTU of a reply, under the headings that the portal's tables have."""
    if table is PRICES and isinstance(entry, dict) and "price" in entry:
        yield f"{area} price ({unit})", entry["price"]
    elif table is PRICES:
        yield from ((f"{zone} price ({unit})", price) for zone, price in _member(entry, "entryPerArea").items())
    else:
        if table is CAPACITIES:
            exports, imports = _member(entry, "exportsByConnection"), _member(entry, "importsByConnection")
        else:
            flows = _member(entry, "byConnectionArea")
            exports, imports = ({far: _member(flows, far).get(side) for far in flows} for side in ("export", "import"))
        yield from ((f"{area}->{far} Export ({unit})", value) for far, value in exports.items())
        yield from ((f"{far}->{area} Import ({unit})", value) for far, value in imports.items())
    assert isinstance(entry, dict)
    yield from ((key, entry.get(key)) for key in ("deliveryStart", "deliveryEnd"))


def _doubt_reply(reading: Reading, reply: dict[str, Json], entries: list[Json]) -> None:
    if "Preliminary" in str([reply.get("areaStates"), reply.get("status")]):
        reading.warn(
            "Nord Pool marks some of these values as preliminary", reading.days, code="preliminary", caution=True
        )
    averaged = {day for day in reading.days if day >= QUARTER_HOURS_FROM}
    if averaged and reply.get("resolutionInMinutes") in (30, 60):
        reading.warn(
            "this index is a mean of the quarter-hours' prices; ask for 15 minutes",
            averaged,
            code="averaged_prices",
            caution=True,
        )
    if any(isinstance(entry, dict) and entry.get(key) for entry in entries for key in _GROUP_LIMITS):
        reason = "its limits on groups of borders; supply them in a table whose `border` is the group"
        reading.leave_out(reason, reading.days, caution=True)


def _connection(heading: object) -> _Connection | None:
    """Of a heading such as `NO4 FI->NO4 Import (MW)`, which begins with the area whose file it is."""
    found = _CONNECTION.fullmatch(text) if len(text := cell_text(heading).strip()) < 100 else None
    return _Connection(*found.groups()) if found else None


def is_nord_pool_header(header: Sequence[object]) -> bool:
    return any(map(_connection, header))


def read_nord_pool_table(reading: Reading, grid: CellGrid, names: Names) -> None:
    reading.format = "Nord Pool's flows or capacities"
    _read_connections(reading, grid, names, None)


def _read_connections(reading: Reading, grid: CellGrid, names: Names, table: Table | None) -> None:
    clues = replace(reading.clues, titles=grid.titles)
    grid, time_at = with_one_time_column(clues, grid, 0)
    if other := "physical flows" if _METERED.search(clues.label) else clues.other:
        reading.leave_out(f"by its name, it holds {other}", TimedRows.days_in(grid, time_at) or None)
        return
    rows = TimedRows(reading, grid, time_at, export=True, optional=True)
    table = table or clues.quantity(OF_A_DIRECTION)[0]
    doubt = MAY_BE_METERED if table is not CAPACITIES and not DAY_AHEAD.search(spaced(reading.file)) else ""
    reading.identity = clues.identify(names, [table or CAPACITIES], "", "it has the layout of Nord Pool", doubt)
    if not table:
        reading.refuse(which_quantity(OF_A_DIRECTION), rows.days)
        return
    columns = {at: connection for at, heading in enumerate(grid.header) if (connection := _connection(heading))}
    if fault := next(filter(None, (unit_fault(column.unit, table) for column in columns.values())), ""):
        reading.refuse(fault, rows.days)
        return
    _add_connections(rows, table, columns, names)


def _zone_of(end: str, names: Names) -> str:
    return names.find("zone", end) or names.find("zone", re.split(r"[\s_(-]", end)[0]) or ""


def _add_connections(rows: TimedRows, table: Table, columns: dict[int, _Connection], names: Names) -> None:
    collector = Collector(rows.reading, names)
    # A link may be listed apart from the rest of its border, as `SE3 (SWL)` is. Neither column is then the border's.
    zones = {at: [_zone_of(end, names) for end in column[:2]] for at, column in columns.items()}
    in_parts = [zones[at] for at in columns if not all(names.find("zone", end) for end in columns[at][:2])]
    for (at, (sender, receiver, _)), values in zip(columns.items(), rows.numbers(columns), strict=True):
        start, end = zones[at]
        element, supplied = rows.grid.header[at], rows.on_days_with(~np.isnan(values))
        borders = [b for day in rows.days for b in names.borders_between(start, end, day)]
        used = table is CAPACITIES or any(border.use_given_exchange for border in borders)
        if borders and zones[at] in in_parts:
            collector.leave_out("it is only a part of its border", rows.series(values), element, caution=used)
            continue
        collector.leave_out(
            "it is empty all day", rows.series(values)[~supplied], element, caution=bool(borders) and used
        )
        collector.add_direction(table, rows.column(values, supplied, element), sender, receiver)
        flowing = days_of(rows.seconds[values > 0])
        if table is GIVEN_EXCHANGES and used and flowing and any(border.loss for border in borders):
            doubt = "it was read as sent, but the file does not say at which end of this lossy cable it is measured"
            rows.reading.warn(
                f"{doubt}; take it from the platform's XML", flowing, element, code="cable_end_assumed", caution=True
            )
    collector.close()
