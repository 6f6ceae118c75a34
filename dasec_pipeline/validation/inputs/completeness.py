"""Which series a day needs, and which it may do without."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from dasec_pipeline.market.network import Network, connected
from dasec_pipeline.validation.inputs.day_series import DaySeries
from dasec_pipeline.validation.inputs.naming import WAYS
from dasec_pipeline.validation.inputs.requirements import GAPS, POSITIONS, PRICES, Requirement, cells

# Kinds of series, their values, the cells in which a gap matters, and what such a gap comes to mean.
Gaps = tuple[list[str], pd.DataFrame, np.ndarray, str]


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
    """Warns wherever a missing value is read as something: no limit, nothing given, zero."""
    parts = [
        cells(series.files(*kinds), watched, value=frame).assign(consequence=consequence)
        for kinds, frame, watched, consequence in (*_node_gaps(series), *_border_gaps(series))
        if np.any(watched & frame.isna().to_numpy(dtype=bool))
    ]
    if parts:
        yield Requirement(GAPS, pd.concat(parts, ignore_index=True), "value", lambda row: row.consequence)


def _node_gaps(series: DaySeries) -> Iterable[Gaps]:
    network, prices = series.network, series.frames["price"]
    excused = {*_price_uses(network), *(name for name, zone in network.zones.items() if zone.virtual)}
    yield ["price"], prices, ~prices.columns.isin(excused), "the price is missing, but no rule uses it"
    for level in ("zone", "area", "hub"):
        frame = series.frames[level]
        transit = frame.columns.isin(pure_transit(series, level))
        yield [level], frame, transit, f"this virtual {level} has no net position, so it is taken as 0 MW"
        inherits = frame.columns.isin(_inheriting(network, level) & series.supplied(level))
        yield [level], frame, inherits, f"this sole {level}'s net position has a gap, where it inherits"
    frame, supplied = series.frames["flow_based"], series.supplied("flow_based")
    links = [(b.from_zone, b.to_zone) for b in network.borders.values() if b.approach == "flow_based"]
    begun = [zone for region in connected(network.zones, links) if supplied.intersection(region) for zone in region]
    consequence = "the flow-based net position has a gap, where it binds nothing"
    yield ["flow_based"], frame, frame.columns.isin(begun), consequence


def _border_gaps(series: DaySeries) -> Iterable[Gaps]:
    borders, sent = series.network.borders, [f"sent {way}" for way in WAYS]
    forward, backward = (series.frames[kind] for kind in sent)
    given = forward.fillna(backward)
    lossy = np.array([border.loss > 0 for border in borders.values()], dtype=bool)
    begun = given.columns.isin(series.supplied(*sent))
    yield sent, given, begun & ~lossy, "the given exchange has a gap, where it is calculated"
    consequence = "this lossy border is not given, so a surplus in its island's net positions is taken as its loss"
    yield sent, given, lossy, consequence
    # Each direction may come in a file of its own, and the one that is missing may hold the flow.
    consequence = "the exchange is given as 0 MW one way and has no row the other way, so it is fixed at 0 MW"
    yield sent, forward + backward, (given == 0).to_numpy(dtype=bool), consequence

    calculated_cntc = given.isna() & np.array([border.approach == "cntc" for border in borders.values()], dtype=bool)
    for way in WAYS:
        kind = f"capacity {way}"
        frame = series.frames[kind]
        watched = calculated_cntc.reindex(columns=frame.columns, fill_value=False).to_numpy(dtype=bool)
        watched = watched | frame.columns.isin(series.supplied(kind))
        yield (
            [kind],
            frame,
            watched,
            f"the {way} capacity has a gap, where there is no limit",
        )


def pure_transit(series: DaySeries, level: str) -> list[str]:
    """Virtual nodes with no series at all, and none to inherit."""
    network = series.network
    nodes: Any = {"zone": network.zones, "area": network.areas, "hub": network.hubs}[level]
    settled = _inheriting(network, level) | series.supplied(level)
    return [name for name, node in nodes.items() if node.virtual and name not in settled]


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
