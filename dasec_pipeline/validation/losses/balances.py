"""The sums that a day's given exchanges must meet, as linear functions of the borders' losses."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from itertools import compress

import numpy as np

from dasec_pipeline.market.directions import Array, ByWay, Way, each_way, net, opposite
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import Network, connected
from dasec_pipeline.validation.allowances import zone_allowances
from dasec_pipeline.validation.results.border_rules import border_rules
from dasec_pipeline.validation.results.exchange_arrays import NOISE_MW


@dataclass(frozen=True)
class Sums:
    """A row for each MTU and group of zones that only known exchanges leave, and for each stated `received_mw`."""

    mtu: Array
    surplus_mw: Array  # what the losses of known exchanges leave unexplained
    rounding_mw: Array  # how much of that rounding may explain, either way
    exact: Array  # else a calculated border inside the group has a loss, which may take any surplus
    arriving_mw: Array  # by row and border: what is sent into the group, of which the loss is a share


@dataclass(frozen=True)
class Balances:
    minutes: int
    losses: dict[str, float]  # of the borders that are given all day, in the order of `arriving_mw`
    sums: Sums

    def arriving(self, border: str) -> Array:
        return self.sums.arriving_mw[:, list(self.losses).index(border)].astype(float)

    def with_losses(self, losses: Mapping[str, float]) -> "Balances":
        new = {name: losses.get(name, old) for name, old in self.losses.items()}
        more_lost = self.sums.arriving_mw @ np.array([new[name] - old for name, old in self.losses.items()])
        return Balances(self.minutes, new, replace(self.sums, surplus_mw=self.sums.surplus_mw - more_lost))

    @property
    def excess_mw(self) -> Array:
        """By how much each sum is missed."""
        sums = self.sums
        excess = np.where(sums.exact, np.abs(sums.surplus_mw), -sums.surplus_mw) - sums.rounding_mw
        return np.where(excess > NOISE_MW, excess, 0.0)

    @property
    def hold(self) -> bool:
        return not self.excess_mw.any()

    def hours_of(self, rows: Array) -> int:
        """In how many hours those rows lie. One mistyped value can spoil all MTUs of its hour."""
        return len(np.unique(self.sums.mtu[rows] * self.minutes // 60))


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
        joined["arriving_mw"] = joined["arriving_mw"][:, all_day].astype(np.float32)  # a long range keeps many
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
            arriving_mw=np.einsum("wmb,wbg->mgb", own, receiver).reshape(surplus.size, len(loss)),
        )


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
    sent, received = (np.abs(frame.to_numpy(dtype=float)) for frame in (inputs.given_sent, inputs.given_received))
    mtu, border = np.nonzero((sent > 0) & ~np.isnan(received))
    surplus = sent * [1 - each.loss for each in borders] - received
    return Sums(
        mtu=mtu,
        surplus_mw=surplus[mtu, border],
        rounding_mw=np.full(len(mtu), inputs.network.settings.tick_mw),
        exact=np.ones(len(mtu), dtype=bool),
        arriving_mw=np.eye(len(borders))[border] * sent[mtu, border, None],
    )
