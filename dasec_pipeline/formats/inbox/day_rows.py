"""One delivery day's rows, gathered from many readings."""

from collections.abc import Container, Iterable, Sequence
from datetime import date, timedelta
from typing import Protocol, TypeVar

import numpy as np
import pandas as pd

from dasec_pipeline.formats.inbox.guesses import weighed
from dasec_pipeline.formats.parsing.file_contents import LEFT_OUT, Reading
from dasec_pipeline.market.clock import day_end, day_start
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import InputRows
from dasec_pipeline.market.tables import CAPACITIES, GIVEN_EXCHANGES, INPUT_TABLES, NET_POSITIONS, PRICES, Table
from dasec_pipeline.market.topology import Border

HOUR = 3600
_ROUNDING_MW = 0.15  # two sources that each round to 0.1 MW may differ by one step


class _Revision(Protocol):
    @property
    def document(self) -> tuple[str, ...]: ...
    @property
    def revision(self) -> int: ...
    @property
    def days(self) -> Container[date]: ...


Revision = TypeVar("Revision", bound=_Revision)


def standing(readings: Iterable[Revision], day: date) -> list[Revision]:
    """Those that cover the day, less the revisions that a higher one replaces."""
    covering = [reading for reading in readings if day in reading.days]
    highest: dict[tuple[str, ...], int] = {}
    for reading in covering:
        highest[reading.document] = max(reading.revision, highest.get(reading.document, 0))
    return [reading for reading in covering if reading.revision == highest[reading.document]]


def rows_of_day(readings: Sequence[Reading], day: date, borders: Sequence[Border] = ()) -> InputRows:
    """The topology's `borders` decide which guessed capacities and exchanges the day can do without."""
    current = standing(readings, day)
    start, end = int(day_start(day).timestamp()), int(day_end(day).timestamp())
    frames: dict[Table, pd.DataFrame] = {}
    for table in INPUT_TABLES:
        pieces = _slices(current, table, start, end)
        if table is GIVEN_EXCHANGES:
            pieces = _slices(standing(readings, day - timedelta(days=1)), table, start - HOUR, start) + pieces
        frames[table] = joined(table, pieces)
    remarks = [remark for reading in current for remark in reading.remarks if remark.days and day in remark.days]
    remarks += [remark for reading in readings for remark in reading.remarks if remark.days is None]
    replaced = {reading.file for reading in readings if day in reading.days} - {reading.file for reading in current}
    warnings = {remark.fault for remark in remarks if not remark.blocking}
    warnings |= {
        Fault(file=file, message="left out: a higher revision replaces it", code=LEFT_OUT) for file in replaced
    }
    faults = {remark.fault for remark in remarks if remark.blocking}
    if guesses := [reading for reading in readings if not reading.identity.certain and reading.days]:
        frames, warnings = weighed(guesses, frames, warnings, day, borders)
    implying = {reading.file for reading in readings if reading.implied_exchanges}
    return InputRows(
        frames[NET_POSITIONS],
        frames[PRICES],
        frames[CAPACITIES],
        _without_implied_twins(frames[GIVEN_EXCHANGES], implying),
        faults=tuple(sorted(faults)),
        warnings=tuple(sorted(warnings)),
        unless_balanced=tuple(sorted({remark.fault for remark in remarks if remark.unless_balanced})),
    )


def _without_implied_twins(given: pd.DataFrame, implying: set[str]) -> pd.DataFrame:
    """An exchange that follows from a virtual hub yields to a stated one that agrees with it but for rounding."""
    implied, keys = given["file"].isin(implying), GIVEN_EXCHANGES.key_names
    if implied.all() or not implied.any():
        return given
    stated = given[~implied].drop_duplicates(keys)[[*keys, "sent_mw"]]
    twins = given[keys].merge(stated, "left", keys)["sent_mw"]
    return given[~(implied & ((twins - given["sent_mw"]).abs() <= _ROUNDING_MW))].reset_index(drop=True)


def _slices(readings: Iterable[Reading], table: Table, start: int, end: int) -> list[tuple[str, pd.DataFrame]]:
    pieces = []
    for reading in readings:
        for frame in (frame for held, frame in reading.parts if held is table):
            first, last = np.searchsorted(frame["mtu_start"].to_numpy(), [start, end])
            if last > first:
                pieces.append((reading.file, frame.iloc[first:last]))
    return pieces


def joined(table: Table, pieces: list[tuple[str, pd.DataFrame]]) -> pd.DataFrame:
    def column(name: str, dtype: str) -> np.ndarray:
        arrays = [f[name].to_numpy(dtype) if name in f else np.full(len(f), np.nan) for _, f in pieces]
        return np.concatenate([np.empty(0, dtype), *arrays])

    def texts(name: str) -> np.ndarray:
        """Through the few distinct values, which is several times faster."""
        columns = (pd.Categorical(frame[name]) for _, frame in pieces)
        arrays = (np.array([*each.categories.tolist(), None], dtype=object)[each.codes] for each in columns)
        return np.concatenate([np.empty(0, object), *arrays])

    seconds = column("mtu_start", "int64").astype("datetime64[s]").astype("datetime64[us]")
    files = np.repeat(np.array([file for file, _ in pieces], dtype=object), [len(frame) for _, frame in pieces])
    return pd.DataFrame(
        {
            "mtu_start": pd.DatetimeIndex(seconds, tz="UTC"),
            **{name: pd.array(texts(name), dtype="str") for name in table.key_names[1:]},
            **{value.name: column(value.name, "float64") for value in table.values},
            "file": pd.array(files, dtype="str"),
            "row": column("row", "int64"),
            "minutes": column("minutes", "int64"),
        }
    )
