"""JSON that holds a table, read into a grid."""

import json
from collections.abc import Sequence

import pandas as pd

from dasec_pipeline.formats.parsing import size_limits
from dasec_pipeline.formats.parsing.file_contents import Unreadable
from dasec_pipeline.formats.parsing.json_values import Json
from dasec_pipeline.formats.parsing.times import start_of
from dasec_pipeline.formats.tables.grids import CellGrid, check_size, frame_grid


def records_grid(records: Sequence[dict[str, Json]]) -> CellGrid:
    keys = dict.fromkeys(key for record in records for key in record)
    check_size(len(records), len(keys))
    if len(records) * len(keys) > size_limits.DOCUMENT_VALUES:
        raise Unreadable(f"it has more than the limit of {size_limits.DOCUMENT_VALUES:,} values for JSON; split it")
    columns = {key: [_flat(record.get(key)) for record in records] for key in keys}
    return frame_grid(pd.DataFrame(columns, dtype=object))


def _flat(value: Json) -> Json:
    return json.dumps(value) if isinstance(value, dict | list | bool) else value


def json_grid(parsed: Json) -> CellGrid | None:
    """The table in a list of records, bare or under one key, or in lists of one length, as Energy-Charts has them."""
    members: dict[str, Json] = parsed if isinstance(parsed, dict) else {"": parsed}
    if records := _pandas_records(members):
        return records_grid(records)
    lists = {key: value for key, value in members.items() if isinstance(value, list) and value}
    labels = {key: value for key, value in members.items() if key in ("unit", "currency")}
    if len(lists) == 1:
        records = [labels | record for record in map(_as_record, next(iter(lists.values()))) if record]
    else:
        alike = len(set(map(len, lists.values()))) == 1
        records = (
            [labels | dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)] if alike else []
        )
    return records_grid(records) if records else None


def _as_record(item: Json) -> dict[str, Json]:
    """A time and a value may come as a bare pair, as SMARD has them."""
    if isinstance(item, list) and len(item) == 2 and start_of(item[0]):
        return {"time": item[0], "value": item[1]}
    return item if isinstance(item, dict) else {}


def _pandas_records(members: dict[str, Json]) -> list[dict[str, Json]]:
    """What `to_json` writes of a Series, and of a frame by columns, by index or split."""
    index, data, columns = (members.get(key) for key in ("index", "data", "columns"))
    if isinstance(index, list) and isinstance(data, list) and len(index) == len(data):
        headings = list(map(str, columns)) if isinstance(columns, list) else [str(members.get("name") or 0)]
        rows = [row if isinstance(row, list) else [row] for row in data]
        if any(len(row) != len(headings) for row in rows):
            return []
        return [{"time": time, **dict(zip(headings, row, strict=True))} for time, row in zip(index, rows, strict=True)]
    if start_of(next(iter(members), "")):
        return [{"time": time, **(row if isinstance(row, dict) else {"0": row})} for time, row in members.items()]
    by_time: dict[str, dict[str, Json]] = {}
    for heading, column in members.items():
        if not isinstance(column, dict) or not start_of(next(iter(column), "")):
            return []
        for time, value in column.items():
            by_time.setdefault(time, {"time": time})[heading] = value
    return list(by_time.values())
