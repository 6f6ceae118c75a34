"""A range of days in one page that needs no network: states, exposure, each border's history, and agreement."""

from collections import Counter
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from dasec_pipeline.arithmetic.signed_flows import signed
from dasec_pipeline.market.clock import MARKET_TIME, day_end, day_start, days_between
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.tables import EXPOSURES, ZONE_EXCHANGES
from dasec_pipeline.review.reconcile.least_cost import EXPLANATIONS
from dasec_pipeline.review.reconcile.levels import AGREEMENT_MW
from dasec_pipeline.review.reconcile.ranges import reconcile_range
from dasec_pipeline.review.report.range_agreement import ZoneFlows, errors_by_day_and_border, summed_up
from dasec_pipeline.review.report.rendering import Json, listed, render
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.publications import Publication, open_publication
from dasec_pipeline.storage.record.day_states import DayState, day_state

MOST_DAYS_IN_DETAIL = 31  # more have far more MTUs than a chart has pixels, and are drawn by day


@dataclass(frozen=True)
class _DayRow:
    """A day with no sound version has a state, and no numbers."""

    day: date
    state: DayState
    zones: ZoneFlows | None = None
    steps: int = 1  # its MTUs
    flows: dict[tuple[str, str, str], np.ndarray] = field(default_factory=dict)  # sent, by border, sender and receiver
    exposures: dict[str, float] = field(default_factory=dict)

    @property
    def hours(self) -> float:
        return (day_end(self.day) - day_start(self.day)).total_seconds() / 3600


def render_range(
    home: Home, first: date, last: date, published_url: str, official: Path | None = None, pool: Executor | None = None
) -> bytes:
    """`published_url` is where the page's reader finds the home's `published/`. A `pool` shares out the reading.

    What is wrong with the home's own official exchanges is told on the page; with those of `official`, it is refused.
    """
    with ThreadPoolExecutor(1) as alone:
        days = list((pool or alone).map(partial(_read, home), days_between(first, last), chunksize=4))
        detailed = len(days) <= MOST_DAYS_IN_DETAIL
        agreement = _agreement(home, days, official, detailed, pool or alone)
    pairs = sorted({pair for day in days for pair in day.exposures})
    data = {
        "days": [str(day.day) for day in days],
        "byMtu": detailed,
        **_steps(days, detailed),
        "borders": [_history(days, key, detailed) for key in sorted({key for day in days for key in day.flows})],
        "pairs": [{"name": pair, "nfe": [day.exposures.get(pair) for day in days]} for pair in pairs],
        "errors": agreement.get("errors"),
    }
    states = [day.state for day in days]
    return render(
        "range.html",
        data=data,
        states=states,
        counts=Counter(state.state for state in states),
        agreement=agreement,
        published_url=published_url.rstrip("/"),
    )


def _read(home: Home, day: date) -> _DayRow:
    state = day_state(home, day)
    if state.version is None or state.state == "damaged":
        return _DayRow(day, state)
    publication = open_publication(home, day, state.version)
    rows = _zone_rows(publication)
    firsts = np.unique(rows["border"].cat.codes, return_index=True)[1]
    ways = zip(*(rows[key].array[firsts].tolist() for key in ZONE_EXCHANGES.key_names[1:]), strict=True)
    ends = {name: (min(one, other), max(one, other)) for name, one, other in ways}
    sent = signed(rows, ends)
    flows = {(name, *pair): values for (name, pair), values in zip(ends.items(), sent.to_numpy().T, strict=True)}
    exposures = {f"{a} | {b}": nfe for a, b, nfe in publication.table(EXPOSURES).itertuples(index=False)}
    return _DayRow(day, state, ZoneFlows(publication, ends, sent), len(sent) or 1, flows, exposures)


def _zone_rows(publication: Publication) -> pd.DataFrame:
    """The same rows as in the CSV file, and many times faster to read."""
    keys = ZONE_EXCHANGES.key_names
    with pq.ParquetFile(publication.path / "parquet" / "zone_exchanges.parquet", read_dictionary=keys[1:]) as file:
        return pd.DataFrame(file.read([*keys, "sent_mw"], use_threads=False).to_pandas(ignore_metadata=True))


def _steps(days: list[_DayRow], by_mtu: bool) -> Json:
    """The steps of the borders' charts: each one's day and time, and their edges in hours."""
    counts = [day.steps if by_mtu else 1 for day in days]
    edges = np.cumsum([0, *np.repeat([day.hours / count for day, count in zip(days, counts, strict=True)], counts)])
    starts = (day_start(days[0].day) + pd.to_timedelta(edges[:-1], unit="h")).tz_convert(MARKET_TIME)
    return {
        "edges": edges.tolist(),
        "stepDays": np.repeat(range(len(days)), counts).tolist(),
        "stepTimes": list(starts.strftime("%H:%M %Z")) if by_mtu else None,
    }


def _history(days: list[_DayRow], key: tuple[str, str, str], by_mtu: bool) -> Json:
    flows = [day.flows.get(key, np.full(day.steps, np.nan)) for day in days]
    energy = np.concatenate([flow * day.hours / day.steps for day, flow in zip(days, flows, strict=True)])
    history = {"name": key[0], "ends": key[1:], "mwh": [np.nansum(np.maximum(way * energy, 0)) for way in (1, -1)]}
    if by_mtu:
        return {**history, "values": listed(np.concatenate(flows))}
    means, lows, highs = np.array([(flow.mean().round(1), flow.min(), flow.max()) for flow in flows]).T
    return {**history, "values": listed(means), "lows": listed(lows), "highs": listed(highs)}


def _agreement(home: Home, days: list[_DayRow], official: Path | None, detailed: bool, pool: Executor) -> Json:
    sound, folder = [day.zones for day in days if day.zones], official or home.official
    if not sound or not (official or any(folder.glob("*"))):
        return {"problem": "there are no official exchanges" if sound else "no day is published"}
    try:
        errors = errors_by_day_and_border(home, sound, folder, pool)
        by_day = summed_up(errors, "delivery_day")
        largest = by_day["max_error_mw"].max()
        verdicts = reconcile_range(home, by_day.index, folder).verdicts if detailed and largest > AGREEMENT_MW else {}
    except Refusal as refusal:
        if official:
            raise
        return {"problem": str(refusal.faults[0])}
    charted = by_day[["max_error_mw", "mean_error_mw"]].reindex([day.day for day in days])
    return {
        "problem": "",
        "errors": [listed(column) for column in charted.to_numpy(dtype=float).T],
        "days": {str(day): error for day, error in by_day["max_error_mw"].items()},
        "borders": list(summed_up(errors, "border").sort_values("max_error_mw", ascending=False).itertuples()),
        "largest": largest,
        "reasons": {
            reason: named
            for verdict, reason in EXPLANATIONS.items()
            if (named := [day for day in verdicts if verdicts[day] == verdict])
        },
        "skipped": len(sound) - len(by_day),
        "unmatched": sum(ours.sent.size for ours in sound if ours.publication.day in by_day.index)
        - errors["mtus"].sum(),
    }
