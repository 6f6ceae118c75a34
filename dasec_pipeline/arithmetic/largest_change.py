"""The largest change between two versions' exchanges, on signed flows: 600 MW one way to 600 MW back is 1,200 MW."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from dasec_pipeline.formats.publishing.cim_series import EXCHANGES, Frames
from dasec_pipeline.market.clock import in_words
from dasec_pipeline.market.tables import Table

NO_CHANGE = "none; every exchange is as it was"


@dataclass(frozen=True)
class ExchangeChange:
    """`old` and `new` are negative where the exchange runs from `receiver` to `sender`."""

    table: Table
    mtu: datetime
    line: str
    sender: str
    receiver: str
    old: float
    new: float
    as_received: bool = False

    @property
    def mw(self) -> float:
        return round(abs(self.new - self.old), 6)

    def __str__(self) -> str:
        way = f"{self.sender} > {self.receiver}{f' on {self.line}' if self.line else ''}"
        values = f"from {self.old:.10g} to {self.new:.10g}{' as received' * self.as_received}"
        return f"{self.mw:.10g} MW, {way} at {in_words(self.mtu)}, {values}"


def largest_changes(old: Frames, new: Frames, old_minutes: int, new_minutes: int) -> list[ExchangeChange]:
    """One for each level whose exchanges changed, zones first. Two resolutions are compared on the finer."""
    step, changes = min(old_minutes, new_minutes), []
    for table in EXCHANGES:
        for column in ("sent_mw", "received_mw"):  # what is received counts only where it alone has changed
            before = _signed(table, old[table], column, range(0, old_minutes, step))
            after = _signed(table, new[table], column, range(0, new_minutes, step))
            if change := _largest(table, before, after, column):
                changes.append(change)
                break
    return changes


def _signed(table: Table, rows: pd.DataFrame, column: str, offsets: range) -> pd.Series:
    """By MTU, line and its ends in the order of their names. Each MTU is repeated at these minutes from its start."""
    mtus, line, sender, receiver = (rows[key] for key in table.key_names)
    along = sender < receiver
    ends = [sender.where(along, receiver), receiver.where(along, sender)]
    mw, starts = rows[column].where(along, -rows[column]), pd.to_datetime(mtus, utc=True)
    return pd.concat(mw.groupby([starts + pd.Timedelta(minutes=late), line, *ends]).sum() for late in offsets)


def _largest(table: Table, before: pd.Series, after: pd.Series, column: str) -> ExchangeChange | None:
    both = pd.concat([before, after], axis=1, sort=True).fillna(0.0)
    values = both.to_numpy(dtype=float)
    sizes = np.abs(values[:, 1] - values[:, 0]).round(6)
    if not sizes.any():
        return None
    mtu, line, sender, receiver = both.index[sizes.argmax()]
    old, new = values[sizes.argmax()].tolist()
    if (old or new) < 0:  # so that it reads in the direction that the exchange had
        sender, receiver, old, new = receiver, sender, -old, -new
    return ExchangeChange(
        table, mtu.to_pydatetime(), line, sender, receiver, old + 0.0, new + 0.0, column == "received_mw"
    )
