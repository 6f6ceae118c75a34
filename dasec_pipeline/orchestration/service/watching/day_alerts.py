"""The alerts that follow from the days' records."""

from collections.abc import Container, Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from dasec_pipeline.market.clock import MARKET_TIME, delivery_day, in_words
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.orchestration.service.watching.alert import Alert, shortened
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.outbox.owed import owed_days
from dasec_pipeline.storage.outbox.recipients import sending_rules
from dasec_pipeline.storage.outbox.withholding import release_time
from dasec_pipeline.storage.published.versions import newest_manifest, versions_of
from dasec_pipeline.storage.record.day_record import DayRecord
from dasec_pipeline.storage.record.record_file import read_record, recorded_days

DEADLINES = {"warning": time(13, 0), "alarm": time(15, 30)}


def day_alerts(home: Home, now: datetime, in_hand: Container[date] = ()) -> Iterator[Alert]:
    """`in_hand` has the days for which a run is on its way."""
    today = delivery_day(now)
    yield from _deadlines(home, today + timedelta(days=1), now)
    for day in recorded_days(home):
        with suppress(OSError):  # one day's damage must not silence the others
            record = read_record(home, day)
            yield from _held(record)
            yield from _withheld(home, record)
            if day in (today, today + timedelta(days=1)) and day not in in_hand:
                yield from _inbox_differs(home, record)
    yield from _unsent(home)


def meets_deadline(home: Home, day: date) -> bool:
    return not _shortfall(home, day)


def _shortfall(home: Home, day: date) -> str:
    """Where there are recipients, a version that goes to none of them does not count."""
    versions, record = versions_of(home, day), read_record(home, day)
    if not versions:
        return "is not published"
    with suppress(Refusal):  # damage has its own alarm
        if home.recipients_file.exists() and (manifest := newest_manifest(home, day)) and manifest["made_up"]:
            return "has only a made-up version"
    return "is still withheld from the parties" if record.is_withheld(versions[-1]) and not record.sent else ""


def _deadlines(home: Home, day: date, now: datetime) -> Iterator[Alert]:
    for severity, due in DEADLINES.items():
        if now.astimezone(MARKET_TIME).time() >= due and (shortfall := _shortfall(home, day)):
            setback = read_record(home, day).setback
            text = f"{day} {shortfall} at {due:%H:%M}." + (
                f" It is {setback.event}: {setback.reason}" if setback else ""
            )
            yield Alert(f"{severity}/{day}", "deadline", severity, str(day), shortened(text), (str(day),))


def _held(record: DayRecord) -> Iterator[Alert]:
    if (setback := record.setback) and setback.event == "held":
        day = record.day
        yield Alert(f"held/{day}", "vanished_series", "alarm", str(day), shortened(f"{day}: {setback.reason}"))


def _withheld(home: Home, record: DayRecord) -> Iterator[Alert]:
    day, event = record.day, max(record.of_kind("withheld"), key=lambda each: each.version or 0, default=None)
    if event and event.version and record.is_withheld(event.version) and versions_of(home, day)[-1:] == [event.version]:
        text = f"{day} v{event.version} is withheld from all parties, as {event.reason}. Correct it or release it."
        with suppress(Refusal):  # a faulty file has its own alarm
            if due := release_time(sending_rules(home), day):
                text += f" It goes out anyway at {in_words(due)}."
        yield Alert(f"withheld/{day}/v{event.version}", "withheld", "alarm", str(day), text)


def _inbox_differs(home: Home, record: DayRecord) -> Iterator[Alert]:
    """Not while the sensor waits for the rest of a correction. A held, refused or failed day has an alarm already."""
    day, seen, setback = record.day, record.last_seen, record.setback
    if not seen or record.is_set_aside(seen) or (setback and (setback.until or setback.event != "waiting")):
        return
    with suppress(Refusal):  # damage has its own alarm
        if (manifest := newest_manifest(home, day)) and record.differs(seen, manifest["fingerprint"]):
            text = (
                f"The inbox has other values for {day} than v{manifest['version']}, which is in force, "
                "and no run is on its way. To publish them, run the day."
            )
            yield Alert(f"inbox_differs/{day}/{seen.values}", "inbox_differs", "warning", str(day), text)


def _unsent(home: Home) -> Iterator[Alert]:
    if troubled := {day: trouble for day, trouble in owed_days(home).items() if trouble}:
        day = max(troubled)
        text = f"Not every recipient has been sent {day}: {troubled[day]}"
        yield Alert("not_notified", "not_notified", "alarm", str(day), shortened(text))
