"""Official zone exchanges, from a file or folder in any format that we read."""

from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from pathlib import Path

import pandas as pd

from dasec_pipeline.formats.inbox.day_rows import joined
from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.market.clock import day_start
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.tables import GIVEN_EXCHANGES
from dasec_pipeline.market.topology import Topology

# Kept, as a backfill asks for one day after another.
_folder = lru_cache(maxsize=1)(InputFolder)


def read_official(path: Path, topology: Topology, days: Iterable[date], index: Path | None = None) -> pd.DataFrame:
    """The rows of those days, unchecked. Refuses if any of them cannot be read, or none can be used."""
    folder = _folder(path, topology, index)
    folder.refresh()
    faults = [] if folder.concerns_any_day else folder.unreadable
    frames, left_out = [joined(GIVEN_EXCHANGES, [])], set()
    for day in sorted(set(days)):
        rows = folder.rows(day)
        faults += rows.faults
        left_out |= {warning for warning in rows.warnings if warning.message.startswith("left out")}
        frames.append(rows.given_exchanges[rows.given_exchanges["mtu_start"] >= day_start(day)])
    if not any(map(len, frames)):  # such as another of JAO's pages
        faults += left_out.difference(folder.unreadable)
    if faults:
        raise Refusal(faults)
    return pd.concat(frames, ignore_index=True)
