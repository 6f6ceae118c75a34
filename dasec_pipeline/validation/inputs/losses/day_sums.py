"""Draws up a day's balances from its net positions and given exchanges."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields
from itertools import compress

import numpy as np

from dasec_pipeline.market.clock import market_minutes
from dasec_pipeline.market.directions import Array, ByWay, Way, each_way, net, opposite
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import Network, connected
from dasec_pipeline.validation.inputs.losses.balances import Balances, Sums
from dasec_pipeline.validation.rules.allowances import zone_allowances
from dasec_pipeline.validation.rules.border_rules import border_rules

_BY_BORDER = ("arriving_mw", "leaving_mw", "counterflow_mw")


def balances(inputs: DayInputs, *, with_spreads: bool = False) -> Balances:
    """`with_spreads` also takes as known each exchange that the CNTC rule fixes, which makes the groups smaller.

    The inputs need not have passed their checks: a sum that lacks a value is left out.
    """
    borders, given = inputs.network.borders, inputs.given_sent.to_numpy(dtype=float)
    all_day = np.isfinite(given).all(axis=0)
    with np.errstate(invalid="ignore", over="ignore"):
        sent = np.where(np.isnan(given), _fixed_by_spreads(inputs), given) if with_spreads else given
        parts = [*_group_sums(inputs, sent, apart=False), _received_sums(inputs)]
        if inputs.flow_based_positions.notna().to_numpy(dtype=bool).any():
            parts += _group_sums(inputs, sent, apart=True)
        joined = {field.name: np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Sums)}
        joined |= {name: joined[name][:, all_day].astype(np.float32) for name in _BY_BORDER}  # a range keeps many
    complete = np.isfinite(joined["surplus_mw"]) & np.isfinite(joined["arriving_mw"]).all(axis=1)
    losses = {name: border.loss for (name, border), known in zip(borders.items(), all_day, strict=True) if known}
    return Balances(inputs.minutes, losses, Sums(**{name: values[complete] for name, values in joined.items()}))


def _fixed_by_spreads(inputs: DayInputs) -> Array:
    """Signed, by MTU and border; NaN where the prices leave a choice."""
    rules = border_rules(inputs)
    full = rules.filled & opposite(rules.closed) & ~rules.one_cent
    return np.where(full.any(axis=0), net(np.where(full, rules.most, 0.0)), np.nan)


def _group_sums(inputs: DayInputs, sent: Array, apart: bool) -> Iterator[Sums]:
    """With `apart`, a zone's flow-based net position and the rest of its net position are two nodes."""
    has_two = inputs.flow_based_positions.notna().to_numpy(dtype=bool) & apart
    within = np.where(has_two, inputs.flow_based_positions.to_numpy(dtype=float), 0.0)
    positions = np.hstack([inputs.zone_positions.to_numpy(dtype=float) - within, within])
    within_rounding = zone_allowances(inputs, "flow_based") * has_two
    rounding = np.hstack([zone_allowances(inputs, "zone") + within_rounding, within_rounding])

    loss, free = np.array([border.loss for border in inputs.network.borders.values()]), np.isnan(sent)
    flow = each_way(np.where(free, 0.0, sent)).clip(min=0.0)
    sent_rounding, received_rounding = _exchange_rounding(inputs, flow, loss)
    converted, counterflow = _stated_as_received(inputs), _counterflow(inputs)
    stated_sent, stated_received = flow * ~converted, flow * converted * (1 - loss)
    alike = defaultdict(list)
    for mtu in range(len(sent)):
        alike[free[mtu].tobytes(), has_two[mtu].tobytes()].append(mtu)
    for mtus in alike.values():
        member, sender = _groups(inputs.network, free[mtus[0]], has_two[mtus[0]])
        receiver, own = opposite(sender), flow[:, mtus]
        exported = (own @ sender - (own * (1 - loss)) @ receiver).sum(axis=0)
        off = (sent_rounding[:, mtus] @ sender + received_rounding[:, mtus] @ receiver).sum(axis=0)
        lacking = ~np.isfinite(positions[mtus]) @ member > 0
        surplus = np.where(lacking, np.nan, np.nan_to_num(positions[mtus]) @ member - exported)
        yield Sums(
            mtu=np.repeat(mtus, member.shape[1]),
            surplus_mw=surplus.ravel(),
            rounding_mw=(rounding[mtus] @ member + off).ravel(),
            exact=((free[mtus] * loss) @ sender[Way.FORWARD] == 0).ravel(),
            arriving_mw=_by_group(stated_sent[:, mtus], receiver),
            leaving_mw=_by_group(stated_received[:, mtus], sender),
            counterflow_mw=_by_group(counterflow[:, mtus], sender),
        )


def _by_group(flow: ByWay, end: ByWay) -> Array:
    """A row for each MTU and group, and a column for each border: the flows that have that end in the group."""
    by_mtu: Array = np.einsum("wmb,wbg->mgb", flow, end)
    return by_mtu.reshape(by_mtu.shape[0] * by_mtu.shape[1], by_mtu.shape[2])


def _stated_as_received(inputs: DayInputs) -> Array:
    """By MTU and border: where a reader may have worked out what is sent, from what arrives and the topology's loss.

    The two ends then agree all day whatever the true loss is, so their agreeing proves nothing.
    """
    loss = np.array([border.loss for border in inputs.network.borders.values()])
    sent, received = _both_ends(inputs)
    disagree = np.abs(sent * (1 - loss) - received) > inputs.network.settings.tick_mw
    converted: Array = ~np.isnan(received) & (loss > 0) & ~disagree.any(axis=0)
    return converted


def _both_ends(inputs: DayInputs) -> tuple[Array, Array]:
    return np.abs(inputs.given_sent.to_numpy(dtype=float)), np.abs(inputs.given_received.to_numpy(dtype=float))


def _counterflow(inputs: DayInputs) -> ByWay:
    """In means of the market's MTUs, a flow may have turned wherever a neighbouring mean has another sign."""
    sent = np.nan_to_num(inputs.given_sent.to_numpy(dtype=float), posinf=0.0, neginf=0.0)
    padded = np.pad(sent, ((1, 1), (0, 0)), mode="edge")
    nearby = np.stack([padded[:-2], sent, padded[2:]])
    turns = (np.ptp(np.sign(nearby), axis=0) > 0) & (inputs.minutes > market_minutes(inputs.day))
    return np.stack([np.abs(nearby).max(axis=0) * turns] * len(Way))


def _groups(network: Network, free: Array, has_two: Array) -> tuple[Array, ByWay]:
    """The groups that the free borders join: by node, which it lies in; by border, which one sends."""
    divided = {zone for zone, two in zip(network.zones, has_two, strict=True) if two}

    def node(zone: str, within: bool) -> str:
        return f"{'within' if within and zone in divided else 'rest'} {zone}"

    ends = [
        [node(zone, b.approach == "flow_based") for zone in (b.from_zone, b.to_zone)] for b in network.borders.values()
    ]
    nodes = [node(zone, within) for within in (False, True) for zone in network.zones]
    groups = connected(nodes, ((start, end) for start, end in compress(ends, free)))
    place = {name: number for number, group in enumerate(groups) for name in group}
    one_in = np.eye(len(groups))
    return one_in[[place[name] for name in nodes]], np.stack(
        [one_in[[place[pair[way]] for pair in ends]] for way in Way]
    )


def _exchange_rounding(inputs: DayInputs, flow: ByWay, loss: Array) -> tuple[ByWay, ByWay]:
    """Sent, then received. What is published lies on the grid, and keeps a stated `received_mw`."""
    tick, stated = inputs.network.settings.tick_mw, inputs.given_received.notna().to_numpy(dtype=bool)
    off_grid = (np.abs(flow / tick - np.rint(flow / tick)) > 1e-6) * tick
    return off_grid, off_grid + (flow > 0) * np.maximum(stated * tick, (loss > 0) * tick / 2)


def _received_sums(inputs: DayInputs) -> Sums:
    borders = inputs.network.borders.values()
    sent, received = _both_ends(inputs)
    mtu, border = np.nonzero((sent > 0) & ~np.isnan(received) & ~_stated_as_received(inputs))
    arriving = np.eye(len(borders))[border] * sent[mtu, border, None]
    surplus = sent * [1 - each.loss for each in borders] - received
    return Sums(
        mtu=mtu,
        surplus_mw=surplus[mtu, border],
        rounding_mw=np.full(len(mtu), inputs.network.settings.tick_mw),
        exact=np.ones(len(mtu), dtype=bool),
        arriving_mw=arriving,
        leaving_mw=np.zeros_like(arriving),
        counterflow_mw=np.zeros_like(arriving),
    )
