"""Our exchanges against official ones, line by line. Columns have the zone table's names at every level."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from dasec_pipeline.arithmetic.signed_flows import Ends, signed
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.review.reconcile.official_exchanges import official_flows

NO_MATCH = Fault(message="no official exchange matches a border and MTU of ours")
_WORST = 10
_PLOT_ROWS = 80
_PLOT_COLUMNS = 400  # fewer than the plot has pixels, so that none is dropped


class NothingToCompare(Refusal):
    """No official value matches, which must not read as agreement."""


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
        differing = self.rows[self.rows["error_mw"] != 0]
        return differing.sort_values("error_mw", key=abs, ascending=False, kind="stable").head(_WORST)

    @property
    def by_border(self) -> pd.DataFrame:
        errors = self.rows["error_mw"].abs().groupby(self.rows["border"])
        table = errors.agg(mtus="size", mean_error_mw="mean", max_error_mw="max").round(4)
        return table.reset_index().sort_values("max_error_mw", ascending=False, kind="stable")


def reconcile(zone_exchanges: pd.DataFrame, official: pd.DataFrame) -> Reconciliation:
    """For one day."""
    first = zone_exchanges.drop_duplicates("border")
    ends = {name: (a, b) for name, a, b in first[["border", "from_zone", "to_zone"]].to_numpy()}
    if not ends or official.empty:
        raise NothingToCompare([NO_MATCH])
    ours = signed(zone_exchanges, ends)
    return side_by_side(ours, official_flows(official, ends, pd.DatetimeIndex(ours.index)), ends)


def side_by_side(ours: pd.DataFrame, theirs: pd.DataFrame, ends: Ends) -> Reconciliation:
    """From signed flows, by MTU and line."""
    mine, other = (flows.loc[ours.index, list(ends)].to_numpy() for flows in (ours, theirs))
    mtus, lines = np.nonzero(~np.isnan(mine - other))
    if not len(mtus):
        raise NothingToCompare([NO_MATCH])
    named = pd.DataFrame([(name, *pair) for name, pair in ends.items()], columns=["border", "from_zone", "to_zone"])
    rows = named.iloc[lines].reset_index(drop=True).assign(ours_mw=mine[mtus, lines], official_mw=other[mtus, lines])
    rows.insert(0, "mtu_start", ours.index[mtus])
    rows["error_mw"] = (rows["ours_mw"] - rows["official_mw"]).round(6)
    return Reconciliation(rows, {str(name): int(count) for name, count in theirs.isna().sum().items() if count})


def plot_errors(found: Reconciliation, path: Path) -> None:
    from matplotlib.figure import Figure

    errors = _largest_errors(found)
    ways = found.rows.drop_duplicates("border").set_index("border").loc[errors.index]
    directions = ways["from_zone"] + " > " + ways["to_zone"]
    labels = [
        name if name.startswith(way) else f"{name} ({way})" for name, way in zip(ways.index, directions, strict=True)
    ]
    figure = Figure(figsize=(12, 2.2 + 0.2 * len(errors)), layout="constrained")
    axes, reach = figure.subplots(), max(found.max_error_mw, 1.0)
    axes.set_facecolor("0.6")
    image = axes.imshow(errors, aspect="auto", cmap="RdBu_r", vmin=-reach, vmax=reach, interpolation="nearest")
    axes.set_yticks(range(len(errors)), labels, fontsize=8, parse_math=False)
    ticks = np.linspace(0, errors.shape[1] - 1, 5).astype(int)
    axes.set_xticks(ticks, list(pd.DatetimeIndex(errors.columns[ticks]).strftime("%Y-%m-%d\n%H:%M UTC")), fontsize=8)
    axes.set_title(f"Our exchange less the official one (grey: no official value); at most {found.max_error_mw:g} MW")
    figure.colorbar(image, label="MW", aspect=max(len(errors), 20))
    figure.savefig(path, dpi=100)


def _largest_errors(found: Reconciliation) -> pd.DataFrame:
    """By MTU, on the worst lines. In a long range a column shows the largest error of several MTUs."""
    places, mtus = pd.factorize(found.rows["mtu_start"], sort=True)
    width = math.ceil(len(mtus) / _PLOT_COLUMNS)
    rows = found.rows.assign(mtu_start=mtus[places - places % width]).sort_values("error_mw", key=abs)
    largest = rows.drop_duplicates(["border", "mtu_start"], keep="last")
    return largest.pivot(index="border", columns="mtu_start", values="error_mw").loc[
        found.by_border["border"][:_PLOT_ROWS]
    ]
