"""The three sensors: one starts days as they arrive, one reports events, and one finishes what runs could not."""

import json
import logging
import os
import time
from datetime import date, datetime, timedelta

import dagster as dg

from dasec_pipeline.market import clock
from dasec_pipeline.market.clock import delivery_day
from dasec_pipeline.orchestration.graph.deliveries import Source
from dasec_pipeline.orchestration.graph.display import notification_metadata
from dasec_pipeline.orchestration.history.files import active_days
from dasec_pipeline.orchestration.history.instance import fail_dead_runs
from dasec_pipeline.orchestration.service.alerts import WEBHOOK_VARIABLE, Alert, fields_of, partition_of
from dasec_pipeline.orchestration.service.arrivals import look
from dasec_pipeline.orchestration.service.events import Reported, new_events
from dasec_pipeline.orchestration.service.health import beat
from dasec_pipeline.orchestration.service.pace import paced
from dasec_pipeline.orchestration.service.sensor_state import SensorState, recall, recalled, remember, remembered
from dasec_pipeline.orchestration.service.webhook import post
from dasec_pipeline.storage.database import follow
from dasec_pipeline.storage.day_states import day_state
from dasec_pipeline.storage.files import signature
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.outbox.owed import owed_days
from dasec_pipeline.storage.outbox.sending import notify
from dasec_pipeline.storage.upkeep.lag import is_behind

JOB = "scheduled_exchanges"
ALERTS = dg.AssetSpec(
    "alerts",
    group_name="results",
    description="The service's events, one observation for each. Its check fails for as long as an alarm stands.",
)
_RUNNING = dg.DefaultSensorStatus.RUNNING
_REST_SECONDS, _FOLLOW_UP_SECONDS = 3, 20
_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "alarm": logging.ERROR}
_log = logging.getLogger("dasec")


def build_sensors(source: Source) -> list[dg.SensorDefinition]:
    home = source.home
    retried: set[tuple[str, str, int | None]] = set()

    @dg.sensor(job_name=JOB, minimum_interval_seconds=paced(3), default_status=_RUNNING)
    def arrivals(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        """Starts a day once its results are complete and at rest, and again when they are corrected."""
        known, today = recall(home, context.cursor), delivery_day(clock.now())
        for run in fail_dead_runs(context.instance, home):
            if "dagster/sensor_name" in run.tags:
                known.forget(partition_of(run))
        retry_once(home, known, today, retried)
        waited = dict(known.waiting)
        days, waiting = look(source, known, today)
        if known.restless_ticks and not days:  # the next tick would come later than the files need to settle
            time.sleep(paced(_REST_SECONDS))
            days, waiting = look(source, known, today)
        for day, reason in known.waiting.items() - waited.items():
            _log.info("%s waits: %s", day, reason.partition("\n")[0])
        for started in days:
            _log.info("%s has arrived, and its run is queued", started)
        known.count += bool(days)
        requests = [
            dg.RunRequest(
                f"{day}/{known.series}/{known.count}",
                partition_key=str(day),
                tags={"dagster/priority": "1" if day > today else "0"},  # tomorrow has a deadline
            )
            for day in days
        ]
        beat(home, "arrivals")
        return dg.SensorResult(requests, None if days else waiting, remember(home, known, context.cursor))

    @dg.sensor(minimum_interval_seconds=paced(10), default_status=_RUNNING)
    def watch(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        """Reports publications, corrections, alerts and their clearing: here, in the log and to the webhook."""
        result = raise_alerts(source, context.instance, context.cursor, clock.now())
        beat(home, "watch")
        return result

    @dg.sensor(minimum_interval_seconds=paced(15), default_status=_RUNNING)
    def follow_up(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        """Sends recipients what they are still owed, and catches the database up."""
        result = finish_arrears(home, context.cursor, delivery_day(clock.now()))
        beat(home, "follow_up")
        return result

    return [arrivals, watch, follow_up]


def retry_once(home: Home, known: SensorState, today: date, retried: set[tuple[str, str, int | None]]) -> None:
    """Today and tomorrow get a second run unasked, if the first was degraded or failed. A refusal gets none."""
    for day in {today, today + timedelta(days=1)} - active_days(home).keys():
        found = day_state(home, day)
        if found.state in ("degraded", "failed") and (attempt := (str(day), found.state, found.version)) not in retried:
            retried.add(attempt)
            known.forget(str(day))


def raise_alerts(source: Source, instance: dg.DagsterInstance, cursor: str | None, now: datetime) -> dg.SensorResult:
    known = recalled(source.home, "watch", cursor, Reported)
    if cursor and cursor.startswith("{"):  # the first release kept its memory in the cursor
        stated = json.loads(cursor)
        known = Reported(stated["raised"], unsent=[Alert(**alert) for alert in stated["unsent"]])
    before = set(known.alarms) if known.raised else None
    events = new_events(source.home, instance, known, now)
    for event in events:
        _log.log(_LEVELS[event.severity], "%s: %s", event.kind, " | ".join(event.text.splitlines()))
    known.unsent += events
    trouble = post(source.home, os.environ.get(WEBHOOK_VARIABLE), known.unsent)
    if trouble and events:
        _log.warning(trouble)
    shown: list[dg.AssetObservation | dg.AssetCheckEvaluation] = [
        dg.AssetObservation(ALERTS.key, f"{event.severity.upper()}: {event.text}", fields_of(event)) for event in events
    ]
    alarms = [alarm.text for alarm, _ in known.alarms.values()]
    following = remembered(source.home, "watch", cursor, known)
    if set(known.alarms) != before and following != cursor:
        shown.append(
            dg.AssetCheckEvaluation(ALERTS.key, "no_alarms", not alarms, description="\n".join(alarms) or None)
        )
    lines = [*([event.text for event in events] or alarms), *filter(None, [trouble])]
    return dg.SensorResult([], "\n".join(lines[-10:]) or "Nothing new to report.", following, asset_events=shown)


@dg.asset_check(asset=ALERTS.key, required_resource_keys={"source"})
def no_alarms(context: dg.AssetCheckExecutionContext) -> dg.AssetCheckResult:
    """Fails for as long as an alarm stands. The watch sensor keeps this up to date."""
    states = (state for state in context.instance.all_instigator_state() if state.instigator_name == "watch")
    cursor = next((getattr(state.instigator_data, "cursor", None) for state in states), None)
    alarms = [
        alarm.text for alarm, _ in recalled(context.resources.source.home, "watch", cursor, Reported).alarms.values()
    ]
    return dg.AssetCheckResult(passed=not alarms, description="\n".join(alarms) or None)


def finish_arrears(home: Home, cursor: str | None, today: date) -> dg.SensorResult:
    """A recipient who has just been added is owed today and tomorrow. Days in hand are left to their runs."""
    listed, active = str(signature(home.recipients_file)), active_days(home)
    running = {day for day, state in active.items() if state == "running"}
    days = {*owed_days(home), *([today, today + timedelta(days=1)] if listed != cursor else [])}
    events, lines, deadline = [], [], time.monotonic() + _FOLLOW_UP_SECONDS
    for day in sorted(days - running, reverse=True):
        notified = notify(home, day)
        lines += notified.troubles
        if notified.sent and not notified.troubles:
            metadata = notification_metadata(notified)
            events.append(dg.AssetMaterialization("notification", metadata=metadata, partition=str(day)))
        if time.monotonic() > deadline:
            break
    if not running and is_behind(home):
        lines.append(follow(home) or "The database has caught up.")
    said = "\n".join(list(dict.fromkeys(lines))[:10]) or "Nothing is owed."
    return dg.SensorResult([], said, cursor if days & running else listed, asset_events=events)
