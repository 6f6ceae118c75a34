"""Official exchanges of any level. Those of areas and hubs have no public format, so they come in our own layout."""

from collections.abc import Iterable, Sequence
from datetime import date
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from dasec_pipeline.formats.inbox.official_files import read_official
from dasec_pipeline.formats.inbox.recognition import passed_over
from dasec_pipeline.formats.parsing import size_limits
from dasec_pipeline.formats.parsing.encoding import as_utf8
from dasec_pipeline.formats.parsing.file_contents import Reading, Unreadable
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.tables.grid_files import csv_grid, parquet_grid
from dasec_pipeline.formats.tables.grids import Grid
from dasec_pipeline.formats.tables.timed_rows import TimedRows
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.tables import ZONE_EXCHANGES
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.review.reconcile.differences import NothingToCompare
from dasec_pipeline.review.reconcile.levels import TABLES, Level

_SUFFIXES = (".csv", ".tsv", ".txt", ".parquet")  # in a folder; fetched documents are far too many to open


def official_rows(
    level: Level, path: Path, topology: Topology, days: Iterable[date], index: Path | None = None
) -> pd.DataFrame:
    """Unchecked rows, in the columns of the zone table. Refuses if a row of those days cannot be read."""
    if level == "zone":
        return read_official(path, topology, days, index)
    wanted, names, frames, faults = set(days), Names(topology), [], []
    for name, file in _files(path):
        status = file.stat()
        reading, rows = _read(level, name, file, tuple(names.spellings), (status.st_size, status.st_ctime_ns))
        doubts = [remark for remark in reading.remarks if remark.blocking or remark.fault.caution]
        faults += [doubt.fault for doubt in doubts if doubt.days is None or doubt.days & wanted]
        frames += [rows] if reading.days & wanted else []
    if faults:
        raise Refusal(faults)
    if not frames:
        columns = ", ".join(TABLES[level].column_names[:-1])
        raise NothingToCompare([Fault(file=str(path), message=f"no table with {columns} has rows for these days")])
    rows = pd.concat(frames, ignore_index=True)
    for end in ("from_zone", "to_zone"):
        rows[end] = rows[end].map({text: names.find(level, text) or text for text in rows[end].unique()})
    return rows


def _files(path: Path) -> list[tuple[str, Path]]:
    if path.is_file():
        return [(path.name, path)]
    found = ((file.relative_to(path), file) for file in sorted(path.rglob("*")) if file.suffix.lower() in _SUFFIXES)
    return [(name.as_posix(), file) for name, file in found if file.is_file() and not any(map(passed_over, name.parts))]


@lru_cache(maxsize=32)  # a backfill asks for one day after another
def _read(
    level: Level, name: str, file: Path, spellings: tuple[str, ...], _signature: tuple[int, ...]
) -> tuple[Reading, pd.DataFrame]:
    reading, keys = Reading(name), TABLES[level].key_names
    try:
        grid = _grid(file, {*keys, "sent_mw"}, spellings)
    except Unreadable as error:
        reading.refuse(str(error), error.days)
        grid = None
    if not grid:
        return reading, pd.DataFrame()
    at = {heading.lower(): place for place, heading in enumerate(grid.header)}
    timed = TimedRows(reading, grid, at["mtu_start"])
    reading.days |= timed.days
    sent, *received = timed.numbers([at[value] for value in ("sent_mw", "received_mw") if value in at])
    columns = (
        pd.to_datetime(timed.seconds, unit="s", utc=True).as_unit("us"),
        *(pd.Series(timed.grid.columns[at[key]].texts()).astype("str") for key in keys[1:]),
        sent,
        received[0] if received else np.nan,
    )
    rows = pd.DataFrame(dict(zip(ZONE_EXCHANGES.column_names, columns, strict=True)))
    return reading, rows.assign(file=name, row=timed.grid.rows, minutes=0)


def _grid(file: Path, needed: set[str], spellings: Iterable[str]) -> Grid | None:
    def is_header(cells: Sequence[object]) -> bool:
        return needed <= {str(cell).strip().lower() for cell in cells}

    if file.stat().st_size > size_limits.FILE_BYTES:
        raise Unreadable(f"it is larger than the limit of {size_limits.megabytes(size_limits.FILE_BYTES)}; split it")
    content = file.read_bytes()
    grid = parquet_grid(content) if content.startswith(b"PAR1") else csv_grid(as_utf8(content, spellings), is_header)
    return grid if grid and is_header(grid.header) else None
