"""The Transparency Platform's tables: exports from its web pages, and its file library."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from dasec_pipeline.formats.parsing.collector import EARLIER_AUCTION, RESOLUTION_CODES, UNKNOWN_ZONE, Collector
from dasec_pipeline.formats.parsing.file_contents import Reading
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.tables.grids import Grid, cell_text
from dasec_pipeline.formats.tables.headings import heading_key
from dasec_pipeline.formats.tables.timed_rows import TimedRows
from dasec_pipeline.market.tables import PRICES


def is_platform_header(header: Sequence[Any]) -> bool:
    keys = [heading_key(heading) for heading in header]
    if "resolutioncode" in keys:
        return any(key.startswith("datetime") for key in keys)
    marked = any(key.startswith(("dayahead", "bzn")) or key == "area" for key in keys)
    return marked and any(re.match(r"\s*MTU\s*\(", cell_text(heading), re.I) for heading in header)


def read_platform_table(reading: Reading, grid: Grid, names: Names) -> None:
    keys = [heading_key(heading) for heading in grid.header]

    def find(pattern: str) -> int | None:
        return next((at for at, key in enumerate(keys) if re.fullmatch(pattern, key)), None)

    library = "resolutioncode" in keys
    reading.format = f"the Transparency Platform's {'file library' if library else 'web export'}"
    time_at = find("datetime.*" if library else "mtu.*") or 0
    if library:
        header = [*grid.header[:time_at], "DateTime (UTC)", *grid.header[time_at + 1 :]]
        grid = replace(grid, header=header, decimal_point=True)
    rows = TimedRows(reading, grid, time_at, export=True)
    price_at = find("price(currencymwh)?|dayaheadprice.*")
    if price_at is None:
        reading.leave_out("of the platform's tables only day-ahead prices are read; use its XML", rows.days)
        return

    def texts(pattern: str, default: str = "") -> Any:
        at = find(pattern)
        return default if at is None else rows.grid.columns[at].texts()

    heading_zone = next((heading for heading in grid.header if heading.upper().startswith("BZN|")), "")
    unit = re.search(r"(?<![A-Z])([A-Z]{3})\s*/\s*MWH", grid.header[price_at].upper())
    labels = {
        "area": texts("areacode|area", heading_zone),
        "short": texts("mapcode"),
        "area_type": texts("areatypecode", "BZN"),
        "contract": texts("contracttype"),
        "sequence": texts("sequence"),
        "currency": texts("currency", unit[1] if unit else "an unstated currency"),
        "resolution": texts("resolutioncode"),
    }
    collector = Collector(reading, names)
    frame = rows.series(rows.numbers([price_at])[0])
    for values, series in frame.groupby([pd.Series(label, frame.index) for label in labels.values()], observed=True):
        label = dict(zip(labels, map(str, values), strict=True))
        _add_prices(collector, series, label | {"currency": label["currency"] or (unit[1] if unit else "")}, library)
    collector.close()


def _add_prices(collector: Collector, series: pd.DataFrame, label: dict[str, str], library: bool) -> None:
    names = collector.names
    zone = names.find("zone", label["area"]) or names.find("zone", label["short"])
    element = zone or label["short"] or label["area"]
    sequence = re.sub(r"\D", "", label["sequence"].split(".")[0])
    minutes = RESOLUTION_CODES.get(label["resolution"].upper())
    if not element:
        collector.leave_out("the export names no zone; add an `Area` column", series, "")
    elif not zone or "BZN" not in label["area_type"].upper():
        collector.leave_out(UNKNOWN_ZONE, series, element)
    elif heading_key(label["contract"]) not in ("", "dayahead", "daily", "a01"):
        collector.leave_out(f"the contract type is {label['contract']}, not day-ahead", series, zone)
    elif sequence not in ("", "1"):
        collector.leave_out(f"sequence {sequence}: {EARLIER_AUCTION}", series, zone)
    elif label["currency"].upper() not in ("EUR", ""):
        collector.leave_out(f"the prices are in {label['currency']}, and only EUR is accepted", series, zone)
    elif library and not minutes:
        collector.leave_out(f"the resolution {label['resolution']!r} is not 15, 30 or 60 minutes", series, zone)
    else:
        series = series.assign(minutes=minutes) if minutes else series
        if sequence:
            collector.add(PRICES, series, zone=zone)
        else:
            collector.add_unnumbered_prices(series, zone, may_repeat_hours=not library)
