"""Prices in the JSON of Nord Pool's data portal. Its CSV and xlsx downloads are ordinary tables."""

from dasec_pipeline.formats.parsing.file_contents import Reading, Unreadable
from dasec_pipeline.formats.parsing.json_values import Json
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.parsing.times import days_mentioned
from dasec_pipeline.formats.tables.grid_files import records_grid
from dasec_pipeline.formats.tables.own_tables import read_table

_ENTRIES = "multiAreaEntries"


def is_nord_pool_reply(reply: Json) -> bool:
    return isinstance(reply, dict) and _ENTRIES in reply


def read_nord_pool_reply(reading: Reading, reply: Json, names: Names) -> None:
    assert isinstance(reply, dict)
    entries, days = reply[_ENTRIES], days_mentioned(f"{reply.get('deliveryDateCET')} 12:00".encode())
    market, currency = reply.get("market"), reply.get("currency")
    reading.format = "Nord Pool's prices"
    if market != "DayAhead":
        reading.leave_out(f"the market is {market}, not DayAhead", days or None)
        return
    if not currency or not isinstance(entries, list):
        raise Unreadable("the reply lacks its currency or its list of prices", days)
    records: list[dict[str, Json]] = []
    for entry in entries:
        if not (isinstance(entry, dict) and isinstance(prices := entry.get("entryPerArea"), dict)):
            raise Unreadable(f"one of its {_ENTRIES} has no entryPerArea", days)
        times = {key: entry.get(key) for key in ("deliveryStart", "deliveryEnd")}
        records.append(times | {f"{area} price ({currency})": price for area, price in prices.items()})
    if not records:
        reading.leave_out("the reply holds no prices", days or None)
        return
    read_table(reading, records_grid(records), names)
    reading.format = "Nord Pool's prices"
    if "Preliminary" in str(reply.get("areaStates")):
        reading.warn("Nord Pool marks some of these prices as preliminary", reading.days, caution=True)
