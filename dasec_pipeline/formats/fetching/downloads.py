"""What to ask JAO and the Transparency Platform for a delivery day, and where each reply belongs."""

import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import pairwise

from dasec_pipeline.formats.entsoe.cim_syntax import local_name, parse_xml, reason_of
from dasec_pipeline.formats.fetching.web_client import Service, WebClient
from dasec_pipeline.formats.jao import replies
from dasec_pipeline.formats.parsing.file_contents import Unreadable
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.market.clock import MARKET_TIME, day_end, day_start, mtu_starts
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.topology import Border, Topology

JAO = Service("JAO", "https://publicationtool.jao.eu/core/api/data", calls_per_minute=100, ban_seconds=60)
PLATFORM = Service("the Transparency Platform", "https://web-api.tp.entsoe.eu/api", 400, ban_seconds=600)
KINDS = ("net-positions", "prices", "exchanges")


@dataclass(frozen=True)
class Download:
    file: str  # within the inbox, or within the folder of official exchanges
    content: bytes
    official: bool = False


def is_given(border: Border) -> bool:
    """Whether a fetched exchange is an input. The default is not enough: it would fix every border."""
    spelt_out = "use_given_exchange" in border.model_fields_set
    return border.use_given_exchange and (border.hvdc or border.require_given_exchange or spelt_out)


def from_jao(client: WebClient, topology: Topology, day: date, kinds: Collection[str]) -> Iterator[Download | Fault]:
    endpoints = [
        name for kind, name in (("net-positions", "netPos"), ("exchanges", "scheduledExchanges")) if kind in kinds
    ]
    for endpoint in endpoints:
        for part, span in enumerate(_spans(day), start=1):
            file = f"jao/{day}/{endpoint}-{part}.json"
            query = {key: f"{end:%Y-%m-%dT%H:%M:%S}.000Z" for key, end in zip(("FromUtc", "ToUtc"), span, strict=True)}
            status, body = client.get(f"/{endpoint}", query)
            try:
                rows = _jao_rows(status, body)
            except Unreadable as error:
                yield Fault(element=f"{day} {endpoint}", message=str(error))
                continue
            yield Download(file, body, official=endpoint != "netPos")
            if given := _given_columns(rows, Names(topology), day):
                extract = [{key: row.get(key) for key in (replies.TIME, *given)} for row in rows]
                yield Download(f"jao/{day}/givenExchanges-{part}.json", json.dumps({"data": extract}).encode())


def _spans(day: date) -> list[tuple[datetime, datetime]]:
    """The day, cut at a clock change, which JAO may refuse to span."""

    def offset(instant: datetime) -> timedelta | None:
        return instant.astimezone(MARKET_TIME).utcoffset()

    changes = [later for earlier, later in pairwise(mtu_starts(day, 60)) if offset(earlier) != offset(later)]
    return list(pairwise([day_start(day), *changes, day_end(day)]))


def _jao_rows(status: int, body: bytes) -> list[dict]:
    if status != 200:
        raise Unreadable(_unexpected(status, body))
    reply = replies.parse_reply(body)
    if not isinstance(reply, dict):
        raise Unreadable(_unexpected(status, body))
    rows = reply.get("data")
    if reply.get("rejected") or not rows:
        raise Unreadable(f"no data: {reply.get('messages') or 'JAO gives no reason'}")
    if not isinstance(rows, list) or not all(isinstance(row, dict) and replies.TIME in row for row in rows):
        raise Unreadable(_unexpected(status, body))
    return rows


def _given_columns(rows: list[dict], names: Names, day: date) -> list[str]:
    keys = sorted({key for row in rows for key in row if key.startswith("border_")})
    ends = {key: replies.direction(key, names) for key in keys}
    return [key for key, pair in ends.items() if pair and any(map(is_given, names.borders_between(*pair, day)))]


def from_platform(
    client: WebClient, topology: Topology, day: date, kinds: Collection[str]
) -> Iterator[Download | Fault]:
    dated = topology.on(day)
    codes = {zone.name: zone.eic for zone in dated.zones if not zone.virtual}
    for name in [name for name, code in codes.items() if not code]:
        yield Fault(element=name, message="the zone has no `eic` in the topology, so nothing can be asked for it")
    zones = [(name, name) for name, code in codes.items() if code]
    directions: dict[tuple[str, str], bool] = {}
    for border in dated.borders:
        for pair in ((border.from_zone, border.to_zone), (border.to_zone, border.from_zone)):
            if all(map(codes.get, pair)):
                directions[pair] = directions.get(pair, False) or is_given(border)
    asked = {
        "net-positions": ({"documentType": "A25", "businessType": "B09"}, zones),
        "prices": ({"documentType": "A44"}, zones),
        "exchanges": ({"documentType": "A09"}, list(directions)),
    }
    common = {
        "periodStart": f"{day_start(day):%Y%m%d%H%M}",
        "periodEnd": f"{day_end(day):%Y%m%d%H%M}",
        "contract_MarketAgreement.Type": "A01",
    }
    for kind in (kind for kind in KINDS if kind in kinds):
        query, pairs = asked[kind]
        for pair in pairs:
            sender, receiver = (str(codes[zone]) for zone in pair)
            status, body = client.get("", query | common | {"out_Domain": sender, "in_Domain": receiver})
            if reason := _platform_fault(status, body):
                yield Fault(element=f"{day} {kind} {' > '.join(dict.fromkeys(pair))}", message=reason)
                continue
            # By EIC code: a zone's name need not be a safe file name.
            stem = "_".join(dict.fromkeys((kind, sender, receiver)))
            file = f"entsoe/{day}/{stem}.{'zip' if body.startswith(b'PK') else 'xml'}"
            yield Download(file, body, official=kind == "exchanges")
            if directions.get(pair):
                yield Download(file, body)


def _platform_fault(status: int, body: bytes) -> str:
    if status == 200 and body.startswith(b"PK"):
        return ""
    try:
        root = parse_xml(body)
    except Unreadable:
        return _unexpected(status, body)
    if local_name(root) == "Acknowledgement_MarketDocument":
        return f"no data: {reason_of(root)}"
    return "" if (status, local_name(root)) == (200, "Publication_MarketDocument") else _unexpected(status, body)


def _unexpected(status: int, body: bytes) -> str:
    return f"an unexpected reply, HTTP {status}: {body[:200].decode(errors='replace')!r}"
