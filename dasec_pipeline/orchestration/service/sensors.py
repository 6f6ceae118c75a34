"""The three sensors: one starts days as they arrive, one reports events, and one finishes what runs could not."""

import json
import logging
import os
import time
from collections.abc import Callable
from datetime import UTC, date, datetime

import dagster as dg

from dasec_pipeline.market import clock
from dasec_pipeline.orchestration.graph.announcing import versions_from_elsewhere
from dasec_pipeline.orchestration.graph.deliveries import Source
from dasec_pipeline.orchestration.history.actors import actor_of
from dasec_pipeline.orchestration.history.lost_runs import LOST, fail_dead_runs, left_its_day_unsettled
from dasec_pipeline.orchestration.history.our_runs import day_of, days_in_hand, our_run_records
from dasec_pipeline.orchestration.names import DELIVERY_TAG, JOB, PLAIN, DagsterNames
from dasec_pipeline.orchestration.service.arrears import finish_arrears
from dasec_pipeline.orchestration.service.arrivals import Tick, look
from dasec_pipeline.orchestration.service.intake.ended_runs import EndedRun, record_end
from dasec_pipeline.orchestration.service.pace import paced
from dasec_pipeline.orchestration.service.presence import announce, beat
from dasec_pipeline.orchestration.service.scratch import with_scratch_state
from dasec_pipeline.orchestration.service.sensor_state import SensorState, recall, recalled, remember, remembered, whole
from dasec_pipeline.orchestration.service.watching.alarm_check import NO_ALARMS
from dasec_pipeline.orchestration.service.watching.alerts import RECENT, WEBHOOK_VARIABLE, Alert, fields_of
from dasec_pipeline.orchestration.service.watching.events import Reported, new_events
from dasec_pipeline.orchestration.service.watching.webhook import post
from dasec_pipeline.storage.home import Home

_REST_SECONDS = 3
_OVERLAP_SECONDS = 60  # for the clocks of other machines
_CUT_SHORT = (dg.DagsterRunStatus.FAILURE, dg.DagsterRunStatus.CANCELING, dg.DagsterRunStatus.CANCELED)
_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "alarm": logging.ERROR}
_log = logging.getLogger("dasec")
_Context = dg.SensorEvaluationContext
_Tick = Callable[[Source, _Context, bool], dg.SensorResult]  # the last argument says whether it is a preview


def build_sensors(source: Source, names: DagsterNames = PLAIN) -> list[dg.SensorDefinition]:
    def arrivals(source: Source, context: _Context, preview: bool) -> dg.SensorResult:
        """Starts a day once its results are complete and at rest, and again when they are corrected."""
        return start_days(source, context.instance, context.cursor, names, preview)

    def watch(source: Source, context: _Context, preview: bool) -> dg.SensorResult:
        """Reports publications, corrections, alerts and their clearing: here, in the log and to the webhook."""
        return raise_alerts(source, context.instance, context.cursor, clock.now(), names, preview)

    def follow_up(source: Source, context: _Context, preview: bool) -> dg.SensorResult:
        """Sends recipients what they are still owed, and catches the database up."""
        active, today = days_in_hand(context.instance, source.home, names), clock.delivery_day(clock.now())
        running = {day for day, state in active.items() if state == "running"}
        told = [] if preview else versions_from_elsewhere(source.home, context.instance, names)
        result = finish_arrears(source.home, context.cursor, today, running, names, preview)
        return result._replace(asset_events=[*told, *result.asset_events])

    return [
        _sensor(arrivals, source, names, 3, names.of(JOB)),
        _sensor(watch, source, names, 10),
        _sensor(follow_up, source, names, 15),
    ]


def _sensor(
    tick: _Tick, source: Source, names: DagsterNames, seconds: int, job: str | None = None
) -> dg.SensorDefinition:
    home, name = source.home, tick.__name__

    @dg.sensor(
        name=names.of(name),
        description=tick.__doc__,
        job_name=job,
        minimum_interval_seconds=paced(seconds),
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        # Only the daemon tells a sensor when it was started or last ticked.
        if context.last_sensor_start_time is None and context.last_tick_completion_time is None:
            with with_scratch_state(home) as scratch:
                result = tick(Source(scratch, source.input_folder, source.topology_file), context, True)
                return result._replace(cursor=whole(scratch, name, result.cursor))
        announce(home, context.instance.root_directory, names)
        result = tick(source, context, False)
        beat(home, name)
        return result

    return sensor


def start_days(
    source: Source, instance: dg.DagsterInstance, cursor: str | None, names: DagsterNames = PLAIN, preview: bool = False
) -> dg.SensorResult:
    home, known, today = source.home, recall(source.home, cursor), clock.delivery_day(clock.now())

    def look_now() -> tuple[list[date], str]:
        # In this order, so that no run is missed between being in hand and having ended.
        active = days_in_hand(instance, home, names)
        if not preview:
            _record_ended_runs(home, instance, known, names)
        return look(source, known, today, Tick(active=active, preview=preview))

    days, waiting = look_now()
    if known.restless_ticks and not days:  # the next tick would come later than the files need to settle
        time.sleep(paced(_REST_SECONDS))
        days, waiting = look_now()
    for started in () if preview else days:
        _log.info("%s has arrived, and its run is queued", started)
    known.count += bool(days)
    requests = [
        dg.RunRequest(
            f"{day}/{known.series}/{known.count}",
            partition_key=str(day),
            tags={
                "dagster/priority": "1" if day > today else "0",  # tomorrow has a deadline
                DELIVERY_TAG: known.requested[str(day)].values,
            },
        )
        for day in days
    ]
    return dg.SensorResult(requests, None if days else waiting, remember(home, known, cursor))


def _record_ended_runs(home: Home, instance: dg.DagsterInstance, known: SensorState, names: DagsterNames) -> None:
    fail_dead_runs(instance, home)
    now = time.time()
    since = datetime.fromtimestamp(max(known.runs_read_until, now - RECENT.total_seconds()) - _OVERLAP_SECONDS, UTC)
    for found in our_run_records(instance, names, _CUT_SHORT, since):
        run, cancelled = found.dagster_run, not found.dagster_run.is_failure
        if (day := day_of(run)) and (cancelled or left_its_day_unsettled(instance, run)):
            values = run.tags.get(DELIVERY_TAG, "")
            record_end(home, EndedRun(day, actor_of(run), found.create_timestamp, "" if cancelled else LOST, values))
    known.runs_read_until = now


def raise_alerts(
    source: Source,
    instance: dg.DagsterInstance,
    cursor: str | None,
    now: datetime,
    names: DagsterNames = PLAIN,
    preview: bool = False,
) -> dg.SensorResult:
    known, key = recalled(source.home, "watch", cursor, Reported), dg.AssetKey(names.key("alerts"))
    if cursor and cursor.startswith("{"):  # the first release kept its memory in the cursor
        stated = json.loads(cursor)
        known = Reported(stated["raised"], unsent=[Alert(**alert) for alert in stated["unsent"]])
    before = set(known.alarms) if known.raised else None
    events = new_events(source.home, instance, known, now, names)
    known.unsent += events
    trouble = "" if preview else _tell(source.home, events, known)
    shown: list[dg.AssetObservation | dg.AssetCheckEvaluation] = [
        dg.AssetObservation(key, f"{event.severity.upper()}: {event.text}", fields_of(event)) for event in events
    ]
    alarms = [alarm.text for alarm, _ in known.alarms.values()]
    following = remembered(source.home, "watch", cursor, known)
    if set(known.alarms) != before and following != cursor:
        shown.append(dg.AssetCheckEvaluation(key, NO_ALARMS, not alarms, description="\n".join(alarms) or None))
    lines = [*([event.text for event in events] or alarms), *filter(None, [trouble])]
    return dg.SensorResult([], "\n".join(lines[-10:]) or "Nothing new to report.", following, asset_events=shown)


def _tell(home: Home, events: list[Alert], known: Reported) -> str:
    """In the log and to the webhook. Returns what went wrong with the webhook, or nothing."""
    for event in events:
        _log.log(_LEVELS[event.severity], "%s: %s", event.kind, " | ".join(event.text.splitlines()))
    trouble = post(home, os.environ.get(WEBHOOK_VARIABLE), known.unsent)
    if trouble and events:
        _log.warning(trouble)
    return trouble
