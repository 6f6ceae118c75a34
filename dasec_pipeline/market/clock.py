"""Market time: delivery days and their market time units (MTUs)."""

import os
from datetime import UTC, date, datetime, time, timedelta

from dasec_pipeline.market.errors import OperationalError
from dasec_pipeline.market.stamps import MARKET_TIME as MARKET_TIME
from dasec_pipeline.market.stamps import STAMP_FORMAT as STAMP_FORMAT
from dasec_pipeline.market.stamps import in_words as in_words
from dasec_pipeline.market.stamps import stamp as stamp

NOW_VARIABLE = "DASEC_NOW"
RESOLUTIONS = (15, 30, 60)
_FIRST_QUARTER_HOUR_DAY = date(2025, 10, 1)


def now() -> datetime:
    """The present, unless the environment stops the clock for a rehearsal."""
    stopped = os.environ.get(NOW_VARIABLE)
    if not stopped:
        return datetime.now(UTC)
    try:
        instant = datetime.fromisoformat(stopped)
    except ValueError as error:
        raise OperationalError(f"{NOW_VARIABLE} must be a time like 2026-04-20T13:05, not {stopped!r}") from error
    return instant.replace(tzinfo=instant.tzinfo or MARKET_TIME).astimezone(UTC)


def day_start(day: date) -> datetime:
    return datetime.combine(day, time(), MARKET_TIME).astimezone(UTC)


def day_end(day: date) -> datetime:
    return day_start(day + timedelta(days=1))


def delivery_day(instant: datetime) -> date:
    return instant.astimezone(MARKET_TIME).date()


def days_between(first: date, last: date) -> list[date]:
    """Both ends included."""
    return [first + timedelta(days=offset) for offset in range((last - first).days + 1)]


def market_minutes(day: date) -> int:
    """The length of the MTU that the coupling had."""
    return 15 if day >= _FIRST_QUARTER_HOUR_DAY else 60


def mtu_starts(day: date, minutes: int) -> list[datetime]:
    start, length = day_start(day), timedelta(minutes=minutes)
    return [start + position * length for position in range((day_end(day) - start) // length)]
