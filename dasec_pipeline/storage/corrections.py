"""What a new version takes from the day's earlier ones."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date

import pandas as pd

from dasec_pipeline.formats.publishing.cim_series import EXCHANGES, Series, first_release_series, read_series
from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.inputs import InputRows
from dasec_pipeline.market.network import Network, network_on
from dasec_pipeline.market.schedules import DayResult
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.precedents import gone_since_publication
from dasec_pipeline.storage.publications import Publication, open_publication
from dasec_pipeline.storage.versions import Manifest, newest_manifest, versions_of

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
    manifest = newest_manifest(home, day)
    if manifest is None or manifest["made_up"]:  # made-up input is meant to go, when real input takes its place
        return []
    if is_made_up(rows, network, day):
        return [Fault(message=f"made-up input replaces the real input of v{manifest['version']}", caution=True)]
    try:
        return gone_since_publication(home, day, rows, network)
    except Refusal:
        message = f"the copy of v{manifest['version']}'s input is damaged, so a series may have gone unnoticed"
        return [Fault(message=message, caution=True)]


def published_series(home: Home, day: date) -> Iterator[Series]:
    """Newest first, and then the ledger's copy, which also knows those of a version that is lost."""
    yield from _series_in_folders(home, day)
    with suppress(OSError, ValueError):
        yield from read_series((home.ledger / str(day) / SERIES_FILE).read_bytes())


def _series_in_folders(home: Home, day: date) -> Iterator[Series]:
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
    if previous.manifest["mtu_minutes"] != minutes:
        return f"the MTU goes from {previous.manifest['mtu_minutes']} to {minutes} minutes"
    for table in EXCHANGES:
        try:
            frames = {"old": previous.table(table), "new": getattr(result, table.name)}
        except Refusal:
            return f"not known, as v{previous.version} is damaged"
        sent = {side: frame.set_index(table.key_names)["sent_mw"] for side, frame in frames.items()}
        both = pd.concat(sent, axis=1, sort=True).fillna(0.0)
        sizes = (both["new"] - both["old"]).abs().to_numpy()
        if sizes.any():
            mtu, line, sender, receiver = both.index[sizes.argmax()]
            old, new = both.iloc[sizes.argmax()]
            where = f"{sender} > {receiver}{f' on {line}' if line else ''} at {stamp(mtu)}"
            return f"{sizes.max():g} MW, {where}, from {old:g} to {new:g}"
    return "none; every exchange is as it was"
