"""Mending a home from what is sound in it. Whatever is replaced is kept in `damaged/`."""

import shutil
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path

import pandas as pd

from dasec_pipeline.first_release.adoption import enter_known_versions
from dasec_pipeline.formats.publishing.csv_output import csv_bytes, read_output_csv
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.tables import OUTPUT_TABLES
from dasec_pipeline.storage.database.loading import (
    DamagedDatabase,
    catch_up,
    follow,
    rewrite_for_oldest_reader,
    writing,
)
from dasec_pipeline.storage.files import locked, sha256, write_whole
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.damage import STRAY, version_damage
from dasec_pipeline.storage.published.ledger import enter, entered_manifest, entry_path
from dasec_pipeline.storage.published.manifest import MANIFEST
from dasec_pipeline.storage.published.parquet_tables import TABLE_NAMES, input_tables, parquet_bytes
from dasec_pipeline.storage.published.publications import Publication, open_publication
from dasec_pipeline.storage.published.versions import published_versions, version_path
from dasec_pipeline.storage.record.record_file import append, read_record, record_path, recorded_days, rewrite


def set_aside(home: Home, path: Path) -> None:
    if path.exists():
        shutil.move(path, _place_aside(home, path))


def _place_aside(home: Home, path: Path) -> Path:
    kept = home.damaged / f"{path.relative_to(home.path)}.{time.time_ns()}"
    kept.parent.mkdir(parents=True, exist_ok=True)
    return kept


def mend_publications(home: Home) -> Iterator[str]:
    """A file is put back only if it comes out with the very SHA-256 that was published."""
    enter_known_versions(home)
    for day, versions in published_versions(home).items():
        with locked(home, str(day)):
            for version in versions:
                if version_damage(home, day, version):
                    yield from _mend_version(home, day, version)
                enter(home, day, version)


def mend_records(home: Home) -> Iterator[str]:
    """Stores what manifests and receipts prove, and drops the lines that cannot be read."""
    shutil.rmtree(home.state / "sound", ignore_errors=True)  # so that every published file is read again
    for day in recorded_days(home):
        with locked(home, str(day)):
            if (record := read_record(home, day)).damage:
                path = record_path(home, day)
                shutil.copy(path, _place_aside(home, path))
                rewrite(home, record)
                yield f"{path} keeps its sound lines, and has its versions and parcels back from their own files."
            append(home, day)


def mend_database(home: Home) -> Iterator[str]:
    """Loads every day again. A file that is sound stays, with whatever else an analyst keeps in it."""
    shutil.rmtree(home.parquet / ".copied", ignore_errors=True)
    try:
        with writing(home) as connection:
            tables = "SELECT schema_name, table_name FROM duckdb_tables() WHERE schema_name = 'staging'"
            staging = [f"{schema}.{name}" for schema, name in connection.execute(tables).fetchall()]
            for name in ("publications", "staging.steps", *TABLE_NAMES, *staging):
                connection.execute(f"SELECT sum(hash(whole)) FROM {name} AS whole").fetchall()  # reads every block
            catch_up(connection, home, all_days=True)
        if rewrite_for_oldest_reader(home):
            yield f"{home.database} is rewritten, so that DuckDB 1.4 can open it."
    except DamagedDatabase:
        with locked(home, "database"):
            for path in (home.database, Path(f"{home.database}.wal")):
                set_aside(home, path)
        yield f"{home.database} was damaged, and is made anew."
    if not follow(home):
        yield "The database and parquet/ are loaded again from published/."


def _mend_version(home: Home, day: date, version: int) -> Iterator[str]:
    folder, entered = version_path(home, day, version), entered_manifest(home, day, version)
    entry, manifest = entry_path(home, day, version), folder / MANIFEST
    # Every version's CIM documents and report differ, so a file in common shows that the copy is of this folder.
    own = entered and any(
        _digest(folder / name) == digest
        for name, digest in entered["outputs"].items()
        if name.endswith((".xml", ".html"))
    )
    if own and _digest(manifest) != _digest(entry):
        yield _put_back(home, manifest, entry.read_bytes())
    with suppress(Refusal):
        publication = open_publication(home, day, version)
        stated = publication.manifest["outputs"]
        if own:  # otherwise the manifest may be what is wrong
            for stray in (folder / fault.file for fault in publication.file_faults() if fault.code == STRAY):
                set_aside(home, stray)
                yield f"Set aside {stray}, which was never published."
        for name, content in _derived(publication):
            if _digest(folder / name) != stated.get(name) == sha256(content):
                yield _put_back(home, folder / name, content)


def _derived(publication: Publication) -> Iterator[tuple[str, bytes]]:
    """Each table is published twice, so either form gives the other."""
    day, version, folder = publication.day, publication.version, publication.path
    for table in OUTPUT_TABLES:
        csv, parquet = f"{table.name}.csv", f"parquet/{table.name}.parquet"
        with suppress(OSError, ValueError, KeyError):
            yield csv, csv_bytes(table, pd.read_parquet(folder / parquet))
        with suppress(OSError, ValueError):
            yield parquet, parquet_bytes(table, read_output_csv(table, (folder / csv).read_bytes()), day, version)
    yield from input_tables(publication.inputs(), version, publication.manifest["made_up"]).items()


def _put_back(home: Home, path: Path, content: bytes) -> str:
    set_aside(home, path)
    write_whole(path, content)
    return f"Restored {path}."


def _digest(path: Path) -> str:
    return sha256(path.read_bytes()) if path.is_file() else ""
