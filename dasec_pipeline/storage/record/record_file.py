"""`ledger/DAY/record.jsonl`, with one event to a line. Reading it writes nothing.

The file is replaced as a whole under the day's lock, so neither a kill nor a backup can meet half a line.
"""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path

from pydantic import TypeAdapter

from dasec_pipeline.first_release.adoption import adopt
from dasec_pipeline.market.errors import Fault, OperationalError
from dasec_pipeline.storage.files import locked, sync_folder, write_whole
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.ledger import enter_day
from dasec_pipeline.storage.published.manifest import REMEDY
from dasec_pipeline.storage.published.versions import days_in
from dasec_pipeline.storage.record.day_record import DayRecord
from dasec_pipeline.storage.record.events import Event
from dasec_pipeline.storage.record.traces import earlier_note, earlier_notes, unrecorded_parcels, unrecorded_versions

_EVENT = TypeAdapter(Event)


def record_path(home: Home, day: date) -> Path:
    return home.ledger / str(day) / "record.jsonl"


def recorded_days(home: Home) -> list[date]:
    return sorted({*days_in(home.ledger), *days_in(home.published), *days_in(earlier_notes(home), ".json")})


def days_changed_since(home: Home, instant: datetime) -> list[date]:
    """Those whose record was written since then, or that have a version which may not be in it yet."""
    since, changed = instant.timestamp(), []
    for day in recorded_days(home):
        for path in (record_path(home, day), home.published / str(day)):
            with suppress(OSError):
                if path.stat().st_mtime >= since:
                    changed.append(day)
                    break
    return changed


def read_record(home: Home, day: date) -> DayRecord:
    stored, garbled = _stored(home, day)
    message = f"is damaged, as {len(garbled)} of its lines cannot be read; {REMEDY}"
    damage = (Fault(file=str(record_path(home, day)), code="damaged_record", message=message),) if garbled else ()
    return DayRecord(day, tuple(_completed(home, day, stored)), damage)


def append(home: Home, day: date, *events: Event) -> None:
    """Also stores whatever the record lacked. Lines that cannot be read stay until a repair."""
    adopt(home)
    with locked(home, str(day)):
        stored, garbled = _stored(home, day)
        whole = [*_completed(home, day, stored, events), *events]
        if whole != stored:
            enter_day(home, day)
            _write(home, day, whole, garbled)


def try_to_append(home: Home, day: date, event: Event) -> None:
    """For a failure: on a full disk, the error that is being recorded matters more."""
    with suppress(OSError, OperationalError):
        append(home, day, event)


def rewrite(home: Home, record: DayRecord) -> None:
    _write(home, record.day, record.events, [])


def _write(home: Home, day: date, events: Iterable[Event], garbled: list[bytes]) -> None:
    lines = [*garbled, *(_EVENT.dump_json(event, exclude_defaults=True) for event in events)]
    write_whole(record_path(home, day), b"".join(line + b"\n" for line in lines))
    sync_folder(record_path(home, day).parent)


def _stored(home: Home, day: date) -> tuple[list[Event], list[bytes]]:
    events, garbled = [], []
    with suppress(FileNotFoundError, NotADirectoryError):
        for line in record_path(home, day).read_bytes().splitlines():
            try:
                events.append(_EVENT.validate_json(line))
            except ValueError:
                garbled.append(line)
    return events, garbled


def _completed(home: Home, day: date, stored: list[Event], coming: tuple[Event, ...] = ()) -> list[Event]:
    known = [*stored, *coming]
    versions = {event.version for event in known if event.event == "published"}
    parcels = {(event.recipient, event.version) for event in known if event.event == "sent"}
    lacking = [*unrecorded_versions(home, day, versions), *unrecorded_parcels(home, day, parcels)]
    lacking += [] if stored else earlier_note(home, day)
    events = list(stored)
    for event in lacking:
        place = len(events)
        while place and events[place - 1].at > event.at:
            place -= 1
        events.insert(place, event)
    return events
