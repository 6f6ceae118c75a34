"""The home's DuckDB file follows the published folders, and never holds them up."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from datetime import date

import duckdb
from duckdb import DuckDBPyConnection

from dasec_pipeline.market.errors import OperationalError, Refusal
from dasec_pipeline.storage.database.connections import NEW_FILE, OLDEST_READER, scratch_file, to_write
from dasec_pipeline.storage.database.connections import WAIT_VARIABLE as WAIT_VARIABLE
from dasec_pipeline.storage.database.connections import DamagedDatabase as DamagedDatabase
from dasec_pipeline.storage.database.lag import note_lag, published_state, tables_aside
from dasec_pipeline.storage.files import locked, write_whole
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.versions import days_in, manifest_digests, read_manifest

_LAYOUT = " with has_cautions"  # ends the mark of a day whose files in parquet/ have today's columns
_open: ContextVar[DuckDBPyConnection | None] = ContextVar("connection", default=None)


@contextmanager
def writing(home: Home, patient: bool = True) -> Iterator[DuckDBPyConnection]:
    """The one writer's connection, migrated and caught up. Never hold it over a solve. Nested calls share it."""
    if shared := _open.get():
        yield shared
        return
    with locked(home, "database"):
        _follow_in_parquet(home)
        with to_write(home, patient) as connection:
            catch_up(connection, home)
            if tables_aside(home):
                from dasec_pipeline.storage.database.staging import take_in_aside

                take_in_aside(connection, home)
            token = _open.set(connection)
            try:
                yield connection
            finally:
                _open.reset(token)


def follow(home: Home, patient: bool = True) -> str:
    """Brings the database up to date if it can. Returns why it could not, or nothing."""
    state = published_state(home)
    try:
        home.create()
        with writing(home, patient):
            pass
    except (OperationalError, OSError) as error:
        note_lag(home, "", str(error))
        return str(error)
    note_lag(home, state, "")
    return ""


def catch_up(connection: DuckDBPyConnection, home: Home, all_days: bool = False) -> None:
    """Loads the days whose manifests differ from the database's, each in one transaction."""
    loaded: dict[date, dict[int, str]] = {}
    query = "SELECT delivery_day, version, manifest_sha256 FROM publications"
    for day, version, digest in connection.execute(query).fetchall():
        loaded.setdefault(day, {})[version] = digest
    published = manifest_digests(home)
    for day in sorted(loaded.keys() | published.keys()):
        had, has = loaded.get(day, {}), published.get(day, {})
        if had != has or all_days:
            with suppress(Refusal):  # a damaged day keeps the rows that it has, and `dasec status` names it
                _load(connection, home, day, has, replacing=bool(had) or all_days)
    _fill_in_cautions(connection, home)


def holds_newest(home: Home, day: date) -> bool:
    """After a catch-up that met no trouble. It passes over a version whose tables are damaged."""
    from dasec_pipeline.storage.published.parquet_tables import newest_tables
    from dasec_pipeline.storage.published.publications import open_publication

    try:
        return bool(newest_tables(open_publication(home, day)))
    except Refusal:
        return False


def versions_ever_loaded(home: Home) -> list[tuple[date, int]]:
    """In a home of the first release, which kept no ledger, only the database knows of deleted versions."""
    if not home.database.exists():
        return []
    with locked(home, "database"), to_write(home) as connection:
        query = "SELECT delivery_day, version FROM publications UNION FROM earlier_versions ORDER BY ALL"
        return connection.execute(query).fetchall()


def _fill_in_cautions(connection: DuckDBPyConnection, home: Home) -> None:
    """For the days that an earlier release loaded."""
    query = "SELECT delivery_day, version FROM days WHERE has_cautions IS NULL"
    for day, version in connection.execute(query).fetchall():
        if (stated := _has_cautions(home, day, version)) is not None:
            connection.execute("UPDATE days SET has_cautions = ? WHERE delivery_day = ?", [stated, day])


def _has_cautions(home: Home, day: date, version: int) -> bool | None:
    """None if the manifest is damaged."""
    try:
        return bool(read_manifest(home, day, version)["cautions"])
    except Refusal:
        return None


def _load(connection: DuckDBPyConnection, home: Home, day: date, digests: dict[int, str], replacing: bool) -> None:
    import pyarrow.parquet

    from dasec_pipeline.storage.published.parquet_tables import TABLE_NAMES, newest_tables
    from dasec_pipeline.storage.published.publications import open_publication

    tables = newest_tables(open_publication(home, day, max(digests))) if digests else {}
    versions = []
    for version, digest in digests.items():
        with suppress(Refusal):  # a replaced version's damage does not keep out the newest
            stated = read_manifest(home, day, version)
            versions.append([day, version, stated["published_at"], stated["degraded"], stated["fingerprint"], digest])
    connection.begin()
    if replacing:  # even deleting nothing takes longer as the tables grow
        for name in ("publications", *TABLE_NAMES):
            connection.execute(f"DELETE FROM {name} WHERE delivery_day = ?", [day])
    if digests:
        columns = "delivery_day, version, published_at, degraded, fingerprint, manifest_sha256"
        connection.executemany(f"INSERT INTO publications ({columns}) VALUES (?, ?, ?, ?, ?, ?)", versions)
    for name, content in tables.items():
        connection.register("incoming", pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content)).read())
        columns = "*" if name == "days" else "* EXCLUDE (version)"
        connection.execute(f"INSERT INTO {name} BY NAME SELECT {columns} FROM incoming")
    connection.commit()


def _follow_in_parquet(home: Home) -> None:
    """Before the database is opened, as nobody can hold these files."""
    published = manifest_digests(home)
    for day in {*published, *days_in(home.parquet / "days", ".parquet")}:
        with suppress(Refusal):
            _copy_day(home, day, published.get(day, {}))


def _copy_day(home: Home, day: date, digests: dict[int, str]) -> None:
    mark, newest = home.parquet / ".copied" / str(day), max(digests, default=0)
    copied = mark.read_text(errors="replace") if mark.exists() else ""
    if newest and copied == digests[newest] + _LAYOUT:
        return
    from dasec_pipeline.storage.published.parquet_tables import add_cautions_to_copy, copy_newest, drop_newest
    from dasec_pipeline.storage.published.publications import open_publication

    if not newest:
        mark.unlink(missing_ok=True)
        drop_newest(home, day)
        return
    # Even a day that is too damaged to copy again must have the same columns as the others.
    add_cautions_to_copy(home, day, lambda version: _has_cautions(home, day, version))
    mark.unlink(missing_ok=True)
    copy_newest(home, open_publication(home, day, newest))
    write_whole(mark, (digests[newest] + _LAYOUT).encode())


def rewrite_for_oldest_reader(home: Home) -> bool:
    """Whether it had to. The first release's file has the newest format, which an analyst's DuckDB may not open."""
    with writing(home) as connection:
        query = "SELECT tags['storage_version'] FROM duckdb_databases() WHERE database_name = 'home'"
        if connection.execute(query).fetchall()[0][0].startswith(OLDEST_READER):
            return False
        partial = scratch_file(home)
        try:
            connection.execute(f"ATTACH {duckdb.ConstantExpression(str(partial))} AS rewritten ({NEW_FILE})")
            connection.execute("COPY FROM DATABASE home TO rewritten; DETACH rewritten; CHECKPOINT home")
        except duckdb.Error:  # an analyst's own table needs the newer format
            return False
        partial.rename(home.database)
    return True
