"""What Article 6 asks of each border, worked out from the inputs apart from the calculation's own reading."""

from dataclasses import dataclass, replace

import numpy as np

from dasec_pipeline.market.directions import Array, ByWay, Way, each_way, either_way, opposite
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.validation.rules.allowances import NOISE_MW
from dasec_pipeline.validation.rules.gains import (
    HALF_A_CENT,
    in_periods,
    on_steered_loops,
    period_lengths,
    price_gains,
)


@dataclass(frozen=True)
class BorderRules:
    """Flows are signed, and limits lie on the tick grid. An infinite limit is none."""

    limited: list[str]  # borders, then groups
    members: Array  # borders by `limited`: turns the borders' flows into the flows that are limited
    lowest: Array  # by MTU and `limited`: from capacities and `installed_mw`
    highest: Array
    ramps: Array  # by `limited`: the least of its ramps; only programs written for the first release read it
    most_change: ByWay  # by `limited`, from the MTU before: its ramp that way, or 0 inside a longer period
    before: Array  # by `limited`, NaN where the first MTU is free
    given: Array  # by MTU and border, NaN where not given
    barred: ByWay  # intuitiveness lets nothing flow
    # The CNTC rule. All of these are zero or false where a border is flow-based or given.
    spreads: ByWay  # the gain in EUR/MWh of both directions, where either surely gains
    filled: ByWay  # surely gains, so is full; unless the other direction is used, and is not `closed`
    closed: ByWay  # surely loses, so carries only what a negative capacity forces
    maximised: ByWay  # in place of those two where a border has a ramp or group: each sure gain or loss in EUR/MWh
    on_steered_loop: Array  # by MTU and border: on a loop of CNTC borders that has such a gain or loss
    loop_gains: ByWay  # the other gains on such loops, however small, so that round each they cancel
    one_cent: ByWay  # gains just a cent, which counts as nothing if the border cannot be filled

    @property
    def most(self) -> ByWay:
        """What each direction of a border may send; a negative value forces that much the other way."""
        limits = np.stack([self.highest, -self.lowest])[:, :, : len(self.members)]
        return np.where(self.barred, np.minimum(limits, 0.0), limits)

    @property
    def summed_gains(self) -> ByWay:
        """What comes before cost is the greatest sum of these times what is sent."""
        return self.maximised + self.loop_gains

    def departures(self, signed: Array) -> Array:
        """By MTU and border: the MW by which these flows miss `filled` and `closed`."""
        flow, most = each_way(signed), self.most
        chosen = (most > 0) & ~self.closed & np.where(self.filled, flow > 0, flow >= 0)
        short = np.where(self.filled & ~opposite(chosen), most - flow, 0.0)
        excess = np.where(self.closed, flow - np.maximum(-opposite(most), 0.0), 0.0)
        missed: Array = np.maximum(short, excess).max(axis=0).clip(min=0.0)
        return missed


def border_rules(inputs: DayInputs) -> BorderRules:
    network, gains = inputs.network, price_gains(inputs)
    borders, groups = list(network.borders.values()), list(network.border_groups.values())
    signs = [[group.sign(border) * (border.name in group.borders) for group in groups] for border in borders]
    members = np.hstack([np.eye(len(borders)), np.reshape(signs, (len(borders), len(groups)))])

    def summed(flows: Array) -> Array:
        on_grid = np.round(flows / network.settings.tick_mw) * network.settings.tick_mw
        return np.where(np.isnan(flows) @ (members != 0), np.nan, np.nan_to_num(on_grid) @ members)

    def admitting(given: Array, most: ByWay) -> ByWay:
        """Each given exchange was rounded on its own, so it may pass a limit by a tick."""
        slack = np.abs(members).sum(axis=0) * network.settings.tick_mw + NOISE_MW
        return np.where((each_way(given) > most) & (each_way(given) <= most + slack), each_way(given), most)

    given = inputs.given_sent[list(network.borders)].to_numpy(dtype=float)
    before = summed(np.array([inputs.sent_before.get(name, np.nan) for name in network.borders]))
    capacity = _capacities(inputs)
    installed = _on_grid(inputs, [border.installed_mw for border in borders] + [None] * len(groups))
    most = np.minimum(admitting(summed(given), capacity), installed)
    ramps = _ramps(inputs)
    changes = np.diff(summed(given), axis=0, prepend=before[None])

    barred = gains.toward_cheaper & np.array([border.intuitive for border in borders], dtype=bool)
    ruled = _ruled(inputs)
    gaining, losing = ruled & gains.positive, ruled & gains.negative
    held = np.isin(list(network.borders), list(inputs.held_borders))
    steered = (gaining | losing) & held
    on_loop = on_steered_loops(inputs, either_way(steered), either_way(ruled))
    can_fill = (np.isfinite(capacity) & (most > 0))[:, :, : len(borders)] & ~barred
    return BorderRules(
        limited=[*network.borders, *network.border_groups],
        members=members,
        lowest=-most[Way.BACKWARD],
        highest=most[Way.FORWARD],
        ramps=ramps.min(axis=(0, 1)),
        most_change=admitting(changes, np.where(_inside_periods(inputs), 0.0, ramps)),
        before=before,
        given=given,
        barred=barred,
        spreads=np.where(gaining.any(axis=0), gains.per_mw, 0.0),
        filled=gaining & ~held & can_fill,
        closed=losing & ~held,
        maximised=np.where(steered, gains.per_mw, 0.0),
        on_steered_loop=on_loop,
        loop_gains=np.where(on_loop & ~steered, np.nan_to_num(gains.per_mw), 0.0),
        one_cent=gaining & ~opposite(gaining) & ~held & (gains.per_mw < 0.01 + HALF_A_CENT),
    )


def second_border_rules(inputs: DayInputs) -> BorderRules:
    """Rules 2, which earlier publications were made under. Only sure gains counted in the sum."""
    rules = border_rules(inputs)
    return replace(rules, loop_gains=np.zeros_like(rules.loop_gains))


def first_border_rules(inputs: DayInputs) -> BorderRules:
    """Rules 1. Half a cent toward the dearer zone was a spread on any
    border, no direction was closed without one, and a ramp or group loosened the rule in its whole island.
    """
    network, rules, gains = inputs.network, second_border_rules(inputs), price_gains(inputs)
    spread = _ruled(inputs) & opposite(gains.toward_cheaper) & (gains.per_mw >= HALF_A_CENT)
    tied = {network.borders[name].from_zone for name in network.held_borders}
    loosened = {zone for island in network.islands if tied.intersection(island) for zone in island}
    strict = np.array([border.from_zone not in loosened for border in network.borders.values()], dtype=bool)
    filled = spread & strict & np.isfinite(rules.most)
    spreads = np.where(spread.any(axis=0), gains.per_mw, 0.0)
    return replace(
        rules,
        spreads=spreads,
        filled=filled,
        closed=opposite(filled),
        maximised=spreads * ~strict,
        one_cent=np.zeros_like(filled),
    )


def _ruled(inputs: DayInputs) -> ByWay:
    """Where the CNTC rule applies."""
    borders = inputs.network.borders
    given = in_periods(inputs, ~np.isnan(each_way(inputs.given_sent[list(borders)].to_numpy(dtype=float))), np.any)
    return ~given & np.array([border.approach == "cntc" for border in borders.values()], dtype=bool)


def _capacities(inputs: DayInputs) -> ByWay:
    borders, groups = list(inputs.network.borders), inputs.network.border_groups
    frames = inputs.forward_capacities, inputs.backward_capacities
    of_borders = in_periods(inputs, _on_grid(inputs, [frame[borders] for frame in frames]), np.min)
    standing = [[[g.export_capacity_mw for g in groups.values()]], [[g.import_capacity_mw for g in groups.values()]]]
    of_groups = np.minimum(_on_grid(inputs, [frame[list(groups)] for frame in frames]), _on_grid(inputs, standing))
    return np.concatenate([of_borders, of_groups], axis=2)


def _ramps(inputs: DayInputs) -> ByWay:
    """By MTU and `limited`, for the change into that MTU. A supplied ramp replaces the topology's."""
    elements = inputs.network.borders | inputs.network.border_groups
    ramps = np.empty((len(Way), len(inputs.mtus), len(elements)))
    for way, supplied in zip(Way, (inputs.forward_ramps, inputs.backward_ramps), strict=True):
        ramps[way] = np.array([element.ramps_mw[way] for element in elements.values()], dtype=float)
        if supplied is not None:
            values = supplied[list(elements)].to_numpy(dtype=float)
            np.copyto(ramps[way], values, where=~np.isnan(values))
    return _on_grid(inputs, ramps)


def _inside_periods(inputs: DayInputs) -> Array:
    """By MTU and `limited`: whether the value must be that of the MTU before."""
    lengths = np.array(period_lengths(inputs) + [1] * len(inputs.network.border_groups), dtype=int)
    return np.arange(len(inputs.mtus))[:, None] % lengths > 0


def _on_grid(inputs: DayInputs, limits: object) -> Array:
    """Files write 1e20 and the like for no limit."""
    values, tick = np.array(limits, dtype=float), inputs.network.settings.tick_mw
    return np.where(values < 1e12, np.floor(values / tick + 1e-6) * tick, np.inf)
