"""The home's Dagster instance, and the runs in it whose process has died."""

import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from datetime import date
from functools import lru_cache
from pathlib import Path

import dagster as dg
from dagster._core.instance.config import dagster_instance_config
from dagster._core.instance.ref import InstanceRef

from dasec_pipeline.market.errors import OperationalError
from dasec_pipeline.orchestration.history.event_log import KeptOpenEventLog
from dasec_pipeline.orchestration.history.files import life_file
from dasec_pipeline.orchestration.processes import holding, is_held
from dasec_pipeline.storage.day_states import Note, leave_note
from dasec_pipeline.storage.files import locked, signature, write_whole
from dasec_pipeline.storage.home import Home

_SETTINGS = Path(__file__).parents[1] / "dagster.yaml"
_SILENT_SECONDS = 120


def open_instance(
    home: Home, event_log: type = KeptOpenEventLog, overrides: Mapping[str, object] | None = None
) -> dg.DagsterInstance:
    """`overrides` come before the home's dagster.yaml, but a storage that it names comes before `event_log`."""
    settings = dict(overrides or {})
    if not settings_of(home).keys() & {"storage", "event_log_storage"}:
        settings["event_log_storage"] = configured(event_log, base_dir=str(home.dagster / "history" / "runs"))
    return dg.DagsterInstance.from_ref(InstanceRef.from_dir(str(home.dagster), overrides=settings))


@contextmanager
def reused_instance(home: Home) -> Iterator[dg.DagsterInstance]:
    """For one run after another: opening an instance costs a twentieth of a day. No file stays open in between."""
    settings_of(home)
    files = signature(home.dagster / _SETTINGS.name), (home.dagster / "history").stat().st_ino
    instance = _opened(home, files)
    try:
        yield instance
    finally:
        instance.event_log_storage.dispose()


@lru_cache(maxsize=1)
def _opened(home: Home, _files: object) -> dg.DagsterInstance:
    return open_instance(home)


def settings_of(home: Home) -> Mapping[str, object]:
    """Those of the home's dagster.yaml. Lays out the instance if there is none."""
    with locked(home, "dagster"):
        if not (home.dagster / _SETTINGS.name).exists():
            write_whole(home.dagster / _SETTINGS.name, _SETTINGS.read_bytes())
        if not (home.dagster / "history").exists():
            _create_storage(home)
    try:
        return dagster_instance_config(str(home.dagster))[0]
    except Exception as error:  # the YAML parser and Dagster each have several kinds
        cause = " ".join(str(error).split())[:200]
        advice = "mend it, or delete it to get the default settings"
        raise OperationalError(f"{home.dagster / _SETTINGS.name} cannot be used ({cause}); {advice}") from error


def configured(kind: type, **config: str) -> dict[str, object]:
    """A class, as dagster.yaml names one."""
    return {"module": kind.__module__, "class": kind.__name__, "config": config}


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


def sign_of_life(home: Home, run_id: str) -> AbstractContextManager[None]:
    return holding(life_file(home, run_id))


def fail_dead_runs(instance: dg.DagsterInstance, home: Home) -> list[dg.DagsterRun]:
    """Dagster would count a killed run as running for ever, and keep its place in the queue."""
    dead, reason = [], "The run's process ended before the run did."
    for run in instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED])):
        if _is_dead(instance, home, run.run_id):
            if day := run.tags.get("dagster/partition"):
                leave_note(home, date.fromisoformat(day), Note("failed", reason))
            instance.report_run_failed(run, reason)
            life_file(home, run.run_id).unlink(missing_ok=True)
            dead.append(run)
    return dead


def _is_dead(instance: dg.DagsterInstance, home: Home, run_id: str) -> bool:
    path = life_file(home, run_id)
    if path.exists():
        return not is_held(path) and path.exists()  # a run that ends well removes the file first
    last = instance.get_records_for_run(run_id, limit=1, ascending=False).records
    return all(time.time() - record.timestamp > _SILENT_SECONDS for record in last)
