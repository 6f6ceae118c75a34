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
from datetime import time as time_of_day

import dagster as dg
import httpx
import sqlalchemy.exc

from dasec_pipeline.market.clock import MARKET_TIME, delivery_day
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.orchestration.history.our_runs import day_of, is_shared, our_runs, partition_of
from dasec_pipeline.orchestration.names import PLAIN, Names
from dasec_pipeline.orchestration.service.health import obstacles, silent_sensors
from dasec_pipeline.orchestration.service.unread_files import unheeded
from dasec_pipeline.storage.day_states import noted_days, read_note
from dasec_pipeline.storage.files import sha256
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.outbox.owed import owed_days
from dasec_pipeline.storage.upkeep.damage import damage_to
from dasec_pipeline.storage.upkeep.lag import database_trouble
from dasec_pipeline.storage.versions import (
    MANIFEST,
    Manifest,
    newest_manifest,
    published_versions,
    read_manifest,
    version_path,
    versions_of,
)

WEBHOOK_VARIABLE = "DASEC_WEBHOOK_URL"
DEADLINES = {"warning": time_of_day(13, 0), "alarm": time_of_day(15, 30)}
RECENT = timedelta(days=7)
_LINES, _WIDTH = 3, 240


@dataclass(frozen=True)
class Alert:
    id: str  # the same for as long as the cause is
    kind: str
    severity: str  # info, warning or alarm
    delivery_day: str  # empty if it concerns the whole home
    text: str
    # If any, the alarm clears once these days are published from their latest inputs, not once it is no longer yielded.
    awaits: tuple[str, ...] = ()


@dataclass(frozen=True)
class Scene:
    home: Home
    instance: dg.DagsterInstance
    now: datetime
    names: Names


def meets_deadline(home: Home, day: date) -> bool:
    """A made-up version does not where there are recipients, as it goes to none of them."""
    with suppress(Refusal):  # damage has its own alarm
        if home.recipients_file.exists() and (manifest := newest_manifest(home, day)):
            return not manifest["made_up"]
    return bool(versions_of(home, day))


def _deadlines(scene: Scene) -> Iterator[Alert]:
    day = delivery_day(scene.now) + timedelta(days=1)
    for severity, due in DEADLINES.items():
        if scene.now.astimezone(MARKET_TIME).time() >= due and not meets_deadline(scene.home, day):
            note = read_note(scene.home, day)
            state = "has only a made-up version" if versions_of(scene.home, day) else "is not published"
            text = f"{day} {state} at {due:%H:%M}." + (f" It is {note.state}: {note.reason}" if note else "")
            yield Alert(f"{severity}/{day}", "deadline", severity, str(day), _short(text), (str(day),))


def _obstacles(scene: Scene) -> Iterator[Alert]:
    for part, fault in obstacles(scene.home).items():
        yield Alert(f"stopped/{part}", "stopped", "alarm", "", _short(f"No day can be published: {fault}"))


def _silent_sensors(scene: Scene) -> Iterator[Alert]:
    for sensor, fault in silent_sensors(scene.home).items():
        yield Alert(f"stopped/{sensor}", "stopped", "alarm", "", f"The service is not at work: {fault}")


def _failed_runs(scene: Scene) -> Iterator[Alert]:
    """One for each run, but one for all of a backfill's."""
    together = defaultdict(list)
    for run in our_runs(scene.instance, scene.names, [dg.DagsterRunStatus.FAILURE], scene.now - RECENT):
        # In a run that has another team's assets too, the failure is ours only if one of our steps noted it.
        if (run_day := day_of(run)) is None or (is_shared(run, scene.names) and not read_note(scene.home, run_day)):
            continue
        together[run.tags.get("dasec/backfill") or run.tags.get("dagster/backfill") or run.run_id].append(run)
    for label, runs in together.items():
        days = tuple(sorted(set(filter(None, map(partition_of, runs)))))
        day = partition_of(runs[0])
        text = f"The run for {day} failed."
        if label != runs[0].run_id:
            text = f"Backfill {label} has failed days, {len(days)} so far; `dasec status` lists them. {text}"
        yield Alert(f"failed/{runs[0].run_id}", "failed_run", "alarm", day, text, days)


def _doubtful_versions(scene: Scene) -> Iterator[Alert]:
    for day, manifest in dict(recent_versions(scene.home)).items():
        version = f"v{manifest['version']}"
        if manifest["cautions"]:  # never cut short
            text = f"{day} {version} may be wrong:\n" + "\n".join(manifest["cautions"])
            yield Alert(f"caution/{day}/{version}", "caution", "warning", str(day), text)
        if manifest["degraded"]:
            text = f"{day} {version} is degraded: {manifest['degraded_reason']}"
            yield Alert(f"degraded/{day}/{version}", "degraded", "warning", str(day), text)


def _held_days(scene: Scene) -> Iterator[Alert]:
    for day in sorted(noted_days(scene.home)):
        if (note := read_note(scene.home, day)) and note.state == "held":
            yield Alert(f"held/{day}", "vanished_series", "alarm", str(day), _short(f"{day}: {note.reason}"))


def _unread_files(scene: Scene) -> Iterator[Alert]:
    if lines := unheeded(scene.home, delivery_day(scene.now)):
        text = "\n".join(lines)
        yield Alert(f"unread/{sha256(text.encode())[:8]}", "unread_file", "warning", "", _short(text))


def _unsent_days(scene: Scene) -> Iterator[Alert]:
    if troubled := {day: trouble for day, trouble in owed_days(scene.home).items() if trouble}:
        day = max(troubled)
        text = f"Not every recipient has been sent {day}: {troubled[day]}"
        yield Alert("not_notified", "not_notified", "alarm", str(day), _short(text))


def _damage(scene: Scene) -> Iterator[Alert]:
    """Of the days around today. `dasec status` looks at all."""
    today = delivery_day(scene.now)
    for day in (today + timedelta(days=offset) for offset in range(-RECENT.days, 2)):
        if faults := damage_to(scene.home, day):
            yield Alert(f"damaged/{day}", "damaged", "alarm", str(day), _short(str(faults[0])))


def _database(scene: Scene) -> Iterator[Alert]:
    if trouble := database_trouble(scene.home):
        severity = "warning" if trouble.startswith("another program") else "alarm"
        yield Alert(f"database/{severity}", "database", severity, "", _short(f"The database is behind: {trouble}"))


_WATCHERS: tuple[Callable[[Scene], Iterator[Alert]], ...] = (
    _deadlines,
    _obstacles,
    _silent_sensors,
    _failed_runs,
    _doubtful_versions,
    _held_days,
    _unread_files,
    _unsent_days,
    _damage,
    _database,
)


def current_alerts(home: Home, instance: dg.DagsterInstance, now: datetime, names: Names = PLAIN) -> list[Alert]:
    return [alert for watcher in _WATCHERS for alert in watcher(Scene(home, instance, now, names))]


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
                reason = (failure and failure.description) or event.message or ""
                return replace(alert, text=_short(f"{alert.text} {reason}"))
    return alert


def send(url: str, alert: Alert) -> str:
    """Why the webhook did not take the alert, or nothing. Never the address, which may hold a secret."""
    try:
        response = httpx.post(url, json=fields_of(alert), timeout=5)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return type(error).__name__
    return "" if response.is_success else f"HTTP {response.status_code}"


def fields_of(alert: Alert) -> dict[str, str]:
    return {key: value for key, value in asdict(alert).items() if key != "awaits"}


def _short(text: str) -> str:
    lines = [line if len(line) <= _WIDTH else f"{line[:_WIDTH]} ..." for line in text.splitlines()]
    return "\n".join(lines[:_LINES] + ["and more; see `dasec status --json`"] * (len(lines) > _LINES))
