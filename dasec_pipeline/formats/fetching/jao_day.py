"""What to ask JAO for a delivery day, and where each reply belongs."""

import json
from collections.abc import Collection, Iterator
from datetime import date, datetime, timedelta
from itertools import pairwise

from dasec_pipeline.formats.fetching.downloads import Download, Obsolete, is_given, rows_in, unexpected
from dasec_pipeline.formats.fetching.web_client import WebClient
from dasec_pipeline.formats.jao import replies
from dasec_pipeline.formats.parsing.file_contents import Unreadable
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.market.clock import MARKET_TIME, day_end, day_start, mtu_starts
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.topology import Topology

_PAGES = {"net-positions": "netPos", "exchanges": "scheduledExchanges"}


def from_jao(client: WebClient, topology: Topology, day: date, kinds: Collection[str]) -> Iterator[Download | Fault]:
    names = Names(topology)
    wanted = {border.name for border in topology.on(day).borders if is_given(border)}
    for page in (page for kind, page in _PAGES.items() if kind in kinds):
        for part, span in enumerate(_spans(day), start=1):
            query = {key: f"{end:%Y-%m-%dT%H:%M:%S}.000Z" for key, end in zip(("FromUtc", "ToUtc"), span, strict=True)}
            status, body = client.get(f"/{page}", query)
            try:
                rows = _rows(client, status, body)
            except Unreadable as error:
                yield Fault(element=f"{day} {page}", message=str(error))
                continue
            download = Download(f"jao/{day}/{page}-{part}.json", body, official=page != "netPos")
            yield download
            if not download.official:  # its virtual hubs state some exchanges already
                wanted -= set(rows_in([download], names, day).given_exchanges["border"])
                continue
            file = f"jao/{day}/givenExchanges-{part}.json"
            if given := _columns_of(wanted, rows, names, day):
                extract = [{key: row.get(key) for key in (replies.TIME, *given)} for row in rows]
                yield Download(file, json.dumps({"data": extract}).encode())
            else:
                yield Obsolete.of(file)


def _spans(day: date) -> list[tuple[datetime, datetime]]:
    """The day, cut at a clock change, which JAO may refuse to span."""

    def offset(instant: datetime) -> timedelta | None:
        return instant.astimezone(MARKET_TIME).utcoffset()

    changes = [later for earlier, later in pairwise(mtu_starts(day, 60)) if offset(earlier) != offset(later)]
    return list(pairwise([day_start(day), *changes, day_end(day)]))


def _rows(client: WebClient, status: int, body: bytes) -> list[dict]:
    if status != 200:
        raise Unreadable(unexpected(status, body))
    try:
        reply = replies.parse_reply(body)
    except Unreadable:
        reply = None
    if not isinstance(reply, dict) or not reply.keys() & {"data", "rejected"}:
        raise client.outage(f"sent {unexpected(status, body)}")
    rows = reply.get("data")
    if reply.get("rejected") or not rows:
        raise Unreadable(f"no data: {reply.get('messages') or 'JAO gives no reason'}")
    if not isinstance(rows, list) or not all(isinstance(row, dict) and replies.TIME in row for row in rows):
        raise Unreadable(unexpected(status, body))
    return rows


def _columns_of(borders: set[str], rows: list[dict], names: Names, day: date) -> list[str]:
    keys = sorted({key for row in rows for key in row if key.startswith("border_")})
    ends = {key: pair for key in keys if (pair := replies.direction(key, names))}
    return [key for key, pair in ends.items() if any(b.name in borders for b in names.borders_between(*pair, day))]
