"""Which series a day needs, and which it may do without."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from dasec_pipeline.market.network import Network
from dasec_pipeline.validation.inputs.naming import WAYS
from dasec_pipeline.validation.inputs.requirements import GAPS, POSITIONS, PRICES, Requirement, cells
from dasec_pipeline.validation.inputs.series import DaySeries


def needed_series(series: DaySeries) -> Iterable[Requirement]:
    for level in ("zone", "area", "hub"):
        frame, excused = series.frames[level], {*_inheriting(series.network, level), *pure_transit(series, level)}
        part = cells(series.files(level), ~frame.columns.isin(excused), value=frame).assign(level=level)
        yield Requirement(
            POSITIONS, part, "value", lambda row: f"the {row.level} net position is missing or not finite"
        )
    prices, uses = series.frames["price"], _price_uses(series.network)
    evidence = cells(series.files("price"), prices.columns.isin(uses), value=prices)
    yield Requirement(
        PRICES, evidence, "value", lambda row: f"the price is missing or not finite, and {uses[row.element]} needs it"
    )


def optional_series(series: DaySeries) -> Iterable[Requirement]:
    network, frames = series.network, series.frames
    parts = []

    def gaps(kinds: list[str], frame: pd.DataFrame, wanted: Any, consequence: str) -> None:
        if np.any(wanted):
            parts.append(cells(series.files(*kinds), wanted, value=frame).assign(consequence=consequence))

    def begun(frame: pd.DataFrame) -> Any:
        return frame.notna().to_numpy(dtype=bool).any(axis=0)

    prices = frames["price"]
    excused = {*_price_uses(network), *(name for name, zone in network.zones.items() if zone.virtual)}
    gaps(["price"], prices, ~prices.columns.isin(excused), "the price is missing, but no rule uses it")
    for level in ("zone", "area", "hub"):
        frame = frames[level]
        transit = frame.columns.isin(pure_transit(series, level))
        gaps([level], frame, transit, f"this virtual {level} has no net position, so it is taken as 0 MW")
        inherits = frame.columns.isin(_inheriting(network, level)) & begun(frame)
        gaps([level], frame, inherits, f"this sole {level}'s net position has a gap, where it inherits")
    frame = frames["flow_based"]
    gaps(["flow_based"], frame, begun(frame), "the flow-based net position has a gap, where it binds nothing")
    for way in WAYS:
        frame = frames[f"capacity {way}"]
        gaps([f"capacity {way}"], frame, begun(frame), f"the {way} capacity has a gap, where there is no limit")
    forward, backward = (frames[f"sent {way}"] for way in WAYS)
    given = forward.fillna(backward)
    gaps([f"sent {way}" for way in WAYS], given, begun(given), "the given exchange has a gap, where it is calculated")
    if parts:
        yield Requirement(GAPS, pd.concat(parts, ignore_index=True), "value", lambda row: row.consequence)


def pure_transit(series: DaySeries, level: str) -> list[str]:
    """Virtual nodes with no series at all, and none to inherit."""
    network = series.network
    nodes: Any = {"zone": network.zones, "area": network.areas, "hub": network.hubs}[level]
    inheriting = _inheriting(network, level)
    return [n for n, node in nodes.items() if node.virtual and (level, n) not in series.sources and n not in inheriting]


def _inheriting(network: Network, level: str) -> set[str]:
    families = {"zone": {}, "area": network.areas_of, "hub": network.hubs_of}[level]
    return {members[0] for members in families.values() if len(members) == 1}


def _price_uses(network: Network) -> dict[str, str]:
    """For each zone whose price is needed, a rule that uses it."""
    uses = {
        network.zone_of_hub(line.to_hub): "the exposure between CCPs"
        for line in network.hub_lines
        if network.ccp_pair(line)
    }
    for name, border in network.borders.items():
        if border.approach == "cntc" or border.intuitive:
            rule = f"the {'CNTC' if border.approach == 'cntc' else 'intuitive'} border {name}"
            uses.update(dict.fromkeys((border.from_zone, border.to_zone), rule))
    return uses
