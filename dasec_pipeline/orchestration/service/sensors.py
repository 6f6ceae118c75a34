"""The two sensors: one starts days as they arrive, the other raises alerts."""

import json
import os
import time
from dataclasses import asdict
from datetime import datetime

import dagster as dg

from dasec_pipeline.market import clock
from dasec_pipeline.market.clock import delivery_day
from dasec_pipeline.orchestration.graph.deliveries import Source
from dasec_pipeline.orchestration.history.instance import fail_dead_runs
from dasec_pipeline.orchestration.service.alerts import (
    WEBHOOK_VARIABLE,
    Alert,
    current_alerts,
    explained,
    partition_of,
    send,
)
from dasec_pipeline.orchestration.service.arrivals import look
from dasec_pipeline.orchestration.service.sensor_state import recall, remember

JOB = "scheduled_exchanges"
ALERTS = dg.AssetSpec(
    "alerts",
    group_name="results",
    description="Missed deadlines (Art. 3(5)), failed runs, held days and doubtful results: one event for each.",
)
_RUNNING = dg.DefaultSensorStatus.RUNNING
_SENDING_SECONDS = 20


def build_sensors(source: Source) -> list[dg.SensorDefinition]:
    @dg.sensor(job_name=JOB, minimum_interval_seconds=5, default_status=_RUNNING)
    def arrivals(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        """Starts a day once its results are complete and at rest, and again when they are corrected."""
        known, today = recall(source.home, context.cursor), delivery_day(clock.now())
        for run in fail_dead_runs(context.instance, source.home):
            if "dagster/sensor_name" in run.tags:
                known.forget(partition_of(run))
        days, waiting = look(source, known, today)
        known.count += bool(days)
        requests = [
            dg.RunRequest(
                f"{day}/{known.series}/{known.count}",
                partition_key=str(day),
                tags={"dagster/priority": "1" if day > today else "0"},  # tomorrow has a deadline
            )
            for day in days
        ]
        return dg.SensorResult(requests, None if days else waiting, remember(source.home, known, context.cursor))

    @dg.sensor(minimum_interval_seconds=15, default_status=_RUNNING)
    def watch(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        """Reports tomorrow unpublished at 13:00 and at 15:30 market time, failed runs and degraded results."""
        return raise_alerts(source, context.instance, context.cursor, clock.now())

    return [arrivals, watch]


def raise_alerts(source: Source, instance: dg.DagsterInstance, cursor: str | None, now: datetime) -> dg.SensorResult:
    state = json.loads(cursor or '{"raised": [], "unsent": []}')
    current, raised = current_alerts(source.home, instance, now), set(state["raised"])
    new = [explained(instance, alert) for alert in current if alert.id not in raised]
    url = os.environ.get(WEBHOOK_VARIABLE)
    unsent = [*(Alert(**alert) for alert in state["unsent"]), *new] if url else []
    trouble, deadline = "", time.monotonic() + _SENDING_SECONDS
    while url and unsent and time.monotonic() < deadline and not (trouble := send(url, unsent[0])):
        unsent.pop(0)
    overdue = [alert for alert in current if alert.kind == "deadline"]
    lines = [alert.text for alert in new or overdue]
    if trouble:
        lines.append(f"The webhook has yet to take {len(unsent)} alerts: {trouble}.")
    return dg.SensorResult(
        skip_reason="\n".join(lines[-10:]) or "Nothing new to report.",
        asset_events=[dg.AssetMaterialization(ALERTS.key, alert.text, asdict(alert)) for alert in new],
        cursor=json.dumps({"raised": [alert.id for alert in current], "unsent": [asdict(alert) for alert in unsent]}),
    )
