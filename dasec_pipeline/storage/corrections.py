"""What a new version takes from the day's earlier ones."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date

import pandas as pd

from dasec_pipeline.formats.publishing.cim_series import EXCHANGES, Series, first_release_series, read_series
from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.schedules import DayResult
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.publications import Publication, open_publication
from dasec_pipeline.storage.versions import versions_of

SERIES_FILE = "cim_series.json"


def published_series(home: Home, day: date) -> Iterator[Series]:
    """Newest first. A version's list holds all that came before it, so older ones count only if it is damaged."""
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
