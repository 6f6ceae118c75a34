"""The input checks, and the requirements on tables of evidence that make them up."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dasec_pipeline.market.clock import in_words, stamp
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.validation.findings import ROWS_USED, Check

READABLE = Check("files_readable", "Every row of the day could be read", True)
NAMES = Check("names_known", "Every level, name and direction is in the day's topology", True)
TIMES = Check("times_on_grid", "Every row starts an MTU, and finer series agree within each MTU", True)
UNIQUE = Check("rows_unique", "Repeated rows agree", True)
POSITIONS = Check("net_positions_complete", "Every needed net position is there and finite", True)
ZONE_SUMS = Check("zones_sum_to_losses", "Zone net positions sum to the losses in each island", True)
AREA_SUMS = Check("areas_sum_to_zone", "Scheduling areas sum to their bidding zone", True)
HUB_SUMS = Check("hubs_sum_to_area", "NEMO trading hubs sum to their scheduling area", True)
PRICES = Check("prices_complete", "Every price that a rule uses is there and finite", True)
EXCHANGES = Check("required_exchanges_complete", "Every exchange that the topology requires is given", True)
CAPACITIES = Check("capacities_complete", "Every CNTC border that a price spread fills has a capacity", True)
PRICE_LIMITS = Check("prices_within_limits", "Prices are within the day's harmonised limits", True)
BORDERS = Check("border_values_valid", "Capacities and given exchanges are finite, and exchanges possible", True)
SET_ASIDE = Check(ROWS_USED, "No row was left out or read on an assumption", False)
GAPS = Check("optional_series_complete", "Series that may be left out have no gaps", False)
SPREADS = Check("given_exchanges_follow_spreads", "Given CNTC exchanges run toward the dearer zone (Art. 6(3))", False)
ZEROS = Check("no_runs_of_zeros", "No zone's net position or price stays at exactly zero for hours", False)
PLAUSIBLE = Check("values_plausible", "Signs and units fit the rest of the day, and made-up input stands alone", False)
COMPLETENESS = (POSITIONS, PRICES, EXCHANGES, CAPACITIES)

Row = Any  # of a table of evidence: a named tuple with the table's columns
_LISTED_RUN = 3


@dataclass(frozen=True)
class Requirement:
    """`column` of `evidence` lies within `bounds` where it has a value or, without bounds, always has one.

    The evidence also has the columns `file`, `element` and `mtu_start`, and `row` where one row is to blame.
    """

    check: Check
    evidence: pd.DataFrame
    column: str
    explain: Callable[[Row], str]
    bounds: tuple[float, float] | None = None
    caution: bool = False

    def offending(self) -> pd.DataFrame:
        values = self.evidence[self.column]
        met = values.notna() if self.bounds is None else values.isna() | values.between(*self.bounds)
        return self.evidence[~met]

    def faults(self, offending: pd.DataFrame, minutes: int) -> Iterable[Fault]:
        """One fault for each row, but one in all for a long run of MTUs."""
        subjects = [column for column in offending if pd.api.types.is_string_dtype(offending[column])]
        for _, rows in offending.sort_values("mtu_start", kind="stable").groupby(subjects, sort=False, dropna=False):
            records = list(rows.itertuples())
            apart = rows["mtu_start"].diff() > pd.Timedelta(minutes=60 if "row" in rows else minutes)
            for places in np.split(np.arange(len(rows)), np.flatnonzero(apart)):
                run = [records[place] for place in places]
                if len(run) <= _LISTED_RUN:
                    yield from (self._fault(record, "") for record in run)
                else:
                    yield self._fault(run[0], self._rest(run))

    def _fault(self, record: Row, rest: str) -> Fault:
        return Fault(
            file=record.file,
            row=int(getattr(record, "row", 0)),
            element=record.element,
            mtu=stamp(record.mtu_start),
            message=self.explain(record) + rest,
            caution=self.caution,
            missing=self.check in COMPLETENESS,
        )

    def _rest(self, run: list[Row]) -> str:
        rest = f"likewise {len(run) - 1} more times, up to MTU {in_words(run[-1].mtu_start)}"
        if self.bounds:
            middle = sum(self.bounds) / 2 if np.isfinite(self.bounds).all() else 0.0
            worst = max(run, key=lambda record: abs(getattr(record, self.column) - middle))
            if self.explain(worst) != self.explain(run[0]):
                rest += f"; at worst, in MTU {in_words(worst.mtu_start)}, {self.explain(worst)}"
        return f" ({rest})"


def cells(files: dict[str, str], where: np.ndarray | bool = True, **frames: pd.DataFrame) -> pd.DataFrame:
    """Evidence from like frames of MTUs by elements: a row for each cell that `where` picks."""
    first = next(iter(frames.values()))
    mtu, element = np.nonzero(np.broadcast_to(where, first.shape))
    names = first.columns.astype("str")
    return pd.DataFrame(
        {
            "file": pd.Index([files.get(name, "") for name in names], dtype="str")[element],
            "element": names[element],
            "mtu_start": first.index[mtu],
            **{column: frame.to_numpy(dtype=float)[mtu, element] for column, frame in frames.items()},
        }
    )
