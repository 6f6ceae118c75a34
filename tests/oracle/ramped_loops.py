"""Cleared days on which a ramp binds on a loop, and what their markets say of our result."""

from dataclasses import replace
from random import Random

import clarabel
import numpy as np
from scipy import sparse

from dasec_pipeline.formats.inbox.frames import rows_from_frames
from dasec_pipeline.generator.orders import Conditions
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.validation.inputs.alignment import align
from tests.oracle.days import DAYS, cleared_day

KINDS = ("coarser", "lossy", "flow_based", "flow_based_positions", "mixed")
_SURE_EUR = 0.025


def ramped_loop_day(seed):
    """The first day drawn from this seed on which a ramp binds, and its inputs."""
    random = Random(seed)
    while True:
        case = _draw(random, KINDS[seed % len(KINDS)])
        if held_mtus(case).size:
            return case, align(rows_from_frames(case.day, case.topology, **case.tables), case.network, case.day)


def _draw(random, kind):
    """A-C has a ramp, and the rest of its loop is of this kind. Some days have a second loop through D."""
    ramp, loss = {"ramp_mw": random.choice([30.0, 60.0, 100.0])}, {"loss": random.choice([0.024, 0.03])}
    coarser, flow_based = {"resolution_minutes": 60}, {"approach": "flow_based"}
    borders = {
        "coarser": {"A-C": ramp, "A-B": coarser, "C-B": {}},
        "lossy": {"A-C": ramp | loss, "A-B": random.choice([loss, loss | ramp, {}]), "C-B": {}},
        "flow_based": {"A-C": ramp, "A-B": flow_based, "C-B": random.choice([flow_based, {}])},
        "flow_based_positions": {"A-C": ramp, "A-B": flow_based, "C-B": flow_based},
        "mixed": {"A-C": ramp, "A-B": coarser, "C-B": {}, "A-D": flow_based, "D-B": flow_based},
    }[kind]
    if kind != "mixed" and random.random() < 0.3:
        borders |= {"C-D": random.choice([{}, ramp]), "D-B": {}}
    usual = {"ccr": "R", "approach": "cntc", "linear_cost": 0.0}
    entries = [
        usual | {"name": name, "from": name[0], "to": name[2], "quadratic_cost": random.uniform(0.5, 2)} | keys
        for name, keys in borders.items()
    ]
    zones = [{"name": zone} for zone in "ABCD" if zone in "".join(borders)]
    topology = Topology.model_validate({"format": 1, "zones": zones, "borders": entries})
    minutes = random.choice([15, 30, 30]) if kind in ("coarser", "mixed") else 60
    conditions = Conditions(congestion=random.choice([0.5, 1, 2]), varying_ramps=random.random() < 0.5)
    day, seed = random.choice(DAYS), random.randrange(10**6)
    return cleared_day(topology, day, minutes, seed, conditions, lambda: False, lambda: kind == "flow_based_positions")


def _true_gains(case):
    """By direction, MTU and border, at the market's unrounded prices."""
    zones, gains = list(case.network.zones), np.zeros(case.market.capacity.shape)
    for n, border in enumerate(case.network.borders.values()):
        length = max(1, (border.resolution_minutes or 0) // case.minutes)
        prices = case.market.prices.reshape(-1, length, len(zones)).mean(axis=1).repeat(length, axis=0)
        start, end = prices[:, zones.index(border.from_zone)], prices[:, zones.index(border.to_zone)]
        gains[:, :, n] = (1 - border.loss) * end - start, (1 - border.loss) * start - end
    return gains


def with_a_gain(case):
    """By MTU and border: CNTC borders on which the market's prices make one direction pay."""
    cntc = np.array([border.approach == "cntc" for border in case.network.borders.values()])
    return (_true_gains(case) > _SURE_EUR).any(axis=0) & cntc


def held_mtus(case):
    """Where a ramp keeps a border from filling a direction that pays."""
    short = np.stack([case.market.sent, -case.market.sent]) < case.market.capacity - 1
    ramped = np.array([name in case.network.ramped_borders for name in case.network.borders])
    return np.flatnonzero(((_true_gains(case) > _SURE_EUR) & short & ramped).any(axis=(0, 2)))


def rounded_the_other_way(case, inputs, mtu, zone):
    prices = inputs.prices.copy()
    prices.iloc[mtu, zone] += 0.01 if case.market.prices[mtu, zone] > prices.iloc[mtu, zone] else -0.01
    return replace(inputs, prices=prices.round(2))


def cheapest_equal_market(case):
    """The market's own flows, but of least cost among those with the same welfare. No price enters this.

    Flow-based borders stay as they are, and lossy ones keep their directions. Any other change that keeps each
    balance and limit leaves the market as well off, so the coupling itself would decide it by cost.
    """
    market, borders, zones = case.market, list(case.network.borders.values()), list(case.network.zones)
    mtus, count = market.sent.shape
    kept, forward = np.array([1 - border.loss for border in borders]), market.sent > -1e-4
    starts, ends = (
        np.array([[getattr(b, end) == z for b in borders] for z in zones]) for end in ("from_zone", "to_zone")
    )
    balances = sparse.block_diag([starts * np.where(f, 1, kept) - ends * np.where(f, kept, 1) for f in forward])
    most = np.where((kept < 1) & np.stack([~forward, forward]), 0.0, market.capacity)
    flows = np.stack([market.sent, -market.sent])
    room = np.where([border.approach == "flow_based" for border in borders], 0.0, most - flows)

    ramps = np.array([[b.ramp_mw or 1e5 for b in borders]] * mtus) * np.ones((2, 1, 1))
    ramps = ramps if market.ramps is None else np.where(np.isnan(market.ramps), ramps, market.ramps)
    ramps[:, np.arange(mtus)[:, None] % [max(1, (b.resolution_minutes or 0) // case.minutes) for b in borders] > 0] = 0
    before = np.array([case.before.get(border.name, 0.0) for border in borders])
    ramp_room = ramps - np.diff(flows, axis=1, prepend=np.stack([before, -before])[:, None])

    each, weights = sparse.eye_array(mtus * count), np.tile([border.quadratic_cost for border in borders], mtus)
    changes, settings = each - sparse.eye_array(mtus * count, k=-count), clarabel.DefaultSettings()
    settings.verbose = False
    step = clarabel.DefaultSolver(
        sparse.diags_array(weights, format="csc"),
        weights * market.sent.ravel(),
        sparse.vstack([balances, each, -each, changes, -changes], format="csc"),
        np.concatenate([np.zeros(balances.shape[0]), np.append(room, ramp_room).clip(min=0) + 1e-4]),
        [clarabel.ZeroConeT(balances.shape[0]), clarabel.NonnegativeConeT(4 * mtus * count)],
        settings,
    ).solve()
    assert str(step.status) in ("Solved", "AlmostSolved")
    return market.sent + np.reshape(step.x, market.sent.shape)
