"""The home's Dagster instance: a stock one, with the storage that its dagster.yaml names."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

import dagster as dg
import sqlalchemy.exc

from dasec_pipeline.market.errors import OperationalError
from dasec_pipeline.orchestration.history.files import SETTINGS_FILE, names_its_storage
from dasec_pipeline.storage.files import locked, sha256, signature, write_whole
from dasec_pipeline.storage.home import Home

_DEFAULT_SETTINGS = Path(__file__).parents[1] / SETTINGS_FILE
_EARLIER_DEFAULTS = {"ff0595cec9402679b51cb93c90153db00a69f2aa3effdea3c26f7f0164c71ca4"}  # their SHA-256


def open_instance(home: Home) -> dg.DagsterInstance:
    """Lays it out if there is none."""
    lay_out(home)
    return instance_in(home.dagster)


def instance_in(folder: Path) -> dg.DagsterInstance:
    try:
        return dg.DagsterInstance.from_config(str(folder))
    except Exception as error:  # the YAML parser, Dagster and each database driver have several kinds
        cause = " ".join(str(error).split())[:200]
        advice = "mend it or the storage that it names, or delete it to get the default settings"
        raise UnusableInstance(f"{folder / SETTINGS_FILE} cannot be used ({cause}); {advice}") from error


class UnusableInstance(OperationalError):
    """Its settings are wrong, or its storage is damaged or out of reach."""


@contextmanager
def reading(folder: Path) -> Iterator[dg.DagsterInstance]:
    try:
        with instance_in(folder) as instance:
            yield instance
    except (sqlalchemy.exc.SQLAlchemyError, dg.DagsterError) as error:
        cause = " ".join(str(getattr(error, "orig", error)).split())[:200]
        raise UnusableInstance(f"the history of the Dagster instance in {folder} cannot be read ({cause})") from error


@contextmanager
def reused_instance(home: Home) -> Iterator[dg.DagsterInstance]:
    """For one run after another: opening an instance costs a twentieth of a day."""
    lay_out(home)
    history = home.dagster / "history"
    yield _opened(home, (signature(home.dagster / SETTINGS_FILE), history.exists() and history.stat().st_ino))


@lru_cache(maxsize=1)
def _opened(home: Home, _files: object) -> dg.DagsterInstance:
    return instance_in(home.dagster)


def lay_out(home: Home) -> None:
    """Settings that an earlier release wrote, and that nobody has changed, are brought up to date."""
    settings = home.dagster / SETTINGS_FILE
    with locked(home, "dagster"):
        if not settings.exists() or sha256(settings.read_bytes()) in _EARLIER_DEFAULTS:
            write_whole(settings, _DEFAULT_SETTINGS.read_bytes())
        if not (home.dagster / "history").exists() and not names_its_storage(home.dagster):
            _create_storage(home)


def _create_storage(home: Home) -> None:
    """Elsewhere first: Dagster cannot finish SQLite files whose creation was cut short."""
    partial = home.dagster / ".partial"
    shutil.rmtree(partial, ignore_errors=True)
    write_whole(partial / SETTINGS_FILE, _DEFAULT_SETTINGS.read_bytes())
    with dg.DagsterInstance.from_config(str(partial)) as instance:
        instance.get_runs_count()
        instance.all_asset_keys()
        instance.all_instigator_state()
    for name in ("schedules", "history"):
        if not (home.dagster / name).exists():
            (partial / name).rename(home.dagster / name)
    shutil.rmtree(partial)
