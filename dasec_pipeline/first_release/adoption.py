"""Giving a home of the first release its ledger."""

from contextlib import suppress

from dasec_pipeline.market.errors import OperationalError
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.ledger import enter, entry_path
from dasec_pipeline.storage.published.versions import published_versions


def adopt(home: Home) -> None:
    if not home.ledger.exists():
        enter_known_versions(home)


def enter_known_versions(home: Home) -> None:
    """The database may be alone in knowing the number of a version that has been deleted."""
    known = [(day, version) for day, versions in published_versions(home).items() for version in versions]
    if home.database.exists():
        from dasec_pipeline.storage.database.loading import versions_ever_loaded  # DuckDB is slow to import

        with suppress(OperationalError):
            known = [*versions_ever_loaded(home), *known]
    for day, version in known:
        if not entry_path(home, day, version).exists():
            enter(home, day, version)
