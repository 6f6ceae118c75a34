"""Prices, net positions, exchanges and capacities from a CIM `Publication_MarketDocument`."""

import re
from collections import defaultdict
from datetime import date

import numpy as np
import pandas as pd

from dasec_pipeline.formats.entsoe.cim_syntax import (
    Element,
    days_declared,
    fields,
    local_name,
    parse_xml,
    points_of,
    reason_of,
)
from dasec_pipeline.formats.parsing import size_limits
from dasec_pipeline.formats.parsing.collector import EARLIER_AUCTION, UNKNOWN_ZONE, Collector
from dasec_pipeline.formats.parsing.file_contents import Reading, Unreadable, day_numbers, days_of
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.market.tables import CAPACITIES, GIVEN_EXCHANGES, NET_POSITIONS, PRICES, Table

_TABLES = {"A44": PRICES, "A25": NET_POSITIONS, "A09": GIVEN_EXCHANGES, "A61": CAPACITIES, "A31": CAPACITIES}
_CONTRACTS = {"A05": "the total of all horizons (A05)", "A07": "intraday (A07)"}
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
_WITHDRAWN = ("A09", "A13")


def read_cim(reading: Reading, content: bytes, names: Names) -> None:
    root = parse_xml(content)
    kind, head, days = local_name(root), fields(root), days_declared(content)
    reading.format = f"CIM {kind} {head.get('type', '')}".strip() if kind.endswith("MarketDocument") else "XML"
    table = _TABLES.get(head.get("type", ""))
    if kind == "Acknowledgement_MarketDocument":
        reading.leave_out(f"an acknowledgement, not data: {reason_of(root)}", None)
        return
    if kind != "Publication_MarketDocument" or (not table and head.get("type")):
        reading.leave_out(f"only a Publication_MarketDocument of type {', '.join(_TABLES)} is read", days or None)
        return
    if not table or not re.fullmatch("[0-9]{1,9}", head.get("revisionNumber", "1")):
        raise Unreadable("the document's type or revisionNumber is missing or cannot be read", days)
    if head.get("mRID"):
        reading.document = (head["type"], head["mRID"], head.get("sender_MarketParticipant.mRID", ""))
        reading.revision = int(head.get("revisionNumber", "1"))
    if (root.findtext("{*}docStatus/{*}value") or "").strip() in _WITHDRAWN:
        reading.leave_out("the document is cancelled or withdrawn", days)
        return
    _read_series(Collector(reading, names), root, table, days)
    if not reading.parts and not reading.remarks:
        reading.leave_out("the document holds no time series", days or None)


def _read_series(collector: Collector, root: Element, table: Table, days: list[date]) -> None:
    reading, names, room = collector.reading, collector.names, size_limits.ROWS
    # These can be judged only once all of a node's series are known.
    unnumbered_prices: dict[str, list[pd.DataFrame]] = defaultdict(list)
    imports_and_exports: dict[tuple[str, str], list[pd.DataFrame]] = defaultdict(list)
    for element in root.iterfind("{*}TimeSeries"):
        labels = fields(element)
        sender, receiver = labels.get("out_Domain.mRID", ""), labels.get("in_Domain.mRID", "")
        start, end = ends = [names.node(sender), names.node(receiver)]
        label = " > ".join(dict.fromkeys([start[1] if start else sender, end[1] if end else receiver]))
        try:
            points = points_of(element, "price.amount" if table is PRICES else "quantity", room)
        except Unreadable as error:
            raise Unreadable(str(error), days) from error
        series, room = points.series, room - len(points.series)
        covered = days_of(series["mtu_start"]).union(*(stopped for _, stopped, _ in points.faults)) or days
        if sender and receiver and (reason := _reason_to_leave_out(table, labels, ends)):
            reading.leave_out(reason, covered, label)
            continue
        for reason, stopped, mtu in points.faults:
            reading.refuse(reason, stopped or days, label, mtu)
        if reason := _reason_to_refuse(table, labels, ends, series):
            reading.refuse(reason, covered, label)
        elif table is PRICES and end and _SEQUENCE in labels:
            collector.add(table, series, zone=end[1])
        elif table is PRICES and end:
            unnumbered_prices[end[1]].append(series)
        elif table is NET_POSITIONS and (node := start or end):
            imports_and_exports[node].append(series.assign(sign=1 if start else -1))
        else:
            line = labels.get("connectingLine_RegisteredResource.mRID", "")
            collector.add_direction(table, series, sender, receiver, line)
    for zone, frames in unnumbered_prices.items():
        collector.add_unnumbered_prices(pd.concat(frames, ignore_index=True), zone)
    for (level, name), frames in imports_and_exports.items():
        collector.add(table, _netted(pd.concat(frames, ignore_index=True)), level=level, name=name)
    collector.close()


def _reason_to_leave_out(table: Table, labels: dict[str, str], ends: list[tuple[str, str] | None]) -> str:
    contract, business = labels.get("contract_MarketAgreement.type", "A01"), labels.get("businessType", "")
    zones = [end is not None and end[0] == "zone" for end in ends]
    if table is NET_POSITIONS and business != "B09":
        return f"business type {business} is {'congestion income, ' * (business == 'B10')}not net positions (B09)"
    if contract != "A01":
        return f"the contract type is {_CONTRACTS.get(contract, contract)}, not day-ahead (A01)"
    if table is PRICES and labels.get(_SEQUENCE, "1") != "1":
        return f"sequence {labels[_SEQUENCE]}: {EARLIER_AUCTION}"
    known = any(ends) if table is NET_POSITIONS else zones[1] if table is PRICES else all(zones)
    return "" if known else UNKNOWN_ZONE


def _reason_to_refuse(
    table: Table, labels: dict[str, str], ends: list[tuple[str, str] | None], series: pd.DataFrame
) -> str:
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
    if table is NET_POSITIONS and (series["value"] < 0).any():
        return "ambiguous: a negative quantity, where the direction already gives the sign"
    return ""


def _netted(series: pd.DataFrame) -> pd.DataFrame:
    """Export less import. Two exports that disagree stay two rows, which the input checks refuse."""
    if series.empty:
        return series.drop(columns="sign")
    finest = series["minutes"].groupby(day_numbers(series["mtu_start"])).transform("min")
    rows = series.assign(minutes=finest).loc[series.index.repeat(series["minutes"] // finest)]
    rows["mtu_start"] += rows.groupby(level=0).cumcount() * rows["minutes"] * 60
    rows = rows.drop_duplicates(["mtu_start", "sign", "value"])
    both = rows[rows["sign"] > 0].merge(rows[rows["sign"] < 0], "outer", ["mtu_start", "minutes"], suffixes=("", "_in"))
    exported = np.where(both["sign"].isna(), 0.0, both["value"])
    imported = np.where(both["sign_in"].isna(), 0.0, both["value_in"])
    value = np.where((exported != 0) & (imported != 0), np.round(exported - imported, 9), exported - imported)
    return both[["mtu_start", "minutes"]].assign(value=value, row=both["row"].fillna(both["row_in"]))
