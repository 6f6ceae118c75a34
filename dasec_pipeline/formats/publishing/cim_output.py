"""A day's exchanges as CIM documents (IEC 62325-451-2 and -3)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd

from dasec_pipeline.formats.publishing.cim_series import EXCHANGES, LINE, CimSeries, Code, Codes, Frames, day_series
from dasec_pipeline.formats.publishing.csv_output import decimal_text
from dasec_pipeline.market.clock import day_end, day_start, mtu_starts, stamp
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.exchange_rows import distinct_lines
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.origin import MADE_UP_NOTICE
from dasec_pipeline.market.schedules import DayResult
from dasec_pipeline.market.tables import HUB_EXCHANGES, Table
from dasec_pipeline.market.topology import Settings

_PUBLICATION = ("Publication_MarketDocument", "urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3")
_SCHEDULE = ("Schedule_MarketDocument", "urn:iec62325.351:tc57wg16:451-2:scheduledocument:5:2")
_LAST_REVISION = 999
_LONGEST_REASON = 512
_CUT_SHORT = " ... The document's opening comments have the rest."
_POINT_END = "</quantity></Point>\n"
NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


@dataclass(frozen=True)
class Envelope:
    """What a sender and a receiver agree on."""

    sender: Code
    receiver: Code
    domain: Code
    prefix: str = "dasec"  # of the documents' mRID, which has room for 11 characters
    document_type: str = "A09"  # finalised schedule
    sender_role: str = "A32"  # market information aggregator
    receiver_role: str = "A33"  # information receiver

    @classmethod
    def of(cls, settings: Settings) -> "Envelope":
        sender, receiver = Codes().of("sender", settings.sender_eic), Codes().of("receiver", settings.receiver_eic)
        return cls(sender, receiver, Codes().of("domain", settings.domain_eic))


@dataclass(frozen=True)
class Revision:
    day: date
    minutes: int
    version: int
    created: datetime
    made_up: bool = False
    notices: tuple[str, ...] = ()  # sentences for the receiver, such as cautions


def cim_documents(
    inputs: DayInputs,
    result: DayResult,
    version: int,
    created: datetime,
    made_up: bool = False,
    series: list[CimSeries] | None = None,
) -> tuple[dict[str, bytes], tuple[Fault, ...]]:
    """The documents by their path in a publication, and warnings. A correction needs the day's `series` so far."""
    if version > _LAST_REVISION:
        return {}, (
            Fault(code="no_cim_documents", message=f"no CIM documents: their revisionNumber ends at {_LAST_REVISION}"),
        )
    settings, frames = inputs.network.settings, {table: getattr(result, table.name) for table in EXCHANGES}
    revision = Revision(inputs.day, int(inputs.minutes), version, created, made_up)
    files = documents(frames, series or day_series(inputs.network, frames), revision, Envelope.of(settings))
    unset = [key for key in ("sender_eic", "receiver_eic", "domain_eic") if not getattr(settings, key)]
    message = f"the CIM documents carry local codes, as the topology's settings lack {', '.join(unset)}"
    return files, (Fault(code="local_cim_codes", message=message),) if unset else ()


def documents(frames: Frames, series: list[CimSeries], revision: Revision, envelope: Envelope) -> dict[str, bytes]:
    """A series that has no rows in `frames` is sent as zeros."""
    writer, files = _Writer(revision, envelope), {}
    for table in EXCHANGES if revision.version <= _LAST_REVISION else ():
        own = [each for each in series if each.key.table == table.name]
        if table is HUB_EXCHANGES:
            files[f"cim/{table.name}.xml"] = writer.schedule(frames[table], own)
        elif own:  # this schema wants at least one series
            files[f"cim/{table.name}.xml"] = writer.publication(table, frames[table], own)
    return dict(sorted(files.items()))


def _tag(name: str, text: object) -> str:
    return f"<{name}>{escape(NOT_XML.sub('?', str(text)))}</{name}>"


def _comment(text: str) -> str:
    return f"<!-- {re.sub('-(?=-)', '- ', NOT_XML.sub('?', text))} -->"


def _code(tag: str, code: Code) -> str:
    return f'<{tag}.mRID codingScheme="{code.scheme}">{escape(code.text)}</{tag}.mRID>'


def _codes(series: CimSeries, *tags: str) -> list[str]:
    return [_code(tag, series.codes[tag]) for tag in tags if tag in series.codes]


class _Writer:
    def __init__(self, revision: Revision, envelope: Envelope) -> None:
        self._revision, self._envelope = revision, envelope
        self._notice = f"{MADE_UP_NOTICE} " if revision.made_up else ""
        ends = (("start", day_start(revision.day)), ("end", day_end(revision.day)))
        self._interval = "".join(_tag(tag, f"{instant:%Y-%m-%dT%H:%MZ}") for tag, instant in ends)
        self._parties = [
            _code("sender_MarketParticipant", envelope.sender),
            _tag("sender_MarketParticipant.marketRole.type", envelope.sender_role),
            _code("receiver_MarketParticipant", envelope.receiver),
            _tag("receiver_MarketParticipant.marketRole.type", envelope.receiver_role),
            _tag("createdDateTime", stamp(revision.created)),
        ]

    def publication(self, table: Table, frame: pd.DataFrame, series: list[CimSeries]) -> bytes:
        lines = [*self._head(table), *self._parties, f"<period.timeInterval>{self._interval}</period.timeInterval>"]
        lines.append(_code("domain", self._envelope.domain))
        for each, period in self._periods(table, frame, series):
            lines += [
                f"<TimeSeries>{_tag('mRID', each.mrid)}{_tag('businessType', each.business_type)}",
                *_codes(each, "in_Domain", "out_Domain"),
                _tag("contract_MarketAgreement.type", "A01"),
                _tag("quantity_Measure_Unit.name", "MAW"),
                _tag("curveType", "A01"),
                *_codes(each, LINE),
                f"{period}</TimeSeries>",
            ]
        return _document(_PUBLICATION, lines)

    def schedule(self, frame: pd.DataFrame, series: list[CimSeries]) -> bytes:
        lines = [
            *self._head(HUB_EXCHANGES),
            _tag("process.processType", "A01"),  # day ahead
            _tag("process.classificationType", "A01"),  # detail
            *self._parties,
            f"<schedule_Time_Period.timeInterval>{self._interval}</schedule_Time_Period.timeInterval>",
            _code("domain", self._envelope.domain),
        ]
        for each, period in self._periods(HUB_EXCHANGES, frame, series):
            lines += [
                f"<TimeSeries>{_tag('mRID', each.mrid)}{_tag('version', each.version or self._revision.version)}",
                _tag("businessType", each.business_type),
                _tag("product", "8716867000016"),  # active power
                _tag("objectAggregation", "A03"),  # by party
                *_codes(each, "in_Domain", "out_Domain", "in_MarketParticipant", "out_MarketParticipant"),
                _tag("marketAgreement.type", "A01"),
                *_codes(each, LINE),
                _tag("measurement_Unit.name", "MAW"),
                _tag("curveType", "A01"),
                f"{period}</TimeSeries>",
            ]
        return _document(_SCHEDULE, lines)

    def _head(self, table: Table) -> list[str]:
        return [
            *map(_comment, filter(None, [self._notice.strip(), *self._revision.notices])),
            _tag("mRID", f"{self._envelope.prefix}-{table.name}-{self._revision.day:%Y%m%d}"),
            _tag("revisionNumber", self._revision.version),
            _tag("type", self._envelope.document_type),
        ]

    def _periods(self, table: Table, frame: pd.DataFrame, series: list[CimSeries]) -> Iterator[tuple[CimSeries, str]]:
        """Each series' period, with a point for every MTU, and its names in words."""
        mtus = pd.DatetimeIndex(mtu_starts(self._revision.day, self._revision.minutes))
        positions = mtus.get_indexer(pd.DatetimeIndex(frame["mtu_start"]))
        endings = {column.name: _endings(frame[column.name]) for column in table.values}
        keys, key_of_row = distinct_lines(table, frame)
        rows_of = {key: np.flatnonzero(key_of_row == place) for place, key in enumerate(keys)}
        zeros = np.full(2 * len(mtus), f"0.0{_POINT_END}", dtype=object)  # each point's opening, then its ending
        zeros[::2] = [f"<Point><position>{position + 1}</position><quantity>" for position in range(len(mtus))]
        for each in series:
            _, line, sender, receiver, column = each.key
            halves = zeros.copy()
            if (rows := rows_of.get((line, sender, receiver))) is not None:
                halves[1::2][positions[rows]] = endings[column][rows]
            points = "".join(halves.tolist())
            words = f"{self._notice}{sender} > {receiver}" + (f" on {line}" if line else "")
            words += ", as received" * (column == "received_mw")
            yield (
                each,
                f"<Period><timeInterval>{self._interval}</timeInterval>"
                f"<resolution>PT{self._revision.minutes}M</resolution>\n{points}</Period>\n"
                f"<Reason><code>A95</code>{_tag('text', self._reason(words))}</Reason>",
            )

    def _reason(self, names: str) -> str:
        """A schedule's series has room for one reason, and neither document has room for any of its own."""
        text = " ".join([f"{names}.", *self._revision.notices]) if self._revision.notices else names[:_LONGEST_REASON]
        return text if len(text) <= _LONGEST_REASON else text[: _LONGEST_REASON - len(_CUT_SHORT)] + _CUT_SHORT


def _endings(quantities: pd.Series) -> np.ndarray:
    codes, distinct = pd.factorize(quantities)
    return np.array([decimal_text(value) + _POINT_END for value in distinct.tolist()], dtype=object)[codes]


def _document(kind: tuple[str, str], lines: list[str]) -> bytes:
    root, namespace = kind
    head = f'<?xml version="1.0" encoding="UTF-8"?>\n<{root} xmlns="{namespace}">'
    return "\n".join([head, *lines, f"</{root}>\n"]).encode()
