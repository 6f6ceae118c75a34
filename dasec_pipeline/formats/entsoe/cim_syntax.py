"""The syntax of CIM documents (IEC 62325-451): safe parsing, and a time series' points."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
from lxml import etree

from dasec_pipeline.formats.parsing import size_limits
from dasec_pipeline.formats.parsing.collector import RESOLUTION_CODES
from dasec_pipeline.formats.parsing.file_contents import Unreadable, days_of
from dasec_pipeline.formats.parsing.numbers import parse_number
from dasec_pipeline.formats.parsing.times import BadTime, parse_time
from dasec_pipeline.market.clock import days_between, delivery_day, stamp

Element = etree._Element


@dataclass
class Points:
    series: pd.DataFrame
    faults: list[tuple[str, frozenset[date], str]] = field(default_factory=list)  # reason, days, MTU


def parse_xml(content: bytes) -> Element:
    """Takes UTF-8, whatever the declaration says."""
    if re.search(rb"<!(DOCTYPE|ENTITY)", content):
        raise Unreadable("XML with a DTD or entities is refused", days_declared(content))
    parser = etree.XMLParser(
        encoding="utf-8", resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        root = etree.fromstring(content.lstrip(), parser)
    except etree.XMLSyntaxError as error:
        raise Unreadable(f"the XML is damaged or cut short: {error.msg}", days_declared(content)) from error
    if root.xpath(f"boolean({'/*' * (size_limits.NESTING + 1)})"):
        raise Unreadable(f"it is nested deeper than the limit of {size_limits.NESTING}", days_declared(content))
    return root


def days_declared(content: bytes) -> list[date]:
    """From the first to the last time of any interval, even in a damaged document."""
    moments = []
    for tag, text in set(re.findall(rb"[<:](start|end)>([^<>]{10,40})<", content)):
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


def points_of(series: Element, value_tag: str, room: int) -> Points:
    """`room` is the number of rows that the document may still grow by."""
    curve = fields(series).get("curveType", "A01")
    columns: list[np.ndarray] = [np.empty((4, 0))]
    faults: list[tuple[str, frozenset[date], str]] = []
    for period in series.iterfind("{*}Period"):
        days: frozenset[date] = frozenset()
        try:
            start, end = (
                parse_time(period.findtext(f"{{*}}timeInterval/{{*}}{tag}"), UTC)[0] for tag in ("start", "end")
            )
            days = frozenset(_span([start, end - 1]))
            seconds, minutes = _grid(start, end, (period.findtext("{*}resolution") or "").strip(), curve)
            if (room := room - len(seconds)) < 0:
                raise Unreadable(f"it has more than the limit of {size_limits.ROWS:,} rows; split it")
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
    frame = {"mtu_start": seconds.astype("int64"), "value": values, "row": lines.astype(int)}
    return Points(pd.DataFrame({**frame, "minutes": lengths.astype(int)}), faults)


def _grid(start: int, end: int, resolution: str, curve: str) -> tuple[np.ndarray, int]:
    minutes = RESOLUTION_CODES.get(resolution)
    if curve not in ("A01", "A03"):
        raise ValueError(f"the curve type {curve!r} is not A01 or A03")
    if not minutes:
        raise ValueError(f"the resolution {resolution!r} is not 15, 30 or 60 minutes")
    if end <= start or (end - start) % (minutes * 60):
        raise ValueError(f"the period from {_stamp(start)} to {_stamp(end)} is not a whole number of {resolution}")
    return np.arange(start, end, minutes * 60), minutes


def _values(
    period: Element, tag: str, seconds: np.ndarray, faults: list[tuple[str, frozenset[date], str]]
) -> tuple[np.ndarray, np.ndarray]:
    """Each MTU's value, and the line of its point, or 0 where the period lists none."""
    values, lines = np.full(len(seconds), np.nan), np.zeros(len(seconds), dtype=int)
    for point in period.iterfind("{*}Point"):
        texts = fields(point)
        position = texts.get("position", "")
        if not (re.fullmatch("[0-9]{1,9}", position) and 1 <= int(position) <= len(seconds)):
            raise ValueError(f"the position {position[:20]!r} is outside its period of {len(seconds)} MTUs")
        at = int(position) - 1
        try:
            value = parse_number(texts.get(tag))
            if lines[at] and not np.array_equal(value, values[at], equal_nan=True):
                raise ValueError(f"position {position} comes twice, as {values[at]} and {value}")
            values[at] = value
        except ValueError as error:
            faults.append((str(error), days_of(seconds[at : at + 1]), _stamp(seconds[at])))
        lines[at] = int(point.sourceline or 1)  # type: ignore[call-overload]
    return values, lines


def _stamp(seconds: int) -> str:
    return stamp(datetime.fromtimestamp(int(seconds), UTC))
