"""What an operator must hear of. To add an alert, write a function that yields it, and list that in `_WATCHERS`.

A watcher yields an alert on every tick for as long as its cause lasts. `events.py` reports it once, and its clearing.
"""

import sqlite3
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import date, datetime, timedelta

import dagster as dg
import sqlalchemy.exc

from dasec_pipeline.market.clock import delivery_day
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.orchestration.history.our_runs import day_of, days_in_hand, is_shared, our_runs, partition_of
from dasec_pipeline.orchestration.names import PLAIN, DagsterNames
from dasec_pipeline.orchestration.service.health import obstacles, silent_sensors
from dasec_pipeline.orchestration.service.intake.unread_files import unheeded
from dasec_pipeline.orchestration.service.watching.alert import Alert as Alert
from dasec_pipeline.orchestration.service.watching.alert import shortened
from dasec_pipeline.orchestration.service.watching.day_alerts import day_alerts
from dasec_pipeline.storage.database.lag import database_trouble
from dasec_pipeline.storage.files import sha256
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.damage import damage_to
from dasec_pipeline.storage.published.manifest import MANIFEST, Manifest
from dasec_pipeline.storage.published.versions import published_versions, read_manifest, version_path
from dasec_pipeline.storage.record.record_file import read_record

WEBHOOK_VARIABLE = "DASEC_WEBHOOK_URL"
RECENT = timedelta(days=7)


@dataclass(frozen=True)
class Watched:
    home: Home
    instance: dg.DagsterInstance
    now: datetime
    names: DagsterNames


def _days(watched: Watched) -> Iterator[Alert]:
    return day_alerts(watched.home, watched.now, days_in_hand(watched.instance, watched.home, watched.names).keys())


def _obstacles(watched: Watched) -> Iterator[Alert]:
    for part, fault in obstacles(watched.home).items():
        yield Alert(f"stopped/{part}", "stopped", "alarm", "", shortened(f"No day can be published: {fault}"))


def _silent_sensors(watched: Watched) -> Iterator[Alert]:
    for sensor, fault in silent_sensors(watched.home).items():
        yield Alert(f"stopped/{sensor}", "stopped", "alarm", "", f"The service is not at work: {fault}")


def _failed_runs(watched: Watched) -> Iterator[Alert]:
    """One for each run, but one for all of a backfill's."""
    together = defaultdict(list)
    for run in our_runs(watched.instance, watched.names, [dg.DagsterRunStatus.FAILURE], watched.now - RECENT):
        # In a run that has another team's assets too, the failure is ours only if one of our steps noted it.
        if (run_day := day_of(run)) is None or (
            is_shared(run, watched.names) and not _stopped_us(watched.home, run_day, run)
        ):
            continue
        together[run.tags.get("dasec/backfill") or run.tags.get("dagster/backfill") or run.run_id].append(run)
    for label, runs in together.items():
        days = tuple(sorted(set(filter(None, map(partition_of, runs)))))
        day = partition_of(runs[0])
        text = f"The run for {day} failed."
        if label != runs[0].run_id:
            text = f"Backfill {label} has failed days, {len(days)} so far; `dasec status` lists them. {text}"
        yield Alert(f"failed/{runs[0].run_id}", "failed_run", "alarm", day, text, days)


def _stopped_us(home: Home, day: date, run: dg.DagsterRun) -> bool:
    return any(event.run_id == run.run_id for event in read_record(home, day).of_kind("refused", "failed"))


def _doubtful_versions(watched: Watched) -> Iterator[Alert]:
    for day, manifest in dict(recent_versions(watched.home)).items():
        version = f"v{manifest['version']}"
        if manifest["cautions"]:  # never cut short
            text = f"{day} {version} may be wrong:\n" + "\n".join(manifest["cautions"])
            yield Alert(f"caution/{day}/{version}", "caution", "warning", str(day), text)
        if manifest["degraded"]:
            text = f"{day} {version} is degraded: {manifest['degraded_reason']}"
            yield Alert(f"degraded/{day}/{version}", "degraded", "warning", str(day), text)


def _unread_files(watched: Watched) -> Iterator[Alert]:
    if lines := unheeded(watched.home, delivery_day(watched.now)):
        text = "\n".join(lines)
        yield Alert(f"unread/{sha256(text.encode())[:8]}", "unread_file", "warning", "", shortened(text))


def _damage(watched: Watched) -> Iterator[Alert]:
    """Of the days around today. `dasec status` looks at all."""
    today = delivery_day(watched.now)
    for day in (today + timedelta(days=offset) for offset in range(-RECENT.days, 2)):
        if faults := [*damage_to(watched.home, day, remember=True), *read_record(watched.home, day).damage]:
            yield Alert(f"damaged/{day}", "damaged", "alarm", str(day), shortened(str(faults[0])))


def _database(watched: Watched) -> Iterator[Alert]:
    if trouble := database_trouble(watched.home):
        severity = "warning" if trouble.startswith("another program") else "alarm"
        yield Alert(f"database/{severity}", "database", severity, "", shortened(f"The database is behind: {trouble}"))


_WATCHERS: tuple[Callable[[Watched], Iterator[Alert]], ...] = (
    _days,
    _obstacles,
    _silent_sensors,
    _failed_runs,
    _doubtful_versions,
    _unread_files,
    _damage,
    _database,
)


def current_alerts(home: Home, instance: dg.DagsterInstance, now: datetime, names: DagsterNames = PLAIN) -> list[Alert]:
    return [alert for watcher in _WATCHERS for alert in watcher(Watched(home, instance, now, names))]


def recent_versions(home: Home) -> Iterator[tuple[date, Manifest]]:
    """Those published lately, whatever their delivery day, in order."""
    since = time.time() - RECENT.total_seconds()
    for day, versions in published_versions(home).items():
        for version in versions:
            with suppress(Refusal, OSError):  # damage must not silence the other alerts
                if (version_path(home, day, version) / MANIFEST).stat().st_mtime > since:
                    yield day, read_manifest(home, day, version)


def explained(instance: dg.DagsterInstance, alert: Alert) -> Alert:
    """With a failed run's reason. That means opening the run's log, so it is for new alerts only."""
    if alert.kind == "failed_run":
        kinds = {dg.DagsterEventType.STEP_FAILURE, dg.DagsterEventType.RUN_FAILURE}
        with suppress(sqlalchemy.exc.DatabaseError, sqlite3.DatabaseError):  # a damaged log costs only the reason
            for entry in instance.all_logs(alert.id.removeprefix("failed/"), of_type=kinds):
                event = entry.get_dagster_event()
                failure = event.step_failure_data.user_failure_data if event.is_step_failure else None
                reason = (failure and failure.description) or _root_cause(event) or event.message or ""
                return replace(alert, text=shortened(f"{alert.text} {reason}"))
    return alert


def _root_cause(event: dg.DagsterEvent) -> str:
    error = event.step_failure_data.error if event.is_step_failure else None
    while error and error.cause:
        error = error.cause
    return error.message.strip() if error else ""


def fields_of(alert: Alert) -> dict[str, str]:
    return {key: value for key, value in asdict(alert).items() if key != "awaits"}
