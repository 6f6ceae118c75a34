"""Official exchanges, checked and put on the MTUs of our day."""

import numpy as np
import pandas as pd

from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.review.signed_flows import Ends, signed

_QUARTER = pd.Timedelta(minutes=15)


def official_flows(official: pd.DataFrame, ends: Ends, mtus: pd.DatetimeIndex) -> pd.DataFrame:
    """Signed, by MTU and border; NaN where there is none. A coarser series is repeated, and a finer one averaged."""
    length = mtus[1] - mtus[0]
    rows = rows_of_day(official, mtus)
    rows = rows[rows["sent_mw"].notna() & rows["border"].isin(list(ends))].reset_index(drop=True)
    if rows.empty:
        return pd.DataFrame(np.nan, index=mtus, columns=list(ends))
    strays = [{a, b} != set(ends[name]) for name, a, b in rows[["border", "from_zone", "to_zone"]].to_numpy()]
    _refuse(
        row_faults(rows[strays], "these ends are not the border's")
        + row_faults(
            rows[(rows["sent_mw"] < 0) | np.isinf(rows["sent_mw"])], "an exchange is never negative or infinite"
        )
        + row_faults(rows[rows["mtu_start"] != rows["mtu_start"].dt.floor(_QUARTER)], "no MTU starts at this time")
    )
    quarters = _by_quarter_hour(rows)
    flows = signed(quarters, ends)
    # A zero in one direction alone does not say what went the other way.
    directions = quarters.groupby(["mtu_start", "border"]).size().unstack().reindex(columns=list(ends))
    flows = flows.where((flows != 0) | (directions == 2))
    grid = pd.date_range(mtus[0], periods=len(mtus) * (length // _QUARTER), freq=_QUARTER)
    values = flows.reindex(grid).to_numpy().reshape(len(mtus), -1, len(ends)).mean(axis=1)
    return pd.DataFrame(values, index=mtus, columns=list(ends))


def rows_of_day(official: pd.DataFrame, mtus: pd.DatetimeIndex) -> pd.DataFrame:
    return official[official["mtu_start"].between(mtus[0], mtus[-1] + (mtus[1] - mtus[0]), inclusive="left")]


def _by_quarter_hour(rows: pd.DataFrame) -> pd.DataFrame:
    """Where a file states no resolution, a border's is the coarsest that has all of its times."""
    spacing = np.gcd(rows["mtu_start"].dt.minute, 60).groupby([rows["file"], rows["border"]]).transform("min")
    quarters = rows.loc[rows.index.repeat(rows["minutes"].where(rows["minutes"] > 0, spacing) // 15)]
    quarters = quarters.assign(mtu_start=quarters["mtu_start"] + quarters.groupby(level=0).cumcount() * _QUARTER)
    keys = ["mtu_start", "border", "from_zone"]
    quarters = quarters.reset_index(drop=True).drop_duplicates([*keys, "sent_mw"])
    clashing = quarters[quarters.duplicated(keys, keep=False)]
    _refuse(row_faults(clashing.drop_duplicates(["file", "row", *keys[1:], "sent_mw"]), "official rows disagree"))
    return quarters


def row_faults(rows: pd.DataFrame, message: str) -> list[Fault]:
    return [
        Fault(file=file, row=row, element=border, mtu=stamp(start), message=f"{message}: {mw} MW")
        for file, row, border, start, mw in rows[["file", "row", "border", "mtu_start", "sent_mw"]].to_numpy()
    ]


def _refuse(faults: list[Fault]) -> None:
    if faults:
        raise Refusal(faults)
