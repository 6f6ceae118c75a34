"""Short connections to the home's DuckDB file, which follows the published folders and never holds them up."""

import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from datetime import date
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from dasec_pipeline.market.errors import OperationalError, Refusal
from dasec_pipeline.storage.files import locked, write_whole
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.ledger import enter
from dasec_pipeline.storage.schema import migrate
from dasec_pipeline.storage.upkeep.lag import note_lag, published_state
from dasec_pipeline.storage.versions import days_in, manifest_digests, read_manifest

WAIT_VARIABLE = "DASEC_DATABASE_WAIT_SECONDS"
# A checkpoint rewrites each table's last row group, and its list of them. This size keeps both short.
_OPTIONS = "TYPE duckdb, ROW_GROUP_SIZE 16384"
_OLDEST_READER = "v1.4.0"
_FORMAT = f", STORAGE_VERSION '{_OLDEST_READER}'"
_open: ContextVar[DuckDBPyConnection | None] = ContextVar("connection", default=None)


class DamagedDatabase(OperationalError):
    pass


@contextmanager
def writing(home: Home) -> Iterator[DuckDBPyConnection]:
    """The one writer's connection, migrated and caught up. Never hold it over a solve.

    Nested calls share it, since opening and closing the file costs more than a day's rows do.
    """
    if shared := _open.get():
        yield shared
        return
    with locked(home, "database"):
        _follow_in_parquet(home)
        try:
            if not home.database.exists():
                _create(home)
            with _connect(home.database) as connection:
                migrate(connection)
                catch_up(connection, home)
                token = _open.set(connection)
                try:
                    yield connection
                finally:
                    _open.reset(token)
        except (duckdb.Error, UnicodeDecodeError) as error:
            cause = str(error).partition("\n")[0]
            if any(words in cause for words in ("No space left", "Permission denied", "Read-only file system")):
                raise OperationalError(f"cannot write {home.database}: {cause}") from error
            raise DamagedDatabase(f"{home.database} is damaged ({cause[:200]}); run `dasec repair`") from error


def prepare(home: Home) -> None:
    """Creates the home's storage, or brings it up to date. Kept for programs of the first release."""
    home.create()
    with writing(home):
        pass


def follow(home: Home, also: Callable[[], None] = lambda: None) -> str:
    """Brings the database up to date if it can, and does `also` in it. Returns why it could not, or nothing."""
    state = published_state(home)
    try:
        home.create()
        with writing(home):
            also()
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
            for version in had.keys() | has.keys():  # an earlier release kept no ledger
                enter(home, day, version)
            with suppress(Refusal):  # a damaged day keeps the rows that it has, and `dasec status` names it
                _load(connection, home, day, has, replacing=bool(had) or all_days)


def _load(connection: DuckDBPyConnection, home: Home, day: date, digests: dict[int, str], replacing: bool) -> None:
    import pyarrow.parquet

    from dasec_pipeline.storage.parquet_tables import TABLE_NAMES, newest_tables
    from dasec_pipeline.storage.publications import open_publication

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
    with suppress(FileNotFoundError):
        if newest and mark.read_bytes() == digests[newest].encode():
            return
    from dasec_pipeline.storage.parquet_tables import copy_newest, drop_newest
    from dasec_pipeline.storage.publications import open_publication

    mark.unlink(missing_ok=True)
    if newest:
        copy_newest(home, open_publication(home, day, newest))
        write_whole(mark, digests[newest].encode())
    else:
        drop_newest(home, day)


def rewrite_for_oldest_reader(home: Home) -> bool:
    """Whether it had to. The first release's file has the newest format, which an analyst's DuckDB may not open."""
    with writing(home) as connection:
        query = "SELECT tags['storage_version'] FROM duckdb_databases() WHERE database_name = 'home'"
        if connection.execute(query).fetchall()[0][0].startswith(_OLDEST_READER):
            return False
        partial = _scratch_file(home)
        try:
            connection.execute(f"ATTACH {duckdb.ConstantExpression(str(partial))} AS rewritten ({_OPTIONS}{_FORMAT})")
            connection.execute("COPY FROM DATABASE home TO rewritten; DETACH rewritten; CHECKPOINT home")
        except duckdb.Error:  # an analyst's own table needs the newer format
            return False
        partial.rename(home.database)
    return True


def _create(home: Home) -> None:
    partial = _scratch_file(home)
    Path(f"{home.database}.wal").unlink(missing_ok=True)
    with _connect(partial, _FORMAT) as connection:
        migrate(connection)
        connection.execute("CHECKPOINT")
    partial.rename(home.database)


def _scratch_file(home: Home) -> Path:
    """A free name to make a file under first: DuckDB cannot open one whose creation was cut short."""
    partial = home.path / ".dasec.partial"
    for leftover in (partial, Path(f"{partial}.wal")):
        leftover.unlink(missing_ok=True)
    return partial


@contextmanager
def _connect(path: Path, options: str = "") -> Iterator[DuckDBPyConnection]:
    with duckdb.connect(config={"threads": 1, "autoinstall_known_extensions": False}) as connection:
        _attach(connection, path, options)
        connection.execute("USE home; SET TimeZone = 'UTC'")
        yield connection


def _attach(connection: DuckDBPyConnection, path: Path, options: str) -> None:
    wait = os.environ.get(WAIT_VARIABLE) or "1"
    if not wait.replace(".", "", 1).isdecimal():
        raise OperationalError(f"{WAIT_VARIABLE} must be a number of seconds, not {wait!r}")
    deadline = time.monotonic() + float(wait)
    literal = duckdb.ConstantExpression(str(path))  # ATTACH takes no parameters
    while True:
        try:
            connection.execute(f"ATTACH {literal} AS home ({_OPTIONS}{options})")
            return
        except duckdb.Error as error:
            said = str(error).replace(str(path), "").lower()
            if "lock" not in said.split() and "file handle conflict" not in said:
                raise
            if time.monotonic() >= deadline:
                holder = re.search(r"\(PID \d+\)", str(error))
                raise OperationalError(
                    f"another program has held {path} for {wait} s{f' {holder[0]}' if holder else ''}; "
                    f"the database catches up once it is closed, and {path.with_name('parquet')} is up to date"
                ) from error
            time.sleep(0.2)
