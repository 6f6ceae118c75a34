"""Whether the inbox has news for a day: values or a network that differ from those last taken from it.

That the inbox differs from the version in force is no news, since a person may have chosen that version.
"""

from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import lru_cache
from pathlib import Path

from dasec_pipeline.formats.topology_file import parse_topology, topology_content
from dasec_pipeline.orchestration.graph.deliveries import Snapshot
from dasec_pipeline.orchestration.graph.hindrances import hindrance, is_over
from dasec_pipeline.orchestration.graph.inbox_marks import inbox_mark, network_digest, unread_mark
from dasec_pipeline.storage.corrections import confirms
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.ledger import lost_version
from dasec_pipeline.storage.record.day_record import DayRecord
from dasec_pipeline.storage.record.events import DIGEST_LENGTH, RUN_DIED, SENSOR, STALE, Event, InboxMark
from dasec_pipeline.storage.versions import DAMAGED, MANIFEST, TOPOLOGY_COPY, Manifest, newest_manifest, version_path

_RUNS_IF_INTERRUPTED, _RUNS_IF_FAILED = 5, 2
_parsed = lru_cache(maxsize=4)(parse_topology)


@dataclass(frozen=True)
class Verdict:
    start: InboxMark | None = None  # what a run is to be started for
    event: Event | None = None  # to be recorded
    waits: str = ""  # why the day is not started
    look_again: bool = False  # even if nothing changes


def judge(
    home: Home, snapshot: Snapshot, record: DayRecord, today: date, now: datetime, running: bool = False
) -> Verdict:
    """It records nothing. Refuses a day that the topology lacks, or whose manifest is damaged."""
    day = record.day
    if lost := lost_version(home, day):
        return Verdict(waits=f"v{lost} was published and is gone; restore it, or run the day by hand")
    manifest = newest_manifest(home, day)
    if manifest and not _knows_inbox(record) and (first := _first_look(home, snapshot, record, manifest)):
        return Verdict(event=first)
    mark, taken = inbox_mark(home, snapshot, record), record.last_taken
    last = record.looks[-1] if record.looks else None
    if last and last.event in ("waiting", "held") and last.inbox == mark and not _is_due(record, now):
        return Verdict(waits=last.reason, look_again=last.until is not None)
    is_old = bool(taken and taken.inbox and taken.inbox.values == mark.values)
    again = is_old and not running and _is_worth_another_run(record, manifest, today)
    better_files = _has_better_files(snapshot, record, mark, manifest)
    if is_old and not again and not better_files:
        return Verdict(event=None if _is_up_to_date(record, mark) else SENSOR.did("seen", inbox=mark))
    if event := hindrance(home, record, snapshot.delivery(day), mark, SENSOR, now):
        return Verdict(event=event, waits=event.reason, look_again=event.until is not None)
    # A run for other values may be about to publish them, so going back to the published ones takes a run too.
    if (
        manifest
        and mark.has_values_of(manifest["fingerprint"])
        and not (running or better_files or manifest["degraded"])
    ):
        return Verdict(event=SENSOR.did("confirmed", version=manifest["version"], inbox=mark))
    return Verdict(start=mark)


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


def _has_better_files(snapshot: Snapshot, record: DayRecord, mark: InboxMark, manifest: Manifest | None) -> bool:
    """Whether new files with the same values lift a doubt on the version in force."""
    taken = record.last_taken
    if not manifest or not (manifest["made_up"] or manifest.get("read_with_doubt")) or record.is_set_aside(mark):
        return False
    if not mark.has_values_of(manifest["fingerprint"]) or (taken and taken.inbox and taken.inbox.files == mark.files):
        return False
    delivery = snapshot.delivery(record.day)
    return confirms(manifest, delivery.files, delivery.rows, delivery.made_up)


def _knows_inbox(record: DayRecord) -> bool:
    """Whether the record says what the inbox held at or after the last publication. An earlier release's does not."""
    published, taken = record.last("published"), record.last_taken
    return bool(taken and (not published or record.events.index(taken) >= record.events.index(published)))


def _first_look(home: Home, snapshot: Snapshot, record: DayRecord, manifest: Manifest) -> Event | None:
    """Only what was written after the version is news. Whatever is older may have been set aside on purpose."""
    day, version = record.day, manifest["version"]
    folder, files = version_path(home, day, version), snapshot.folder.files(day)
    unread = unread_mark(snapshot, day)
    same_network = unread.network == _network_of(folder / TOPOLOGY_COPY, day)
    if same_network and files == manifest["input_files"]:
        mark = replace(unread, values=manifest["fingerprint"][:DIGEST_LENGTH])
        return SENSOR.did("confirmed", version=version, inbox=mark)
    changed = [home.inbox / name for name, sha in files.items() if manifest["input_files"].get(name) != sha]
    changed += [] if same_network else [home.topology_file]
    if any(_modified(path) > _modified(folder / MANIFEST) for path in changed):
        return None
    mark = inbox_mark(home, snapshot, record)
    agrees = mark.has_values_of(manifest["fingerprint"])
    return SENSOR.did("confirmed" if agrees else "passed_over", version=version, inbox=mark)


def _network_of(copy: Path, day: date) -> str:
    return network_digest(_parsed(topology_content(copy), copy.name), day)


def _modified(path: Path) -> int:
    return path.stat().st_mtime_ns if path.exists() else 0
