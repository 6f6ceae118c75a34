"""The home's Dagster instance, and the runs in it whose process has died."""

import fcntl
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg
from dagster._core.instance.config import dagster_instance_config
from dagster._core.instance.ref import InstanceRef

from dasec_pipeline.orchestration.history.event_log import KeptOpenEventLog
from dasec_pipeline.storage.files import locked, write_whole
from dasec_pipeline.storage.home import Home

_SETTINGS = Path(__file__).parents[1] / "dagster.yaml"
_SILENT_SECONDS = 120


def open_instance(home: Home) -> dg.DagsterInstance:
    with locked(home, "dagster"):
        if not (home.dagster / _SETTINGS.name).exists():
            write_whole(home.dagster / _SETTINGS.name, _SETTINGS.read_bytes())
        if not (home.dagster / "history").exists():
            _create_storage(home)
    settings, _ = dagster_instance_config(str(home.dagster))
    if settings.keys() & {"storage", "event_log_storage"}:
        return dg.DagsterInstance.from_config(str(home.dagster))
    event_log = {
        "module": KeptOpenEventLog.__module__,
        "class": KeptOpenEventLog.__name__,
        "config": {"base_dir": str(home.dagster / "history" / "runs")},
    }
    return dg.DagsterInstance.from_ref(
        InstanceRef.from_dir(str(home.dagster), overrides={"event_log_storage": event_log})
    )


def _create_storage(home: Home) -> None:
    """Elsewhere first: Dagster cannot finish SQLite files whose creation was cut short."""
    partial = home.dagster / ".partial"
    shutil.rmtree(partial, ignore_errors=True)
    write_whole(partial / _SETTINGS.name, _SETTINGS.read_bytes())
    with dg.DagsterInstance.from_config(str(partial)) as instance:
        instance.get_runs_count()
        instance.all_asset_keys()
        instance.all_instigator_state()
    for name in ("schedules", "history"):
        if not (home.dagster / name).exists():
            (partial / name).rename(home.dagster / name)
    shutil.rmtree(partial)


@contextmanager
def sign_of_life(home: Home, run_id: str) -> Iterator[None]:
    """A lock that the system releases however the process ends."""
    path = _life_file(home, run_id)
    path.parent.mkdir(exist_ok=True)
    unseen = path.with_suffix(".new")
    with unseen.open("w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        unseen.rename(path)
        try:
            yield
        finally:
            path.unlink(missing_ok=True)


def fail_dead_runs(instance: dg.DagsterInstance, home: Home) -> list[dg.DagsterRun]:
    """Dagster would count a killed run as running for ever, and keep its place in the queue."""
    dead = []
    for run in instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED])):
        if _is_dead(instance, home, run.run_id):
            instance.report_run_failed(run, "The run's process ended before the run did.")
            _life_file(home, run.run_id).unlink(missing_ok=True)
            dead.append(run)
    return dead


def _is_dead(instance: dg.DagsterInstance, home: Home, run_id: str) -> bool:
    try:
        with _life_file(home, run_id).open() as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            return os.fstat(file.fileno()).st_nlink > 0  # a run that ends well removes the file first
    except BlockingIOError:
        return False
    except FileNotFoundError:
        last = instance.get_records_for_run(run_id, limit=1, ascending=False).records
        return all(time.time() - record.timestamp > _SILENT_SECONDS for record in last)


def _life_file(home: Home, run_id: str) -> Path:
    return home.state / "runs" / f"{run_id}.lock"
