"""The syntax of CIM documents (IEC 62325-451): safe parsing, and a time series' points."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import lru_cache

import numpy as np
import pandas as pd
from lxml import etree

from dasec_pipeline.formats.parsing import size_limits
from dasec_pipeline.formats.parsing.collector import RESOLUTION_CODES
from dasec_pipeline.formats.parsing.file_contents import Unreadable, days_of
from dasec_pipeline.formats.parsing.numbers import parse_number
from dasec_pipeline.formats.parsing.size_limits import megabytes
from dasec_pipeline.formats.parsing.times import BadTime, parse_time
from dasec_pipeline.market.clock import days_between, delivery_day, in_words, stamp

Element = etree._Element
_DAY = 86_400  # seconds
_PIECE = 2**18  # bytes
_OWN_INTERVAL = re.compile(rb"period\.timeInterval>(.{0,400}?)</[\w:]*period\.timeInterval", re.S)


@dataclass
class Points:
    series: pd.DataFrame
    faults: list[tuple[str, frozenset[date], str]] = field(default_factory=list)  # reason, days, MTU
    longer: str = ""  # a resolution of a day or more, which only longer horizons have


def parse_xml(content: bytes) -> Element:
    """The whole tree. Takes UTF-8, whatever the declaration says."""
    *_, root = _parsed(content)
    return root


def stream_xml(content: bytes) -> Iterator[Element]:
    """First the root with the document's header, then each time series, which is dropped after its turn."""
    elements = _parsed(content)
    for number, element in enumerate(elements):
        root = element.getroottree().getroot()
        if not number:
            yield root
        if element is not root:
            yield element
            element.clear()
            del root[: root.index(element)]


def _parsed(content: bytes) -> Iterator[Element]:
    """Each time series as soon as it is whole, and last the root."""
    if re.search(rb"<!(DOCTYPE|ENTITY)", content):
        raise Unreadable("XML with a DTD or entities is refused", days_declared(content))
    options = {"encoding": "utf-8", "resolve_entities": False, "no_network": True}
    parser = etree.XMLPullParser(["end"], tag="{*}TimeSeries", remove_comments=True, remove_pis=True, **options)  # type: ignore[arg-type]
    too_deep = etree.XPath(f"boolean(.{'/*' * size_limits.NESTING})")

    def checked(element: Element) -> Element:
        if too_deep(element):
            raise Unreadable(f"it is nested deeper than the limit of {size_limits.NESTING}", days_declared(content))
        return element

    held = 0
    try:
        for start in range(max(content.find(b"<"), 0), len(content), _PIECE):
            parser.feed(content[start : start + _PIECE])
            held += _PIECE
            for _, element in parser.read_events():
                if isinstance(element, Element) and len(list(element.iterancestors())) == 1:
                    held = 0
                    yield checked(element)
            if held > size_limits.SERIES_BYTES:
                limit = megabytes(size_limits.SERIES_BYTES)
                raise Unreadable(
                    f"one time series is larger than the limit of {limit}; split it", days_declared(content)
                )
        yield checked(parser.close())
    except etree.XMLSyntaxError as error:
        raise Unreadable(f"the XML is damaged or cut short: {error.msg}", days_declared(content)) from error


def days_declared(content: bytes) -> list[date]:
    """Of the document's own interval, or else from the first to the last time of any, even in a damaged document."""
    own = _OWN_INTERVAL.search(content, 0, _PIECE)
    return (own and _days_between_times(own[1])) or _days_between_times(content)


def _days_between_times(content: bytes) -> list[date]:
    moments = []
    for tag, text in {found.groups() for found in re.finditer(rb"[<:](start|end)>([^<>]{10,40})<", content)}:
        try:
            moments.append(parse_time(text.decode(errors="replace"), UTC)[0] - (tag == b"end"))
        except BadTime:
            continue
    return _span(moments)


def _span(seconds: Iterable[int]) -> list[date]:
    days = [delivery_day(datetime.fromtimestamp(second, UTC)) for second in seconds]
    return days_between(min(days), max(days)) if days else []


def local_name(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def fields(element: Element) -> dict[str, str]:
    return {local_name(child): (child.text or "").strip() for child in element}


def reason_of(acknowledgement: Element) -> str:
    reasons = map(fields, acknowledgement.iterfind(".//{*}Reason"))
    return "; ".join(reason.get("text") or f"code {reason.get('code')}" for reason in reasons) or "it gives no reason"


@lru_cache(maxsize=4096)
def _seconds(time: str | None) -> int:
    return parse_time(time, UTC)[0]


def points_of(series: Element, value_tag: str, room: int, last_day: date | None = None) -> Points:
    """`room` is the number of rows that the document may still grow by, and `last_day` the last that it covers."""
    curve, longer = fields(series).get("curveType", "A01"), ""
    columns: list[np.ndarray] = [np.empty((4, 0))]
    faults: list[tuple[str, frozenset[date], str]] = []
    for period in series.iterfind("{*}Period"):
        days: frozenset[date] = frozenset()
        try:
            start, end = (_seconds(period.findtext(f"{{*}}timeInterval/{{*}}{tag}")) for tag in ("start", "end"))
            resolution = (period.findtext("{*}resolution") or "").strip()
            longer = resolution if re.fullmatch(r"P\d+[DWMY]", resolution) else longer
            days = frozenset(_span([start]))
            _check_extent(start, end, last_day)
            days = frozenset(_span([start, end - 1]))
            seconds, minutes = _grid(start, end, resolution, curve)
            if (room := room - len(seconds)) < 0:
                limit = min(size_limits.ROWS, size_limits.DOCUMENT_VALUES)
                raise Unreadable(f"it has more than the limit of {limit:,} values; split it")
            values, lines = _values(period, value_tag, seconds, faults)
        except ValueError as error:
            faults.append((str(error), days, ""))
            continue
        listed = lines > 0
        if curve == "A03":
            source = np.maximum.accumulate(np.where(listed, np.arange(len(listed)), 0))
            values, lines, listed = values[source], lines[source], listed[source]
        if not listed.all():
            absent = seconds[~listed]
            reason = f"{len(absent)} of its points are missing, which curve type {curve} does not allow here"
            faults.append((reason, days_of(absent), _stamp(absent[0])))
        columns.append(np.array([seconds, values, lines, np.full(len(seconds), minutes)])[:, listed])
    seconds, values, lines, lengths = np.hstack(columns)
    frame = {"mtu_start": seconds.astype("int64"), "value": values, "row": lines.astype("int32")}
    return Points(pd.DataFrame({**frame, "minutes": lengths.astype("int16")}), faults, longer)


def _check_extent(start: int, end: int, last_day: date | None) -> None:
    """Under curve type A03 one point fills its period, so a mistyped end would fill years."""
    period = _period(start, end) if end - start > _DAY else ""
    if period and last_day and _span([end - 1])[0] > last_day:
        raise ValueError(f"{period} passes the end of its document's interval, on {last_day}")
    if end - start > size_limits.PERIOD_DAYS * _DAY:
        raise ValueError(f"{period} is longer than the limit of {size_limits.PERIOD_DAYS} days")


def _grid(start: int, end: int, resolution: str, curve: str) -> tuple[np.ndarray, int]:
    minutes = RESOLUTION_CODES.get(resolution)
    if curve not in ("A01", "A03"):
        raise ValueError(f"the curve type {curve!r} is not A01 or A03")
    if not minutes:
        raise ValueError(f"the resolution {resolution!r} is not 15, 30 or 60 minutes")
    if end <= start or (end - start) % (minutes * 60):
        raise ValueError(f"{_period(start, end)} is not a whole number of {resolution}")
    return np.arange(start, end, minutes * 60), minutes


def _values(
    period: Element, tag: str, seconds: np.ndarray, faults: list[tuple[str, frozenset[date], str]]
) -> tuple[np.ndarray, np.ndarray]:
    """Each MTU's value, and the line of its point, or 0 where the period lists none."""
    values, lines = np.full(len(seconds), np.nan), np.zeros(len(seconds), dtype=int)
    for point in period.iterfind("{*}Point"):
        position, text = "", None
        for child in point:
            if (name := str(child.tag)).endswith(tag):
                text = child.text if local_name(child) == tag else text
            elif name.endswith("position"):
                position = (child.text or "").strip()
        if not (position.isdecimal() and len(position) < 10 and 1 <= int(position) <= len(seconds)):
            raise ValueError(f"the position {position[:20]!r} is outside its period of {len(seconds)} MTUs")
        at = int(position) - 1
        try:
            value = parse_number(text)
            if lines[at] and not np.array_equal(value, values[at], equal_nan=True):
                raise ValueError(f"position {position} comes twice, as {values[at]} and {value}")
            values[at] = value
        except ValueError as error:
            faults.append((str(error), days_of(seconds[at : at + 1]), _stamp(seconds[at])))
        lines[at] = int(point.sourceline or 1)  # type: ignore[call-overload]
    return values, lines


def _period(start: int, end: int) -> str:
    return f"the period from {in_words(_stamp(start))} to {in_words(_stamp(end))}"


def _stamp(seconds: int) -> str:
    return stamp(datetime.fromtimestamp(int(seconds), UTC))
