"""Warns wherever a missing value is read as something: no limit, nothing given, zero."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from dasec_pipeline.market.network import connected
from dasec_pipeline.validation.inputs.blocking.completeness import inheriting, price_uses, pure_transit
from dasec_pipeline.validation.inputs.day_series import DaySeries
from dasec_pipeline.validation.inputs.naming import WAYS
from dasec_pipeline.validation.inputs.open_borders import calculated, given_either_way, undetermined
from dasec_pipeline.validation.inputs.requirements import GAPS, Requirement, cells

_SENT = ["sent forward", "sent backward"]


class Gaps(NamedTuple):
    code: str
    kinds: list[str]
    values: pd.DataFrame
    watched: np.ndarray  # the cells in which a gap is worth a word
    consequence: str
    may_move_exchanges: np.ndarray | bool = False  # the cells in which that word is a caution


def optional_series(series: DaySeries) -> Iterable[Requirement]:
    is_open = undetermined(series)
    groups = {name: (name, *group.borders) for name, group in series.network.border_groups.items()}
    found = [*_node_gaps(series, is_open), *_exchange_gaps(series, is_open), *_capacity_gaps(series, is_open)]
    for gaps in found:
        empty = gaps.watched & gaps.values.isna().to_numpy(dtype=bool)
        for caution in (True, False):
            if (picked := empty & (gaps.may_move_exchanges == caution)).any():
                evidence = cells(series.files(*gaps.kinds), picked, value=gaps.values).assign(reason=gaps.consequence)
                yield Requirement(
                    GAPS, evidence, "value", lambda row: row.reason, caution=caution, code=gaps.code, members=groups
                )


def _node_gaps(series: DaySeries, is_open: np.ndarray) -> Iterable[Gaps]:
    network, prices = series.network, series.frames["price"]
    if series.supplied("price"):
        real = np.array([not zone.virtual for zone in network.zones.values()])
        yield Gaps(
            "unused_price_missing",
            ["price"],
            prices,
            real & ~price_uses(network, calculated(series))[0],
            "the price is missing, but no rule uses it",
        )
    for level in ("zone", "area", "hub"):
        frame = series.frames[level]
        transit = frame.columns.isin(pure_transit(series, level))
        consequence = f"this virtual {level} has no net position, so it is taken as 0 MW"
        yield Gaps("virtual_node_at_zero", [level], frame, transit, consequence)
        inherits = frame.columns.isin(inheriting(network, level) & series.supplied(level))
        consequence = f"this sole {level}'s net position has a gap, where it inherits"
        yield Gaps("position_inherited", [level], frame, inherits, consequence)
    frame, supplied, borders = series.frames["flow_based"], series.supplied("flow_based"), network.borders.values()
    free = [border for border, mtus in zip(borders, calculated(series).T, strict=True) if mtus.any()]
    links = [(border.from_zone, border.to_zone) for border in free if border.approach == "flow_based"]
    begun = [zone for region in connected(network.zones, links) if supplied.intersection(region) for zone in region]
    # A zone's own net position says as much, unless a CNTC border of the zone is open too.
    touches = [[b.approach == "cntc" and zone in (b.from_zone, b.to_zone) for zone in network.zones] for b in borders]
    beside_open_cntc = is_open @ np.array(touches, dtype=bool).reshape(len(borders), len(network.zones))
    consequence = "the flow-based net position has a gap, where it binds nothing"
    yield Gaps(
        "flow_based_position_gap", ["flow_based"], frame, frame.columns.isin(begun), consequence, beside_open_cntc
    )


def _exchange_gaps(series: DaySeries, is_open: np.ndarray) -> Iterable[Gaps]:
    borders, given, free = series.network.borders.values(), given_either_way(series), calculated(series)
    wanted = np.array([border.use_given_exchange for border in borders], dtype=bool)
    lossy = np.array([border.loss > 0 for border in borders], dtype=bool)
    cable = np.array([b.hvdc and b.approach == "flow_based" for b in borders], dtype=bool) & wanted & ~lossy
    begun = given.columns.isin(series.supplied(*_SENT)) & ~lossy & ~cable
    consequence = "the given exchange has a gap, where it is calculated"
    yield Gaps("given_exchange_gap", _SENT, given, free & begun, consequence, is_open)
    consequence = (
        "this cable's exchange is not given, so it is calculated, and may be far from the coupling's; supply it, and "
        "set require_given_exchange = true on the border"
    )
    yield Gaps("cable_not_given", _SENT, given, free & cable & is_open, consequence, True)
    consequence = "this lossy border is not given, so a surplus in its island's net positions is taken as its loss"
    yield Gaps("lossy_border_not_given", _SENT, given, free & lossy, consequence, is_open & wanted)

    # Each direction may come in a file of its own, and the one that is missing may hold the flow.
    forward, backward = (series.frames[kind].notna() for kind in _SENT)
    one_row_an_mtu = forward.any() & backward.any() & ~(forward & backward).any()
    both_ways = series.frames["sent forward"] + series.frames["sent backward"]
    consequence = "the exchange is given as 0 MW one way and has no row the other way, so it is fixed at 0 MW"
    zero, may_lack_a_file = (given == 0).to_numpy(dtype=bool), ~one_row_an_mtu.to_numpy(dtype=bool)
    yield Gaps("given_one_way_only", _SENT, both_ways, zero, consequence, may_lack_a_file)


def _capacity_gaps(series: DaySeries, is_open: np.ndarray) -> Iterable[Gaps]:
    network = series.network

    def with_groups(by_border: np.ndarray, value: bool) -> np.ndarray:
        return np.pad(by_border, ((0, 0), (0, len(network.border_groups))), constant_values=value)

    cntc = np.array([border.approach == "cntc" for border in network.borders.values()], dtype=bool)
    for way in WAYS:
        kind = f"capacity {way}"
        frame = series.frames[kind]
        watched = with_groups(calculated(series) & cntc, False) | frame.columns.isin(series.supplied(kind))
        consequence = f"the {way} capacity has a gap, where there is no limit"
        yield Gaps("capacity_gap", [kind], frame, watched, consequence, with_groups(is_open, True))


def coarser_borders(series: DaySeries) -> Iterable[Requirement]:
    """A zone that still trades by the hour usually has borders that do too."""
    suspects = [
        border.approach == "cntc"
        and border.resolution_minutes is None
        and bool({border.from_zone, border.to_zone} & series.repeated_zones)
        for border in series.network.borders.values()
    ]
    where = calculated(series) & np.array(suspects, dtype=bool)
    reason = (
        f"this CNTC border is calculated for each {series.minutes}-minute MTU, but a zone beside it has coarser net "
        "positions; state the border's resolution_minutes in the topology"
    )
    if where.any():
        evidence = cells({}, where, value=given_either_way(series))
        yield Requirement(GAPS, evidence, "value", lambda _: reason, caution=True, code="border_resolution_unstated")
