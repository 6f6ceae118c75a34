"""Lays named rows on a period's quarter-hours, each for as long as its resolution says."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dasec_pipeline.market.clock import RESOLUTIONS
from dasec_pipeline.validation.findings import number
from dasec_pipeline.validation.inputs.requirements import BORDERS, SET_ASIDE, TIMES, UNIQUE, Requirement, Row

QUARTER = min(RESOLUTIONS)
_SOURCE = ["file", "row", "table", "element", "mtu_start", "value"]


@dataclass(frozen=True)
class QuarterHours:
    rows: pd.DataFrame  # those on the grid, each with its `length` in minutes
    values: NDArray[np.float64]  # quarter-hours by series
    requirements: list[Requirement]


def laid_out(rows: pd.DataFrame, start: datetime, end: datetime, series: int) -> QuarterHours:
    quarters = int((end - start).total_seconds()) // 60 // QUARTER
    rows = rows[(rows["mtu_start"] >= start) & (rows["mtu_start"] < end)]
    offset = ((rows["mtu_start"] - start).dt.total_seconds() / 60).to_numpy()
    stated = rows["minutes"].to_numpy()
    step = np.where(stated == 0, QUARTER, stated)
    past = np.where(np.isin(step, RESOLUTIONS), offset % step, step)
    timing = Requirement(TIMES, rows[_SOURCE].assign(minutes=step, minutes_off=past), "minutes_off", _mistimed, (0, 0))
    rows = rows[past == 0].assign(quarter=(offset[past == 0] // QUARTER).astype(int))
    rows = _with_lengths(rows.sort_values(["file", "row"], kind="stable", ignore_index=True), quarters)

    spans = rows["length"].to_numpy() // QUARTER
    source = np.repeat(np.arange(len(rows)), spans)
    quarter = rows["quarter"].to_numpy()[source] + np.arange(len(source)) - np.repeat(np.cumsum(spans) - spans, spans)
    cell, value = quarter * series + rows["series"].to_numpy()[source], rows["value"].to_numpy()[source]
    filled = ~np.isnan(value)
    taken, first = np.unique(cell[filled], return_index=True)
    values, owner = np.full(quarters * series, np.nan), np.zeros(quarters * series, dtype=int)
    values[taken], owner[taken] = value[filled][first], source[filled][first]

    repeat = filled & (owner[cell] != source)
    later, earlier = np.unique(np.stack([source[repeat], owner[cell[repeat]]]), axis=1)
    repeats = rows.iloc[later][_SOURCE].assign(
        **{f"other_{column}": rows[column].iloc[earlier].to_numpy() for column in ("file", "row", "value")}
    )
    repeats["difference"] = (repeats["value"] - repeats["other_value"]).round(9)
    # No row means no limit, or nothing given; an empty cell must not come to mean that unnoticed.
    stands = np.ones(len(rows), dtype=bool)
    stands[source[np.isnan(values[cell])]] = False
    border_rows = rows[_SOURCE].assign(value=np.where(stands, values[cell[np.cumsum(spans) - spans]], np.nan))
    requirements = [
        timing,
        Requirement(UNIQUE, repeats, "difference", _disagreeing, (0, 0)),
        Requirement(BORDERS, border_rows[rows["table"].isin(["capacity", "ramp", "sent"])], "value", _empty),
        Requirement(BORDERS, rows.loc[rows["table"] == "ramp", _SOURCE], "value", _negative_ramp, (0, np.inf)),
    ]
    return QuarterHours(rows, values.reshape(quarters, series), requirements)


def assumed_lengths(rows: pd.DataFrame, minutes: int) -> Requirement:
    """A series that is coarser than the day throughout has not lost rows by accident."""
    evidence = rows.loc[rows["doubtful"] & rows["gapless"], [*_SOURCE, "length"]]

    def explain(row: Row) -> str:
        return f"the file states no resolution; as its series has no gap at that spacing, {_lasting(row)}"

    return Requirement(SET_ASIDE, evidence, "length", explain, (0, minutes), code="resolution_inferred")


def guessed_lengths(rows: pd.DataFrame, minutes: int) -> Requirement:
    """Warns of series taken to be coarser than the day where they may just as well have gaps."""
    evidence = rows.loc[rows["doubtful"] & ~rows["gapless"], [*_SOURCE, "length"]]

    def explain(row: Row) -> str:
        return (
            f"the file states no resolution, and {_lasting(row)}; "
            f"if the series is meant to have {minutes}-minute MTUs, rows are missing"
        )

    return Requirement(SET_ASIDE, evidence, "length", explain, (0, minutes), caution=True, code="resolution_guessed")


def _lasting(row: Row) -> str:
    return f"this row is taken to last {row.length} minutes"


def _with_lengths(rows: pd.DataFrame, quarters: int) -> pd.DataFrame:
    """An unstated resolution is the series' own if that covers the whole period, else the finest around it."""
    quarter = rows["quarter"].to_numpy()
    coarsest = np.select([quarter % 4 == 0, quarter % 2 == 0], [60, 30], QUARTER)
    file, table = (pd.factorize(rows[column])[0] for column in ("file", "table"))
    series, unstated = rows["series"].to_numpy(), rows["minutes"].to_numpy() == 0
    fits = pd.Series(np.where(unstated, coarsest, 60))
    own = fits.groupby([file, series]).transform("min").to_numpy()
    around = np.minimum(*(fits.groupby(keys).transform("min").to_numpy() for keys in ([file, table], [series])))
    count = pd.Series(quarter).groupby([file, series]).transform("nunique").to_numpy()
    whole = (count * own == quarters * QUARTER) & ((count > 1) | (own == around))
    length = np.where(unstated, np.where(whole, own, around), rows["minutes"])
    # A series may be spread over files, as when each holds a day in UTC.
    covered = pd.Series(length).where(~rows.duplicated(["series", "quarter"]), 0).groupby(series).transform("sum")
    doubtful = unstated & (~whole | (own > around) | (count == 1))
    return rows.assign(length=length, doubtful=doubtful, gapless=covered >= quarters * QUARTER)


def _mistimed(row: Row) -> str:
    if row.minutes not in RESOLUTIONS:
        return f"the resolution is {row.minutes} minutes, not 15, 30 or 60"
    return f"the time is {number(row.minutes_off)} minutes past the start of a {row.minutes}-minute MTU"


def _disagreeing(row: Row) -> str:
    quantity = f"{row.table} exchange" if row.table in ("sent", "received") else row.table
    return (
        f"the {quantity} is {number(row.value)} here, but {number(row.other_value)} in {row.other_file}, "
        f"row {row.other_row}; remove the one that is wrong"
    )


def _empty(row: Row) -> str:
    quantity = "given exchange" if row.table == "sent" else row.table
    return f"the {quantity} is empty or not finite; supply it, or remove the row if there is none"


def _negative_ramp(row: Row) -> str:
    return f"the ramp is {number(row.value)} MW, but a ramp cannot be negative"
