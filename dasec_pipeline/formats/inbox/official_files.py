"""Official exchanges, from a file or folder in any format that we read."""

from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from pathlib import Path

import pandas as pd

from dasec_pipeline.formats.inbox.day_rows import joined
from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.formats.parsing.file_contents import GUESS_FAULTY, GUESS_UNUSED, LEFT_OUT, LOST
from dasec_pipeline.market.clock import day_start
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.tables import GIVEN_EXCHANGES, Table
from dasec_pipeline.market.topology import Topology

# Kept for each level, as a backfill asks for one day after another.
_folder = lru_cache(maxsize=3)(InputFolder)


def read_official(
    path: Path, topology: Topology, days: Iterable[date], index: Path | None = None, results: Table | None = None
) -> pd.DataFrame:
    """The rows of those days, unchecked. Refuses if any of them cannot be read, or none can be used.

    They are the zones' exchanges, or those of the table `results`.
    """
    folder = _folder(path, topology, None if results else index, results=results)
    folder.refresh()
    faults = [] if folder.concerns_any_day else folder.unreadable
    frames, left_out = [joined(GIVEN_EXCHANGES, [])], set()
    for day in sorted(set(days)):
        rows = folder.rows(day)
        faults += [*rows.faults, *(warning for warning in rows.warnings if results and warning.caution)]
        left_out |= {each for each in rows.warnings if each.code in (LEFT_OUT, LOST, GUESS_FAULTY, GUESS_UNUSED)}
        frames.append(rows.given_exchanges[rows.given_exchanges["mtu_start"] >= day_start(day)])
    if not any(map(len, frames)):  # such as another of JAO's pages
        faults += left_out.difference(folder.unreadable)
    if faults:
        raise Refusal(faults)
    return pd.concat(frames, ignore_index=True)


def official_cautions(path: Path, topology: Topology, days: Iterable[date]) -> list[Fault]:
    """The doubts on the zones' official exchanges of those days, such as a file that is only guessed to hold them."""
    folder = _folder(path, topology, None, results=None)
    folder.refresh()
    return sorted({warning for day in days for warning in folder.rows(day).warnings if warning.caution})
