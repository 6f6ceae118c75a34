"""Whether the inbox has news for a day: values or a network that differ from those last taken from it.

That the inbox differs from the version in force is no news, since a person may have chosen that version.
"""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from dasec_pipeline.orchestration.graph.deliveries import Snapshot
from dasec_pipeline.orchestration.graph.hindrances import hindrance, is_over
from dasec_pipeline.orchestration.graph.inbox_marks import inbox_mark
from dasec_pipeline.orchestration.service.intake.first_look import first_look
from dasec_pipeline.orchestration.service.intake.lifted_doubts import lifts_a_doubt
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.ledger import lost_version
from dasec_pipeline.storage.published.manifest import DAMAGED, Manifest
from dasec_pipeline.storage.published.versions import newest_manifest
from dasec_pipeline.storage.record.day_record import DayRecord
from dasec_pipeline.storage.record.events import RUN_DIED, SENSOR, STALE, Event, InboxMark

_RUNS_IF_INTERRUPTED, _RUNS_IF_FAILED = 5, 2


@dataclass(frozen=True)
class NextStep:
    start: InboxMark | None = None  # what a run is to be started for
    event: Event | None = None  # to be recorded
    waits: str = ""  # why the day is not started
    look_again: bool = False  # even if nothing changes


def judge(
    home: Home, snapshot: Snapshot, record: DayRecord, today: date, now: datetime, running: bool = False
) -> NextStep:
    """It records nothing. Refuses a day that the topology lacks, or whose manifest is damaged."""
    day = record.day
    if lost := lost_version(home, day):
        return NextStep(waits=f"v{lost} was published and is gone; restore it, or run the day by hand")
    manifest = newest_manifest(home, day)
    if manifest and (first := first_look(home, snapshot, record, manifest)):
        return NextStep(event=first)
    mark, taken = inbox_mark(home, snapshot, record), record.last_taken
    last = record.looks[-1] if record.looks else None
    if last and last.event in ("waiting", "held") and last.inbox == mark and not _is_due(record, now):
        return NextStep(waits=last.reason, look_again=last.until is not None)
    is_old = _is_old(mark, taken)
    again = is_old and not running and _is_worth_another_run(record, manifest, today)
    is_surer = manifest is not None and lifts_a_doubt(home, snapshot, record, mark, manifest)
    if is_old and not again and not is_surer:
        return NextStep(event=None if _is_up_to_date(record, mark) else SENSOR.did("seen", inbox=mark))
    if event := hindrance(home, record, snapshot.delivery(day), mark, SENSOR, now):
        return NextStep(event=event, waits=event.reason, look_again=event.until is not None)
    # A run for other values may be about to publish them, so going back to the published ones takes a run too.
    if manifest and mark.has_values_of(manifest["fingerprint"]) and not (running or is_surer or manifest["degraded"]):
        return NextStep(event=SENSOR.did("confirmed", version=manifest["version"], inbox=mark))
    return NextStep(start=mark)


def _is_old(mark: InboxMark, taken: Event | None) -> bool:
    if not taken or not taken.inbox:
        return False
    return taken.inbox.is_like(mark) if taken.event == "passed_over" else taken.inbox.values == mark.values


def _is_due(record: DayRecord, now: datetime) -> bool:
    until = record.looks[-1].until
    return until is not None and any(is_over(event, now) for event in record.looks if event.until == until)


def _is_up_to_date(record: DayRecord, mark: InboxMark) -> bool:
    """Whether the record has these values as the last, and waits for nothing."""
    seen, setback = record.last_seen, record.setback
    return bool(seen and seen.values == mark.values) and not (setback and setback.event in ("waiting", "held"))


def _is_worth_another_run(record: DayRecord, manifest: Manifest | None, today: date) -> bool:
    """For values that have been taken. A cancelled run was a decision, and a refusal would only come again."""
    outcome = record.last_taken
    if not outcome or not outcome.inbox or record.is_set_aside(outcome.inbox):
        return False
    runs = record.attempts(outcome.inbox.values)
    if outcome.event == "taken" or {finding.code for finding in outcome.findings} & {RUN_DIED, STALE, DAMAGED}:
        return runs < _RUNS_IF_INTERRUPTED
    degraded = outcome.event in ("published", "confirmed") and bool(manifest and manifest["degraded"])
    is_urgent = timedelta(0) <= record.day - today <= timedelta(days=1)
    return (outcome.event == "failed" or degraded) and is_urgent and runs < _RUNS_IF_FAILED
