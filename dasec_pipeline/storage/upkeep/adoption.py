"""Giving a home of the first release its ledger."""

from contextlib import suppress
from datetime import date

from dasec_pipeline.storage.files import locked
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.ledger import enter
from dasec_pipeline.storage.versions import published_versions


def adopt(home: Home) -> None:
    """Before the database catches up, since it alone knows the numbers of versions that have been deleted."""
    if not home.ledger.exists():
        published = [(day, version) for day, versions in published_versions(home).items() for version in versions]
        for day, version in [*(set(_versions_in_database(home)) - set(published)), *published]:
            enter(home, day, version)


def _versions_in_database(home: Home) -> list[tuple[date, int]]:
    if home.database.exists():
        import duckdb  # slow to import, and needed once in a home's life

        unreadable = suppress(duckdb.Error, UnicodeDecodeError)
        with unreadable, locked(home, "database"), duckdb.connect(home.database, read_only=True) as connection:
            return connection.execute("SELECT delivery_day, version FROM publications").fetchall()
    return []
