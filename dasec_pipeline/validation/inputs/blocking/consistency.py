"""Whether a day's values can be true together: sums of net positions, prices and given exchanges."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import connected
from dasec_pipeline.market.topology import Border
from dasec_pipeline.validation.findings import Check, number
from dasec_pipeline.validation.inputs.day_series import DaySeries
from dasec_pipeline.validation.inputs.losses.diagnosis import outdated_loss
from dasec_pipeline.validation.inputs.naming import WAYS
from dasec_pipeline.validation.inputs.requirements import (
    AREA_SUMS,
    BORDERS,
    HUB_SUMS,
    PRICE_LIMITS,
    ZONE_SUMS,
    Requirement,
    Row,
    cells,
)
from dasec_pipeline.validation.rules.allowances import zone_allowances

_NAMED_ZONES = 4


def sums(series: DaySeries, inputs: DayInputs) -> Iterable[Requirement]:
    network, zones = inputs.network, inputs.zone_positions
    borders = list(network.borders.values())
    yield from outdated_loss(inputs)
    yield _islands(series, inputs, "zone", zones, borders)
    if inputs.flow_based_positions.notna().to_numpy(dtype=bool).any():
        flow_based = [border for border in borders if border.approach == "flow_based"]
        yield _islands(series, inputs, "flow_based", inputs.flow_based_positions, flow_based)
    yield _families(series, AREA_SUMS, "area", inputs.area_positions, network.areas_of, zones, "zone")
    inherited = zones[[area.zone for area in network.areas.values()]].set_axis(list(network.areas), axis=1)
    sole = np.array([len(network.areas_of[area.zone]) == 1 for area in network.areas.values()])
    areas = inputs.area_positions.mask(inputs.area_positions.isna().to_numpy(dtype=bool) & sole, inherited)
    yield _families(series, HUB_SUMS, "hub", inputs.hub_positions, network.hubs_of, areas, "area")


def price_limits(series: DaySeries) -> Requirement:
    settings = series.network.settings
    low, high = settings.min_price_eur_per_mwh, settings.max_price_eur_per_mwh

    def explain(row: Row) -> str:
        return f"the price of {number(row.price)} EUR/MWh is outside the limits of {number(low)} to {number(high)}"

    evidence = cells(series.files("price"), price=series.frames["price"])
    return Requirement(PRICE_LIMITS, evidence, "price", explain, (low, high))


def given_exchanges(series: DaySeries) -> Iterable[Requirement]:
    tick = series.network.settings.tick_mw
    files = series.files(*(f"sent {way}" for way in WAYS))
    forward, backward = (series.frames[f"sent {way}"] for way in WAYS)
    given = cells(files, (forward.notna() | backward.notna()).to_numpy(dtype=bool), forward=forward, backward=backward)
    given["lesser"] = np.fmin(given["forward"].fillna(0.0), given["backward"].fillna(0.0))

    def one_way(row: Row) -> str:
        if row.lesser < 0:
            return f"the given exchange is {number(row.lesser)} MW; give it as a positive one in the other direction"
        return f"the exchange is given both ways at once, {number(row.forward)} MW and {number(row.backward)} MW"

    def arrival(row: Row) -> str:
        return (
            f"{number(row.received)} MW is received of {number(row.sent)} MW sent, "
            f"but the border's loss leaves {number(row.expected)} MW"
        )

    def too_large(row: Row) -> str:
        return (
            f"the given exchange is {number(max(np.nan_to_num([row.forward, row.backward])))} MW, but the border's "
            f"installed_mw is {number(row.installed_mw)}; check the file's unit, or raise that key in the topology"
        )

    yield Requirement(BORDERS, given, "lesser", one_way, (0, 0))
    sizes = {name: border.installed_mw for name, border in series.network.borders.items() if border.installed_mw}
    sized = given.assign(installed_mw=given["element"].map(sizes).astype(float)).dropna(subset="installed_mw")
    sized["excess"] = (np.fmax(sized["forward"], sized["backward"]) - sized["installed_mw"]).round(7).clip(lower=0)
    yield Requirement(BORDERS, sized, "excess", too_large, (0, 0))
    kept = [1 - border.loss for border in series.network.borders.values()]
    for way in WAYS:
        sent, received = series.frames[f"sent {way}"], series.frames[f"received {way}"]
        evidence = cells(
            files, received.notna().to_numpy(dtype=bool), sent=sent, received=received, expected=sent * kept
        )
        possible = evidence["expected"].sub(tick).clip(lower=0), np.fmin(evidence["expected"] + tick, evidence["sent"])
        evidence["excess"] = (evidence["received"] - evidence["received"].clip(*possible)).round(7)
        yield Requirement(BORDERS, evidence, "excess", arrival, (0, 0))


def _islands(
    series: DaySeries, inputs: DayInputs, level: str, positions: pd.DataFrame, borders: list[Border]
) -> Requirement:
    islands = {}
    for zones in connected(positions.columns, ((border.from_zone, border.to_zone) for border in borders)):
        more = f" and {len(zones) - _NAMED_ZONES} more" if len(zones) > _NAMED_ZONES else ""
        islands[f"island of {', '.join(zones[:_NAMED_ZONES])}{more}"] = zones
    total = _totals(positions, islands)
    losses = np.zeros(total.shape)
    for place, zones in enumerate(islands.values()):
        ranges = [_loss_range(inputs, border) for border in borders if border.from_zone in zones]
        least, most = np.sum(ranges, axis=0) if ranges else (0.0, 0.0)
        losses[:, place] = np.clip(total.iloc[:, place].to_numpy(), least, most)
    words = "flow-based" if level == "flow_based" else level
    expected = pd.DataFrame(losses, total.index, total.columns)
    allowed = _totals(pd.DataFrame(zone_allowances(inputs, level), positions.index, positions.columns), islands)
    wording = f"the {words} net positions", "losses explain"
    return _balance(series, ZONE_SUMS, level, islands, total, expected, allowed.to_numpy(), *wording)


def _loss_range(inputs: DayInputs, border: Border) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most MW that the border can lose in each MTU."""
    tick = inputs.network.settings.tick_mw
    sent, received = (np.abs(frame[border.name].to_numpy()) for frame in (inputs.given_sent, inputs.given_received))
    if not border.loss:
        lost = np.nan_to_num(sent - received)
        return lost, lost
    exact = np.where(np.isnan(received), sent * border.loss, sent - received)
    rounded = np.where(np.isnan(received), sent - np.round((sent - exact) / tick) * tick, exact)
    most = np.maximum(*(f[border.name].to_numpy() for f in (inputs.forward_capacities, inputs.backward_capacities)))
    free = np.where(np.isnan(most), np.inf, np.maximum(most, 0) * border.loss + tick / 2)
    return np.nan_to_num(np.minimum(exact, rounded)), np.where(np.isnan(sent), free, np.maximum(exact, rounded))


def _families(
    series: DaySeries,
    check: Check,
    level: str,
    positions: pd.DataFrame,
    members: dict[str, list[str]],
    parents: pd.DataFrame,
    parent: str,
) -> Requirement:
    total, expected = _totals(positions, members), parents[list(members)]
    settings = series.network.settings
    allowed = np.array([len(names) for names in members.values()]) * settings.residual_ticks_per_node * settings.tick_mw
    wording = f"its {level}s", f"the {parent}'s net position is"
    return _balance(series, check, level, members, total, expected, allowed, *wording)


def _totals(positions: pd.DataFrame, members: dict[str, list[str]]) -> pd.DataFrame:
    """NaN where a member is missing, which another check reports."""
    values, place = positions.to_numpy(), {name: n for n, name in enumerate(positions.columns)}
    totals = [values[:, [place[name] for name in names]].sum(axis=1) for names in members.values()]
    return pd.DataFrame(np.column_stack(totals), positions.index, list(members))


def _balance(
    series: DaySeries,
    check: Check,
    level: str,
    members: dict[str, list[str]],
    total: pd.DataFrame,
    expected: pd.DataFrame,
    allowed: np.ndarray,
    subject: str,
    against: str,
) -> Requirement:
    imbalance = total - expected.to_numpy()
    evidence = cells(
        series.files(level, of=members),
        imbalance.notna().to_numpy(dtype=bool),
        sum_mw=total,
        expected_mw=expected,
        imbalance_mw=imbalance,
        allowed_mw=pd.DataFrame(np.broadcast_to(allowed, total.shape)),
    )
    evidence["excess_mw"] = (evidence["imbalance_mw"].abs() - evidence["allowed_mw"]).round(7).clip(lower=0)

    def explain(row: Row) -> str:
        return (
            f"{subject} sum to {number(row.sum_mw)} MW, but {against} {number(row.expected_mw)} MW: an imbalance of "
            f"{number(row.imbalance_mw)} MW, where rounding allows {number(row.allowed_mw)} MW"
        )

    return Requirement(check, evidence, "excess_mw", explain, (0, 0), members=members if check is ZONE_SUMS else {})
