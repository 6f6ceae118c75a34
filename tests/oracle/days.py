"""Seeded days that are feasible by construction: a schedule is drawn first, and the inputs are made to admit it."""

import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from random import Random

import numpy as np
import pandas as pd

from dasec_pipeline.market.clock import mtu_starts
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.tables import INPUT_TABLES
from dasec_pipeline.market.topology import Topology
from tests.oracle.topologies import random_topology

DAYS = [date(2026, 1, 15), date(2026, 1, 15), date(2026, 3, 29), date(2025, 10, 26)]
PATTERNS = 3


@dataclass(frozen=True)
class RandomDay:
    day: date
    topology: Topology
    tables: dict  # the input tables by name
    exact: bool  # the net positions add up without any residual


def random_day(seed):
    random = Random(seed)
    day, minutes = random.choice(DAYS), random.choice([60, 60, 60, 60, 30, 15])
    entries = random_topology(random, day)
    network = network_on(Topology.model_validate(entries), day)
    rounded = random.random() < 0.3
    given = {name for name, border in network.borders.items() if random.random() < (0.5 if border.loss else 0.15)}
    limited = {name for name, b in network.borders.items() if b.approach == "cntc" or random.random() < 0.3}
    in_domain = random.random() < 0.25
    patterns = [_pattern(random, network, given, limited, in_domain, rounded) for _ in range(PATTERNS)]
    hours = mtu_starts(day, 60)
    order = sorted(random.choices(range(PATTERNS), k=len(hours)))

    ramped = random.random() < 0.35
    for entry in entries["borders"] + entries["border_groups"]:
        if entry["name"] in patterns[0]["flows"]:
            flows = np.array([patterns[number]["flows"][entry["name"]] for number in order])
            if ramped and random.random() < 0.5:
                entry["ramp_mw"] = round(float(np.abs(np.diff(flows)).max()) + random.choice([0, 5, 50.05]), 4)
            if "borders" in entry and random.random() < 0.6:
                entry["export_capacity_mw"] = round(float(flows.max()) + random.choice([0, 20]), 4)
                entry["import_capacity_mw"] = round(float(-flows.min()) + random.choice([0, 20]), 4)

    tables = {}
    for table in INPUT_TABLES:
        step = minutes if table.name == "net_positions" else random.choice([minutes, 60])
        rows = [
            (hour + timedelta(minutes=offset), *row)
            for hour, number in zip(hours, order, strict=True)
            for offset in range(0, 60, step)
            for row in patterns[number][table.name]
        ]
        if table.name == "given_exchanges" and random.random() < 0.5:
            rows += [(hours[0] - timedelta(minutes=step), *row) for row in patterns[order[0]][table.name]]
        if rows:
            tables[table.name] = pd.DataFrame(rows, columns=table.column_names)
    lossy = any(border.loss for border in network.borders.values())
    return RandomDay(day, Topology.model_validate(entries), tables, not rounded and not lossy)


def _pattern(random, network, given, limited, in_domain, rounded):
    """One MTU's rows, without their time."""
    tick = network.settings.tick_mw

    def on_grid(value):
        return round(round(value / tick) * tick, 6)

    levels = [round(random.uniform(-60, 150), 2) for _ in range(random.randint(1, 4))]
    prices = {zone: random.choice(levels) for zone in network.zones}
    rows = {"prices": list(prices.items()), "capacities": [], "given_exchanges": [], "flows": {}}
    zones, flow_based = defaultdict(float), defaultdict(float)
    for name, border in network.borders.items():
        ends = [border.from_zone, border.to_zone]
        random.shuffle(ends)
        if border.intuitive or border.approach == "cntc":
            ends.sort(key=prices.get)
        start, end = ends
        sent = on_grid(random.uniform(0, 900)) if random.random() < 0.9 else 0.0
        received = on_grid(sent * (1 - border.loss))
        rows["flows"][name] = sent if start == border.from_zone else -sent
        for totals in [zones, flow_based][: 1 + (border.approach == "flow_based")]:
            totals[start] += sent
            totals[end] -= received
        if name in given:
            stated = received if len(name + start) % 2 else math.nan
            rows["given_exchanges"] += [(name, start, end, sent, stated), (name, end, start, 0.0, stated * 0)]
        if name in limited:
            full = border.approach == "cntc" and prices[end] > prices[start]
            spare = random.choice([0, 0.4 * tick]) if full else random.choice([0, 30, 500])
            back = -on_grid(sent * random.random()) if random.random() < 0.2 else on_grid(random.uniform(0, 900))
            rows["capacities"] += [(name, start, end, sent + spare), (name, end, start, back)]
    for name, group in network.border_groups.items():
        rows["flows"][name] = sum(group.sign(network.borders[b]) * rows["flows"][b] for b in group.borders)

    def shared_out(total, names):
        parts = [on_grid(random.uniform(-400, 400)) for _ in names[1:]]
        return dict(zip(names, [total - sum(parts), *parts], strict=True))

    def supplied(level, positions):
        # One node of a family is off by a tick, which every allowance admits.
        off = random.choice(list(positions)) if rounded and len(positions) > 1 else None
        error = random.choice([-tick, tick])
        return [(level, name, on_grid(value + error * (name == off))) for name, value in positions.items()]

    rows["net_positions"] = []
    for island in network.islands:
        own = supplied("zone", {zone: zones[zone] for zone in island})
        rows["net_positions"] += own
        for _, zone, position in own:
            areas = supplied("area", shared_out(position, network.areas_of[zone]))
            rows["net_positions"] += areas if len(areas) > 1 else []
            for _, area, share in areas:
                hubs = supplied("hub", shared_out(share, network.hubs_of[area]))
                rows["net_positions"] += hubs if len(hubs) > 1 else []
    if in_domain:
        rows["net_positions"] += [("flow_based", zone, on_grid(value)) for zone, value in flow_based.items()]
    return rows
