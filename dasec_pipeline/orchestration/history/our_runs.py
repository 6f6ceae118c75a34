"""Our own runs among those of an instance that other teams may share."""

from collections.abc import Sequence
from datetime import date, datetime

import dagster as dg

from dasec_pipeline.orchestration.history.files import is_lost
from dasec_pipeline.orchestration.names import DAILY_ASSETS, JOB, Names
from dasec_pipeline.storage.home import Home

_Status = dg.DagsterRunStatus
_ON_THEIR_WAY = (_Status.QUEUED, _Status.STARTING, _Status.STARTED)


def our_runs(
    instance: dg.DagsterInstance, names: Names, statuses: Sequence[_Status], since: datetime | None = None
) -> list[dg.DagsterRun]:
    return [record.dagster_run for record in our_run_records(instance, names, statuses, since)]


def our_run_records(
    instance: dg.DagsterInstance, names: Names, statuses: Sequence[_Status], since: datetime | None = None
) -> list[dg.RunRecord]:
    """Oldest first: those of our job, and those that were started for any of our assets."""
    job, assets = names.of(JOB), _our_assets(names)
    records = instance.get_run_records(dg.RunsFilter(statuses=statuses, updated_after=since), ascending=True)
    return [
        record
        for record in records
        if record.dagster_run.job_name == job or assets & set(record.dagster_run.asset_selection or ())
    ]


def is_shared(run: dg.DagsterRun, names: Names) -> bool:
    """Whether it has somebody else's assets too."""
    return bool(set(run.asset_selection or ()) - _our_assets(names))


def partition_of(run: dg.DagsterRun) -> str:
    return run.tags.get("dagster/partition") or run.tags.get("dagster/asset_partition_range_start", "")


def day_of(run: dg.DagsterRun) -> date | None:
    try:
        return date.fromisoformat(partition_of(run))
    except ValueError:
        return None


def days_in_hand(instance: dg.DagsterInstance, home: Home, names: Names) -> dict[date, str]:
    """Each is `queued` or `running`."""
    runs = [run for run in our_runs(instance, names, _ON_THEIR_WAY) if not is_lost(home, run.run_id)]
    queued = {day: "queued" for run in runs if (day := day_of(run))}
    return queued | {day: "running" for run in runs if run.status == _Status.STARTED and (day := day_of(run))}


def _our_assets(names: Names) -> set[dg.AssetKey]:
    return {dg.AssetKey(names.key(asset)) for asset in DAILY_ASSETS}
