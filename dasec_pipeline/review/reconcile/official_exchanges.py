"""Official exchanges, checked and put on the MTUs of our day."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from dasec_pipeline.arithmetic.signed_flows import Ends
from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.validation.inputs.quarter_hours import QUARTER, laid_out
from dasec_pipeline.validation.inputs.requirements import TIMES, UNIQUE, Requirement

_SUBJECTS = {TIMES: "no MTU starts at this time", UNIQUE: "official rows disagree"}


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
    """By direction, quarter-hour and border. Rows are laid out, and repeated ones compared, as a day's input is."""
    rows = rows_of_day(official, mtus)
    lines = _places(rows["border"], ends)
    if not (used := rows["sent_mw"].notna().to_numpy() & (lines >= 0)).all():
        rows, lines = rows[used], lines[used]
    sent = rows["sent_mw"].to_numpy(dtype=float)
    nodes, own = np.unique(list(ends.values()), return_inverse=True)
    stated = np.column_stack([_places(rows[end], nodes) for end in ("from_zone", "to_zone")])
    own = own.reshape(-1, 2)[lines]
    forward, backward = (stated == own).all(axis=1), (stated == own[:, ::-1]).all(axis=1)
    reasons = {
        "these ends are not the border's": ~(forward | backward),
        "an exchange is never negative or infinite": (sent < 0) | np.isinf(sent),
    }
    _refuse([fault for reason, wrong in reasons.items() if wrong.any() for fault in row_faults(rows[wrong], reason)])

    # Each border counts as a table, as its resolution says nothing of another's.
    series = rows.assign(
        table="exchange on " + rows["border"].astype("str"),
        element=rows["border"],
        value=sent,
        series=backward * len(ends) + lines,
    )
    grid = laid_out(series, mtus[0], mtus[-1] + (mtus[1] - mtus[0]), 2 * len(ends))
    _refuse([fault for requirement in grid.requirements for fault in _unmet(requirement)])
    return grid.values.reshape(len(grid.values), 2, len(ends)).swapaxes(0, 1)


def _unmet(requirement: Requirement) -> Iterable[Fault]:
    if requirement.check in _SUBJECTS and not (offending := requirement.offending()).empty:
        for fault in requirement.faults(offending, QUARTER):
            yield replace(fault, message=f"{_SUBJECTS[requirement.check]}: {fault.message}")


def rows_of_day(official: pd.DataFrame, mtus: pd.DatetimeIndex) -> pd.DataFrame:
    return official[official["mtu_start"].between(mtus[0], mtus[-1] + (mtus[1] - mtus[0]), inclusive="left")]


def _places(texts: pd.Series, names: Iterable[str]) -> np.ndarray:
    """Each text's place among the names, or -1. Only distinct texts are looked up, as a year has millions of rows."""
    places, (codes, distinct) = {name: n for n, name in enumerate(names)}, pd.factorize(texts, use_na_sentinel=False)
    return np.array([places.get(text, -1) for text in distinct.tolist()], dtype=int)[codes]


def row_faults(rows: pd.DataFrame, message: str) -> list[Fault]:
    return [
        Fault(file=file, row=row, element=border, mtu=stamp(start), message=f"{message}: {mw} MW")
        for file, row, border, start, mw in rows[["file", "row", "border", "mtu_start", "sent_mw"]].to_numpy()
    ]


def _refuse(faults: list[Fault]) -> None:
    if faults:
        raise Refusal(faults)
