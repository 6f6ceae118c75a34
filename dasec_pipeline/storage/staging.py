"""Each step's latest result for a day, in the database's `staging` schema. Nothing here is published."""

import json
from dataclasses import asdict
from datetime import date

import pandas as pd
import pyarrow
from duckdb import DuckDBPyConnection

from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import InputRows
from dasec_pipeline.market.schedules import Schedule
from dasec_pipeline.market.tables import EXPOSURES, INPUT_TABLES, RESIDUALS, Table
from dasec_pipeline.storage.database import writing
from dasec_pipeline.storage.home import Home


def stage_rows(home: Home, day: date, rows: InputRows) -> None:
    with writing(home) as connection:
        connection.begin()
        for table in INPUT_TABLES:
            connection.execute(f"DELETE FROM staging.{table.name} WHERE delivery_day = ?", [day])
            _insert(connection, table, getattr(rows, table.name).assign(delivery_day=day))
        connection.commit()


def stage_schedule(
    home: Home, day: date, fingerprint: str, step: Table, schedule: Schedule, exposures: pd.DataFrame | None = None
) -> None:
    frames = {step: schedule.exchanges, RESIDUALS: schedule.residuals}
    if exposures is not None:
        frames[EXPOSURES] = exposures
    warnings = [asdict(warning) for warning in schedule.warnings]
    details = json.dumps({"seconds": schedule.seconds, "degraded": schedule.degraded, "warnings": warnings})
    with writing(home) as connection:
        connection.begin()
        for name in ("steps", *(table.name for table in frames)):
            connection.execute(f"DELETE FROM staging.{name} WHERE delivery_day = ? AND step = ?", [day, step.name])
        connection.execute("INSERT INTO staging.steps VALUES (?, ?, ?, ?)", [day, step.name, fingerprint, details])
        for table, frame in frames.items():
            _insert(connection, table, frame.assign(delivery_day=day, step=step.name))
        connection.commit()


def staged_schedule(home: Home, day: date, fingerprint: str, step: Table) -> Schedule | None:
    """None unless the step was last calculated from the inputs with that fingerprint."""
    with writing(home) as connection:
        query = "SELECT details FROM staging.steps WHERE delivery_day = ? AND step = ? AND fingerprint = ?"
        found = connection.execute(query, [day, step.name, fingerprint]).fetchone()
        if found is None:
            return None
        exchanges, residuals = (_select(connection, table, day, step) for table in (step, RESIDUALS))
    details = json.loads(found[0])
    warnings = tuple(Fault(**warning) for warning in details["warnings"])
    return Schedule(exchanges, residuals, details["seconds"], warnings, details["degraded"])


def _insert(connection: DuckDBPyConnection, table: Table, frame: pd.DataFrame) -> None:
    if len(frame):
        connection.register("incoming", pyarrow.Table.from_pandas(frame, preserve_index=False))
        connection.execute(f"INSERT INTO staging.{table.name} BY NAME SELECT * FROM incoming")


def _select(connection: DuckDBPyConnection, table: Table, day: date, step: Table) -> pd.DataFrame:
    query = f"SELECT {', '.join(table.column_names)} FROM staging.{table.name} WHERE delivery_day = ? AND step = ?"
    frame = connection.execute(query, [day, step.name]).df()
    frame = frame.astype({column.name: "str" for column in table.columns if column.kind == "text"})
    return frame.assign(mtu_start=frame["mtu_start"].dt.tz_convert("UTC")).sort_values(
        table.key_names, ignore_index=True
    )
