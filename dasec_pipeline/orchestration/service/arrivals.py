"""Which days the inbox has news for, once its files have come to rest."""

import logging
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

from dasec_pipeline.formats.inbox.walk import signatures
from dasec_pipeline.market import clock
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.orchestration.graph.deliveries import Snapshot, Source
from dasec_pipeline.orchestration.graph.inbox_marks import digest
from dasec_pipeline.orchestration.names import FIRST_DAY
from dasec_pipeline.orchestration.service.intake.absent_days import judge_absent, needs_no_input
from dasec_pipeline.orchestration.service.intake.news import NextStep, judge
from dasec_pipeline.orchestration.service.intake.unread_files import note_unread
from dasec_pipeline.orchestration.service.sensor_state import Request, SensorState
from dasec_pipeline.storage.files import changed_at, locked, signature
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.ledger import lost_version
from dasec_pipeline.storage.record.day_record import DayRecord
from dasec_pipeline.storage.record.events import SENSOR, Event, InboxMark
from dasec_pipeline.storage.record.record_file import append, read_record, record_path, recorded_days
from dasec_pipeline.storage.record.wording import in_brief

# Half a file may not show its day yet, so it holds every day back. Past this many ticks, only its own.
_PATIENT_TICKS = 6
# The next tick takes the days that are left. Dagster creates a tick's runs one by one before it looks again,
# and tomorrow's results must not wait for a year of them.
_TICK_SECONDS = 15
_DAYS_A_TICK = 10
_TOPOLOGY = ""  # its name among the files
_log = logging.getLogger("dasec")


@dataclass(frozen=True)
class Tick:
    now: datetime = field(default_factory=clock.now)
    active: Mapping[date, str] = field(default_factory=dict)  # `queued` or `running`
    preview: bool = False  # which records nothing


def look(source: Source, memory: SensorState, today: date, tick: Tick | None = None) -> tuple[list[date], str]:
    """The days to start, newest first, and what the others wait for. Updates `memory`."""
    tick, deadline = tick or Tick(), time.monotonic() + _TICK_SECONDS
    files = _signatures(source)
    listing = digest(files)
    # The file system's own clock says which files are new, so that the cursor need not list them.
    changing = {name for name, found in files.items() if changed_at(found) > memory.newest_change}
    memory.restless_ticks = memory.restless_ticks + 1 if listing != memory.listing else 0
    memory.listing, memory.newest_change = listing, max(map(changed_at, files.values()))
    state = digest(listing, today, sorted(tick.active.items()), _state_of_days(source.home))
    if state == memory.quiet:
        return [], memory.summary
    memory.quiet = ""
    if _TOPOLOGY in changing or 0 < memory.restless_ticks <= _PATIENT_TICKS:
        return [], f"{min(changing, default='The inbox') or 'The topology'} may still be being written."
    try:
        snapshot = source.open()
    except Refusal as refusal:
        return [], f"Waiting for a valid topology:\n{_in_words(refusal)}"
    # What arrived while the folder was read has not come to rest either.
    changing |= {name for name, found in _signatures(source).items() if found != files.get(name)}
    note_unread(source.home, (fault for fault in snapshot.folder.unreadable if fault.file not in changing))
    ready, waiting, settled = list[date](), list[str](), not changing
    delivered = set(snapshot.folder.days())
    for day in sorted({*delivered, *recorded_days(source.home), today, today + timedelta(days=1)}, reverse=True):
        if time.monotonic() > deadline or len(ready) == _DAYS_A_TICK:
            return ready, "Working through the inbox."
        record = read_record(source.home, day)
        if not tick.preview and lost_version(source.home, day):
            append(source.home, day)  # a parcel may be the only proof of it, and a courier may take that
        if day < FIRST_DAY or not (day in delivered or needs_no_input(snapshot.topology, record, today)):
            verdict = judge_absent(source.home, snapshot.topology, record, today)
        else:
            verdict = _verdict(source.home, snapshot, record, today, tick, changing)
        if verdict.event and not tick.preview:
            _record(source.home, record, verdict.event)
        if _is_new_request(memory, record, verdict.start):
            ready.append(day)
        waiting += [f"{day} waits: {verdict.waits}"] if verdict.waits else []
        settled &= not verdict.look_again
    unread = [f"Passed over: {fault}" for fault in snapshot.folder.unreadable]
    memory.summary = "\n".join(filter(None, [in_brief(waiting, 5), in_brief(unread, 5)])) or "Waiting for new results."
    memory.quiet = state if settled else ""
    return ready, memory.summary


def _verdict(
    home: Home, snapshot: Snapshot, record: DayRecord, today: date, tick: Tick, changing: set[str]
) -> NextStep:
    day, run = record.day, tick.active.get(record.day)
    if day > today + timedelta(days=1):
        return NextStep(waits="it lies beyond tomorrow")
    if changing and (written := sorted(changing & snapshot.folder.files(day).keys())):
        return NextStep(waits=f"{written[0]} may still be being written")
    if run == "queued" or (run and not (record.last_taken and record.last_taken.event == "taken")):
        return NextStep()  # that run has yet to read the inbox, or is about to end
    try:
        return judge(home, snapshot, record, today, tick.now, running=bool(run))
    except Refusal as refusal:
        reason, setback = _in_words(refusal), record.setback
        known = setback is not None and setback.reason == reason
        return NextStep(event=None if known else SENSOR.did("waiting", refusal.faults, reason=reason), waits=reason)


def _record(home: Home, judged: DayRecord, event: Event) -> None:
    """Not if something has happened to the day meanwhile. That changes its record, so the next tick looks again."""
    with locked(home, str(judged.day)):
        if read_record(home, judged.day) == judged:
            append(home, judged.day, event)
            if event.event in ("waiting", "held"):
                _log.info("%s waits: %s", judged.day, event.reason.partition("\n")[0])


def _is_new_request(memory: SensorState, record: DayRecord, start: InboxMark | None) -> bool:
    """One for each delivery, until the record says what became of it."""
    earlier = memory.requested.pop(str(record.day), None)
    if start is None:
        return False
    outcomes = record.of_kind("taken", "refused", "failed", "cancelled", "published", "confirmed")
    request = memory.requested[str(record.day)] = Request(start.values, len(outcomes))
    return request != earlier


def _state_of_days(home: Home) -> list[object]:
    """Changes when a day's record does, and when versions are restored or mended."""
    return [(signature(record_path(home, day)), signature(f"{home.published}/{day}")) for day in recorded_days(home)]


def _signatures(source: Source) -> dict[str, tuple[int, ...]]:
    return signatures(source.input_folder, source.home.input_rules) | {_TOPOLOGY: signature(source.topology_file)}


def _in_words(refusal: Refusal) -> str:
    return in_brief([str(fault) for fault in refusal.faults], 3)
