"""Article 6(12): the limits that tie borders, or MTUs, together."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from dasec_pipeline.calculation.exchanges.schedule_warnings import in_mtus, mw
from dasec_pipeline.calculation.solving.rounding import down_to_grid, in_mw, in_ticks
from dasec_pipeline.calculation.zones.cntc import mtus_per_period
from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.directions import Array, ByWay, Way, each_way
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import Network
from dasec_pipeline.market.topology import Border, BorderGroup

Element = Border | BorderGroup
_NO_LIMIT_MW = 1e12  # files write 1e20 or 1e30 for no limit, and solvers read it so


@dataclass(frozen=True)
class Ties:
    """MW on the grid."""

    group_most: ByWay
    most_change: ByWay  # by `stepped` element, from the MTU before
    before: Array  # by `stepped` element: its flow before the day, or 0 where the first MTU is free
    warnings: tuple[Fault, ...]


def ramped(network: Network, supplied: Container[str] = ()) -> list[Element]:
    """`supplied` names the borders and groups that have a ramp in the input."""
    return [element for element in stepped(network, supplied) if element.has_ramp or element.name in supplied]


def stepped(network: Network, supplied: Container[str]) -> list[Element]:
    """Those whose change is limited. Keeping one value through a period is a ramp of zero inside it."""
    borders = [b for b in network.borders.values() if b.has_ramp or b.name in supplied or b.resolution_minutes]
    return [*borders, *(g for g in network.border_groups.values() if g.has_ramp or g.name in supplied)]


def ramps(inputs: DayInputs, elements: Sequence[Element]) -> ByWay:
    """MW for the change into each MTU: the supplied ramp, or else the topology's. Infinite where there is none."""
    standing = np.array([element.ramps_mw for element in elements], dtype=float).reshape(-1, len(Way)).T
    most = standing[:, None].repeat(len(inputs.mtus), axis=1)
    for way, frame in zip(Way, (inputs.forward_ramps, inputs.backward_ramps), strict=True):
        if frame is not None:
            supplied = frame[[element.name for element in elements]].to_numpy(dtype=float)
            most[way] = np.where(np.isnan(supplied), most[way], supplied)
    return np.where(most < _NO_LIMIT_MW, most, np.inf)


def members(network: Network, element: Element) -> dict[str, int]:
    """The borders whose signed flows make up that of a border or group, with their signs."""
    if isinstance(element, Border):
        return {element.name: 1}
    return {name: element.sign(network.borders[name]) for name in element.borders}


def member_signs(network: Network, elements: Sequence[Element]) -> Array:
    """`members`, by border and element."""
    signs = [[own.get(name, 0) for name in network.borders] for own in (members(network, e) for e in elements)]
    return np.reshape(signs, (len(elements), len(network.borders))).T


def flow_before(inputs: DayInputs, element: Element) -> float:
    """The signed flow in the MTU before the day, on the grid; NaN if the input does not give it."""
    tick, signs = inputs.network.settings.tick_mw, members(inputs.network, element)
    return float(nearest_tick([inputs.sent_before.get(name, np.nan) for name in signs], tick) @ list(signs.values()))


def nearest_tick(signed: Array | list[float], tick: float) -> Array:
    return in_mw(np.sign(signed) * np.floor(np.abs(in_ticks(signed, tick)) + 0.5), tick)


def capacities(inputs: DayInputs, names: Iterable[str]) -> ByWay:
    sides = np.stack([f[list(names)].to_numpy(float) for f in (inputs.forward_capacities, inputs.backward_capacities)])
    return np.where(sides < _NO_LIMIT_MW, sides, np.inf)


def admitting(
    inputs: DayInputs, elements: Sequence[Element], most: ByWay, given: Array, limit: str
) -> tuple[ByWay, list[Fault]]:
    """Widens the limits that given exchanges pass by no more than their own rounding, with a warning for each."""
    counts = np.array([len(members(inputs.network, element)) for element in elements])
    excess = each_way(given) - most
    widened = (excess > 1e-6) & (excess < counts * inputs.network.settings.tick_mw + 1e-6)
    warnings = []
    for index in np.flatnonzero(widened.any(axis=(0, 1))).tolist():
        own = widened[:, :, index]
        message = f"the given exchange passes the {limit} by {mw(excess[:, :, index][own].max())}, and is kept"
        mtus = np.flatnonzero(own.any(axis=0))
        warnings.append(in_mtus(inputs, elements[index].name, mtus, message, "given_past_limit"))
    return np.where(widened, each_way(given), most), warnings


def ties(inputs: DayInputs, given: Array) -> Ties:
    """`given` is signed and on the grid, by MTU and border."""
    network = inputs.network
    groups, elements = list(network.border_groups.values()), stepped(network, inputs.supplied_ramps)

    def given_flows(of: Sequence[Element]) -> Array:
        signs = member_signs(network, of)
        return np.where(np.isnan(given) @ (signs != 0), np.nan, np.nan_to_num(given) @ signs)

    group_most, past_capacity = admitting(inputs, groups, _group_limits(inputs), given_flows(groups), "capacity")
    before = np.array([flow_before(inputs, element) for element in elements])
    changes = np.diff(given_flows(elements), axis=0, prepend=before[None])
    most_change, past_ramp = admitting(inputs, elements, _ramp_limits(inputs, elements, before), changes, "ramp")
    return Ties(group_most, most_change, np.nan_to_num(before), (*past_capacity, *past_ramp))


def _group_limits(inputs: DayInputs) -> ByWay:
    groups, tick = inputs.network.border_groups, inputs.network.settings.tick_mw
    exports, imports = [g.export_capacity_mw for g in groups.values()], [g.import_capacity_mw for g in groups.values()]
    most = down_to_grid(np.fmin(capacities(inputs, groups), np.array([[exports], [imports]], dtype=float)), tick)
    faults = [
        Fault(
            element=list(groups)[index],
            mtu=stamp(inputs.mtus[mtu]),
            message=f"the group's export capacity of {mw(most[Way.FORWARD, mtu, index])} contradicts its import "
            f"capacity of {mw(most[Way.BACKWARD, mtu, index])}: {mw(-most[:, mtu, index].sum())} short",
            code="limits_conflict",
        )
        for mtu, index in np.argwhere(most.sum(axis=0) < -tick / 2).tolist()
    ]
    if faults:
        raise Refusal(faults)
    return most


def _ramp_limits(inputs: DayInputs, elements: Sequence[Element], before: Array) -> ByWay:
    most, mtus = ramps(inputs, elements), np.arange(len(inputs.mtus))
    for index, element in enumerate(elements):
        if isinstance(element, Border):
            most[:, mtus % mtus_per_period(inputs, element) > 0, index] = 0.0
    most[:, 0, np.isnan(before)] = np.inf
    return down_to_grid(most, inputs.network.settings.tick_mw)
