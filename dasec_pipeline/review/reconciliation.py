"""Our zone exchanges against official ones."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.review.signed_flows import signed

_WORST = 10
_QUARTER = pd.Timedelta(minutes=15)


@dataclass(frozen=True)
class Reconciliation:
    """Net flows, so an hourly mean that holds both directions compares fairly."""

    rows: pd.DataFrame  # mtu_start, border, from_zone, to_zone, ours_mw, official_mw, error_mw
    unmatched: dict[str, int]  # by border, the MTUs that have no official value

    @property
    def max_error_mw(self) -> float:
        return float(self.rows["error_mw"].abs().max())

    @property
    def worst(self) -> pd.DataFrame:
        return self.rows.sort_values("error_mw", key=abs, ascending=False, kind="stable").head(_WORST)

    @property
    def by_border(self) -> pd.DataFrame:
        errors = self.rows["error_mw"].abs().groupby(self.rows["border"])
        table = errors.agg(mtus="size", mean_error_mw="mean", max_error_mw="max").round(4)
        return table.reset_index().sort_values("max_error_mw", ascending=False, kind="stable")


def official_flows(official: pd.DataFrame, ends: dict[str, tuple[str, str]], mtus: pd.DatetimeIndex) -> pd.DataFrame:
    """Signed, on one day's MTUs: a coarser series is repeated, and a finer one averaged."""
    length = mtus[1] - mtus[0]
    rows = official[official["mtu_start"].between(mtus[0], mtus[-1] + length, inclusive="left")].dropna(
        subset="sent_mw"
    )
    rows = rows[np.isfinite(rows["sent_mw"]) & rows["border"].isin(list(ends))].reset_index(drop=True)
    strays = [{a, b} != set(ends[name]) for name, a, b in rows[["border", "from_zone", "to_zone"]].to_numpy()]
    faults = _faults(rows[np.array(strays, dtype=bool)], "these zones are not the border's")
    spacing = np.gcd(rows["mtu_start"].dt.minute, 60).groupby([rows["file"], rows["border"]]).transform("min")
    quarters = rows.loc[rows.index.repeat(rows["minutes"].where(rows["minutes"] > 0, spacing) // 15)]
    quarters = quarters.assign(mtu_start=quarters["mtu_start"] + quarters.groupby(level=0).cumcount() * _QUARTER)
    keys = ["mtu_start", "border", "from_zone"]
    quarters = quarters.reset_index(drop=True).drop_duplicates([*keys, "sent_mw"])
    faults += _faults(quarters[quarters.duplicated(keys, keep=False)], "official rows disagree")
    if faults:
        raise Refusal(faults)
    if quarters.empty:
        return pd.DataFrame(np.nan, index=mtus, columns=list(ends))
    flows = signed(quarters, ends)
    # A zero in one direction alone does not say what went the other way.
    directions = quarters.groupby(keys[:2]).size().unstack().reindex(columns=list(ends))
    flows = flows.where((flows != 0) | (directions == 2))
    grid = pd.date_range(mtus[0], periods=len(mtus) * (length // _QUARTER), freq=_QUARTER)
    values = flows.reindex(grid).to_numpy().reshape(len(mtus), -1, len(ends)).mean(axis=1)
    return pd.DataFrame(values, index=mtus, columns=list(ends))


def reconcile(zone_exchanges: pd.DataFrame, official: pd.DataFrame) -> Reconciliation:
    """For one day. Refuses if no official value matches, which must not read as agreement."""
    first = zone_exchanges.drop_duplicates("border")
    ends = {name: (a, b) for name, a, b in first[["border", "from_zone", "to_zone"]].to_numpy()}
    rows = pd.DataFrame()
    if ends:
        ours = signed(zone_exchanges, ends)
        theirs = official_flows(official, ends, pd.DatetimeIndex(ours.index))
        rows = pd.DataFrame({"ours_mw": ours.stack(), "official_mw": theirs.stack()}).dropna()
    if rows.empty:
        raise Refusal([Fault(message="no official exchange matches a border and MTU of ours")])
    rows = rows.rename_axis(["mtu_start", "border"]).reset_index()
    for place, (column, end) in enumerate((("from_zone", 0), ("to_zone", 1)), start=2):
        rows.insert(place, column, [ends[name][end] for name in rows["border"]])
    rows["error_mw"] = (rows["ours_mw"] - rows["official_mw"]).round(6)
    return Reconciliation(rows, {str(name): int(count) for name, count in theirs.isna().sum().items() if count})


def plot_errors(found: Reconciliation, path: Path) -> None:
    from matplotlib.figure import Figure

    errors = found.rows.pivot(index="border", columns="mtu_start", values="error_mw").loc[found.by_border["border"]]
    figure = Figure(figsize=(12, 1.8 + 0.2 * len(errors)), layout="constrained")
    axes, reach = figure.subplots(), max(found.max_error_mw, 1.0)
    axes.set_facecolor("0.6")
    image = axes.imshow(errors, aspect="auto", cmap="RdBu_r", vmin=-reach, vmax=reach, interpolation="nearest")
    axes.set_yticks(range(len(errors)), list(errors.index), fontsize=8, parse_math=False)
    ticks = np.linspace(0, errors.shape[1] - 1, 5).astype(int)
    axes.set_xticks(ticks, [stamp(instant) for instant in pd.DatetimeIndex(errors.columns[ticks])], fontsize=8)
    axes.set_title(f"Our exchange less the official one (grey: no official value); at most {found.max_error_mw:g} MW")
    figure.colorbar(image, label="MW")
    figure.savefig(path, dpi=100)


def _faults(rows: pd.DataFrame, message: str) -> list[Fault]:
    return [
        Fault(file=file, row=row, element=border, mtu=stamp(start), message=f"{message}: {mw} MW")
        for file, row, border, start, mw in rows[["file", "row", "border", "mtu_start", "sent_mw"]].to_numpy()
    ]
