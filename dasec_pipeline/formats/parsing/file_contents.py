"""What a reader found in one document, sheet or table: rows by delivery day, and remarks on the rest."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np
import pandas as pd

from dasec_pipeline.formats.parsing.clues import FileClues, FileIdentity
from dasec_pipeline.formats.parsing.rules import NO_RULE, Rule
from dasec_pipeline.market.clock import MARKET_TIME
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.tables import Table

# Readers hold times as whole seconds since 1970, UTC.
NO_TIME = -1
YEARS = range(2000, 2100)
_EPOCH = date(1970, 1, 1)
# The codes of what is left out: for sure, where capacities or exchanges may be lost, and for being a guess.
LEFT_OUT, LOST, GUESS_FAULTY, GUESS_UNUSED = "left_out", "input_lost", "guess_faulty", "guess_unused"


class Unreadable(Exception):
    """Nothing can be taken from this document. It stops `days`, or else the days that its path names."""

    def __init__(self, reason: str, days: Iterable[date] = ()) -> None:
        super().__init__(reason)
        self.days = frozenset(days)


@dataclass(frozen=True)
class Remark:
    fault: Fault
    days: frozenset[date] | None  # None: any day
    blocking: bool
    unless_balanced: bool = False  # it is the likely cause, should the day's net positions not add up


@dataclass
class Reading:
    file: str
    format: str = ""
    document: tuple[str, ...] = ()  # what the revisions of one document share
    revision: int = 0
    parts: list[tuple[Table, pd.DataFrame]] = field(default_factory=list)  # each sorted by time
    remarks: list[Remark] = field(default_factory=list)
    days: set[date] = field(default_factory=set)  # that it has rows or remarks for
    rule: Rule = NO_RULE
    implied_exchanges: bool = False  # they are worked out from other values, and may differ by their rounding
    identity: FileIdentity = field(default_factory=FileIdentity)

    @property
    def clues(self) -> FileClues:
        return FileClues(self.file, self.rule)

    def add(self, table: Table, rows: pd.DataFrame) -> None:
        """Takes the table's columns, `row` and `minutes`, and `stated` where the file has another value than ours."""
        if len(rows):
            texts = {column.name: "category" for column in table.keys if column.kind == "text"}
            compact = rows.astype({**texts, "row": "int32", "minutes": "int16"})
            self.parts.append((table, compact.sort_values("mtu_start", kind="stable", ignore_index=True)))
            self.days |= days_of(rows["mtu_start"])

    def refuse(self, message: str, days: Iterable[date], element: str = "", mtu: str = "", row: int = 0) -> None:
        """Stops those days. With none known, it stops those that the path names, or else every day."""
        stopped = frozenset(days) or days_written(self.file) or None
        fault = Fault(file=self.file, element=element, mtu=mtu, row=row, message=message, code="unreadable")
        self.remarks.append(Remark(fault, stopped, blocking=True))
        self.days |= stopped or set()

    def warn(
        self, message: str, days: Iterable[date] | None, element: str = "", *, code: str = "read", caution: bool = False
    ) -> None:
        concerned = None if days is None else frozenset(days)
        fault = Fault(file=self.file, element=element, message=message, caution=caution, code=code)
        self.remarks.append(Remark(fault, concerned, blocking=False))
        self.days |= concerned or set()

    def leave_out(self, reason: str, days: Iterable[date] | None, element: str = "", *, caution: bool = False) -> None:
        self.warn(f"left out: {reason}", days, element, code=LOST if caution else LEFT_OUT, caution=caution)

    @classmethod
    def failed(cls, file: str, error: Unreadable, identity: FileIdentity | None = None) -> "Reading":
        reading = cls(file, identity=identity or FileIdentity())
        if days := error.days or days_written(file):
            reading.refuse(str(error), days)
        else:
            reading.leave_out(str(error), None, caution=reading.identity.directed)
        return reading


def day_numbers(seconds: np.ndarray | pd.Series) -> np.ndarray:
    """Each time's delivery day, counted from 1970."""
    local = pd.DatetimeIndex(np.asarray(seconds, dtype="int64").astype("datetime64[s]"), tz="UTC")
    return local.tz_convert(MARKET_TIME).tz_localize(None).to_numpy().astype("datetime64[D]").astype("int64")


def numbered_day(number: int) -> date:
    return _EPOCH + timedelta(days=int(number))


def days_of(seconds: np.ndarray | pd.Series) -> frozenset[date]:
    distinct = pd.unique(np.asarray(seconds))
    return frozenset(map(numbered_day, np.unique(day_numbers(distinct[distinct != NO_TIME]))))


def days_written(text: str) -> frozenset[date]:
    """The dates in a path or a damaged text: year first, or day first."""
    written = {
        *re.findall(r"(?<!\d)(20\d\d)[-/_.]?(\d\d)[-/_.]?(\d\d)(?!\d)", text),
        *(found[::-1] for found in re.findall(r"(?<!\d)(\d\d?)[-/.](\d\d?)[-/.](20\d\d)", text)),
    }
    days = set()
    for parts in written:
        with suppress(ValueError):
            days.add(date(*map(int, parts)))
    return frozenset(days)
