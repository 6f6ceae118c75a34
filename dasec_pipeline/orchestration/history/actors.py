"""Who or what started a run, as its tags tell."""

import dagster as dg

from dasec_pipeline.orchestration.names import BACKFILL_TAG, DELIVERY_TAG, REASON_TAG, USER_TAG
from dasec_pipeline.storage.record.events import IN_THE_UI, SENSOR, Actor


def actor_of(run: dg.DagsterRun) -> Actor:
    tags, reason = run.tags, run.tags.get(REASON_TAG, "")
    # A re-execution inherits the tags, but is a person's doing unless Dagster retried the run by itself.
    if run.parent_run_id and "dagster/retry_number" not in tags:
        return Actor("job", IN_THE_UI, reason, run.run_id)
    if DELIVERY_TAG in tags:
        return Actor("sensor", SENSOR.by, reason, run.run_id)
    if sensor := tags.get("dagster/sensor_name"):
        return Actor("sensor", f"{sensor} sensor", reason, run.run_id)
    if schedule := tags.get("dagster/schedule_name"):
        return Actor("schedule", f"{schedule} schedule", reason, run.run_id)
    if BACKFILL_TAG in tags or "dagster/backfill" in tags:
        return Actor("backfill", tags.get(USER_TAG, IN_THE_UI), reason, run.run_id)
    return Actor("command" if USER_TAG in tags else "job", tags.get(USER_TAG, IN_THE_UI), reason, run.run_id)
