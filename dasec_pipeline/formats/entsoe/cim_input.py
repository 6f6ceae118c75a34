"""Prices, net positions, exchanges and capacities from a CIM `Publication_MarketDocument`."""

import re
from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from dasec_pipeline.formats.entsoe.cim_syntax import (
    Element,
    days_declared,
    fields,
    local_name,
    points_of,
    reason_of,
    stream_xml,
)
from dasec_pipeline.formats.parsing import size_limits
from dasec_pipeline.formats.parsing.clues import FileIdentity
from dasec_pipeline.formats.parsing.collector import EARLIER_AUCTION, UNKNOWN_ZONE, Collector, FrameBatches
from dasec_pipeline.formats.parsing.file_contents import Reading, Unreadable, days_of, days_written
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.parsing.size_limits import megabytes
from dasec_pipeline.formats.parsing.wording import OF_A_DIRECTION
from dasec_pipeline.market.tables import CAPACITIES, GIVEN_EXCHANGES, NET_POSITIONS, PRICES, Table

_TABLES = {"A44": PRICES, "A25": NET_POSITIONS, "A09": GIVEN_EXCHANGES, "A61": CAPACITIES, "A31": CAPACITIES}
_CONTRACTS = {
    "A02": "week-ahead (A02)",
    "A03": "month-ahead (A03)",
    "A04": "year-ahead (A04)",
    "A05": "the total of all horizons (A05)",
    "A07": "intraday (A07)",
}
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
_PLATFORM = "10X1001A1001A450"  # as a sender
_WITHDRAWN = ("A09", "A13")


def is_xml(text: bytes) -> bool:
    return text[:4096].lstrip().startswith(b"<")


def read_cim(reading: Reading, content: bytes, names: Names) -> None:
    days = days_declared(content)
    if len(content) > size_limits.DOCUMENT_BYTES:
        raise Unreadable(f"it is larger than the limit of {megabytes(size_limits.DOCUMENT_BYTES)} for XML", days)
    elements = stream_xml(content)
    root = next(elements)
    kind, head = local_name(root), fields(root)
    reading.format = f"CIM {kind} {head.get('type', '')}".strip() if kind.endswith("MarketDocument") else "XML"
    table = _TABLES.get(head.get("type", ""))
    if kind == "Acknowledgement_MarketDocument":
        reason = f"an acknowledgement, not data: {reason_of(root)}"
        reading.leave_out(reason, days_written(reading.file) or None, caution=reading.clues.directed)
        return
    if kind != "Publication_MarketDocument" or (not table and head.get("type")):
        reason = f"only a Publication_MarketDocument of type {', '.join(_TABLES)} is read"
        reading.leave_out(reason, days or None, caution=reading.clues.directed and kind != "Publication_MarketDocument")
        return
    reading.identity = FileIdentity(basis="it is a CIM document")
    if not table or not re.fullmatch("[0-9]{1,9}", head.get("revisionNumber", "1")):
        raise Unreadable("the document's type or revisionNumber is missing or cannot be read", days)
    if head.get("mRID"):
        reading.document = (head["type"], head["mRID"], head.get("sender_MarketParticipant.mRID", ""))
        reading.revision = int(head.get("revisionNumber", "1"))
    if (root.findtext("{*}docStatus/{*}value") or "").strip() in _WITHDRAWN:
        reading.leave_out("the document is cancelled or withdrawn", days, caution=table in OF_A_DIRECTION)
        return
    # Our own documents, which name another sender, state every exchange as sent.
    from_platform = head.get("sender_MarketParticipant.mRID", _PLATFORM) == _PLATFORM
    _read_series(Collector(reading, names, names.nordlink if from_platform else ()), elements, table, days)
    if not reading.parts and not reading.remarks:
        reading.leave_out("the document holds no time series", days or None, caution=table in OF_A_DIRECTION)


def _read_series(collector: Collector, elements: Iterable[Element], table: Table, days: list[date]) -> None:
    reading, names = collector.reading, collector.names
    room, last_day = min(size_limits.ROWS, size_limits.DOCUMENT_VALUES), max(days, default=None)
    # These can be judged only once all of a zone's series are known.
    unnumbered_prices: dict[str, FrameBatches] = defaultdict(FrameBatches)
    for element in elements:
        labels = fields(element)
        sender, receiver = labels.get("out_Domain.mRID", ""), labels.get("in_Domain.mRID", "")
        start, end = ends = [names.node(sender), names.node(receiver)]
        label = " > ".join(dict.fromkeys([start[1] if start else sender, end[1] if end else receiver]))
        try:
            points = points_of(element, "price.amount" if table is PRICES else "quantity", room, last_day)
        except Unreadable as error:
            raise Unreadable(str(error), days) from error
        series, room = points.series, room - len(points.series)
        covered = days_of(series["mtu_start"]).union(*(stopped for _, stopped, _ in points.faults)) or days
        reason = _other_market(reading, table, labels, points.longer) or _unknown_ends(names, table, sender, receiver)
        if sender and receiver and reason:
            reading.leave_out(reason, covered, label)
            continue
        for reason, stopped, mtu in points.faults:
            reading.refuse(reason, stopped or days, label, mtu)
        if reason := _reason_to_refuse(table, labels, ends):
            reading.refuse(reason, covered, label)
        elif table is PRICES and end and _SEQUENCE in labels:
            collector.add(table, series, zone=end[1])
        elif table is PRICES and end:
            unnumbered_prices[end[1]].append(series)
        elif table is NET_POSITIONS and (node := start or end):
            collector.add_import_or_export(series, *node, exports=bool(start))
        else:
            line = labels.get("connectingLine_RegisteredResource.mRID", "")
            collector.add_direction(table, series, sender, receiver, line)
    for zone, frames in unnumbered_prices.items():
        collector.add_unnumbered_prices(frames.take(), zone)
    collector.close()


def _other_market(reading: Reading, table: Table, labels: dict[str, str], long_resolution: str) -> str:
    """Why the series is no result of the day-ahead coupling."""
    contract, business = labels.get("contract_MarketAgreement.type", "A01"), labels.get("businessType", "")
    if table is NET_POSITIONS and business != "B09":
        return f"business type {business} is {'congestion income, ' * (business == 'B10')}not net positions (B09)"
    if contract != "A01":
        return f"the contract type is {_CONTRACTS.get(contract, contract)}, not day-ahead (A01)"
    if table is PRICES and labels.get(_SEQUENCE, "1") != "1":
        return f"sequence {labels[_SEQUENCE]}: {EARLIER_AUCTION}"
    if table is CAPACITIES and long_resolution:
        return f"a resolution of {long_resolution} is that of a longer horizon, not of day-ahead"
    if table is CAPACITIES and labels.get("auction.type") == "A02":
        return "it is an explicit auction's offer (auction.type A02)"
    if table is GIVEN_EXCHANGES and business == "B67":
        return "it is the importing end (B67) of an exchange, which follows from the exporting end"
    if table is CAPACITIES and "contract_MarketAgreement.type" not in labels and reading.clues.other:
        return f"it states no horizon, and by the file's name it holds {reading.clues.other}"
    return ""


def _unknown_ends(names: Names, table: Table, sender: str, receiver: str) -> str:
    if table is NET_POSITIONS:
        known = names.node(sender) or names.node(receiver)
        return "" if known else UNKNOWN_ZONE
    if table is PRICES:
        return "" if names.find("zone", receiver) else UNKNOWN_ZONE
    return "" if names.zones_for(sender) and names.zones_for(receiver) else UNKNOWN_ZONE


def _reason_to_refuse(table: Table, labels: dict[str, str], ends: list[tuple[str, str] | None]) -> str:
    if not (labels.get("in_Domain.mRID") and labels.get("out_Domain.mRID")):
        return "the series lacks its in_Domain or out_Domain"
    units = (
        {"currency_Unit": "EUR", "price_Measure_Unit": "MWH"} if table is PRICES else {"quantity_Measure_Unit": "MAW"}
    )
    for tag, expected in units.items():
        stated = labels.get(f"{tag}.name") or labels.get(f"{tag.replace('Measure', 'Measurement')}.name", expected)
        if stated.upper() != expected:
            return f"its {tag} is {stated}, and only {expected} is accepted"
    if table is NET_POSITIONS and all(ends):
        return "ambiguous: both domains are in the topology, so it is neither an import nor an export"
    return ""
