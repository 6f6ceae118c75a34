"""What capacities, intuitiveness, given exchanges and the CNTC rule leave open on each zone border."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from dasec_pipeline.calculation.solving.matrix_form import Array
from dasec_pipeline.calculation.solving.rounding import down_to_grid, in_mw, in_ticks
from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import Network, connected
from dasec_pipeline.market.topology import Border

FORWARD, BACKWARD = 0, 1
CAPACITY, ROUNDED_CAPACITY, INTUITIVENESS, GIVEN, CNTC, INSTALLED = range(6)
_HALF_CENT = 0.005 - 1e-9
_NO_LIMIT_MW = 1e12  # files write 1e20 or 1e30 for no limit, and solvers read it so


@dataclass(frozen=True)
class Limits:
    """Arrays by MTU, border (or group) and direction."""

    most: Array  # MW on the grid; a negative limit forces that much the other way
    rule: Array  # which rule sets `most`
    spread: Array  # EUR/MWh, on CNTC borders that have one and are not given; else 0
    maximised: Array  # by border: ramps or groups in its island decide how far it follows its spread
    group_most: Array


def border_limits(inputs: DayInputs) -> Limits:
    """Refuses rules that contradict each other on one border."""
    network, tick = inputs.network, inputs.network.settings.tick_mw
    borders = list(network.borders.values())
    capacity = _capacities(inputs, network.borders)
    most = down_to_grid(capacity, tick)
    rule = np.where(most < capacity - 1e-6, ROUNDED_CAPACITY, CAPACITY)
    faults: list[Fault] = []

    def tighten(limit: Array, cause: int) -> None:
        tighter = (limit < most) | ((limit == most) & (cause == GIVEN))
        most[tighter], rule[tighter] = limit[tighter], cause

    def conflicts() -> Iterable[Fault]:
        for mtu, index in zip(*np.nonzero(most.sum(axis=2) < -tick / 2), strict=True):
            one, other = (describe(borders[index], way, most[mtu, index], rule[mtu, index]) for way in (0, 1))
            message = f"{one}, but {other}: {mw(-most[mtu, index].sum())} short"
            yield Fault(element=borders[index].name, mtu=stamp(inputs.mtus[mtu]), message=message)
            most[mtu, index] = np.inf  # reported once

    installed = down_to_grid([border.installed_mw or np.inf for border in borders], tick)
    tighten(np.broadcast_to(installed[:, None], most.shape), INSTALLED)

    sending = np.stack([_prices(inputs, [ends(b, way)[0] for b in borders]) for way in (FORWARD, BACKWARD)], axis=2)
    receiving = sending[:, :, ::-1]
    intuitive = np.array([border.intuitive for border in borders], dtype=bool)[:, None]
    tighten(np.where(intuitive & (sending - receiving >= _HALF_CENT), 0.0, np.inf), INTUITIVENESS)
    faults += conflicts()

    supplied = inputs.given_sent.to_numpy(dtype=float)
    given = in_mw(np.sign(supplied) * np.floor(np.abs(in_ticks(supplied, tick)) + 0.5), tick)
    for way, sign in ((FORWARD, 1), (BACKWARD, -1)):
        rounded_past = (sign * given > most[:, :, way]) & (sign * supplied <= capacity[:, :, way])
        given = np.where(rounded_past & (rule[:, :, way] == ROUNDED_CAPACITY), sign * most[:, :, way], given)
    tighten(np.stack([given, -given], axis=2), GIVEN)
    faults += conflicts()

    spread = np.array([1 - border.loss for border in borders])[:, None] * receiving - sending
    free_cntc = np.array([border.approach == "cntc" for border in borders], dtype=bool) & np.isnan(given)
    toward_dearer = free_cntc[:, :, None] & (receiving > sending) & (spread >= _HALF_CENT)
    faults += _unlimited_spreads(inputs, toward_dearer & np.isinf(capacity), spread)
    maximised = _in_constrained_island(network)
    full = toward_dearer & np.isfinite(capacity) & ~maximised[:, None]
    tighten(np.where(full, -most, np.inf)[:, :, ::-1], CNTC)
    faults += conflicts()
    if faults:
        raise Refusal(faults)
    spread = np.where(toward_dearer.any(axis=2, keepdims=True), spread, 0.0)
    return Limits(most, rule, spread, maximised, _group_limits(inputs))


def ends(border: Border, direction: int) -> tuple[str, str]:
    return (border.from_zone, border.to_zone) if direction == FORWARD else (border.to_zone, border.from_zone)


def mw(value: float) -> str:
    return f"{value + 0.0:.4f}".rstrip("0").rstrip(".") + " MW"


def describe(border: Border, direction: int, most: Array, rule: Array) -> str:
    """The rule that limits one direction, in market terms."""
    start, end = ends(border, direction)
    limit, there, back = most[direction], f"from {start} to {end}", f"from {end} to {start}"
    if rule[direction] == GIVEN:
        return f"the given exchange on {border.name} is {mw(abs(limit))} {there if limit >= 0 else back}"
    if rule[direction] == INSTALLED:
        return f"the installed_mw of {border.name} is {mw(limit)}"
    if rule[direction] == INTUITIVENESS:
        return f"intuitiveness on {border.name} allows nothing {there}, the cheaper zone"
    if rule[direction] == CNTC:
        return f"the price spread on CNTC border {border.name} needs its whole capacity of {mw(-limit)} {back}"
    forced = f", which forces {mw(-limit)} the other way" if limit < 0 else ""
    rounded = " when rounded down to the tick" if rule[direction] == ROUNDED_CAPACITY else ""
    return f"the capacity of {border.name} {there} is {mw(limit)}{rounded}{forced}"


def _prices(inputs: DayInputs, zones: list[str]) -> Array:
    return inputs.prices[zones].to_numpy(dtype=float)


def _capacities(inputs: DayInputs, names: Iterable[str]) -> Array:
    sides = [f[list(names)].to_numpy(dtype=float) for f in (inputs.forward_capacities, inputs.backward_capacities)]
    stacked = np.stack(sides, axis=2)
    return np.where(stacked < _NO_LIMIT_MW, stacked, np.inf)


def _group_limits(inputs: DayInputs) -> Array:
    groups = inputs.network.border_groups
    standing = np.array([[g.export_capacity_mw, g.import_capacity_mw] for g in groups.values()], dtype=float)
    tick = inputs.network.settings.tick_mw
    most = down_to_grid(np.fmin(_capacities(inputs, groups), standing.reshape(-1, 2)), tick)
    faults = [
        Fault(
            element=list(groups)[index],
            mtu=stamp(inputs.mtus[mtu]),
            message=f"the group's export capacity of {mw(most[mtu, index, FORWARD])} contradicts its import "
            f"capacity of {mw(most[mtu, index, BACKWARD])}: {mw(-most[mtu, index].sum())} short",
        )
        for mtu, index in zip(*np.nonzero(most.sum(axis=2) < -tick / 2), strict=True)
    ]
    if faults:
        raise Refusal(faults)
    return most


def _in_constrained_island(network: Network) -> Array:
    """By border: whether its island has a ramp or a group."""
    grouped = {name for group in network.border_groups.values() for name in group.borders}
    touched = {b.from_zone for name, b in network.borders.items() if name in grouped or b.ramp_mw is not None}
    zones = {zone for island in network.islands if touched.intersection(island) for zone in island}
    return np.array([border.from_zone in zones for border in network.borders.values()], dtype=bool)


def _unlimited_spreads(inputs: DayInputs, unlimited: Array, spread: Array) -> Iterable[Fault]:
    borders = list(inputs.network.borders.values())
    free, has_region = inputs.given_sent.isna().to_numpy(), inputs.flow_based_positions.notna().to_numpy()
    determined: dict[tuple[Any, ...], bool] = {}
    for mtu, index, direction in zip(*np.nonzero(unlimited), strict=True):
        border, case = borders[index], (index, free[mtu].tobytes(), has_region[mtu].tobytes())
        if case not in determined:
            others = [
                other for other, is_free in zip(borders, free[mtu], strict=True) if is_free and other is not border
            ]
            determined[case] = not _has_other_route(border, others, set(inputs.prices.columns[has_region[mtu]]))
        if not determined[case]:
            start, end = ends(border, direction)
            yield Fault(
                element=border.name,
                mtu=stamp(inputs.mtus[mtu]),
                message=f"this CNTC border has a price spread of {spread[mtu, index, direction]:.2f} EUR/MWh from "
                f"{start} to {end}, but no capacity that way; supply the capacity or the given exchange",
            )


def _has_other_route(border: Border, others: list[Border], with_region: set[str]) -> bool:
    # A flow-based net position settles a zone's flow-based borders among themselves: no route passes to or from them.
    def side(zone: str, line: Border) -> str:
        return f"{line.approach == 'flow_based' and zone in with_region}:{zone}"

    own, *links = [(side(line.from_zone, line), side(line.to_zone, line)) for line in (border, *others)]
    nodes = {node for link in (own, *links) for node in link}
    return any(set(own) <= set(group) for group in connected(nodes, links))
