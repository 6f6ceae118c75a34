"""Telling a Dagster instance of a version that none of its runs calculated, so that assets downstream follow."""

from contextlib import suppress
from datetime import date
from pathlib import Path

import dagster as dg

from dasec_pipeline.market.tables import AREA_EXCHANGES, EXPOSURES, HUB_EXCHANGES, ZONE_EXCHANGES
from dasec_pipeline.orchestration.names import DagsterNames
from dasec_pipeline.storage.database.lag import mark_unannounced
from dasec_pipeline.storage.files import write_whole
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.versions import days_in, versions_of

_DAYS_A_TICK = 20


def version_events(day: date, version: int, names: DagsterNames) -> list[dg.AssetMaterialization]:
    """The result tables change with the version in force, even if no step ran."""
    tables = (table.name for table in (ZONE_EXCHANGES, AREA_EXCHANGES, HUB_EXCHANGES, EXPOSURES))
    return [
        dg.AssetMaterialization(
            names.key(asset), partition=str(day), metadata={"version": version, "new_version": True}
        )
        for asset in (*tables, "publication")
    ]


def note_version(home: Home, day: date, instance: dg.DagsterInstance) -> None:
    """Commands keep their history in the home's own instance, and the sensors may run in another."""
    if _is_the_homes(instance, home):
        with suppress(OSError):  # a full disk has its own alarm
            write_whole(_marks(home) / str(day), b"")


def versions_from_elsewhere(
    home: Home, instance: dg.DagsterInstance, names: DagsterNames
) -> list[dg.AssetMaterialization]:
    """For the instance that ticks the sensors. Each is given once, newest days first."""
    days, events = sorted(days_in(_marks(home)), reverse=True), []
    is_news = not _is_the_homes(instance, home)
    for day in days[:_DAYS_A_TICK] if is_news else days:
        (_marks(home) / str(day)).unlink(missing_ok=True)
        if is_news and (versions := versions_of(home, day)):
            mark_unannounced(home, day)
            events += version_events(day, versions[-1], names)
    return events


def _is_the_homes(instance: dg.DagsterInstance, home: Home) -> bool:
    return Path(instance.root_directory).resolve() == home.dagster.resolve()


def _marks(home: Home) -> Path:
    return home.state / "by_command"
