"""Official exchanges, checked and put on the MTUs of our day."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.review.signed_flows import Ends

_QUARTER = pd.Timedelta(minutes=15)


def official_flows(official: pd.DataFrame, ends: Ends, mtus: pd.DatetimeIndex) -> pd.DataFrame:
    """Signed, by MTU and border; NaN where there is none. A coarser series is repeated, and a finer one averaged."""
    values = _each_way(official, ends, mtus)
    # A zero in one direction alone does not say what went the other way.
    flows = np.nan_to_num(values[0]) - np.nan_to_num(values[1])
    flows[(flows == 0) & np.isnan(values).any(axis=0)] = np.nan
    return _by_mtu(flows, ends, mtus)


def official_counterflows(official: pd.DataFrame, ends: Ends, mtus: pd.DatetimeIndex) -> pd.DataFrame:
    """What is sent in both directions at once, which the signed flows leave out."""
    return _by_mtu(np.nan_to_num(_each_way(official, ends, mtus)).min(axis=0), ends, mtus)


def _by_mtu(quarters: np.ndarray, ends: Ends, mtus: pd.DatetimeIndex) -> pd.DataFrame:
    means = quarters.reshape(len(mtus), len(quarters) // len(mtus), len(ends)).mean(axis=1)
    return pd.DataFrame(means, index=mtus, columns=list(ends))


def _each_way(official: pd.DataFrame, ends: Ends, mtus: pd.DatetimeIndex) -> np.ndarray:
    """By direction, quarter-hour and border."""
    rows = rows_of_day(official, mtus)
    lines = _places(rows["border"], ends)
    if not (used := rows["sent_mw"].notna().to_numpy() & (lines >= 0)).all():
        rows, lines = rows[used], lines[used]
    sent = rows["sent_mw"].to_numpy(dtype=float)
    nodes, own = np.unique(list(ends.values()), return_inverse=True)
    stated = np.column_stack([_places(rows[end], nodes) for end in ("from_zone", "to_zone")])
    own = own.reshape(-1, 2)[lines]
    forward, backward = (stated == own).all(axis=1), (stated == own[:, ::-1]).all(axis=1)
    starts = ((rows["mtu_start"] - mtus[0]) / _QUARTER).to_numpy(dtype=float)
    reasons = {
        "these ends are not the border's": ~(forward | backward),
        "an exchange is never negative or infinite": (sent < 0) | np.isinf(sent),
        "no MTU starts at this time": starts % 1 != 0,
    }
    _refuse([fault for reason, wrong in reasons.items() if wrong.any() for fault in row_faults(rows[wrong], reason)])

    # Each row is spread over its quarter-hours.
    per_mtu, lengths = (mtus[1] - mtus[0]) // _QUARTER, _quarter_hours(rows, starts.astype(int), lines)
    values = np.full((2, len(mtus) * per_mtu, len(ends)), np.nan)
    source, offset = np.nonzero(np.arange(lengths.max(initial=0)) < lengths[:, None])
    quarters = starts.astype(int)[source] + offset
    source, quarters = (each[quarters < values.shape[1]] for each in (source, quarters))
    cells = np.ravel_multi_index((backward[source].astype(int), quarters, lines[source]), values.shape)
    values.flat[cells] = sent[source]
    if len(clashes := cells[values.flat[cells] != sent[source]]):
        _refuse(row_faults(rows.iloc[np.unique(source[np.isin(cells, clashes)])], "official rows disagree"))
    return values


def rows_of_day(official: pd.DataFrame, mtus: pd.DatetimeIndex) -> pd.DataFrame:
    return official[official["mtu_start"].between(mtus[0], mtus[-1] + (mtus[1] - mtus[0]), inclusive="left")]


def _places(texts: pd.Series, names: Iterable[str]) -> np.ndarray:
    """Each text's place among the names, or -1. Only distinct texts are looked up, as a year has millions of rows."""
    places, (codes, distinct) = {name: n for n, name in enumerate(names)}, pd.factorize(texts, use_na_sentinel=False)
    return np.array([places.get(text, -1) for text in distinct.tolist()], dtype=int)[codes]


def _quarter_hours(rows: pd.DataFrame, starts: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """Each row's length. Where a file states no resolution, a border's is the coarsest that has all of its times."""
    files, distinct = pd.factorize(rows["file"])
    spacing = np.full((len(distinct), lines.max(initial=0) + 1), 4)
    np.minimum.at(spacing, (files, lines), np.gcd(starts, 4))
    stated = rows["minutes"].to_numpy(dtype=int)
    return np.where(stated > 0, stated // 15, spacing[files, lines])


def row_faults(rows: pd.DataFrame, message: str) -> list[Fault]:
    return [
        Fault(file=file, row=row, element=border, mtu=stamp(start), message=f"{message}: {mw} MW")
        for file, row, border, start, mw in rows[["file", "row", "border", "mtu_start", "sent_mw"]].to_numpy()
    ]


def _refuse(faults: list[Fault]) -> None:
    if faults:
        raise Refusal(faults)
