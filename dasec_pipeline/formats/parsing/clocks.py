"""The clock that a heading, a title, a file's name or a rule names."""

import re
from contextlib import suppress
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from dasec_pipeline.market.clock import MARKET_TIME

REGIONS = {
    **dict.fromkeys(("CET", "CEST", "MEZ", "MESZ"), MARKET_TIME),
    **dict.fromkeys(("EET", "EEST"), ZoneInfo("Europe/Athens")),
    **dict.fromkeys(("WET", "WEST", "BST"), ZoneInfo("Europe/Lisbon")),
}
# UTC may be part of a longer word, as in dateTimeUtc and UTCTIME.
CLOCK_NAME = re.compile(
    rf"(?:UTC|(?<![A-Z])GMT)(?:(?![A-Z])|(?=TIME|DATE))(?: ?([+-])([01]?\d)(?::?([0-5]\d))?)?|"
    rf"(?<![A-Z])({'|'.join(REGIONS)})(?![A-Z])"
)
CITY = re.compile(r"Europe/([a-z]+)", re.I)


def clock_of(heading: str) -> tzinfo | None:
    """A region's clock comes first, so that `CET (UTC+1)` keeps its summer time."""
    if city := CITY.search(heading):
        with suppress(ZoneInfoNotFoundError):
            return ZoneInfo(f"Europe/{city[1].title()}")
    named = CLOCK_NAME.findall(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).upper())
    if regions := [region for *_, region in named if region]:
        return REGIONS[regions[0]]
    return offset(*named[0][:3]) if named else None


def clock_in_name(name: str) -> tzinfo | None:
    """Not the clock of a time in the name, as in `saved_12-00UTC`, nor "west" or "wet" as plain words."""
    return clock_of(re.sub(r"(?i)(?:T\d{4,6}|\d\d[:h]\d\d)[ _]?[a-z]+|\d[a-z]+|wes?t|[+-]\d{4,}", " ", name))


def offset(sign: str, hours: str, minutes: str | None) -> timezone:
    ahead = timedelta(hours=int(hours or 0), minutes=int(minutes or 0))
    return timezone(-ahead if sign == "-" else ahead)
