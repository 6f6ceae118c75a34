"""Our own runs among those of an instance that other teams may share."""

from collections.abc import Sequence
from datetime import date, datetime

import dagster as dg

from dasec_pipeline.orchestration.history.files import is_lost
from dasec_pipeline.orchestration.names import DAILY_ASSETS, JOB, DagsterNames
from dasec_pipeline.storage.home import Home

_Status = dg.DagsterRunStatus
_ON_THEIR_WAY = (_Status.QUEUED, _Status.STARTING, _Status.STARTED)


def our_runs(
    instance: dg.DagsterInstance, names: DagsterNames, statuses: Sequence[_Status], since: datetime | None = None
) -> list[dg.DagsterRun]:
    return [record.dagster_run for record in our_run_records(instance, names, statuses, since)]


def our_run_records(
    instance: dg.DagsterInstance, names: DagsterNames, statuses: Sequence[_Status], since: datetime | None = None
) -> list[dg.RunRecord]:
    """Oldest first: those of our job, and those that have any of our assets."""
    records = instance.get_run_records(dg.RunsFilter(statuses=statuses, updated_after=since), ascending=True)
    return [record for record in records if _is_ours(record.dagster_run, names)]


def is_shared(run: dg.DagsterRun, names: DagsterNames) -> bool:
    """Whether it may have somebody else's assets too."""
    return _guest_tag(names) in run.tags or bool(set(run.asset_selection or ()) - _our_assets(names))


def claim(instance: dg.DagsterInstance, run: dg.DagsterRun, names: DagsterNames) -> None:
    """For a run that one of our steps is in. That of a host's own job does not say which assets it has."""
    if not _is_ours(run, names):
        instance.add_run_tags(run.run_id, {_guest_tag(names): "true"})


def is_to_publish(instance: dg.DagsterInstance, run: dg.DagsterRun, names: DagsterNames) -> bool:
    """A selection of assets, a host's job or a re-execution of some steps may stop short of the publication."""
    planned = instance.all_logs(run.run_id, of_type=dg.DagsterEventType.ASSET_MATERIALIZATION_PLANNED)
    assets = {entry.dagster_event.asset_key for entry in planned if entry.dagster_event} or run.asset_selection
    return not assets or dg.AssetKey(names.key("publication")) in assets


def partition_of(run: dg.DagsterRun) -> str:
    return run.tags.get("dagster/partition") or run.tags.get("dagster/asset_partition_range_start", "")


def day_of(run: dg.DagsterRun) -> date | None:
    try:
        return date.fromisoformat(partition_of(run))
    except ValueError:
        return None


def days_in_hand(instance: dg.DagsterInstance, home: Home, names: DagsterNames) -> dict[date, str]:
    """Each is `queued` or `running`."""
    runs = [run for run in our_runs(instance, names, _ON_THEIR_WAY) if not is_lost(home, run.run_id)]
    queued = {day: "queued" for run in runs if (day := day_of(run))}
    return queued | {day: "running" for run in runs if run.status == _Status.STARTED and (day := day_of(run))}


def _our_assets(names: DagsterNames) -> set[dg.AssetKey]:
    return {dg.AssetKey(names.key(asset)) for asset in DAILY_ASSETS}


def _is_ours(run: dg.DagsterRun, names: DagsterNames) -> bool:
    has_our_assets = bool(_our_assets(names) & set(run.asset_selection or ()))
    return run.job_name == names.of(JOB) or has_our_assets or _guest_tag(names) in run.tags


def _guest_tag(names: DagsterNames) -> str:
    return f"dasec/{names.of('in_hosts_job')}"
