"""Which days the inbox has completed or corrected since it was last looked at."""

import json
import time
from datetime import date, timedelta

from dasec_pipeline.formats.inbox.walk import signatures
from dasec_pipeline.market.errors import Fault, Refusal, condensed
from dasec_pipeline.orchestration.graph.assets import FIRST_DAY
from dasec_pipeline.orchestration.graph.deliveries import Delivery, Snapshot, Source, settled_manifest
from dasec_pipeline.orchestration.graph.display import abridged
from dasec_pipeline.orchestration.service.sensor_state import SensorState
from dasec_pipeline.orchestration.service.unread_files import note_unread
from dasec_pipeline.storage.corrections import confirms, steps_back
from dasec_pipeline.storage.day_states import Note, clear_note, leave_note, read_note
from dasec_pipeline.storage.files import sha256, signature
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.ledger import last_number
from dasec_pipeline.storage.versions import versions_of
from dasec_pipeline.validation.findings import likely_causes
from dasec_pipeline.validation.inputs.alignment import missing_series

# Half a file may not show its day yet, so it holds every day back. Past this many ticks, only its own.
_PATIENT_TICKS = 6
# The next tick takes the days that are left. Dagster creates a tick's runs one by one before it looks again,
# and tomorrow's results must not wait for a year of them.
_TICK_SECONDS = 15
_DAYS_A_TICK = 10
_TOPOLOGY = ""  # its name among the files


def look(source: Source, memory: SensorState, today: date) -> tuple[list[date], str]:
    """The days to start, newest first, and what the others wait for. Updates `memory`."""
    deadline = time.monotonic() + _TICK_SECONDS
    files = _signatures(source) | {_TOPOLOGY: _digest(*signature(source.topology_file))}
    changing = {name for name in files.keys() | memory.seen.keys() if files.get(name) != memory.seen.get(name)}
    memory.seen, state = files, _digest(files, today)
    if state == memory.quiet:
        return [], _summary(memory)
    memory.quiet = ""
    memory.restless_ticks = memory.restless_ticks + 1 if changing else 0
    if _TOPOLOGY in changing or 0 < memory.restless_ticks <= _PATIENT_TICKS:
        return [], f"{min(changing) or 'The topology'} may still be being written."
    try:
        snapshot = source.open()
    except Refusal as refusal:
        return [], f"Waiting for a valid topology:\n{_abridged(refusal.faults)}"
    # What arrived while the folder was read has not come to rest either.
    after = _signatures(source)
    changing |= {name for name in after if after[name] != files.get(name)}
    memory.unreadable = [str(fault) for fault in snapshot.folder.unreadable]
    note_unread(source.home, (fault for fault in snapshot.folder.unreadable if fault.file not in changing))
    days = [day for day in reversed(snapshot.folder.days()) if day >= FIRST_DAY]
    for gone in (memory.examined.keys() | memory.waiting.keys()) - set(map(str, days)):
        if memory.waiting.pop(gone, None) and gone in memory.examined:
            clear_note(source.home, date.fromisoformat(gone))
        memory.examined.pop(gone, None)
    ready: list[date] = []
    for day in days:
        if time.monotonic() > deadline or len(ready) == _DAYS_A_TICK:
            return ready, "Working through the inbox."
        if _needs_examining(snapshot, memory, day, today, changing) and _examine(source.home, snapshot, memory, day):
            ready.append(day)
    memory.quiet = "" if changing else state
    return ready, _summary(memory)


def _needs_examining(snapshot: Snapshot, memory: SensorState, day: date, today: date, changing: set[str]) -> bool:
    """Whether the day is due, and its files have been written since they were last examined and are now at rest."""
    key, files = str(day), snapshot.folder.files(day)
    # The signatures tell a file that was put back from one that never changed.
    state = _digest(files, [memory.seen.get(name) for name in (_TOPOLOGY, *files)])
    if memory.examined.get(key) == state:
        return False
    if day > today + timedelta(days=1):
        memory.waiting[key] = "it lies beyond tomorrow"
        return False
    if written := sorted(changing & files.keys()):
        memory.waiting[key] = f"{written[0]} may still be being written"
        return False
    memory.examined[key] = state
    memory.waiting.pop(key, None)
    return True


def _examine(home: Home, snapshot: Snapshot, memory: SensorState, day: date) -> bool:
    """Whether to start the day: it is complete, and its values are neither published nor being tried."""
    key = str(day)
    try:
        if key not in memory.started and snapshot.is_published(home, day):
            clear_note(home, day)
            return False
        settled = settled_manifest(home, day)
        delivery = snapshot.delivery(day)
        note = _reason_to_wait(home, delivery)
    except Refusal as refusal:
        note = Note("waiting", _abridged(refusal.faults))
    if note:
        memory.started.pop(key, None)
        memory.waiting[key] = note.reason
        leave_note(home, day, note)
        return False
    values = delivery.fingerprint() or _digest(delivery.files, sha256(delivery.topology_content))
    attempt, last_attempt = f"{values} on v{last_number(home, day)}", memory.started.get(key)
    in_force = (
        settled is not None
        and values == settled["fingerprint"]
        and not confirms(settled, delivery.files, delivery.rows, delivery.made_up)
    )
    # A run for other values may be about to publish them, so going back to the published ones takes a run too.
    if in_force and (last_attempt is None or last_attempt.startswith(values)):
        clear_note(home, day)
        return False
    memory.started[key] = attempt
    # The same values are tried again if their run went wrong: it may have met the files while they were away.
    note = read_note(home, day)
    degraded = settled is None and bool(versions_of(home, day))
    return attempt != last_attempt or degraded or (note is not None and note.state not in ("waiting", "held"))


def _reason_to_wait(home: Home, delivery: Delivery) -> Note | None:
    rows, network, day = delivery.rows, delivery.network, delivery.day
    if rows.faults:  # a row that cannot be read will not arrive by waiting: the run refuses it, and says why
        return None
    if setbacks := steps_back(home, day, rows, network):
        advice = (
            f"the published version stays in force; put the input back, or publish it as it is by `dasec run {day}`"
        )
        return Note("held", "\n".join([advice, *condensed(setbacks)]))
    if missing := missing_series(rows, network, day):
        return Note("waiting", abridged([*condensed(likely_causes(missing, rows.warnings)), *condensed(missing)], 6))
    return None


def _summary(memory: SensorState) -> str:
    waiting = [f"{day} waits: {reason}" for day, reason in sorted(memory.waiting.items(), reverse=True)]
    unread = [f"Passed over: {fault}" for fault in memory.unreadable]
    return "\n".join(filter(None, [abridged(waiting, 5), abridged(unread, 5)])) or "Waiting for new results."


def _abridged(faults: list[Fault] | tuple[Fault, ...]) -> str:
    return abridged([str(fault) for fault in sorted(faults)], 3)


def _signatures(source: Source) -> dict[str, str]:
    return {name: _digest(*found) for name, found in signatures(source.input_folder, source.home.input_rules).items()}


def _digest(*parts: object) -> str:
    return sha256(json.dumps(parts, sort_keys=True, default=str).encode())[:12]
