"""How far a range's zone exchanges are from the official ones, by day and by border."""

from collections.abc import Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from dasec_pipeline.arithmetic.signed_flows import Ends
from dasec_pipeline.formats.cache_file import CacheFile
from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.tables import ZONE_EXCHANGES
from dasec_pipeline.review.reconcile.differences import NO_MATCH, NothingToCompare
from dasec_pipeline.review.reconcile.official_exchanges import official_flows
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.publications import Publication

_COLUMNS = ["border", "mtus", "mean_error_mw", "max_error_mw"]
_Errors = list[tuple[str, int, float, float]]  # a row of `_COLUMNS` for each border
_STORED = TypeAdapter(_Errors)


class ZoneFlows(NamedTuple):
    publication: Publication
    ends: Ends
    sent: pd.DataFrame  # signed, by MTU and border


def errors_by_day_and_border(home: Home, days: Sequence[ZoneFlows], official: Path, pool: Executor) -> pd.DataFrame:
    """Refuses if an official row of these days cannot be read, or none matches.

    Reading official files is most of a report's time, so each day's errors are kept until their sources change.
    """
    newest = days[-1].publication
    folder = InputFolder(official, newest.topology(), home.state / "official.json", pool=pool)
    errors, pending = {}, {}
    for ours in days:
        day, outputs = ours.publication.day, ours.publication.manifest["outputs"]
        if not (ours.ends and (files := folder.files(day))):
            continue
        sources = [newest.manifest["topology_sha256"], outputs[f"{ZONE_EXCHANGES.name}.csv"], sorted(files.items())]
        cache = CacheFile(home.state, f"agreement/{day}.json", _STORED, sources)
        if (kept := cache.load()) is not None:
            errors[day] = kept
        elif (theirs := folder.rows(day)).faults:
            raise Refusal(theirs.faults)
        else:
            pending[day] = pool.submit(_compare_and_keep, ours, theirs.given_exchanges, cache)
    errors |= {day: future.result() for day, future in pending.items()}
    if not (rows := [(day, *row) for day in sorted(errors) for row in errors[day]]):
        raise NothingToCompare(folder.unreadable or [NO_MATCH])
    return pd.DataFrame(rows, columns=["delivery_day", *_COLUMNS])


def summed_up(errors: pd.DataFrame, by: str) -> pd.DataFrame:
    groups = errors.assign(total=errors["mean_error_mw"] * errors["mtus"]).groupby(by)
    table = groups.agg(mtus=("mtus", "sum"), total=("total", "sum"), max_error_mw=("max_error_mw", "max"))
    return table.assign(mean_error_mw=(table["total"] / table["mtus"]).round(3)).drop(columns="total")


def _compare_and_keep(ours: ZoneFlows, official: pd.DataFrame, cache: CacheFile[_Errors]) -> _Errors:
    flows = official_flows(official, ours.ends, pd.DatetimeIndex(ours.sent.index))
    errors = np.abs(ours.sent.to_numpy() - flows.to_numpy()).round(6).T
    known = {border: mw[~np.isnan(mw)] for border, mw in zip(ours.ends, errors, strict=True)}
    rows = [(border, len(mw), float(mw.mean()), float(round(mw.max(), 4))) for border, mw in known.items() if len(mw)]
    cache.save(rows)
    return rows
