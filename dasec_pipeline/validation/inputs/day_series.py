"""Every series of a day on its MTUs, gaps and all, and the files that each came from."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from dasec_pipeline.market.clock import day_end, day_start, market_minutes, mtu_starts
from dasec_pipeline.market.inputs import InputRows
from dasec_pipeline.market.network import Network
from dasec_pipeline.market.tables import LEVELS
from dasec_pipeline.validation.findings import number
from dasec_pipeline.validation.inputs.naming import named_rows, series_names
from dasec_pipeline.validation.inputs.quarter_hours import (
    QUARTER,
    QuarterHours,
    assumed_lengths,
    guessed_lengths,
    laid_out,
)
from dasec_pipeline.validation.inputs.requirements import BORDERS, TIMES, Requirement, Row, cells

_NAMED_FILES = 3


@dataclass(frozen=True)
class DaySeries:
    network: Network
    minutes: int
    # MTUs by elements, for each kind in `naming.series_names`. Capacities and ramps have columns for groups too.
    frames: dict[str, pd.DataFrame]
    sources: dict[tuple[str, str], set[str]]  # files, by kind and element
    sent_before: dict[str, float]
    requirements: list[Requirement]
    repeated_zones: frozenset[str] = frozenset()  # whose net positions are coarser than the day's MTUs

    def supplied(self, *kinds: str) -> set[str]:
        """The elements that have rows, even if all are empty."""
        return {name for kind, name in self.sources if kind in kinds}

    def files(self, *kinds: str, of: dict[str, list[str]] | None = None) -> dict[str, str]:
        """For each element, or group of elements, the files that hold its series, or else those of its kind."""
        groups = of or {name: [name] for name in self.frames[kinds[0]].columns}
        usual = {file for (kind, _), files in self.sources.items() if kind in kinds for file in files}
        return {
            group: _listed({f for kind in kinds for name in names for f in self.sources.get((kind, name), ())} or usual)
            for group, names in groups.items()
        }


def day_series(rows: InputRows, network: Network, day: date) -> DaySeries:
    start, names = day_start(day), series_names(network)
    keys = [(kind, name) for kind in names for name in names[kind]]
    table, requirements = named_rows(rows.used_on(network, day), network)
    known = table[table["series"] >= 0]
    optimised = [name for name, border in network.borders.items() if not border.use_given_exchange]
    unused = known["table"].isin(["sent", "received"]) & known["element"].isin(optimised)
    grid = laid_out(known[~unused], start, day_end(day), len(keys))
    minutes = int(
        min(
            grid.rows.loc[grid.rows["kind"].isin(LEVELS), "length"].unique(),
            default=market_minutes(day) if network.fully_decoupled else 60,
        )
    )
    requirements += [*grid.requirements, assumed_lengths(grid.rows, minutes), guessed_lengths(grid.rows, minutes)]

    sent_before: dict[str, float] = {}
    if (earlier := (known["table"] == "sent") & (known["mtu_start"] < start)).any():
        before = laid_out(known[earlier], start - timedelta(hours=1), start, len(keys))
        sent_before = _last_sent(before, keys, network)
        requirements += [*before.requirements, *_ramp_start(before)]
        requirements += [assumed_lengths(before.rows, minutes), guessed_lengths(before.rows, minutes)]

    sources: dict[tuple[str, str], set[str]] = {}
    for place, file in grid.rows[["series", "file"]].drop_duplicates().to_numpy():
        sources.setdefault(keys[place], set()).add(file)
    mtus = pd.DatetimeIndex(mtu_starts(day, minutes), name="mtu_start")
    quarters = grid.values.reshape(len(mtus), minutes // QUARTER, len(keys))
    frames = _by_kind(quarters.min(axis=1), mtus, names)
    repeated = grid.rows.loc[(grid.rows["kind"] == "zone") & (grid.rows["length"] > minutes), "element"]
    series = DaySeries(network, minutes, frames, sources, sent_before, requirements, frozenset(repeated))
    if minutes > QUARTER:
        requirements += _collapsible(series, quarters, mtus)
    return series


def _by_kind(values: np.ndarray, mtus: pd.DatetimeIndex, names: dict[str, list[str]]) -> dict[str, pd.DataFrame]:
    """Splits an array of MTUs by series into a frame for each kind."""
    edges = np.cumsum([len(elements) for elements in names.values()])[:-1]
    parts = zip(names.items(), np.split(values, edges, axis=1), strict=True)
    return {kind: pd.DataFrame(part, mtus, pd.Index(elements, dtype="str")) for (kind, elements), part in parts}


def _last_sent(before: QuarterHours, keys: list[tuple[str, str]], network: Network) -> dict[str, float]:
    last = dict(zip(keys, before.values[-1], strict=True))
    signed = {name: [last["sent forward", name], -last["sent backward", name]] for name in network.borders}
    return {name: float(np.nansum(ways)) for name, ways in signed.items() if not np.isnan(ways).all()}


def _ramp_start(before: QuarterHours) -> Iterable[Requirement]:
    rows, subject = before.rows, "the given exchange that the first MTU ramps from"
    source = ["file", "row", "element", "mtu_start", "value"]
    yield Requirement(BORDERS, rows[source], "value", lambda _: f"{subject} is negative", (0, np.inf))
    last = rows[(rows["quarter"] * QUARTER + rows["length"] == 60) & (rows["value"] > 0)]
    evidence = last[source].assign(ways=last.groupby("element")["kind"].transform("nunique"))
    yield Requirement(BORDERS, evidence, "ways", lambda _: f"{subject} runs both ways at once", (1, 1))


def _collapsible(series: DaySeries, quarters: np.ndarray, mtus: pd.DatetimeIndex) -> Iterable[Requirement]:
    """A series that is finer than the day must keep one value within each MTU."""
    summaries = np.fmin.reduce(quarters, axis=1), np.fmax.reduce(quarters, axis=1), np.isnan(quarters).mean(axis=1)
    lowest, highest, empty = (_by_kind(values, mtus, series_names(series.network)) for values in summaries)

    def explain(row: Row) -> str:
        how = "has a gap" if row.lowest == row.highest else f"runs from {number(row.lowest)} to {number(row.highest)}"
        return f"the net positions have {series.minutes}-minute MTUs, but the {row.kind} series {how} within this one"

    for kind in series.frames:
        low, high = lowest[kind], highest[kind]
        # A gap in a price is judged like any other gap in it.
        variation = (high - low).round(9) + (0.0 if kind == "price" else empty[kind])
        if (varies := variation.to_numpy(dtype=float) > 0).any():
            evidence = cells(series.files(kind), varies, lowest=low, highest=high, variation=variation)
            yield Requirement(TIMES, evidence.assign(kind=kind), "variation", explain, (0, 0))


def _listed(files: set[str]) -> str:
    more = f" and {len(files) - _NAMED_FILES} more files" if len(files) > _NAMED_FILES else ""
    return ", ".join(sorted(files)[:_NAMED_FILES]) + more
