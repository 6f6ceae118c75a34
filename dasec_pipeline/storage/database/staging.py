"""Each step's latest result for a day, in the database's `staging` schema. Nothing here is published.

While the database cannot take a step's tables, they wait in a file in state/, from which any process can load them.
"""

import io
import json
import zipfile
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow
from duckdb import DuckDBPyConnection

from dasec_pipeline.market.errors import Fault, OperationalError
from dasec_pipeline.market.inputs import InputRows
from dasec_pipeline.market.schedules import Schedule
from dasec_pipeline.market.tables import EXPOSURES, HUB_EXCHANGES, INPUT_TABLES, OUTPUT_TABLES, RESIDUALS, Table
from dasec_pipeline.storage.database.connections import to_read, to_write
from dasec_pipeline.storage.database.lag import aside_file, tables_aside
from dasec_pipeline.storage.files import locked, write_whole
from dasec_pipeline.storage.home import Home

_INPUTS = "inputs"  # the step that reads them
_TABLES = {table.name: table for table in (*INPUT_TABLES, *OUTPUT_TABLES)}


@dataclass(frozen=True)
class Staged:
    """One step's tables for one day."""

    day: date
    step: str
    frames: dict[str, pd.DataFrame]
    fingerprint: str = ""  # of the inputs that it was calculated from
    details: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of_rows(cls, day: date, rows: InputRows) -> "Staged":
        return cls(day, _INPUTS, {table.name: getattr(rows, table.name) for table in INPUT_TABLES})

    @classmethod
    def of_schedule(
        cls, day: date, fingerprint: str, step: Table, schedule: Schedule, exposures: pd.DataFrame | None = None
    ) -> "Staged":
        frames = {step.name: schedule.exchanges, RESIDUALS.name: schedule.residuals}
        if exposures is not None:
            frames[EXPOSURES.name] = exposures
        warnings = [asdict(warning) for warning in schedule.warnings]
        details = {"seconds": schedule.seconds, "degraded": schedule.degraded, "warnings": warnings}
        return cls(day, step.name, frames, fingerprint, details)

    def schedule(self) -> Schedule:
        warnings = tuple(Fault(**warning) for warning in self.details["warnings"])
        exchanges, residuals = self.frames[self.step], self.frames[RESIDUALS.name]
        return Schedule(exchanges, residuals, self.details["seconds"], warnings, self.details["degraded"])


def stage(home: Home, staged: Staged) -> str:
    """Waits for no other program. Returns why the tables had to be put aside, or nothing."""
    details = json.dumps(staged.details)
    aside = aside_file(home, staged.day, staged.step)
    with locked(home, "database"):
        try:
            with to_write(home, patient=False) as connection:
                _write(connection, staged, details)
        except OperationalError as error:
            write_whole(aside, _packed(staged, details))
            return str(error)
        aside.unlink(missing_ok=True)
    return ""


def staged_step(home: Home, day: date, step: Table) -> Staged | None:
    """Raises `OperationalError` if only the database could tell, and it cannot be read."""
    with locked(home, "database"):
        if (aside := aside_file(home, day, step.name)).exists():
            return _unpacked(aside)
        if not home.database.exists():
            return None
        with to_read(home) as connection:
            query = "SELECT fingerprint, details FROM staging.steps WHERE delivery_day = ? AND step = ?"
            if not (found := connection.execute(query, [day, step.name]).fetchone()):
                return None
            tables = (step, RESIDUALS, *[EXPOSURES] * (step is HUB_EXCHANGES))
            frames = {table.name: _select(connection, table, day, step) for table in tables}
    return Staged(day, step.name, frames, found[0], json.loads(found[1]))


def take_in_aside(connection: DuckDBPyConnection, home: Home) -> None:
    for path in tables_aside(home):
        if staged := _unpacked(path):
            _write(connection, staged, json.dumps(staged.details))
        path.unlink()


def _write(connection: DuckDBPyConnection, staged: Staged, details: str) -> None:
    own = {"delivery_day": staged.day} | ({} if staged.step == _INPUTS else {"step": staged.step})
    where = " AND ".join(f"{column} = ?" for column in own)
    connection.begin()
    if staged.step != _INPUTS:
        connection.execute(f"DELETE FROM staging.steps WHERE {where}", list(own.values()))
        connection.execute(
            "INSERT INTO staging.steps VALUES (?, ?, ?, ?)", [*own.values(), staged.fingerprint, details]
        )
    for name, frame in staged.frames.items():
        table = f"staging.{_TABLES[name].name}"
        connection.execute(f"DELETE FROM {table} WHERE {where}", list(own.values()))
        if len(frame):
            connection.register("incoming", pyarrow.Table.from_pandas(frame.assign(**own), preserve_index=False))
            connection.execute(f"INSERT INTO {table} BY NAME SELECT * FROM incoming")
    connection.commit()


def _select(connection: DuckDBPyConnection, table: Table, day: date, step: Table) -> pd.DataFrame:
    query = f"SELECT {', '.join(table.column_names)} FROM staging.{table.name} WHERE delivery_day = ? AND step = ?"
    frame = connection.execute(query, [day, step.name]).df()
    frame = frame.astype({column.name: "str" for column in table.columns if column.kind == "text"})
    instants = {c.name: frame[c.name].dt.tz_convert("UTC") for c in table.columns if c.kind == "instant"}
    return frame.assign(**instants).sort_values(table.key_names, ignore_index=True)


def _packed(staged: Staged, details: str) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("step.json", json.dumps([str(staged.day), staged.step, staged.fingerprint, details]))
        for name, frame in staged.frames.items():
            archive.writestr(name, frame.to_parquet(index=False))
    return content.getvalue()


def _unpacked(path: Path) -> Staged | None:
    """None if it is damaged: a run can calculate the step again."""
    with suppress(zipfile.BadZipFile, KeyError, ValueError), zipfile.ZipFile(path) as archive:
        day, step, fingerprint, details = json.loads(archive.read("step.json"))
        names = (name for name in archive.namelist() if name in _TABLES)
        frames = {name: pd.read_parquet(io.BytesIO(archive.read(name))) for name in names}
        return Staged(date.fromisoformat(day), step, frames, fingerprint, json.loads(details))
    return None
