"""How an instant is written: in files, and for people."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

MARKET_TIME = ZoneInfo("Europe/Brussels")
STAMP_FORMAT = "%Y-%m-%dT%H:%M:%SZ"


def stamp(instant: datetime) -> str:
    return instant.astimezone(UTC).strftime(STAMP_FORMAT)


def in_words(instant: datetime | str) -> str:
    """Market time with UTC beside it, since a delivery day's first hours have the day before's date in UTC."""
    if isinstance(instant, str):
        try:
            instant = datetime.strptime(instant, "%Y-%m-%dT%H:%M:%S%z")
        except ValueError:
            return str(instant)  # a time as a faulty file had it
    return f"{instant.astimezone(MARKET_TIME):%Y-%m-%d %H:%M %Z} ({stamp(instant)})"
