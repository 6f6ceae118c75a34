"""What the inbox holds for a day, in digests that the day's record can keep."""

import json
from contextlib import suppress
from dataclasses import fields
from datetime import date

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from dasec_pipeline.formats.cache_file import CacheFile
from dasec_pipeline.market.clock import day_start
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.network import Network, network_on
from dasec_pipeline.market.tables import INPUT_TABLES
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.orchestration.graph.deliveries import Delivery, Snapshot, Source
from dasec_pipeline.storage.files import sha256
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.fingerprint import network_fingerprint
from dasec_pipeline.storage.published.versions import newest_manifest
from dasec_pipeline.storage.record.day_record import DayRecord
from dasec_pipeline.storage.record.events import DIGEST_LENGTH, InboxMark
from dasec_pipeline.storage.record.record_file import read_record
from dasec_pipeline.validation.comparison.networks import WITHOUT_BEARING

_MARK = TypeAdapter(InboxMark)
_LABELS = {*WITHOUT_BEARING, "valid_from", "valid_to", "reason"}
_NETWORKS_KEPT = 64
# By the identity of the entries in force, which most days of a year share. Keeping the topology keeps those unique.
_networks: dict[tuple[int, ...], tuple[Topology, str]] = {}


def digest(*parts: object) -> str:
    return sha256(json.dumps(parts, sort_keys=True, default=str).encode())[:DIGEST_LENGTH]


def network_digest(topology: Topology, day: date) -> str:
    key = tuple(id(entry) for entries in topology.on(day).tables().values() for entry in entries)
    if key not in _networks:
        if len(_networks) >= _NETWORKS_KEPT:
            _networks.clear()
        _networks[key] = topology, network_fingerprint(network_on(topology, day))[:DIGEST_LENGTH]
    return _networks[key][1]


def mark_of(delivery: Delivery, fingerprint: str | None) -> InboxMark:
    """Rows that make no complete day have no fingerprint, so their files stand for their values."""
    files, network = digest(delivery.files), network_digest(delivery.topology, delivery.day)
    if delivery.rows.net_positions.empty and not delivery.network.fully_decoupled:
        return InboxMark("", files, network)
    values = (fingerprint or digest(files, network))[:DIGEST_LENGTH]
    return InboxMark(values, files, network, _rows_digest(delivery), _bearing_digest(delivery.network))


def _rows_digest(delivery: Delivery) -> str:
    """Nothing if some cannot be read, as those may be a correction."""
    if delivery.rows.faults:
        return ""
    tables = []
    for table in INPUT_TABLES:
        rows = getattr(delivery.rows, table.name).drop(columns=["file", "row"])
        own = rows[pd.to_datetime(rows["mtu_start"], utc=True) >= day_start(delivery.day)]
        tables.append(sha256(np.unique(pd.util.hash_pandas_object(own, index=False)).tobytes()))
    return digest(tables)


def _bearing_digest(network: Network) -> str:
    parts = {field.name: getattr(network, field.name) for field in fields(network) if field.compare}
    return digest(json.dumps(parts, sort_keys=True, default=lambda part: part.model_dump(mode="json", exclude=_LABELS)))


def unread_mark(snapshot: Snapshot, day: date) -> InboxMark:
    """Without its values."""
    return InboxMark("", digest(snapshot.folder.files(day)), network_digest(snapshot.topology, day))


def inbox_mark(home: Home, snapshot: Snapshot, record: DayRecord) -> InboxMark:
    """The day's rows are read only if its files or its network are new."""
    wanted = unread_mark(snapshot, record.day)
    if record.last_seen and _is_of(record.last_seen, wanted):
        return record.last_seen
    cache = CacheFile(home.state, f"inbox_marks/{record.day}", _MARK, wanted)
    if cached := cache.load():
        return cached
    delivery = snapshot.delivery(record.day)
    mark = mark_of(delivery, delivery.fingerprint())
    cache.save(mark)
    return mark


def _is_of(mark: InboxMark, unread: InboxMark) -> bool:
    return (mark.files, mark.network) == (unread.files, unread.network)


def present_mark(home: Home, day: date) -> InboxMark | None:
    """For a decision to record what it sets aside. None if the home's topology is invalid, or lacks the day."""
    try:
        delivery = Source.of(home).open().delivery(day)
    except Refusal:
        return None
    return mark_of(delivery, delivery.fingerprint())


def days_that_differ(home: Home, days: list[date]) -> set[date]:
    """Those for which the inbox has other values than the version in force."""
    differing = set()
    with suppress(Refusal):  # an invalid topology is reported as such
        snapshot = Source.of(home).open()
        delivered = set(snapshot.folder.days())
        for day in days:
            if day in delivered or is_fully_decoupled(snapshot.topology, day):
                differing |= {day} if _differs(home, snapshot, day) else set()
    return differing


def _differs(home: Home, snapshot: Snapshot, day: date) -> bool:
    with suppress(Refusal):  # damage is reported as such
        record, manifest = read_record(home, day), newest_manifest(home, day)
        if manifest and not snapshot.is_published(home, day):
            return record.differs(inbox_mark(home, snapshot, record), manifest["fingerprint"])
    return False


def is_fully_decoupled(topology: Topology, day: date) -> bool:
    try:
        return bool(topology.on(day).decouplings) and network_on(topology, day).fully_decoupled
    except Refusal:
        return False
