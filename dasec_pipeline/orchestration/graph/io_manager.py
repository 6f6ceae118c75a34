"""Stores each asset's tables in DuckDB before Dagster reports it, and loads a day for any asset downstream."""

import re
from collections.abc import Callable
from datetime import date
from pathlib import Path

import dagster as dg
import pandas as pd

from dasec_pipeline.market.errors import OperationalError, Refusal
from dasec_pipeline.market.tables import EXPOSURES, HUB_EXCHANGES, OUTPUT_TABLES, Table
from dasec_pipeline.orchestration.graph.unpublished import awaits_publication, store_step
from dasec_pipeline.orchestration.names import FIRST_DAY
from dasec_pipeline.storage.database.staging import Staged, staged_step
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.ledger import last_number, lost_version
from dasec_pipeline.storage.published.publications import open_intact

IO_MANAGER = "dasec_io_manager"
_RESULTS = {table.name: table for table in OUTPUT_TABLES}
_PUBLISHED_ASSETS = ("publication", "notification", "database")
_ALLOW_MISSING = "allow_missing_partitions"  # as Dagster's own IO managers call it


class MissingDay(dg.Failure):
    pass


class DuckDBIOManager(dg.ConfigurableIOManager):
    """Keeps each day's tables in the home's dasec.duckdb. An asset downstream gets them as a DataFrame."""

    home: str

    def handle_output(self, context: dg.OutputContext, obj: Staged) -> None:
        if trouble := store_step(Home(Path(self.home)), obj):
            context.add_output_metadata({"put_aside": trouble})

    def load_input(self, context: dg.InputContext) -> pd.DataFrame:
        """Several days come as one frame with a `delivery_day` column."""
        home, name = Home(Path(self.home)), context.asset_key.path[-1]
        if name not in _RESULTS:
            raise dg.Failure(f"{name} is no result table, so it cannot be an input; name it in `deps` instead")
        table, days = _RESULTS[name], [date.fromisoformat(key) for key in context.asset_partition_keys]
        published_only = _follows_publication(context)
        if len(days) == 1:
            return load_day(home, days[0], table, context.log.warning, published_only)
        is_all_history = FIRST_DAY in days  # which has gaps in any home, and too many to look each up in the database
        frames, missing = [], []
        for day in days:
            try:
                only = published_only or (is_all_history and not last_number(home, day))
                frames.append(load_day(home, day, table, context.log.warning, only).assign(delivery_day=day))
            except MissingDay:
                missing.append(day)
        if missing:
            gaps = f"{name} is missing for {len(missing)} of {len(days)} days, from {missing[0]} to {missing[-1]}"
            if not (is_all_history or (context.definition_metadata or {}).get(_ALLOW_MISSING)):
                raise dg.Failure(f"{gaps}; run them, or give the input the metadata {{'{_ALLOW_MISSING}': True}}")
            context.log.warning(f"{gaps}; those are left out")
        joined = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
        return joined.reindex(columns=[*table.column_names, "delivery_day"])


def load_day(
    home: Home, day: date, table: Table, warn: Callable[[str], None], published_only: bool = False
) -> pd.DataFrame:
    """The version in force, unless the step has a newer result that may yet be published."""
    step, version = HUB_EXCHANGES if table is EXPOSURES else table, last_number(home, day)
    try:
        if version and (published_only or not awaits_publication(home, day, step.name)):
            return _published(home, day, table, warn)
        if published_only:
            raise MissingDay(f"{day} is not published")
        staged = staged_step(home, day, step)
    except (OperationalError, Refusal) as error:  # an older result is no substitute
        raise dg.Failure(f"{table.name} of {day} cannot be loaded: {error}") from error
    if staged is None and version:
        raise dg.Failure(f"{table.name} of {day} was calculated after v{version}, but is no longer stored; run the day")
    if staged is None:
        raise MissingDay(f"{table.name} has not been calculated for {day}")
    warn(f"{table.name} of {day} is loaded as calculated, and is not published" + f"; v{version} is" * bool(version))
    return staged.frames[table.name][table.column_names]


def _published(home: Home, day: date, table: Table, warn: Callable[[str], None]) -> pd.DataFrame:
    if lost := lost_version(home, day):
        raise OperationalError(f"v{lost} was published and is gone; restore it, or run the day")
    publication = open_intact(home, day)
    for caution in publication.manifest["cautions"]:
        warn(f"v{publication.version} of {day} has a caution: {caution}")
    return publication.table(table)


def _follows_publication(context: dg.InputContext) -> bool:
    """Whether the asset that loads also names, in its `deps`, one that stands for the published version."""
    try:
        inputs = context.op_def.ins
    except dg.DagsterInvariantViolationError:  # no asset is loading, as in `load_asset_value`
        return False
    prefix = context.asset_key.path[:-1]
    return any(re.sub(r"[-.]", "_", "_".join([*prefix, asset])) in inputs for asset in _PUBLISHED_ASSETS)
