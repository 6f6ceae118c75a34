"""What an operator must hear of: missed deadlines (Art. 3(5)), failed runs and degraded results."""

from dataclasses import asdict, dataclass, replace
from datetime import datetime, time, timedelta

import dagster as dg
import httpx

from dasec_pipeline.market.clock import MARKET_TIME, delivery_day
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.storage.day_states import noted_days, read_note
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.versions import MANIFEST, published_versions, read_manifest, version_path, versions_of

WEBHOOK_VARIABLE = "DASEC_WEBHOOK_URL"
DEADLINES = {"warning": time(13, 0), "alarm": time(15, 30)}
_RECENT = timedelta(days=7)


@dataclass(frozen=True)
class Alert:
    id: str  # the same for as long as the cause is
    kind: str
    severity: str
    delivery_day: str
    text: str


def current_alerts(home: Home, instance: dg.DagsterInstance, now: datetime) -> list[Alert]:
    return [*_deadlines(home, now), *_failed_runs(instance, now), *_doubtful_versions(home, now), *_held_days(home)]


def send(url: str, alert: Alert) -> str:
    """Why the webhook did not take the alert, or nothing. Never the address, which may hold a secret."""
    try:
        response = httpx.post(url, json=asdict(alert), timeout=5)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return type(error).__name__
    return "" if response.is_success else f"HTTP {response.status_code}"


def _deadlines(home: Home, now: datetime) -> list[Alert]:
    day = delivery_day(now) + timedelta(days=1)
    if versions_of(home, day):
        return []
    note = read_note(home, day)
    why = f" It is {note.state}: {note.reason}" if note else ""
    return [
        Alert(f"{severity}/{day}", "deadline", severity, str(day), f"{day} is not published at {due:%H:%M}.{why}")
        for severity, due in DEADLINES.items()
        if now.astimezone(MARKET_TIME).time() >= due
    ]


def _failed_runs(instance: dg.DagsterInstance, now: datetime) -> list[Alert]:
    failed = dg.RunsFilter(statuses=[dg.DagsterRunStatus.FAILURE], updated_after=now - _RECENT)
    days = {run.run_id: partition_of(run) for run in instance.get_runs(failed)}
    return [
        Alert(f"failed/{run}", "failed_run", "alarm", day, f"The run for {day} failed.") for run, day in days.items()
    ]


def explained(instance: dg.DagsterInstance, alert: Alert) -> Alert:
    """With a failed run's reason. That means opening the run's log, so it is for new alerts only."""
    if alert.kind == "failed_run":
        kinds = {dg.DagsterEventType.STEP_FAILURE, dg.DagsterEventType.RUN_FAILURE}
        for entry in instance.all_logs(alert.id.removeprefix("failed/"), of_type=kinds):
            event = entry.get_dagster_event()
            failure = event.step_failure_data.user_failure_data if event.is_step_failure else None
            return replace(alert, text=f"{alert.text} {(failure and failure.description) or event.message or ''}")
    return alert


def partition_of(run: dg.DagsterRun) -> str:
    return run.tags.get("dagster/partition") or run.tags.get("dagster/asset_partition_range_start", "")


def _doubtful_versions(home: Home, now: datetime) -> list[Alert]:
    alerts = []
    for day, versions in published_versions(home).items():
        path = version_path(home, day, versions[-1]) / MANIFEST
        if path.exists() and path.stat().st_mtime > (now - _RECENT).timestamp():
            try:
                manifest = read_manifest(home, day, versions[-1])
            except Refusal:  # `dasec status` names it, and it must not silence the other alerts
                continue
            if manifest["cautions"]:
                text = f"{day} v{versions[-1]} may be wrong:\n" + "\n".join(manifest["cautions"])
                alerts.append(Alert(f"caution/{day}/v{versions[-1]}", "caution", "warning", str(day), text))
            if manifest["degraded"]:
                text = f"{day} v{versions[-1]} is degraded: {manifest['degraded_reason']}"
                alerts.append(Alert(f"degraded/{day}/v{versions[-1]}", "degraded", "warning", str(day), text))
    return alerts


def _held_days(home: Home) -> list[Alert]:
    notes = {day: read_note(home, day) for day in sorted(noted_days(home))}
    return [
        Alert(f"held/{day}", "vanished_series", "alarm", str(day), f"{day}: {note.reason}")
        for day, note in notes.items()
        if note and note.state == "held"
    ]
