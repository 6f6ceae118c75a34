"""Stores each asset's tables in DuckDB before Dagster reports it, and loads a day for any asset downstream."""

from collections.abc import Callable
from datetime import date
from pathlib import Path

import dagster as dg
import pandas as pd

from dasec_pipeline.market.errors import OperationalError
from dasec_pipeline.market.tables import EXPOSURES, HUB_EXCHANGES, OUTPUT_TABLES, Table
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.publications import open_intact
from dasec_pipeline.storage.staging import Staged, stage, staged_step
from dasec_pipeline.storage.versions import newest_manifest, published_versions

IO_MANAGER = "dasec_io_manager"
_RESULTS = {table.name: table for table in OUTPUT_TABLES}


class DuckDBIOManager(dg.ConfigurableIOManager):
    """Keeps each day's tables in the home's dasec.duckdb. An asset downstream gets them as a DataFrame."""

    home: str

    def handle_output(self, context: dg.OutputContext, obj: Staged) -> None:
        if trouble := stage(Home(Path(self.home)), obj):
            context.add_output_metadata({"put_aside": trouble})

    def load_input(self, context: dg.InputContext) -> pd.DataFrame:
        """Several days come as one frame with a `delivery_day` column. Unpublished ones of them are left out."""
        home, name = Home(Path(self.home)), context.asset_key.path[-1]
        if name not in _RESULTS:
            raise dg.Failure(f"{name} is no result table, so it cannot be an input; name it in `deps` instead")
        table, days = _RESULTS[name], [date.fromisoformat(key) for key in context.asset_partition_keys]
        if len(days) == 1:
            return load_day(home, days[0], table, context.log.warning)
        published = sorted(published_versions(home).keys() & set(days))
        if len(published) < len(days):
            context.log.warning(f"{len(days) - len(published)} of {len(days)} days are not published, and left out")
        frames = [open_intact(home, day).table(table).assign(delivery_day=day) for day in published]
        joined = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
        return joined.reindex(columns=[*table.column_names, "delivery_day"])


def load_day(home: Home, day: date, table: Table, warn: Callable[[str], None]) -> pd.DataFrame:
    """The version in force, unless the step has since been calculated from other inputs."""
    manifest = newest_manifest(home, day)
    try:
        staged = staged_step(home, day, HUB_EXCHANGES if table is EXPOSURES else table)
    except OperationalError as error:
        if manifest is None:
            raise dg.Failure(f"{table.name} of {day} cannot be loaded: {error}") from error
        warn(f"{table.name} of {day} is loaded as published in v{manifest['version']}, since {error}")
        staged = None
    if manifest is not None:
        is_later = staged and staged.after_version >= manifest["version"]
        if not (staged and is_later and staged.fingerprint != manifest["fingerprint"]):
            return open_intact(home, day).table(table)
    if staged is None:
        raise dg.Failure(f"{table.name} has not been calculated for {day}")
    return staged.frames[table.name][table.column_names]
