"""Cautions for the exchanges that the input does not determine. Each tries another reading of it, and compares."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dasec_pipeline.calculation.exchanges.schedule_warnings import in_mtus, mw
from dasec_pipeline.calculation.solving.highs_calls import cheapest_step
from dasec_pipeline.calculation.solving.matrix_form import Program
from dasec_pipeline.calculation.solving.unrolling import DayModel
from dasec_pipeline.calculation.zones.border_limits import Limits, border_limits
from dasec_pipeline.calculation.zones.cntc import gains, over_periods
from dasec_pipeline.calculation.zones.loops import on_a_loop_with
from dasec_pipeline.calculation.zones.model import zone_day
from dasec_pipeline.calculation.zones.one_direction import Choices
from dasec_pipeline.calculation.zones.optimum import at_its_rounding, zone_optimum
from dasec_pipeline.calculation.zones.ramps_and_groups import flow_before, member_signs, ramped
from dasec_pipeline.calculation.zones.zone_warnings import SUPPLY_THE_EXCHANGE, limits_reached
from dasec_pipeline.market.directions import Array, ByWay, Way, by_way, each_way, either_way, net
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs

_NOTABLE_MW = 1.0
_OVER_A_CENT = 0.0101  # two prices, each half a cent off
_NO_GAIN = 1e-9


@dataclass(frozen=True)
class Solved:
    """The zone model and its optimum before rounding. `waived` is by MTU and border."""

    inputs: DayInputs
    limits: Limits
    day: DayModel
    optimum: Array
    waived: Array

    @property
    def sent_columns(self) -> ByWay:
        return by_way(self.day.places(self.day.model.mtu.sent))

    @property
    def signed(self) -> Array:
        return net(self.optimum[self.sent_columns])

    @property
    def calculated(self) -> Array:
        return self.inputs.given_sent.isna().to_numpy(dtype=bool)

    @property
    def movable(self) -> Array:
        """By MTU and border: whether the rules leave more than one value."""
        return np.asarray(self.limits.most.sum(axis=0) > 0)

    def nearby(self) -> Program:
        """The schedules that have the optimum's residuals, rounded losses and lossy directions."""
        return Choices.of(self.day, self.limits).made_as_in(at_its_rounding(self.day, self.optimum), self.optimum)


def doubts(solved: Solved) -> Iterable[Fault]:
    undetermined = (
        "a ramp or group holds this CNTC border, and the prices do not say how much the market sent round a loop "
        "instead, so it may be up to {} off; supply flow_based net positions, or " + SUPPLY_THE_EXCHANGE
    )
    on_a_cent = "it would be up to {} different if one price were rounded the other way; " + SUPPLY_THE_EXCHANGE
    from_the_start = (
        "its prices differ where the market may still have held it to its ramp from the day before, so it may be up "
        "to {} off; supply the given exchange of the MTU before the day"
    )
    open_mw = np.maximum(_moved_within_rounding(solved), _moved_without(solved, _shared_with_flow_based(solved)))
    yield from _cautions(solved.inputs, open_mw, undetermined, "flow_undetermined_by_prices")
    yield from _cautions(solved.inputs, _moved_without(solved, _barely_sure(solved)), on_a_cent, "flow_rests_on_a_cent")
    yield from _cautions(solved.inputs, _moved_by_the_start(solved), from_the_start, "ramp_start_decides")


def _cautions(inputs: DayInputs, moved: Array, message: str, code: str) -> Iterable[Fault]:
    """`moved` is MW by MTU and border, and `message` has a place for the most."""
    for name, own in zip(inputs.network.borders, moved.T, strict=True):
        if (mtus := np.flatnonzero(own > _NOTABLE_MW)).size:
            yield in_mtus(inputs, name, mtus, message.format(mw(round(own.max(), 1))), code, caution=True)


def _moved_within_rounding(solved: Solved) -> Array:
    """How far each border with a gain moves if some zones' prices are a cent higher, or lower, all day.

    Round a loop whose gains all count, any change of prices cancels. Round any other, this one can tip the sum.
    """
    inputs, limits, sent = solved.inputs, solved.limits, solved.sent_columns
    moved, counted = np.zeros(solved.signed.shape), either_way(limits.counted) & solved.movable
    if not (on_a_loop_with(inputs, counted, solved.movable) & ~limits.counted.all(axis=0)).any():
        return moved
    borders = list(inputs.network.borders.values())
    zones = sorted(
        {zone for b, own in zip(borders, counted.T, strict=True) if own.any() for zone in Way.FORWARD.ends(b)}
    )
    program, kept = solved.nearby(), np.array([1 - border.loss for border in borders])
    for digit in range((len(zones) - 1).bit_length()):  # any two zones' numbers differ in some binary digit
        raised = {zone: _OVER_A_CENT * (number >> digit & 1) for number, zone in enumerate(zones)}
        at_sender = np.array([[raised.get(way.ends(border)[0], 0.0) for border in borders] for way in Way])
        change = (kept * at_sender[::-1] - at_sender)[:, None] * limits.counted
        for sign in (1, -1):
            cost = np.zeros(len(program.columns))
            cost[sent] = -(limits.all_gains + sign * change)
            moved = np.maximum(moved, np.abs(net(cheapest_step(program, solved.optimum, cost)[sent])))
    return np.where(either_way(np.abs(limits.all_gains) > _NO_GAIN), moved, 0.0)


def _barely_sure(solved: Solved) -> Array:
    """By MTU and border: where a rule binds that would not, if the prices were a cent closer.

    Only loops with a calculated border that a ramp or group holds are tried, as there a cent reaches over many MTUs.
    """
    inputs, borders = solved.inputs, solved.inputs.network.borders.values()
    held = np.isin(list(inputs.network.borders), list(inputs.held_borders)) & solved.calculated
    sure, surer = gains(inputs), gains(inputs, margin=0.01)
    cntc = either_way((sure.positive & ~surer.positive) | (sure.negative & ~surer.negative))
    cntc &= np.array([border.approach == "cntc" for border in borders], dtype=bool)
    barred = either_way(sure.toward_cheaper & ~surer.toward_cheaper)
    barred &= np.array([border.intuitive for border in borders], dtype=bool)
    binding = (cntc & ~solved.waived) | barred
    return np.asarray(binding & on_a_loop_with(inputs, held & binding.any(axis=1, keepdims=True), solved.calculated))


def _shared_with_flow_based(solved: Solved) -> Array:
    """By MTU and border: gains that may be the price of a group's limit, which its flow-based members pay too."""
    gaining = either_way(solved.limits.spread != 0)
    if not gaining.any():
        return gaining
    flow_based = np.array([border.approach == "flow_based" for border in solved.inputs.network.borders.values()])
    reached, signs = limits_reached(solved.inputs, solved.limits, solved.signed, _NOTABLE_MW)
    mixed = either_way(reached) & ((flow_based & solved.calculated) @ (signs != 0))
    return gaining & either_way(over_periods(solved.inputs, each_way(1 * (mixed @ (signs != 0).T)) != 0, np.any))


def _moved_without(solved: Solved, doubted: Array) -> Array:
    """How far the `doubted` borders move if their prices prove nothing. Both are by MTU and border."""
    inputs = solved.inputs
    doubted = doubted & on_a_loop_with(inputs, doubted, solved.movable | doubted)
    if doubted.any():
        limits = border_limits(inputs, solved.waived | doubted, unbarred=doubted)
        day = zone_day(inputs, limits)
        day.program = Choices.of(day, limits).made_as_in(day.program, solved.optimum)
        if (other := zone_optimum(day, limits, inputs.network.settings.tick_mw)) is not None:
            moved = np.abs(net(other[solved.sent_columns]) - solved.signed)
            return np.where(doubted.any(axis=0), moved, 0.0)
    return np.zeros(doubted.shape)


def _moved_by_the_start(solved: Solved) -> Array:
    """How far a border can move where it has a gain, if the input does not say what it ramps from.

    Its first MTU is pushed as far as it goes each way, and the ramp carries that into the day.
    """
    inputs, limits, sent = solved.inputs, solved.limits, solved.sent_columns
    unknown = [e for e in ramped(inputs.network, inputs.supplied_ramps) if np.isnan(flow_before(inputs, e))]
    gaining, moved = either_way(limits.spread != 0), np.zeros(solved.signed.shape)
    suspects = member_signs(inputs.network, unknown).any(axis=1) & gaining.any(axis=0)
    if not suspects.any():
        return moved
    program, push = solved.nearby(), 1 + np.abs(limits.all_gains).sum()
    for index in np.flatnonzero(suspects & on_a_loop_with(inputs, solved.movable, solved.movable)[0]).tolist():
        for sign in (1, -1):
            cost = np.zeros(len(program.columns))
            cost[sent] = -limits.all_gains
            cost[sent[:, 0, index]] += sign * push, -sign * push
            step = cheapest_step(program, solved.optimum, cost)[sent]
            # Where the gains cancel round a loop, the later MTUs are left to the costs from any start.
            reach = slice(None) if (limits.all_gains * step).sum() < -_OVER_A_CENT * _NOTABLE_MW else slice(1)
            moved[reach, index] = np.maximum(moved[reach, index], np.abs(net(step)[reach, index]))
    return np.where(gaining, moved, 0.0)
