"""What a new version takes from the day's earlier ones."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date

from dasec_pipeline.arithmetic.largest_change import NO_CHANGE, largest_changes
from dasec_pipeline.first_release.cim_numbering import first_release_series
from dasec_pipeline.formats.publishing.cim_series import EXCHANGES, CimSeries, read_series
from dasec_pipeline.formats.publishing.cim_versions import with_versions
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.inputs import InputRows
from dasec_pipeline.market.network import Network, network_on
from dasec_pipeline.market.schedules import DayResult
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.ledger import lost_version
from dasec_pipeline.storage.published.manifest import Manifest
from dasec_pipeline.storage.published.publications import Publication, open_publication
from dasec_pipeline.storage.published.versions import newest_manifest, versions_of
from dasec_pipeline.validation.comparison.vanished import vanished_series

SERIES_FILE = "cim_series.json"


def is_made_up(rows: InputRows, network: Network, day: date) -> bool:
    return bool(rows.used_on(network, day).made_up_files)


def is_read_with_doubt(rows: InputRows) -> bool:
    return any(warning.caution for warning in rows.warnings)


def confirms(manifest: Manifest, input_files: Mapping[str, str], rows: InputRows, made_up: bool) -> bool:
    """Whether other files lift the doubt on a version's values. Equal values are then worth a version."""
    if made_up or manifest["input_files"] == input_files:
        return False
    return bool(manifest["made_up"] or (manifest.get("read_with_doubt") and not is_read_with_doubt(rows)))


def steps_back(home: Home, day: date, rows: InputRows, network: Network) -> list[Fault]:
    """Why this input may be worse than that of the version in force. Only a person may publish it then."""
    if lost := lost_version(home, day):
        message = (
            f"v{lost} was published and is gone, as after a restore, so this may bring back values that it replaced"
        )
        return [Fault(code="later_version_lost", message=message, caution=True)]
    manifest = newest_manifest(home, day)
    if manifest is None or manifest["made_up"]:  # made-up input is meant to go, when real input takes its place
        return []
    if is_made_up(rows, network, day):
        message = f"made-up input replaces the real input of v{manifest['version']}"
        return [Fault(code="made_up_replaces_real", message=message, caution=True)]
    try:
        published = open_publication(home, day)
        return vanished_series(published.rows(), published.version, rows, network, day)
    except Refusal:
        message = f"the copy of v{manifest['version']}'s input is damaged, so a series may have gone unnoticed"
        return [Fault(code="earlier_input_damaged", message=message, caution=True)]


def series_before(home: Home, day: date, version: int, previous: Publication | None) -> list[CimSeries]:
    """The CIM series that this version continues. If the one before is lost, none can pass for unchanged."""
    series = list(published_series(home, day))
    if previous and previous.version == version - 1:
        with suppress(Refusal):
            frames = {table: previous.table(table) for table in EXCHANGES}
            return with_versions(series, frames, previous.version, previous.manifest["mtu_minutes"])
    return [replace(each, digest="") for each in series]


def published_series(home: Home, day: date) -> Iterator[CimSeries]:
    """Newest first, and then the ledger's copy, which also knows those of a version that is lost."""
    yield from _series_in_folders(home, day)
    with suppress(OSError, ValueError):
        yield from read_series((home.ledger / str(day) / SERIES_FILE).read_bytes())


def _series_in_folders(home: Home, day: date) -> Iterator[CimSeries]:
    """A version's list holds all that came before it, so older ones count only if it is damaged."""
    for version in reversed(versions_of(home, day)):
        with suppress(Refusal, OSError, ValueError):
            publication = open_publication(home, day, version)
            if SERIES_FILE in publication.manifest["outputs"]:
                yield from read_series((publication.path / SERIES_FILE).read_bytes())
                return
            frames = {table: publication.table(table) for table in EXCHANGES}
            yield from first_release_series(network_on(publication.topology(), day), frames)


def largest_change(previous: Publication, result: DayResult, minutes: int) -> str:
    """In words, at the highest level whose exchanges changed."""
    try:
        old = {table: previous.table(table) for table in EXCHANGES}
    except Refusal:
        return f"not known, as v{previous.version} is damaged"
    new = {table: getattr(result, table.name) for table in EXCHANGES}
    changes = largest_changes(old, new, previous.manifest["mtu_minutes"], minutes)
    if not changes and previous.manifest["mtu_minutes"] != minutes:
        return f"the MTU goes from {previous.manifest['mtu_minutes']} to {minutes} minutes"
    return str(changes[0]) if changes else NO_CHANGE
