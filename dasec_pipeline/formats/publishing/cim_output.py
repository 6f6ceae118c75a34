"""A day's exchanges as CIM documents (IEC 62325-451-2 and -3). Quantities are what is sent."""

import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd

from dasec_pipeline.formats.parsing.names import local_code
from dasec_pipeline.formats.publishing.csv_output import decimal_text
from dasec_pipeline.market.clock import day_end, day_start, stamp
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.origin import MADE_UP_NOTICE
from dasec_pipeline.market.schedules import DayResult
from dasec_pipeline.market.tables import AREA_EXCHANGES, HUB_EXCHANGES, ZONE_EXCHANGES, Table

_PUBLICATION = ("Publication_MarketDocument", "urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3")
_SCHEDULE = ("Schedule_MarketDocument", "urn:iec62325.351:tc57wg16:451-2:scheduledocument:5:2")
_LAST_REVISION = 999
NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def cim_documents(
    inputs: DayInputs, result: DayResult, version: int, created: datetime, made_up: bool = False
) -> tuple[dict[str, bytes], tuple[Fault, ...]]:
    """The documents by their path in a publication, and warnings."""
    if version > _LAST_REVISION:
        return {}, (Fault(message=f"no CIM documents: their revisionNumber ends at {_LAST_REVISION}"),)
    writer = _Writer(inputs, version, created, made_up)
    documents = {"cim/hub_exchanges.xml": writer.schedule(result.hub_exchanges)}
    for table, frame in ((ZONE_EXCHANGES, result.zone_exchanges), (AREA_EXCHANGES, result.area_exchanges)):
        if len(frame):  # the schema wants at least one series
            documents[f"cim/{table.name}.xml"] = writer.publication(table, frame)
    unset = [key for key in ("sender_eic", "receiver_eic", "domain_eic") if not getattr(inputs.network.settings, key)]
    warning = Fault(message=f"the CIM documents carry local codes, as the topology's settings lack {', '.join(unset)}")
    return dict(sorted(documents.items())), (warning,) if unset else ()


def _tag(name: str, text: object) -> str:
    return f"<{name}>{escape(NOT_XML.sub('?', str(text)))}</{name}>"


def _code(tag: str, name: str, eic: str | None) -> str:
    # The code list has no scheme for local codes; A02 at least keeps them from passing as EIC (A01).
    return f'<{tag}.mRID codingScheme="{"A01" if eic else "A02"}">{eic or local_code(name)}</{tag}.mRID>'


class _Writer:
    def __init__(self, inputs: DayInputs, version: int, created: datetime, made_up: bool) -> None:
        self._notice = f"{MADE_UP_NOTICE} " if made_up else ""
        self._inputs, self._network, self._version = inputs, inputs.network, version
        settings = inputs.network.settings
        ends = (("start", day_start(inputs.day)), ("end", day_end(inputs.day)))
        self._interval = "".join(_tag(tag, f"{instant:%Y-%m-%dT%H:%MZ}") for tag, instant in ends)
        self._domain = _code("domain", "domain", settings.domain_eic)
        self._parties = [
            _code("sender_MarketParticipant", "sender", settings.sender_eic),
            _tag("sender_MarketParticipant.marketRole.type", "A32"),  # market information aggregator
            _code("receiver_MarketParticipant", "receiver", settings.receiver_eic),
            _tag("receiver_MarketParticipant.marketRole.type", "A33"),  # information receiver
            _tag("createdDateTime", stamp(created)),
        ]

    def publication(self, table: Table, frame: pd.DataFrame) -> bytes:
        network = self._network
        nodes = (
            network.zones | network.decoupled_zones
            if table is ZONE_EXCHANGES
            else network.areas | network.decoupled_areas
        )
        codes = {name: node.eic for name, node in nodes.items()}
        lines = [*self._head(table), *self._parties, f"<period.timeInterval>{self._interval}</period.timeInterval>"]
        lines.append(self._domain)
        for number, (line, sender, receiver), period in self._series(table, frame):
            lines += [
                f"<TimeSeries>{_tag('mRID', number)}{_tag('businessType', 'A06')}",
                _code("in_Domain", receiver, codes.get(receiver)),
                _code("out_Domain", sender, codes.get(sender)),
                _tag("contract_MarketAgreement.type", "A01"),
                _tag("quantity_Measure_Unit.name", "MAW"),
                _tag("curveType", "A01"),
                self._line(line),
                f"{period}</TimeSeries>",
            ]
        return _document(_PUBLICATION, lines)

    def schedule(self, frame: pd.DataFrame) -> bytes:
        hubs, areas = self._network.hubs, self._network.areas
        lines = [
            *self._head(HUB_EXCHANGES),
            _tag("process.processType", "A01"),  # day ahead
            _tag("process.classificationType", "A01"),  # detail
            *self._parties,
            f"<schedule_Time_Period.timeInterval>{self._interval}</schedule_Time_Period.timeInterval>",
            self._domain,
        ]
        for number, (line, sender, receiver), period in self._series(HUB_EXCHANGES, frame):
            ends = (("in", hubs[receiver]), ("out", hubs[sender]))
            lines += [
                f"<TimeSeries>{_tag('mRID', number)}{_tag('version', self._version)}",
                _tag("businessType", "A06" if line else "A02"),  # external or internal trade
                _tag("product", "8716867000016"),  # active power
                _tag("objectAggregation", "A03"),  # by party
                *(_code(f"{end}_Domain", hub.area, areas[hub.area].eic) for end, hub in ends),
                *(_code(f"{end}_MarketParticipant", hub.name, hub.eic) for end, hub in ends),
                _tag("marketAgreement.type", "A01"),
                *([self._line(line)] if line else []),
                _tag("measurement_Unit.name", "MAW"),
                _tag("curveType", "A01"),
                f"{period}</TimeSeries>",
            ]
        return _document(_SCHEDULE, lines)

    def _head(self, table: Table) -> list[str]:
        identity = f"dasec-{table.name}-{self._inputs.day:%Y%m%d}"
        comment = [f"<!-- {self._notice}-->"] if self._notice else []
        return [*comment, _tag("mRID", identity), _tag("revisionNumber", self._version), _tag("type", "A09")]

    def _line(self, name: str) -> str:
        border = self._network.borders.get(name) or self._network.decoupled_borders.get(name)
        return _code("connectingLine_RegisteredResource", name, border.eic if border else None)

    def _series(self, table: Table, frame: pd.DataFrame) -> Iterator[tuple[int, tuple[str, ...], str]]:
        """Each direction's period, with a point for every MTU, and its names in words."""
        mtus = self._inputs.mtus
        positions = mtus.get_indexer(pd.DatetimeIndex(frame["mtu_start"]))
        texts = np.array([decimal_text(value) for value in frame["sent_mw"].tolist()], dtype=object)
        groups: dict[Any, Any] = frame.groupby(table.key_names[1:]).indices
        for number, key in enumerate(sorted(groups), start=1):
            line, sender, receiver = key
            quantities = np.full(len(mtus), "0.0", dtype=object)
            quantities[positions[groups[key]]] = texts[groups[key]]
            points = "".join(
                f"<Point><position>{position}</position><quantity>{quantity}</quantity></Point>\n"
                for position, quantity in enumerate(quantities, start=1)
            )
            words = f"{self._notice}{sender} > {receiver}" + (f" on {line}" if line else "")
            yield (
                number,
                (line, sender, receiver),
                f"<Period><timeInterval>{self._interval}</timeInterval>"
                f"<resolution>PT{self._inputs.minutes}M</resolution>\n{points}</Period>\n"
                f"<Reason><code>A95</code>{_tag('text', words[:512])}</Reason>",
            )


def _document(kind: tuple[str, str], lines: list[str]) -> bytes:
    root, namespace = kind
    head = f'<?xml version="1.0" encoding="UTF-8"?>\n<{root} xmlns="{namespace}">'
    return "\n".join([head, *lines, f"</{root}>\n"]).encode()
