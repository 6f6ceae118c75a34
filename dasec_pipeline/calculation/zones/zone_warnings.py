"""What the zone step did that its reader would not expect, and that is no reason to refuse the day."""

from collections.abc import Iterable

import numpy as np

from dasec_pipeline.calculation.exchanges.line_flows import LineFlows
from dasec_pipeline.calculation.exchanges.schedule_warnings import in_mtus, mw
from dasec_pipeline.calculation.solving.rounding import in_ticks
from dasec_pipeline.calculation.zones.border_limits import Limits
from dasec_pipeline.calculation.zones.cntc import gains, over_periods
from dasec_pipeline.calculation.zones.loops import on_a_loop_with
from dasec_pipeline.calculation.zones.ramps_and_groups import (
    capacities,
    flow_before,
    member_signs,
    ramped,
    ramps,
    stepped,
)
from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.directions import Array, ByWay, Way, by_way, each_way, either_way, net, opposite
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs

SUPPLY_THE_EXCHANGE = "supply the border's given exchange, and set require_given_exchange = true on it"


def free_ramps(inputs: DayInputs) -> Iterable[Fault]:
    for element in ramped(inputs.network, inputs.supplied_ramps):
        if np.isnan(flow_before(inputs, element)):
            message = "the input has no given exchange for the MTU before the day, so the first MTU ramps freely"
            yield Fault(element=element.name, mtu=stamp(inputs.mtus[0]), message=message, code="ramp_start_missing")


def given_off_grid(inputs: DayInputs) -> Iterable[Fault]:
    tick = inputs.network.settings.tick_mw
    off_grid = in_ticks(inputs.given_sent.fillna(0.0), tick) % 1 != 0
    for border, own in zip(inputs.given_sent.columns, off_grid.T, strict=True):
        if own.any():
            message = f"the given exchange is rounded to {mw(tick)}"
            yield in_mtus(inputs, border, np.flatnonzero(own), message, "given_rounded")


def waived_cents(inputs: DayInputs, waived: Array) -> Iterable[Fault]:
    for name, own in zip(inputs.network.borders, waived.T, strict=True):
        if own.any():
            message = "the net positions cannot fill this CNTC border, so its gain of one cent counts as none"
            yield in_mtus(inputs, name, np.flatnonzero(own), message, "cent_waived")


def unfilled_spreads(inputs: DayInputs, limits: Limits, flows: LineFlows) -> Iterable[Fault]:
    """A border with a ramp or group may depart from its spread, but only a limit that is in its way explains that."""
    if not limits.spread.any():
        return
    network, signed = inputs.network, net(by_way(flows.sent))
    # The rounding of every net position in an island may end up on one border.
    per_zone = network.settings.tick_mw * max(network.settings.residual_ticks_per_node, 1)
    rounding = per_zone * (max(map(len, network.islands)) + 0.5)
    drift = rounding / _least_open_loss(inputs)
    rounding += drift
    flow, gain, stopped = each_way(signed), gains(inputs), _stopped(inputs, limits, signed, rounding)
    has_capacity = np.isfinite(capacities(inputs, network.borders))
    other_way_will_do = opposite(((flow > -drift) | ((flow == 0) & stopped)) & ~gain.negative)
    short = gain.positive & has_capacity & (flow < limits.most - rounding) & ~other_way_will_do
    losing = gain.negative & (flow > np.maximum(-opposite(limits.most), 0) + rounding)
    # Where burning energy would pay, the market had to choose a direction, and may have left the chosen one idle.
    left_idle = (np.abs(signed) <= drift) & (gain.per_mw.sum(axis=0) > 1e-9)
    departs = (limits.spread != 0) & ~stopped & ~left_idle & (short | opposite(losing))
    one_cent = either_way(gain.one_cent)
    yield from waived_cents(inputs, either_way(departs) & one_cent)
    unexplained = (
        "the prices ask for more from {} to {} than the net positions let this CNTC border carry, "
        "and no ramp or group of its own holds it back; " + SUPPLY_THE_EXCHANGE
    )
    yield from _by_direction(inputs, departs & ~one_cent, unexplained, "spread_not_followed", caution=True)
    reversed_cable = (
        "the net positions cannot fill this CNTC border from {} to {}, where it gains, so it runs the other way, "
        "which breaks even"
    )
    runs_back = limits.full_if_used & opposite((flow > 0) & ~gain.positive)
    yield from _by_direction(inputs, runs_back, reversed_cable, "cable_reversed")


def _least_open_loss(inputs: DayInputs) -> float:
    """Of the calculated borders on a loop. The net positions' sum fixes its loss, which magnifies their rounding."""
    loss = np.array([border.loss for border in inputs.network.borders.values()])
    calculated = inputs.given_sent.isna().to_numpy(dtype=bool)
    on_a_loop = on_a_loop_with(inputs, calculated & (loss > 0), calculated).any(axis=0)
    return float(loss[on_a_loop & (loss > 0)].min(initial=np.inf))


def _by_direction(inputs: DayInputs, where: ByWay, message: str, code: str, caution: bool = False) -> Iterable[Fault]:
    """`message` has places for the sender and the receiver."""
    for index, border in enumerate(inputs.network.borders.values()):
        for way in Way:
            if (mtus := np.flatnonzero(where[way, :, index])).size:
                yield in_mtus(inputs, border.name, mtus, message.format(*way.ends(border)), code, caution)


def _stopped(inputs: DayInputs, limits: Limits, signed: Array, rounding: float) -> ByWay:
    """Whether sending more in that direction would pass a ramp of the border, or a limit of one of its groups."""
    reached, signs = limits_reached(inputs, limits, signed, rounding)
    return over_periods(inputs, (reached @ (signs.T > 0)) | (opposite(reached) @ (signs.T < 0)), np.any)


def limits_reached(inputs: DayInputs, limits: Limits, signed: Array, rounding: float) -> tuple[ByWay, Array]:
    """For each group's capacity, and then each ramp: whether it lets no more go that way, and its `member_signs`."""
    network, ties = inputs.network, limits.ties
    elements = stepped(network, inputs.supplied_ramps)
    in_group, in_ramp = member_signs(network, list(network.border_groups.values())), member_signs(network, elements)
    at_capacity = each_way(signed @ in_group) > ties.group_most - rounding
    changes = each_way(np.diff(signed @ in_ramp, axis=0, prepend=ties.before[None]))
    changes[:, 0, np.isinf(ties.most_change[:, 0]).all(axis=0)] = np.inf  # only the market knew where it started
    at_ramp = changes > ramps(inputs, elements) - rounding
    at_ramp[:, :-1] |= opposite(at_ramp)[:, 1:].copy()  # more now would mean a steeper way back in the next MTU
    return np.concatenate([at_capacity, at_ramp], axis=2), np.hstack([in_group, in_ramp])
