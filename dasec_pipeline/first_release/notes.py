"""The first release's notes on why a day is not published, as a view of the day's record."""

from dataclasses import dataclass
from datetime import date

from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.versions import versions_of
from dasec_pipeline.storage.record.events import PROGRAM, Kind
from dasec_pipeline.storage.record.record_file import read_record, recorded_days, try_to_append


@dataclass(frozen=True)
class Note:
    state: Kind
    reason: str


def leave_note(home: Home, day: date, note: Note) -> None:
    try_to_append(home, day, PROGRAM.did(note.state, reason=note.reason))


def clear_note(home: Home, day: date) -> None:
    if read_note(home, day):
        try_to_append(home, day, PROGRAM.did("passed_over", version=max(versions_of(home, day), default=None)))


def read_note(home: Home, day: date) -> Note | None:
    setback = read_record(home, day).setback
    return Note(setback.event, setback.reason) if setback else None


def noted_days(home: Home) -> set[date]:
    return {day for day in recorded_days(home) if read_note(home, day)}
