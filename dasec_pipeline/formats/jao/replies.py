"""Replies of JAO's Core publication tool: `netPos` and `scheduledExchanges`."""

import json
from typing import Any

import numpy as np
import pandas as pd

from dasec_pipeline.formats.parsing import size_limits
from dasec_pipeline.formats.parsing.collector import UNKNOWN_ZONE, Collector
from dasec_pipeline.formats.parsing.file_contents import Reading, Unreadable, day_numbers, days_of
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.parsing.times import days_mentioned
from dasec_pipeline.formats.tables.grids import frame_grid
from dasec_pipeline.formats.tables.timed_rows import TimedRows
from dasec_pipeline.market.tables import GIVEN_EXCHANGES, NET_POSITIONS

TIME = "dateTimeUtc"
_ALEGRO = {"ALBE": "BE", "ALDE": "DE"}


def parse_reply(content: bytes) -> Any:
    try:
        reply = json.loads(content)
    except RecursionError as error:
        raise Unreadable(
            f"it is nested deeper than the limit of {size_limits.NESTING}", days_mentioned(content)
        ) from error
    except ValueError as error:
        raise Unreadable(f"the JSON is damaged or cut short: {error}", days_mentioned(content)) from error
    level = [reply]
    for _ in range(size_limits.NESTING):
        inner = (
            value.values() if isinstance(value, dict) else value for value in level if isinstance(value, dict | list)
        )
        level = [child for children in inner for child in children if isinstance(child, dict | list)]
    if level:
        raise Unreadable(f"it is nested deeper than the limit of {size_limits.NESTING}", days_mentioned(content))
    return reply


def read_jao(reading: Reading, content: bytes, names: Names) -> None:
    reply = parse_reply(content)
    rows = reply.get("data") if isinstance(reply, dict) else reply
    reading.format = "JSON"
    if isinstance(reply, dict) and (reply.get("rejected") or rows == []):
        reading.leave_out(f"JAO's reply holds no data: {reply.get('messages') or 'it gives no reason'}", None)
        return
    if not isinstance(rows, list) or not any(isinstance(row, dict) and TIME in row for row in rows):
        reading.leave_out("it is JSON, but not a reply of JAO's publication tool", None)
        return
    if not all(isinstance(row, dict) for row in rows):
        raise Unreadable("some of JAO's rows are not objects", days_mentioned(content))
    keys = dict.fromkeys(key for row in rows for key in row if key.startswith(("hub_", "border_")))
    if len(keys) > size_limits.COLUMNS or len(keys) * len(rows) > size_limits.ROWS:
        raise Unreadable(
            f"it has more than the limit of {size_limits.ROWS:,} values or {size_limits.COLUMNS:,} columns",
            days_mentioned(content),
        )
    columns = {key: [_cell(row.get(key)) for row in rows] for key in (TIME, *keys)}
    timed = TimedRows(reading, frame_grid(pd.DataFrame(columns, dtype=object)), 0)
    values = dict(zip(keys, timed.numbers(range(1, len(keys) + 1)), strict=True))
    hubs = {key.removeprefix("hub_"): column for key, column in values.items() if key.startswith("hub_")}
    reading.format = f"JAO {'netPos' if hubs else 'scheduledExchanges'}"
    collector = Collector(reading, names)
    _add_net_positions(collector, timed, hubs)
    for key in (key for key in keys if key.startswith("border_")):
        series = timed.series(values[key])
        # Columns come and go: one that is null all day is not a series with gaps.
        supplied = series["value"].notna().groupby(day_numbers(timed.seconds)).transform("any")
        if ends := direction(key, names):
            collector.leave_out("it is null all day", series[~supplied], key)
            collector.add_direction(GIVEN_EXCHANGES, series[supplied], *ends)
        else:
            collector.leave_out(UNKNOWN_ZONE, series, key)
    collector.close()
    if not keys:
        reading.leave_out("of JAO's data only netPos and scheduledExchanges are read", timed.days)


def direction(key: str, names: Names) -> tuple[str, str] | None:
    """The zones of a column such as `border_DK1_DE`. A zone's own name may hold underscores."""
    words = key.split("_")[1:]
    for cut in range(1, min(len(words), 6)):
        ends = ("_".join(words[:cut]), "_".join(words[cut:]))
        sender, receiver = (names.find("zone", end) or names.find("zone", _ALEGRO.get(end, "")) for end in ends)
        if sender and receiver and sender != receiver:
            return sender, receiver
    return None


def _add_net_positions(collector: Collector, timed: TimedRows, hubs: dict[str, np.ndarray]) -> None:
    names = collector.names
    zones = {hub: zone for hub in hubs if (zone := names.find("zone", hub))}
    totals = {hub: hubs[hub] for hub in zones}
    for hub in (hub for hub in hubs if hub not in zones):
        host, values = _ALEGRO.get(hub, hub.split("_")[0]), hubs[hub]
        if host not in zones:
            collector.leave_out(UNKNOWN_ZONE, timed.series(values), f"hub_{hub}")
        elif hub in _ALEGRO and not _ALEGRO.keys() & zones.keys():
            # The cable joins two Core zones, so its exchange is part of their Core net positions already.
            if (used := np.nan_to_num(values) != 0).any():
                note = f"this virtual hub is taken to be included in the net position of {zones[host]}"
                collector.reading.warn(note, days_of(timed.seconds[used]), f"hub_{hub}")
        elif (used := np.nan_to_num(values) != 0).any():
            totals[host] = np.where(used, np.round(totals[host] + values, 9), totals[host])
            note = f"this virtual hub was added to the net position of {zones[host]}"
            collector.reading.warn(note, days_of(timed.seconds[used]), f"hub_{hub}")
    level = "zone" if names.one_flow_based_region else "flow_based"
    for hub, zone in zones.items():
        collector.add(NET_POSITIONS, timed.series(totals[hub]), level=level, name=zone)


def _cell(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, dict | list | bool) else value
