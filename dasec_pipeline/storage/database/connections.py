"""Short connections to the home's DuckDB file, one process at a time."""

import os
import re
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from dasec_pipeline.market.errors import OperationalError
from dasec_pipeline.storage.database.schema import migrate
from dasec_pipeline.storage.home import Home

WAIT_VARIABLE = "DASEC_DATABASE_WAIT_SECONDS"
OLDEST_READER = "v1.4.0"
# A checkpoint rewrites each table's last row group, and its list of them. This size keeps both short.
_OPTIONS = "TYPE duckdb, ROW_GROUP_SIZE 16384"
NEW_FILE = f"{_OPTIONS}, STORAGE_VERSION '{OLDEST_READER}'"
# Each is attached to no file. A run connects five times, and starting an engine takes as long as storing a step.
_idle_engines: list[DuckDBPyConnection] = []


class DamagedDatabase(OperationalError):
    pass


@contextmanager
def to_write(home: Home, patient: bool = True) -> Iterator[DuckDBPyConnection]:
    """Migrated. The caller holds the home's `database` lock. Only a patient one waits for another program."""
    with _in_our_words(home):
        if not home.database.exists():
            _create(home)
        with _connect(home.database, _OPTIONS, _wait_seconds() if patient else 0) as connection:
            migrate(connection)
            yield connection


@contextmanager
def to_read(home: Home) -> Iterator[DuckDBPyConnection]:
    """Other readers do not block it. The caller holds the home's `database` lock."""
    with _in_our_words(home), _connect(home.database, "TYPE duckdb, READ_ONLY", 0) as connection:
        yield connection


def damage_of_database(home: Home) -> list[str]:
    """It takes no lock of ours, which would be a new file. A run that meets this look puts its tables aside."""
    try:
        with to_read(home) as connection:
            connection.execute("SELECT sum(hash(whole)) FROM publications AS whole").fetchall()
    except DamagedDatabase as error:
        return [str(error)]
    except OperationalError:  # it is being written
        pass
    return []


def scratch_file(home: Home) -> Path:
    """A free name to make a file under first: DuckDB cannot open one whose creation was cut short."""
    partial = home.path / ".dasec.partial"
    for leftover in (partial, Path(f"{partial}.wal")):
        leftover.unlink(missing_ok=True)
    return partial


@contextmanager
def _in_our_words(home: Home) -> Iterator[None]:
    try:
        yield
    except (duckdb.Error, UnicodeDecodeError) as error:
        cause = str(error).partition("\n")[0]
        if any(words in cause for words in ("No space left", "Permission denied", "Read-only file system")):
            raise OperationalError(f"cannot write {home.database}: {cause}") from error
        raise DamagedDatabase(f"{home.database} is damaged ({cause[:200]}); run `dasec repair`") from error


def _create(home: Home) -> None:
    partial = scratch_file(home)
    Path(f"{home.database}.wal").unlink(missing_ok=True)
    with _connect(partial, NEW_FILE, 0) as connection:
        migrate(connection)
        connection.execute("CHECKPOINT")
    partial.rename(home.database)


@contextmanager
def _connect(path: Path, options: str, wait: float) -> Iterator[DuckDBPyConnection]:
    """The file is let go at the end. After any trouble the engine goes with it, whatever state it is in."""
    try:
        connection = _idle_engines.pop()
    except IndexError:
        connection = duckdb.connect(config={"threads": 1, "autoinstall_known_extensions": False})
    with ExitStack() as unless_sound:
        unless_sound.callback(connection.close)
        _attach(connection, path, options, wait)
        connection.execute("USE home; SET TimeZone = 'UTC'")
        yield connection
        with suppress(duckdb.Error):  # what was committed is safe in the file's log
            connection.execute("USE memory; DETACH home").fetchall()
            _idle_engines.append(connection)
            unless_sound.pop_all()


def _wait_seconds() -> float:
    wait = os.environ.get(WAIT_VARIABLE) or "1"
    if not wait.replace(".", "", 1).isdecimal():
        raise OperationalError(f"{WAIT_VARIABLE} must be a number of seconds, not {wait!r}")
    return float(wait)


def _attach(connection: DuckDBPyConnection, path: Path, options: str, wait: float) -> None:
    deadline = time.monotonic() + wait
    literal = duckdb.ConstantExpression(str(path))  # ATTACH takes no parameters
    while True:
        try:
            connection.execute(f"ATTACH {literal} AS home ({options})")
            return
        except duckdb.Error as error:
            said = str(error).replace(str(path), "").lower()
            if "lock" not in said.split() and "file handle conflict" not in said:
                raise
            if time.monotonic() >= deadline:
                holder = re.search(r"\(PID \d+\)", str(error))
                raise OperationalError(
                    f"another program has held {path}{f' {holder[0]}' if holder else ''}; "
                    f"the database catches up once it is closed, and {path.with_name('parquet')} is up to date"
                ) from error
            time.sleep(0.2)
