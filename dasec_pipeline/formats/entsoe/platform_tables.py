"""The Transparency Platform's tables: exports from its web pages, and its file library."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC
from typing import NamedTuple

import pandas as pd

from dasec_pipeline.formats.parsing.collector import (
    EARLIER_AUCTION,
    NO_ZONE,
    RESOLUTION_CODES,
    UNKNOWN_ZONE,
    Collector,
)
from dasec_pipeline.formats.parsing.file_contents import Reading, day_numbers
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.parsing.times import start_of
from dasec_pipeline.formats.parsing.units import unit_fault
from dasec_pipeline.formats.parsing.wording import DAY_AHEAD, OF_A_DIRECTION, quantities, spaced
from dasec_pipeline.formats.tables.columns.row_labels import other_contract
from dasec_pipeline.formats.tables.columns.sides import add_net_positions, side_columns
from dasec_pipeline.formats.tables.grids import CellGrid, cell_text
from dasec_pipeline.formats.tables.headings import ColumnHeading, heading_key, parse_heading, which_quantity
from dasec_pipeline.formats.tables.layout import decide_layout
from dasec_pipeline.formats.tables.table_values import read_layout
from dasec_pipeline.formats.tables.times.row_times import NAME_THE_CLOCK
from dasec_pipeline.formats.tables.times.timed_rows import TimedRows
from dasec_pipeline.market.clock import MARKET_TIME
from dasec_pipeline.market.tables import CAPACITIES, GIVEN_EXCHANGES, NET_POSITIONS, PRICES, Table


class _Labels(NamedTuple):
    """What the other columns say of a series."""

    area: str
    short: str
    area_type: str
    in_area: str
    in_short: str
    in_area_type: str
    contract: str
    sequence: str
    currency: str
    resolution: str


# The keys of the headings that hold each label, the best first. A direction's `area` is the one that sends.
_LABEL_COLUMNS = _Labels(
    area="(out)?area(code)?|areaoutcode",
    short="(out)?(area)?mapcode|mapcodeout (out)?areadisplayname",
    area_type="(out)?areatypecode|areaouttypecode",
    in_area="inarea(code)?|areaincode",
    in_short="in(area)?mapcode|mapcodein inareadisplayname",
    in_area_type="inareatypecode|areaintypecode",
    contract="contract(type)?|timehorizon",
    sequence="sequence",
    currency="currency",
    resolution="resolutioncode",
)
_OF_THE_LIBRARY = "resolutioncode|pricecurrencymwh"


def is_platform_header(header: Sequence[object]) -> bool:
    texts, keys = [cell_text(heading).strip() for heading in header], [heading_key(heading) for heading in header]
    if any(re.fullmatch(_OF_THE_LIBRARY, key) for key in keys):
        return any(key.startswith("datetime") for key in keys)
    coded = "outarea" in keys or any("BZN|" in text.upper() for text in texts)
    if any(re.fullmatch(r"MTU( *\(.*\))?|Time *\(.*\)|Time Interval.*", text, re.I) for text in texts) and coded:
        return True
    valued = any(
        re.match("dayaheadprice|(daily)?netpositionmw", key) and " " in text
        for key, text in zip(keys, texts, strict=True)
    )
    return valued and any(re.fullmatch(r"MTU( *\(.*\))?", text, re.I) for text in texts)


def read_platform_table(reading: Reading, grid: CellGrid, names: Names) -> None:
    library = _find(grid, _OF_THE_LIBRARY) is not None
    reading.format = f"the Transparency Platform's {'file library' if library else 'web export'}"
    time_at = _find(grid, "datetime.*" if library else "(mtu|time).*") or 0
    clock = "UTC" if library else _clock_of_export(reading, grid, time_at)
    if clock:
        header = [*grid.header[:time_at], f"{grid.header[time_at]} ({clock})", *grid.header[time_at + 1 :]]
        grid = replace(grid, header=header, decimal_point=grid.decimal_point or library)
    headings = {at: parse_heading(text, names) for at, text in enumerate(grid.header) if at != time_at}
    value_at = _value_column(grid, headings)
    wide = value_at is None and _find(grid, _LABEL_COLUMNS.area) is None and any(h.ends for h in headings.values())
    if value_at is None and not wide:
        other = next((heading.other for heading in headings.values() if heading.other), "")
        reason = f"it holds {other or 'no day-ahead prices, net positions, exchanges or capacities'}"
        reading.leave_out(reason, TimedRows.days_in(grid, time_at) or None)
        return
    known, starts = f"it is {reading.format}", filter(None, map(start_of, grid.columns[time_at].values))
    if value_at is None:
        layout = decide_layout(reading.clues, grid, names, known=known)
        reading.identity = layout.identity
    else:
        table, doubt = _table_of(reading, grid, headings[value_at], library)
        horizon = " day-ahead" * (_find(grid, _LABEL_COLUMNS.contract) is not None)  # other rows are left out
        reading.identity = reading.clues.identify(names, [table], headings[value_at].text + horizon, known, doubt)
    if not reading.clues.clock(grid.header[time_at]) and any(not start.tzinfo for start in starts):
        reason = "ambiguous: the export does not say whether its times are UTC or CET, and the platform offers both"
        reading.refuse(f"{reason}; {NAME_THE_CLOCK}", TimedRows.days_in(grid, time_at))
    elif value_at is None:
        read_layout(reading, layout, names, export=True, received=names.nordlink)
    elif doubt == which_quantity(OF_A_DIRECTION):
        reading.refuse(doubt, TimedRows.days_in(grid, time_at))
    else:
        rows = TimedRows(reading, grid, time_at, export=not library, optional=table in OF_A_DIRECTION)
        _read_series(rows, table, value_at, headings[value_at], names)


def _find(grid: CellGrid, patterns: str) -> int | None:
    keys = [heading_key(heading) for heading in grid.header]
    return next((at for each in patterns.split() for at, key in enumerate(keys) if re.fullmatch(each, key)), None)


def _names_receivers(grid: CellGrid) -> bool:
    return _find(grid, f"{_LABEL_COLUMNS.in_area} {_LABEL_COLUMNS.in_short}") is not None


def _clock_of_export(reading: Reading, grid: CellGrid, time_at: int) -> str:
    """The clock that a bare heading hides: the times mark their summer time, or the name has their start in UTC."""
    if reading.clues.clock(grid.header[time_at]):
        return ""
    values = grid.columns[time_at].values
    if any("CEST)" in cell_text(value) for value in values):
        return "CET"
    first = start_of(values[0]) if values else None
    named = re.search(r"_(20\d{10})-20\d{10}", reading.clues.own_names[-1])
    if not first or not named or first.tzinfo:
        return ""
    if f"{first.replace(tzinfo=MARKET_TIME).astimezone(UTC):%Y%m%d%H%M}" == named[1]:
        return "CET"
    # The old exports, whose names lack this prefix, have their range on the clock that the user chose.
    return "UTC" if f"{first:%Y%m%d%H%M}" == named[1] and reading.clues.own_names[-1].startswith("GUI_") else ""


def _value_column(grid: CellGrid, headings: dict[int, ColumnHeading]) -> int | None:
    """Of a table with one series in each row. The day-ahead column comes before any other."""
    if (at := _find(grid, "price(currencymwh)?|forecasttransfercapacity.*")) is not None:
        return at
    directed = _names_receivers(grid)
    usable = [
        at
        for at, heading in headings.items()
        if not (heading.other or heading.ends or heading.rest.lower() not in ("", "daily"))
        and (heading.tables or (directed and heading.units))
        # The net positions of table 12.1.F include borders outside the coupling, and call themselves capacities.
        and all((table in OF_A_DIRECTION) == directed for table in heading.tables)
    ]
    if "flow" in "".join(grid.header).lower() and not any(DAY_AHEAD.search(spaced(headings[at].text)) for at in usable):
        return None  # the platform's word for physical flows alone
    return min(usable, key=lambda at: not DAY_AHEAD.search(spaced(headings[at].text)), default=None)


def _table_of(reading: Reading, grid: CellGrid, heading: ColumnHeading, library: bool) -> tuple[Table, str]:
    """With the doubt, if any. The platform heads exchanges, nominations and limits alike with "capacity"."""
    if not _names_receivers(grid):
        return heading.tables[0], ""
    if _find(grid, "total(capacity|value)?(mw)?") is not None:
        return GIVEN_EXCHANGES, ""
    if (transfer := "transfer" in heading_key(heading.text)) or GIVEN_EXCHANGES in heading.tables:
        return CAPACITIES if transfer else GIVEN_EXCHANGES, ""
    if table := replace(reading.clues, titles=grid.titles).quantity(OF_A_DIRECTION)[0]:
        return table, ""
    if library or not quantities(heading.text):
        return CAPACITIES, which_quantity(OF_A_DIRECTION)
    return CAPACITIES, "the platform calls other values capacities too"


def _read_series(rows: TimedRows, table: Table, value_at: int, heading: ColumnHeading, names: Names) -> None:
    reading, grid = rows.reading, rows.grid
    unit = re.search(r"(?<![A-Z])([A-Z]{3})\s*/\s*MWH", heading.text.upper())
    reason = heading.unit_fault(table) or reading.clues.unit_fault(table, bool(heading.units))
    if table is not PRICES and reason:
        reading.refuse(reason, rows.days)
        return
    places = {name: at for name, key in _LABEL_COLUMNS._asdict().items() if (at := _find(grid, key)) is not None}
    zone = next((text for text in grid.header if text.upper().startswith("BZN|")), "")
    if not zone and not {"area", "short"} & places.keys():
        zone, *more = reading.clues.ends(names) or ("",)
        if not zone or more:
            reading.refuse(NO_ZONE, rows.days)
            return
    if grid.header.count(heading.text) > 1:
        doubt = "it comes twice, and the first was assumed to be the day-ahead one; remove the other"
        reading.warn(doubt, rows.days, heading.text, code="column_assumed", caution=True)
    side_at = next(iter(side_columns(grid, names)), _find(grid, "direction"))
    frame = rows.series(rows.numbers([value_at])[0])
    defaults = dict.fromkeys(_Labels._fields, "") | {"area": zone, "area_type": "BZN", "in_area_type": "BZN"}
    currency = unit[1] if unit else "" if "currency" in places else "an unstated currency"
    collector = Collector(reading, names, names.nordlink)
    keys = [pd.Series(grid.columns[at].texts(), frame.index) for at in places.values()] or [pd.Series("", frame.index)]
    for values, series in frame.groupby(keys, observed=True):
        labels = _Labels(**defaults | dict(zip(places, map(str, values), strict=False)))
        _add(collector, rows, table, series, labels._replace(currency=labels.currency or currency), side_at)
    collector.close()
    if table is NET_POSITIONS and side_at is None:
        doubt = "it has no Direction column, so export was assumed to be positive and import negative"
        reading.warn(doubt, rows.days, code="sign_assumed", caution=True)


def _end(names: Names, code: str, short: str, area_type: str, directed: bool) -> str:
    """A control area or a country shares its zone's short name, but not its values. They count at borders."""
    if "BZN" in area_type.upper() and (directed or not code.upper().startswith("CTA|")):
        return next((text for text in (code, short) if names.zones_for(text)), "")
    return code if directed and "CTY" in area_type.upper() and not names.find("zone", code) else ""


def _add(
    collector: Collector, rows: TimedRows, table: Table, series: pd.DataFrame, labels: _Labels, side_at: int | None
) -> None:
    names, directed = collector.names, table in OF_A_DIRECTION
    sides = [labels[:3], labels[3:6]][: 1 + directed]
    ends = [_end(names, code, short, area_type, directed) for code, short, area_type in sides]
    zone = names.find("zone", ends[0]) or ""
    element = " > ".join(names.find("zone", end) or side[1] or side[0] for end, side in zip(ends, sides, strict=True))
    sequence = re.sub(r"\D", "", labels.sequence.split(".")[0])
    if minutes := RESOLUTION_CODES.get(labels.resolution.upper()):
        series = series.assign(minutes=minutes)
    if not all(ends) or not (directed or zone):
        collector.leave_out(UNKNOWN_ZONE, series, element)
    elif heading_key(labels.contract) not in ("", "dayahead", "daily", "a01"):
        reason = f"the contract type is {labels.contract}, not day-ahead"
        collector.leave_out(reason, series, element, caution=directed and not other_contract(labels.contract))
    elif labels.resolution and not minutes:
        collector.leave_out(f"the resolution {labels.resolution!r} is not 15, 30 or 60 minutes", series, element)
    elif directed:
        supplied = series["value"].notna().groupby(day_numbers(series["mtu_start"])).transform("any")
        collector.leave_out("it is empty all day", series[~supplied], element)
        collector.add_direction(table, series[supplied], *ends)
    elif table is NET_POSITIONS:
        add_net_positions(collector, rows, series, side_at, "zone", zone)
    elif sequence not in ("", "1"):
        collector.leave_out(f"sequence {sequence}: {EARLIER_AUCTION}", series, zone)
    elif unit_fault(labels.currency, PRICES):
        collector.leave_out(f"the prices are in {labels.currency}, and only EUR is accepted", series, zone)
    elif sequence:
        collector.add(PRICES, series, zone=zone)
    else:
        collector.add_unnumbered_prices(series, zone, may_repeat_hours=not minutes)
