"""Which series a day's CIM documents have. Once sent, a series stays in every revision, with its mRID and codes."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, TypeAlias

import pandas as pd
from pydantic import TypeAdapter

from dasec_pipeline.formats.parsing.names import local_code
from dasec_pipeline.market.exchange_rows import distinct_lines
from dasec_pipeline.market.network import Network
from dasec_pipeline.market.tables import AREA_EXCHANGES, HUB_EXCHANGES, ZONE_EXCHANGES, Table

EXCHANGES = (ZONE_EXCHANGES, AREA_EXCHANGES, HUB_EXCHANGES)
EIC = "A01"
LINE = "connectingLine_RegisteredResource"
Frames: TypeAlias = Mapping[Table, pd.DataFrame]


class Code(NamedTuple):
    text: str
    scheme: str = EIC


class Key(NamedTuple):
    table: str
    line: str
    sender: str
    receiver: str
    column: Literal["sent_mw", "received_mw"] = "sent_mw"


@dataclass(frozen=True)
class CimSeries:
    key: Key
    mrid: str
    business_type: str
    codes: dict[str, Code]  # by tag
    version: int = 0  # the revision in which it last changed, if its document says that
    digest: str = ""  # of what it stated then


@dataclass(frozen=True)
class Codes:
    """Codes that were agreed with a receiver come before the topology's. What has neither gets a stand-in."""

    agreed: Mapping[str, Code] = field(default_factory=dict)

    def of(self, name: str, eic: str | None) -> Code:
        return self.agreed.get(name) or Code(eic or local_code(name))


_STORED = TypeAdapter(list[CimSeries])


def series_bytes(series: list[CimSeries]) -> bytes:
    return _STORED.dump_json(series)


def read_series(content: bytes) -> list[CimSeries]:
    """Raises ValueError if `series_bytes` did not write it."""
    return _STORED.validate_json(content)


def day_series(
    network: Network, frames: Frames, earlier: Iterable[CimSeries] = (), codes: Codes | None = None
) -> list[CimSeries]:
    """The earlier revisions' series, given newest first, and the new ones that `frames` needs."""
    found: dict[Key, CimSeries] = {}
    taken = set()
    for series in earlier:
        if series.key not in found:
            # The first release numbered each revision afresh, so a later one may have given this number away.
            reused = (series.key.table, series.mrid) in taken
            found[series.key] = replace(series, mrid=_mrid(series.key)) if reused else series
            taken.add((series.key.table, series.mrid))
    for key in directions_in(frames):
        if key not in found:
            found[key] = CimSeries(key, _mrid(key), trade_type(key), _codes(network, key, codes or Codes()))
        if _is_lossy(network, key):  # the two ends name the same parties, also if only one was sent before
            found[key], received = replace(found[key], business_type="B68"), key._replace(column="received_mw")
            found.setdefault(received, CimSeries(received, _mrid(received), "B67", found[key].codes))
    return [found[key] for key in sorted(found)]


def without_others(series: list[CimSeries], whole: Frames, own: Frames) -> list[CimSeries]:
    """Leaves out those whose rows a recipient no longer gets. Sent as zeros, they would state wrong numbers."""
    others = {key[:-1] for key in set(directions_in(whole)) - set(directions_in(own))}
    return [each for each in series if each.key[:-1] not in others]


def trade_type(key: Key) -> str:
    return "A06" if key.line else "A02"  # external or internal


def directions_in(frames: Frames) -> list[Key]:
    keys = (
        Key(table.name, *names)
        for table in EXCHANGES
        if table in frames
        for names in distinct_lines(table, frames[table])[0]
    )
    return sorted(keys)


def _mrid(key: Key) -> str:
    return hashlib.sha256(json.dumps(key).encode()).hexdigest()[:20]


def _is_lossy(network: Network, key: Key) -> bool:
    name: str | None = key.line
    if key.table != ZONE_EXCHANGES.name:
        line = network.area_borders.get(key.line) or network.decoupled_area_borders.get(key.line)
        name = line.border if line else None
    border = network.borders.get(name or "") or network.decoupled_borders.get(name or "")
    return border is not None and border.loss > 0


def _codes(network: Network, key: Key, codes: Codes) -> dict[str, Code]:
    return {tag: codes.of(name, eic) for tag, (name, eic) in named_by_tags(network, key).items()}


def named_by_tags(network: Network, key: Key) -> dict[str, tuple[str, str | None]]:
    """What each tag names, and its EIC code if the topology has one."""
    named: dict[str, tuple[str, str | None]] = {}
    for end, name in (("in", key.receiver), ("out", key.sender)):
        if key.table == HUB_EXCHANGES.name:
            hub = network.hubs[name]
            coded = [other.eic for other in network.hubs.values() if other.eic and other.nemo == hub.nemo]
            named[f"{end}_MarketParticipant"] = hub.nemo, hub.eic or next(iter(coded), None)
            name = hub.area
        if key.table == ZONE_EXCHANGES.name:
            node = network.zones.get(name) or network.decoupled_zones.get(name)
            named[f"{end}_Domain"] = name, node.eic if node else None
        else:
            area = network.areas.get(name) or network.decoupled_areas.get(name)
            named[f"{end}_Domain"] = name, area.eic if area else None
    if key.line:
        border = network.borders.get(key.line) or network.decoupled_borders.get(key.line)
        named[LINE] = key.line, border.eic if border else None
    return named
