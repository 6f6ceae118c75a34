"""The input checks, and the requirements on tables of evidence that make them up."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from dasec_pipeline.market.clock import in_words, stamp
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.validation.findings import ROWS_USED, Check

_blocking, _warning = partial(Check, blocking=True), partial(Check, blocking=False)

# Every check that is declared here is run, and reported in this order.
READABLE = _blocking("files_readable", "Every row of the day could be read")
NAMES = _blocking("names_known", "Every level, name and direction is in the day's topology")
TIMES = _blocking("times_on_grid", "Every row starts an MTU, and finer series agree within each MTU")
UNIQUE = _blocking("rows_unique", "Repeated rows agree")
POSITIONS = _blocking("net_positions_complete", "Every needed net position is there and finite")
ZONE_SUMS = _blocking("zones_sum_to_losses", "Zone net positions sum to the losses in each island")
AREA_SUMS = _blocking("areas_sum_to_zone", "Scheduling areas sum to their bidding zone")
HUB_SUMS = _blocking("hubs_sum_to_area", "NEMO trading hubs sum to their scheduling area")
PRICES = _blocking("prices_complete", "Every price that a rule uses is there and finite")
EXCHANGES = _blocking("required_exchanges_complete", "Every exchange that the topology requires is given")
CAPACITIES = _blocking("capacities_complete", "Every CNTC border that a price spread fills has a capacity")
PRICE_LIMITS = _blocking("prices_within_limits", "Prices are within the day's harmonised limits")
BORDERS = _blocking("border_values_valid", "Capacities and given exchanges are finite, and exchanges possible")
SET_ASIDE = _warning(ROWS_USED, "No row was left out or read on an assumption")
GAPS = _warning("optional_series_complete", "Series that may be left out have no gaps")
SPREADS = _warning("given_exchanges_follow_spreads", "Given exchanges and price spreads agree (Art. 6(3))")
ZEROS = _warning("no_runs_of_zeros", "No zone's net position or price stays at exactly zero for hours")
PLAUSIBLE = _warning("values_plausible", "Signs and units fit the rest of the day, and made-up input stands alone")
COMPLETENESS = (POSITIONS, PRICES, EXCHANGES, CAPACITIES)

Row = Any  # of a table of evidence: a named tuple with the table's columns
_LISTED_RUN = 3


@dataclass(frozen=True)
class Requirement:
    """`column` of `evidence` lies within `bounds` where it has a value or, without bounds, always has one.

    The evidence also has the columns `file`, `element` and `mtu_start`, and `row` where one row is to blame.
    A row that stands for several MTUs has their `length` in minutes.
    """

    check: Check
    evidence: pd.DataFrame
    column: str
    explain: Callable[[Row], str]
    bounds: tuple[float, float] | None = None
    caution: bool = False
    code: str = ""  # of its faults; by default the check's name
    leads: bool = False  # its faults explain the others of a refusal
    in_runs: bool = True  # else one fault covers all of an element's MTUs, however scattered
    # Where the evidence's `element` is a label, such as an island's: the topology's elements that it stands for.
    members: Mapping[str, Sequence[str]] = field(default_factory=dict)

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
            for places in np.split(np.arange(len(rows)), np.flatnonzero(apart & self.in_runs)):
                run = [records[place] for place in places]
                if self.in_runs and len(run) <= _LISTED_RUN:
                    yield from (self._fault([record], minutes) for record in run)
                else:
                    yield self._fault(run, minutes)

    def _fault(self, run: list[Row], minutes: int) -> Fault:
        first = run[0]
        return Fault(
            code=self.code or self.check.name,
            file=first.file,
            row=int(getattr(first, "row", 0)),
            element=first.element,
            elements=tuple(self.members.get(first.element, ())),
            mtu=stamp(first.mtu_start),
            mtus=tuple(dict.fromkeys(mtu for record in run for mtu in _mtus_of(record, minutes))),
            message=self.explain(first) + (self._rest(run) if run[1:] else ""),
            caution=self.caution,
            leads=self.leads,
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


def _mtus_of(record: Row, minutes: int) -> list[str]:
    offsets = range(0, int(getattr(record, "length", minutes)), minutes)
    return [stamp(record.mtu_start + timedelta(minutes=offset)) for offset in offsets]


def cells(files: dict[str, str], where: np.ndarray | bool = True, **frames: pd.DataFrame) -> pd.DataFrame:
    """Evidence from like frames of MTUs by elements: a row for each cell that `where` picks.

    `files` says where each element's values came from, as `DaySeries.files` gives it.
    """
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
