"""The Transparency Platform's series: which to ask for, how, and where it departs from the coupling's results."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date

from dasec_pipeline.formats.entsoe.cim_syntax import local_name, parse_xml, reason_of
from dasec_pipeline.formats.fetching.downloads import Download, is_given, unexpected
from dasec_pipeline.formats.fetching.web_client import WebClient
from dasec_pipeline.formats.parsing.file_contents import Unreadable
from dasec_pipeline.market.clock import day_end, day_start
from dasec_pipeline.market.topology import Border, Topology

# By EIC code, so that they hold whatever a topology calls the zones.
GREECE = "10YGR-HTSO-----Y"  # has no net position there
SARDINIA, CENTRE_NORTH = "10Y1001A1001A74G", "10Y1001A1001A70O"  # their exchange is stated by way of Corsica
_CORSICA = "10Y1001A1001A893"
_OFFSET_BORDER = {"10YHR-HEP------M", "10YSI-ELES-----O"}  # some 250 MW off the coupling's exchange

NO_DATA = "no data"
# Net positions come last, so that a running service finds the day complete when it first sees it.
_QUERIES = {
    "exchanges": {"documentType": "A09"},
    "capacities": {"documentType": "A61"},
    "prices": {"documentType": "A44"},
    "net-positions": {"documentType": "A25", "businessType": "B09"},
}


@dataclass(frozen=True)
class Series:
    kind: str
    zones: tuple[str, str]  # sender and receiver; the same zone twice for a price or a net position
    codes: tuple[str, str]  # as the platform knows them
    borders: tuple[Border, ...] = ()  # between those zones

    @property
    def label(self) -> str:
        return " > ".join(dict.fromkeys(self.zones))


def zone_codes(dated: Topology) -> dict[str, str]:
    return {zone.name: zone.eic for zone in dated.zones if zone.eic and not zone.virtual}


def has_offset(border: Border, codes: dict[str, str]) -> bool:
    """A topology that takes the series as given has chosen to live with the offset."""
    return {codes.get(border.from_zone), codes.get(border.to_zone)} == _OFFSET_BORDER and not is_given(border)


def series_to_ask(dated: Topology, kinds: Collection[str]) -> Iterator[Series]:
    codes = zone_codes(dated)
    between: dict[tuple[str, str], list[Border]] = {}
    for border in dated.borders:
        if {border.from_zone, border.to_zone} <= codes.keys() and not has_offset(border, codes):
            for pair in ((border.from_zone, border.to_zone), (border.to_zone, border.from_zone)):
                between.setdefault(pair, []).append(border)
    for kind in (kind for kind in _QUERIES if kind in kinds):
        if kind in ("prices", "net-positions"):
            yield from (Series(kind, (zone, zone), (code, code)) for zone, code in codes.items())
            continue
        for pair, borders in between.items():
            sender, receiver = (codes[zone] for zone in pair)
            if {sender, receiver} == {SARDINIA, CENTRE_NORTH}:
                sender, receiver = (_CORSICA if code == SARDINIA else code for code in (sender, receiver))
            if kind == "exchanges" or any(b.approach == "cntc" and not b.require_given_exchange for b in borders):
                yield Series(kind, pair, (sender, receiver), tuple(borders))


def ask(client: WebClient, series: Series, day: date) -> Download | str:
    """The reply, or why there is none. That begins with `NO_DATA` only if the platform says it has none."""
    query = {
        **_QUERIES[series.kind],
        "periodStart": f"{day_start(day):%Y%m%d%H%M}",
        "periodEnd": f"{day_end(day):%Y%m%d%H%M}",
        "contract_MarketAgreement.Type": "A01",
        "out_Domain": series.codes[0],
        "in_Domain": series.codes[1],
    }
    status, body = client.get("", query)
    # By EIC code: a zone's name need not be a safe file name.
    stem = f"entsoe/{day}/{'_'.join(dict.fromkeys((series.kind, *series.codes)))}"
    if status == 200 and body.startswith(b"PK"):
        return Download(f"{stem}.zip", body)
    try:
        kind = local_name(root := parse_xml(body))
    except Unreadable:
        kind = ""
    if kind == "Acknowledgement_MarketDocument":
        reason = reason_of(root)
        return f"{NO_DATA if re.search(r'(?i)no (matching )?data', reason) else 'the request was refused'}: {reason}"
    if status != 200:
        return unexpected(status, body)
    if kind != "Publication_MarketDocument":
        raise client.outage(f"sent {unexpected(status, body)}")
    return Download(f"{stem}.xml", body)
