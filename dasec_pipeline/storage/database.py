"""Short connections to the home's DuckDB file, which follows the published folders."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from dasec_pipeline.market.errors import OperationalError
from dasec_pipeline.market.tables import OUTPUT_TABLES, Table
from dasec_pipeline.storage.files import locked
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.schema import migrate
from dasec_pipeline.storage.versions import damaged, published_versions, read_manifest, version_path

WAIT_VARIABLE = "DASEC_DATABASE_WAIT_SECONDS"
# A checkpoint rewrites each table's last row group, and its list of them. This size keeps both short.
_ROW_GROUP_SIZE = 32768


@contextmanager
def writing(home: Home) -> Iterator[DuckDBPyConnection]:
    """The one writer's connection, migrated and caught up. Never hold it over a solve."""
    with locked(home, "database"):
        try:
            if not home.database.exists():
                _create(home)
            with _connect(home.database) as connection:
                migrate(connection)
                catch_up(connection, home)
                yield connection
        except (duckdb.OperationalError, duckdb.FatalException) as error:
            raise OperationalError(f"cannot use {home.database}: {error}") from error


def prepare(home: Home) -> None:
    """Creates the home's storage, or brings it up to date."""
    home.create()
    with writing(home):
        pass


def catch_up(connection: DuckDBPyConnection, home: Home) -> None:
    """Loads the days whose folders differ from the database, each in one transaction."""
    query = "SELECT delivery_day, list_sort(list(version)) FROM publications GROUP BY ALL"
    loaded = dict(connection.execute(query).fetchall())
    published = published_versions(home)
    for day in sorted(loaded.keys() | published.keys()):
        if loaded.get(day) != published.get(day):
            _load(connection, home, day, published.get(day, []), replacing=day in loaded)


def _load(connection: DuckDBPyConnection, home: Home, day: date, versions: list[int], replacing: bool) -> None:
    connection.begin()
    if replacing:  # even deleting nothing takes longer as the tables grow
        for name in ("publications", *(table.name for table in OUTPUT_TABLES)):
            connection.execute(f"DELETE FROM {name} WHERE delivery_day = ?", [day])
    for version in versions:
        manifest = read_manifest(home, day, version)
        values = [day, version, manifest["published_at"], manifest["degraded"], manifest["fingerprint"]]
        connection.execute("INSERT INTO publications VALUES (?, ?, ?, ?, ?)", values)
    if versions:
        for table in OUTPUT_TABLES:
            _insert(connection, table, version_path(home, day, versions[-1]) / "parquet" / f"{table.name}.parquet")
    connection.commit()


def _insert(connection: DuckDBPyConnection, table: Table, path: Path) -> None:
    import pyarrow.parquet

    try:
        connection.register("incoming", pyarrow.parquet.ParquetFile(path).read())
    except (FileNotFoundError, pyarrow.ArrowInvalid) as error:
        raise damaged(path, error) from error
    connection.execute(f"INSERT INTO {table.name} BY NAME SELECT * EXCLUDE (version) FROM incoming")


def _create(home: Home) -> None:
    """Under another name first: DuckDB cannot open a file whose creation was cut short."""
    partial = home.path / ".dasec.partial"
    for leftover in (partial, Path(f"{partial}.wal"), Path(f"{home.database}.wal")):
        leftover.unlink(missing_ok=True)
    with _connect(partial) as connection:
        migrate(connection)
        connection.execute("CHECKPOINT")
    partial.rename(home.database)


@contextmanager
def _connect(path: Path) -> Iterator[DuckDBPyConnection]:
    with duckdb.connect(config={"threads": 1, "autoinstall_known_extensions": False}) as connection:
        _attach(connection, path)
        connection.execute("USE home; SET TimeZone = 'UTC'")
        yield connection


def _attach(connection: DuckDBPyConnection, path: Path) -> None:
    wait = os.environ.get(WAIT_VARIABLE) or "30"
    if not wait.replace(".", "", 1).isdecimal():
        raise OperationalError(f"{WAIT_VARIABLE} must be a number of seconds, not {wait!r}")
    deadline = time.monotonic() + float(wait)
    literal = duckdb.ConstantExpression(str(path))  # ATTACH takes no parameters
    while True:
        try:
            connection.execute(f"ATTACH {literal} AS home (TYPE duckdb, ROW_GROUP_SIZE {_ROW_GROUP_SIZE})")
            return
        except duckdb.IOException as error:
            if "lock" not in str(error).replace(str(path), "").lower().split():
                raise
            if time.monotonic() >= deadline:
                raise OperationalError(
                    f"another program has held {path} for {wait} s. Close it and run again; to query while "
                    f"runs go on, read the Parquet files in each publication. DuckDB says: {error}"
                ) from error
            time.sleep(0.2)
