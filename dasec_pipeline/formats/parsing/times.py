"""Times as people and platforms write them: ISO 8601, day first, spreadsheet dates, and intervals of those."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

from dasec_pipeline.formats.parsing.clocks import REGIONS, offset
from dasec_pipeline.formats.parsing.file_contents import YEARS
from dasec_pipeline.market.clock import MARKET_TIME, RESOLUTIONS, day_end, day_start, delivery_day

_HOURS_AHEAD = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
_WRITTEN = re.compile(
    r"(\d{1,4})([-/. ]) ?(\d\d?|[A-Z]{3})\2 ?(\d{1,4})\.?"
    r"(?:(?:T|,? +)(\d\d?)[:.](\d\d)(?:[:.](\d\d)(?:[.,](\d+))?)? *([AP]M)?)?"
    r" *\(?([A-Z]{1,4})? *(?:([+-])(\d\d?):?(\d\d)?)?\)?",
    re.ASCII,
)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_SLASHED = re.compile(r"\s*(\d\d?)[/-](\d\d?)[/-](20\d\d|\d\d)\b")
_MENTIONED = re.compile(
    rb"\b(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|[A-Z][a-z]{2} \d\d?, \d{4})[T ]"
    rb"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d| [AP]M)?"
)
_SPREADSHEET_ORIGIN = datetime.combine(date(1899, 12, 30), time())
_ADVICE = "write it like 2026-04-20T22:00:00Z"


class BadTime(ValueError):
    def __init__(self, reason: str, day: date | None = None) -> None:
        super().__init__(reason)
        self.day = day


class SkippedHour(BadTime):
    pass


class LongInterval(BadTime):
    """A day or more, as in a table of daily means or of weekly capacities."""


class RepeatedHour(BadTime):
    def __init__(self, first: datetime, minutes: int) -> None:
        super().__init__(
            f"{first:%Y-%m-%d %H:%M} is ambiguous: it comes twice as the clocks go back; add its offset from UTC, "
            f"{first.isoformat()[-6:]} the first time and {first.replace(fold=1).isoformat()[-6:]} the second",
            delivery_day(first),
        )
        self.first, self.minutes = int(first.timestamp()), minutes


@dataclass(frozen=True)
class Span:
    """A time that several cells of a row make up."""

    written: str  # as a message shows it
    start: object  # a cell, or the BadTime that says why there is none
    end: object = None

    def __str__(self) -> str:
        return self.written


def parse_time(value: object, clock: tzinfo = MARKET_TIME) -> tuple[int, int]:
    """The start in seconds, and the minutes of an interval or 0."""
    first, last = _ends(value)
    if isinstance(first, BadTime):
        raise first
    start = moment_of(first)
    minutes = 0 if last is None else _length(str(value), start, moment_of(last))
    if (label := start.tzname()) in ("CET", "EET", "WET") and start.astimezone(REGIONS[label]).dst():
        raise BadTime(
            f"{str(value)!r} is ambiguous: {label} is winter time, on a date of summer time; {_ADVICE}",
            delivery_day(start),
        )
    if start.tzinfo is None:
        start = start.replace(tzinfo=clock)
        ahead = start.replace(fold=1).timestamp() - start.timestamp()
        if ahead > 0:
            raise RepeatedHour(start, minutes)
        if ahead < 0:
            raise SkippedHour(f"{start:%Y-%m-%d %H:%M} does not exist: the clocks go forward then", delivery_day(start))
    return round(start.timestamp()), minutes


def _ends(value: object) -> tuple[object, object]:
    if isinstance(value, Span):
        return _ends(value.start) if value.end is None else (value.start, value.end)
    ends = re.split(r"\s[-\u2013]\s", value, maxsplit=1) if isinstance(value, str) else []
    if len(ends) < 2:
        return value, None
    if re.fullmatch(r"\d\d?:\d\d(:\d\d)?", ends[1].strip()):  # "00:00 - 01:00" after one date
        return ends[0], None
    if ends[1].endswith("(UTC)") and not ends[0].endswith(")"):  # one clock for both ends
        return f"{ends[0]} (UTC)", ends[1]
    return ends[0], ends[1]


def start_of(value: object) -> datetime | None:
    """The start as it is written, with or without an offset; None for what is no time."""
    try:
        return moment_of(_ends(value)[0])
    except BadTime:
        return None


def _length(interval: str, start: datetime, end: datetime) -> int:
    minutes = (end.replace(tzinfo=None) - start.replace(tzinfo=None)) // timedelta(minutes=1)
    minutes += minutes + 1 in RESOLUTIONS  # an end such as 00:59:59
    minutes += 24 * 60 * (minutes < -60)  # SMARD dates one end of the spring day a day early
    if minutes >= 23 * 60:
        raise LongInterval(f"{interval!r} is not 15, 30 or 60 minutes long", start.date())
    # By the clock face, an interval over a clock change is off by an hour.
    if minutes not in RESOLUTIONS:
        minutes -= (timedelta(days=1) - (day_end(start.date()) - day_start(start.date()))) // timedelta(minutes=1)
    if minutes not in RESOLUTIONS:
        raise BadTime(f"{interval!r} is not 15, 30 or 60 minutes long", start.date())
    return minutes


def days_mentioned(content: bytes, starts_only: bool = False) -> set[date]:
    """The delivery days of the times anywhere in a damaged text, or of each line's first."""
    days, firsts = set(), map(_MENTIONED.search, content.splitlines() if starts_only else ())
    for text in {found[0] for found in firsts if found} or set(_MENTIONED.findall(content)):
        try:
            days.add(delivery_day(datetime.fromtimestamp(parse_time(text.decode())[0], UTC)))
        except BadTime as error:
            days |= {error.day} if error.day else set()
    return days


def moment_of(value: object) -> datetime:
    try:
        moment = _datetime(value)
    except (ValueError, OverflowError, KeyError):
        moment = None
    if moment is None or moment.year not in YEARS:
        raise BadTime(f"{str(value)[:60]!r} is not a time with the year or the day first; {_ADVICE}")
    return moment


def _datetime(value: object) -> datetime | None:
    if isinstance(value, datetime):
        if value.tzinfo:
            return datetime.fromtimestamp(round(value.timestamp()), UTC)
        return _to_the_minute(datetime.combine(value.date(), value.time()))
    if isinstance(value, date):
        return datetime.combine(value, time())
    text = " ".join(str(value).upper().removesuffix("(CET/CEST)").split())
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return _to_the_minute(_SPREADSHEET_ORIGIN + timedelta(days=float(text.replace(",", "."))))
    if found := re.fullmatch(r"(20\d{6})(\d{4}|\d{6})?", text):
        return datetime.fromisoformat(f"{found[1]}T{found[2] or '00'}")
    if found := re.fullmatch(r"(1\d{9})(?:000)?(?:\.0)?", text):  # seconds or milliseconds since 1970
        return datetime.fromtimestamp(int(found[1]), UTC)
    text = re.sub(r"^([A-Z]{3}) (\d\d?), ", r"\2 \1 ", text)  # Jan 1, 2026
    if not (found := _WRITTEN.fullmatch(text)):
        return datetime.fromisoformat(text) if re.match(r"\d{8}[T ]", text) else None
    first, _, month, last, hour, minute, second, _, half, label, sign, hours, minutes = found.groups()
    year, day = (first, last) if len(first) == 4 else (last if len(last) == 4 else f"20{last}", first)
    zone = None
    if sign:
        zone = offset(sign, hours, minutes)
    elif label:
        zone = timezone(timedelta(hours=_HOURS_AHEAD[label]), label)
    hour = int(hour or 0) % 12 + 12 * (half == "PM") if half else int(hour or 0)
    month = _MONTHS.index(month) + 1 if month.isalpha() else int(month)
    return datetime(int(year), month, int(day), hour, int(minute or 0), int(second or 0), tzinfo=zone)


def _to_the_minute(moment: datetime) -> datetime:
    """A spreadsheet's fraction of a day can fall just short of the minute."""
    nearest = (moment + timedelta(seconds=30)).replace(second=0, microsecond=0)
    return nearest if abs(nearest - moment) <= timedelta(seconds=5) else moment


def month_first_days(values: Iterable[object]) -> tuple[set[date], bool]:
    """If all dates such as 04/05/2026 also read month first: those days, and whether that fits better."""
    texts = [str(value) for value in values if isinstance(value, str | Span)]
    written = {found.groups() for text in texts if (found := _SLASHED.match(text))}
    parts = [(int(year) % 100 + 2000, int(one), int(other)) for one, other, year in written]
    try:
        month_first = {date(year, one, other) for year, one, other in parts}
    except ValueError:
        return set(), False
    try:
        day_first = {date(year, other, one) for year, one, other in parts}
    except ValueError:
        return month_first, True
    if month_first == day_first:
        return set(), False
    twelve_hours = any(re.search(r"\d\s*[AP]M\b", text, re.I) for text in texts)
    return month_first, twelve_hours or max(month_first) - min(month_first) < max(day_first) - min(day_first)
