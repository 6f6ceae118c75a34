"""Values that are possible, but worth a second look."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from dasec_pipeline.market.directions import Way, each_way
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.validation.findings import number
from dasec_pipeline.validation.inputs.day_series import DaySeries
from dasec_pipeline.validation.inputs.requirements import SPREADS, ZEROS, Requirement, Row, cells
from dasec_pipeline.validation.results.gains import price_gains

_ZERO_HOURS = 6


def spreads(series: DaySeries, inputs: DayInputs) -> Iterable[Requirement]:
    network, given = inputs.network, inputs.given_sent
    borders, tick = list(network.borders.values()), network.settings.tick_mw
    grouped = {name for group in network.border_groups.values() for name in group.borders}
    # An exchange is required where the method cannot determine it, so the method cannot judge it either.
    judged = np.array(
        [b.approach == "cntc" and b.name not in grouped and not b.require_given_exchange for b in borders], dtype=bool
    )
    # Nothing is known of the MTUs around the day, so a ramp may hold the first and the last.
    steps = np.diff(given.to_numpy(dtype=float), axis=0, prepend=np.nan, append=np.nan)
    ramps = np.array([border.ramps_mw for border in borders], dtype=float).reshape(-1, len(Way)).T[:, None]
    at_ramp = np.asarray((np.nan_to_num(each_way(steps), nan=np.inf) >= ramps - tick).any(axis=0))
    where = judged & ~at_ramp[:-1] & ~at_ramp[1:] & given.notna().to_numpy(dtype=bool)
    gains, files = price_gains(inputs), series.files("sent forward", "sent backward")

    def explain(row: Row) -> str:
        limit = "" if np.isnan(row.capacity_mw) else f", and the capacity is {number(row.capacity_mw)} MW"
        return (
            f"the given exchange toward the dearer zone is {number(row.toward_dearer_mw)} MW, but the spread is "
            f"{row.spread:.2f} EUR/MWh{limit}"
        )

    parts = [
        cells(
            files,
            where & gains.positive[way],
            toward_dearer_mw=flow,
            capacity_mw=capacities[given.columns],
            spread=pd.DataFrame(gains.per_mw[way]),
        )
        for way, flow, capacities in zip(
            Way, (given, -given), (inputs.forward_capacities, inputs.backward_capacities), strict=True
        )
    ]
    evidence = pd.concat(parts, ignore_index=True)
    evidence["unused_mw"] = (evidence["capacity_mw"].fillna(0.0) - evidence["toward_dearer_mw"]).clip(lower=0).round(7)
    yield Requirement(SPREADS, evidence, "unused_mw", explain, (0, tick), code="exchange_off_spread")


def runs_of_zeros(series: DaySeries) -> Iterable[Requirement]:
    network = series.network
    trading = [zone for zones in network.islands if len(zones) > 1 for zone in zones if not network.zones[zone].virtual]
    parts = []
    for kind, quantity in (("zone", "net position"), ("price", "price")):
        frame = series.frames[kind][trading]
        zero = frame.to_numpy(dtype=float) == 0
        ahead = np.zeros((len(frame) + 1, len(trading)))
        for mtu in reversed(range(len(frame))):
            ahead[mtu] = (ahead[mtu + 1] + series.minutes / 60) * zero[mtu]
        starts = zero & ~np.vstack([np.zeros_like(zero[:1]), zero[:-1]])
        hours = pd.DataFrame(ahead[:-1], frame.index, frame.columns)
        parts.append(cells(series.files(kind), starts, hours=hours).assign(quantity=quantity))

    def explain(row: Row) -> str:
        return f"the {row.quantity} is exactly 0 for {number(row.hours)} hours; was a gap filled with zeros?"

    yield Requirement(
        ZEROS, pd.concat(parts, ignore_index=True), "hours", explain, (0, _ZERO_HOURS), code="run_of_zeros"
    )
