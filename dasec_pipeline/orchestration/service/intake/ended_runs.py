"""Recording the end of a run that could not do so itself, because it was cancelled or killed."""

from dataclasses import dataclass
from datetime import date, datetime

from dasec_pipeline.market.errors import Fault
from dasec_pipeline.storage.files import locked
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.record.day_record import DayRecord
from dasec_pipeline.storage.record.events import IN_THE_UI, RUN_DIED, Actor, Event, InboxMark, Kind
from dasec_pipeline.storage.record.record_file import append, read_record

_OUTCOMES: tuple[Kind, ...] = ("published", "confirmed", "passed_over", "refused", "failed", "cancelled")


@dataclass(frozen=True)
class EndedRun:
    day: date
    actor: Actor
    created: datetime
    failure: str  # empty if it was cancelled
    values: str = ""  # that the sensor started it for


def record_end(home: Home, run: EndedRun) -> None:
    if _end(read_record(home, run.day), run):
        with locked(home, str(run.day)):
            if event := _end(read_record(home, run.day), run):
                append(home, run.day, event)


def _end(record: DayRecord, run: EndedRun) -> Event | None:
    """None if the record has it, or if a later run or decision has made it irrelevant."""
    own = [event for event in record.events if event.run_id == run.actor.run_id]
    if any(event.event != "taken" for event in own):
        return None
    if own:
        mark, later = own[-1].inbox, record.events[record.events.index(own[-1]) + 1 :]
    else:
        mark, later = (
            InboxMark(run.values) if run.values else None,
            tuple(e for e in record.events if e.at > run.created),
        )
    if any(event.event in (*_OUTCOMES, "taken") for event in later):
        return None
    if not run.failure:  # Dagster does not say who cancelled it
        return Actor("job", IN_THE_UI, run_id=run.actor.run_id).did("cancelled", inbox=mark) if mark else None
    died = Fault(code=RUN_DIED, message=run.failure)
    return run.actor.did("failed", [died], reason=died.message, inbox=mark)
