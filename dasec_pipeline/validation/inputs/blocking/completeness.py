"""Which series a day needs. A run refuses a day that lacks any, and the sensor waits for them."""

from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np

from dasec_pipeline.market.directions import Way
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import Network
from dasec_pipeline.market.topology import Node
from dasec_pipeline.validation.inputs.day_series import DaySeries
from dasec_pipeline.validation.inputs.naming import WAYS
from dasec_pipeline.validation.inputs.open_borders import calculated, given_either_way, undetermined
from dasec_pipeline.validation.inputs.requirements import (
    CAPACITIES,
    EXCHANGES,
    POSITIONS,
    PRICES,
    Requirement,
    Row,
    cells,
)
from dasec_pipeline.validation.rules.gains import price_gains


def needed_series(series: DaySeries) -> Iterable[Requirement]:
    for level in ("zone", "area", "hub"):
        frame, excused = series.frames[level], {*inheriting(series.network, level), *pure_transit(series, level)}
        part = cells(series.files(level), ~frame.columns.isin(excused), value=frame).assign(level=level)
        yield Requirement(
            POSITIONS, part, "value", lambda row: f"the {row.level} net position is missing or not finite"
        )
    used, rules = price_uses(series.network, calculated(series))
    evidence = cells(series.files("price"), used, value=series.frames["price"])
    yield Requirement(
        PRICES, evidence, "value", lambda row: f"the price is missing or not finite, and {rules[row.element]} needs it"
    )
    required = np.array([border.require_given_exchange for border in series.network.borders.values()], dtype=bool)
    evidence = cells(series.files("sent forward", "sent backward"), required, value=given_either_way(series))
    reason = "the given exchange is missing; the topology requires it, as the method cannot determine it"
    yield Requirement(EXCHANGES, evidence, "value", lambda _: reason)


def needed_capacities(series: DaySeries, inputs: DayInputs) -> Iterable[Requirement]:
    """A spread fills a CNTC border (Art. 6(3)), so its capacity must be known."""
    borders = series.network.borders

    def explain(way: Way, row: Row) -> str:
        start, end = way.ends(borders[row.element])
        return (
            f"this CNTC border has a price spread from {start} to {end}, but no capacity that way; "
            "supply the capacity or the given exchange"
        )

    is_open = undetermined(series) & np.array([border.approach == "cntc" for border in borders.values()], dtype=bool)
    for way, gains in zip(Way, price_gains(inputs).positive, strict=True):
        kind = f"capacity {WAYS[way]}"
        evidence = cells(series.files(kind), gains & is_open, value=series.frames[kind][list(borders)])
        yield Requirement(CAPACITIES, evidence, "value", partial(explain, way))


def used_prices(inputs: DayInputs) -> np.ndarray:
    return price_uses(inputs.network, inputs.given_sent.isna().to_numpy(dtype=bool))[0]


def zones_with_used_prices(inputs: DayInputs) -> set[str]:
    return {zone for zone, mtus in zip(inputs.network.zones, used_prices(inputs).T, strict=True) if mtus.any()}


def exposed_zones(network: Network) -> set[str]:
    """Those whose price an exposure uses."""
    return {network.zone_of_hub(line.to_hub) for line in network.hub_lines if network.ccp_pair(line)}


def price_uses(network: Network, is_calculated: np.ndarray) -> tuple[np.ndarray, dict[str, str]]:
    """By MTU and zone, whether a rule uses the price; and for each such zone, one of those rules."""
    zones = list(network.zones)
    rules = dict.fromkeys(exposed_zones(network), "the exposure between CCPs")
    used = np.tile([zone in rules for zone in zones], (len(is_calculated), 1))
    for border, mtus in zip(network.borders.values(), is_calculated.T, strict=True):
        if (border.approach == "cntc" or border.intuitive) and mtus.any():
            for zone in (border.from_zone, border.to_zone):
                rules[zone] = f"the {'CNTC' if border.approach == 'cntc' else 'intuitive'} border {border.name}"
                used[mtus, zones.index(zone)] = True
    return used, rules


def pure_transit(series: DaySeries, level: str) -> list[str]:
    """Virtual nodes with no series at all, and none to inherit."""
    network = series.network
    levels: dict[str, Mapping[str, Node]] = {"zone": network.zones, "area": network.areas, "hub": network.hubs}
    settled = inheriting(network, level) | series.supplied(level)
    return [name for name, node in levels[level].items() if node.virtual and name not in settled]


def inheriting(network: Network, level: str) -> set[str]:
    families = {"zone": {}, "area": network.areas_of, "hub": network.hubs_of}[level]
    return {members[0] for members in families.values() if len(members) == 1}
