"""What may have been misread in a table: its times, its unused columns, its unit, or the end of a cable."""

import re

from dasec_pipeline.formats.parsing.clues import OWN_LAYOUT
from dasec_pipeline.formats.parsing.file_contents import (
    Reading,
    day_numbers,
    days_of,
    numbered_day,
)
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.parsing.times import start_of
from dasec_pipeline.formats.parsing.units import UNIT
from dasec_pipeline.formats.parsing.wording import SCHEDULED, spaced
from dasec_pipeline.formats.tables.columns.row_labels import is_label, states_a_unit
from dasec_pipeline.formats.tables.columns.sides import side_columns
from dasec_pipeline.formats.tables.headings import (
    COLUMNS,
    OWN_VALUES,
    heading_key,
)
from dasec_pipeline.formats.tables.layout import TableLayout
from dasec_pipeline.formats.tables.times.row_times import NAME_THE_CLOCK
from dasec_pipeline.formats.tables.times.time_headings import END, is_time_heading
from dasec_pipeline.formats.tables.times.timed_rows import TimedRows
from dasec_pipeline.market.tables import GIVEN_EXCHANGES, PRICES


def check_time_heading(rows: TimedRows) -> None:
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


def name_unused_columns(rows: TimedRows, layout: TableLayout, names: Names) -> None:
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


def doubt_price_unit(reading: Reading, layout: TableLayout) -> None:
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


def doubt_cable_end(reading: Reading, layout: TableLayout, names: Names) -> None:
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
