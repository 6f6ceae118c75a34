"""How far a range's zone exchanges are from the official ones, by day and by border."""

import json
from contextlib import suppress
from pathlib import Path

import pandas as pd

from dasec_pipeline import __version__
from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.tables import ZONE_EXCHANGES
from dasec_pipeline.review.reconcile.differences import NO_MATCH, NothingToCompare, reconcile
from dasec_pipeline.storage.files import write_whole
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.publications import Publication

_COLUMNS = ["border", "mtus", "mean_error_mw", "max_error_mw"]


def errors_by_day_and_border(home: Home, publications: list[Publication], official: Path) -> pd.DataFrame:
    """Refuses if an official row of these days cannot be read, or none matches.

    A year of official files takes over a minute to read, so each day's errors are kept until their sources change.
    """
    newest = publications[-1]
    folder = InputFolder(official, newest.topology(), home.state / "official.json")
    rows = []
    for publication in publications:
        if files := folder.files(publication.day):
            ours = publication.manifest["outputs"][f"{ZONE_EXCHANGES.name}.csv"]
            sources = [__version__, newest.manifest["topology_sha256"], ours, files]
            rows += [(publication.day, *row) for row in _kept_or_compared(home, publication, folder, sources)]
    if not rows:
        raise NothingToCompare(folder.unreadable or [NO_MATCH])
    return pd.DataFrame(rows, columns=["delivery_day", *_COLUMNS])


def summed_up(errors: pd.DataFrame, by: str) -> pd.DataFrame:
    groups = errors.assign(total=errors["mean_error_mw"] * errors["mtus"]).groupby(by)
    table = groups.agg(mtus=("mtus", "sum"), total=("total", "sum"), max_error_mw=("max_error_mw", "max"))
    return table.assign(mean_error_mw=(table["total"] / table["mtus"]).round(3)).drop(columns="total")


def _kept_or_compared(home: Home, publication: Publication, folder: InputFolder, sources: object) -> list[list[object]]:
    path = home.state / "agreement" / f"{publication.day}.json"
    with suppress(OSError, ValueError, TypeError):
        kept_sources, kept = json.loads(path.read_bytes())
        if kept_sources == sources:
            return list(kept)
    theirs, rows = folder.rows(publication.day), []
    if theirs.faults:
        raise Refusal(theirs.faults)
    with suppress(NothingToCompare):
        found = reconcile(publication.table(ZONE_EXCHANGES), theirs.given_exchanges)
        rows = found.by_border[_COLUMNS].to_numpy().tolist()
    with suppress(OSError):  # as in a home that cannot be written
        write_whole(path, json.dumps([sources, rows]).encode())
    return rows
