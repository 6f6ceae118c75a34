"""Every series of a day on its MTUs, gaps and all, and the files that each came from."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from dasec_pipeline.market.clock import day_end, day_start, mtu_starts
from dasec_pipeline.market.inputs import InputRows
from dasec_pipeline.market.network import Network
from dasec_pipeline.market.tables import LEVELS
from dasec_pipeline.validation.findings import number
from dasec_pipeline.validation.inputs.grid import QUARTER, assumed_lengths, laid_out
from dasec_pipeline.validation.inputs.naming import WAYS, named_rows, series_names
from dasec_pipeline.validation.inputs.requirements import BORDERS, TIMES, Requirement, cells

_NAMED_FILES = 3


@dataclass(frozen=True)
class DaySeries:
    network: Network
    minutes: int
    frames: dict[str, pd.DataFrame]  # by kind of series
    sources: dict[tuple[str, str], set[str]]  # files, by kind and element
    sent_before: dict[str, float]
    requirements: list[Requirement]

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
    table, requirements = named_rows(_without_idle_rows_before(rows, network, day), network)
    optimised = [name for name, border in network.borders.items() if not border.use_given_exchange]
    unused = table["table"].isin(["sent", "received"]) & table["element"].isin(optimised)
    known = table[table["series"] >= 0]
    grid = laid_out(known[~unused[known.index]], start, day_end(day), len(keys))
    minutes = int(min(grid.rows.loc[grid.rows["kind"].isin(LEVELS), "length"].unique(), default=60))
    requirements += [*grid.requirements, assumed_lengths(grid.rows, minutes)]

    sources: dict[tuple[str, str], set[str]] = {}
    for place, file in grid.rows[["series", "file"]].drop_duplicates().to_numpy():
        sources.setdefault(keys[place], set()).add(file)
    mtus = pd.DatetimeIndex(mtu_starts(day, minutes), name="mtu_start")
    quarters = grid.values.reshape(len(mtus), minutes // QUARTER, len(keys))
    edges = np.cumsum([len(elements) for elements in names.values()])[:-1]

    def by_kind(values: Any) -> dict[str, pd.DataFrame]:
        parts = zip(names.items(), np.split(values, edges, axis=1), strict=True)
        return {kind: pd.DataFrame(part, mtus, pd.Index(elements, dtype="str")) for (kind, elements), part in parts}

    sent_before = {}
    if (earlier := (known["table"] == "sent") & (known["mtu_start"] < start)).any():
        before = laid_out(known[earlier], start - timedelta(hours=1), start, len(keys))
        requirements += [*before.requirements, assumed_lengths(before.rows, minutes)]
        last = dict(zip(keys, before.values[-1], strict=True))
        pairs = {name: [last[f"sent {way}", name] for way in WAYS] for name in network.borders}
        sent_before = {n: float(np.nansum([f, -b])) for n, (f, b) in pairs.items() if not np.isnan([f, b]).all()}
        evidence = before.rows[["file", "row", "element", "mtu_start", "value"]]
        message = "the given exchange that the first MTU ramps from is negative"
        requirements.append(Requirement(BORDERS, evidence, "value", lambda _: message, (0, np.inf)))
    series = DaySeries(network, minutes, by_kind(quarters.min(axis=1)), sources, sent_before, requirements)
    if minutes > QUARTER:
        parts = (np.fmin.reduce(quarters, axis=1), np.fmax.reduce(quarters, axis=1), np.isnan(quarters).mean(axis=1))
        requirements.append(_collapsible(series, *map(by_kind, parts)))
    return series


def _without_idle_rows_before(rows: InputRows, network: Network, day: date) -> InputRows:
    """The hour before matters to ramps alone, so no other fault of yesterday stops today."""
    ramped = {name for name, border in network.borders.items() if border.ramp_mw is not None}
    ramped |= {name for group in network.border_groups.values() if group.ramp_mw is not None for name in group.borders}
    given = rows.given_exchanges
    wanted = (pd.to_datetime(given["mtu_start"], utc=True) >= day_start(day)) | given["border"].isin(ramped)
    return InputRows(rows.net_positions, rows.prices, rows.capacities, given[wanted])


def _collapsible(series: DaySeries, *by_kind: dict[str, pd.DataFrame]) -> Requirement:
    parts = []
    for kind in series.frames:
        lowest, highest, empty = (frames[kind] for frames in by_kind)
        if (
            finer := ((lowest != highest) | (empty > 0)).to_numpy(dtype=bool) & lowest.notna().to_numpy(dtype=bool)
        ).any():
            parts.append(
                cells(series.files(kind), finer, lowest=lowest, highest=highest, empty=empty).assign(kind=kind)
            )
    if not parts:
        return Requirement(TIMES, pd.DataFrame({"variation": []}), "variation", str, (0, 0))
    evidence = pd.concat(parts, ignore_index=True)
    # A gap in a price is judged like any other gap in it.
    gap = evidence["empty"].where(evidence["kind"] != "price", 0.0)
    evidence["variation"] = (evidence["highest"] - evidence["lowest"]).round(9) + gap

    def explain(row: Any) -> str:
        how = "has a gap" if row.lowest == row.highest else f"runs from {number(row.lowest)} to {number(row.highest)}"
        return f"the net positions have {series.minutes}-minute MTUs, but the {row.kind} series {how} within this one"

    return Requirement(TIMES, evidence, "variation", explain, (0, 0))


def _listed(files: set[str]) -> str:
    more = f" and {len(files) - _NAMED_FILES} more files" if len(files) > _NAMED_FILES else ""
    return ", ".join(sorted(files)[:_NAMED_FILES]) + more
