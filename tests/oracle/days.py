"""Seeded days that were cleared as a market, and then rounded figure by figure."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from random import Random

import numpy as np
import pandas as pd

from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.generator.coupling import Coupling, couple
from dasec_pipeline.generator.orders import Conditions
from dasec_pipeline.generator.results import day_mtus, flows_before, hours_of, result_tables
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.tables import GIVEN_EXCHANGES, NET_POSITIONS
from dasec_pipeline.market.topology import Topology
from tests.oracle.topologies import random_topology

DAYS = [date(2026, 1, 15), date(2026, 8, 10), date(2026, 3, 29), date(2025, 10, 26)]


@dataclass(frozen=True)
class RandomDay:
    day: date
    topology: Topology
    tables: dict  # the input tables by name
    market: Coupling
    minutes: int
    before: dict  # what the ramped borders sent in the MTU before the day

    @cached_property
    def network(self):
        return network_on(self.topology, self.day)


def random_day(seed, shipped=None, open_cables=False):
    """On a random network, or a `shipped` topology. With `open_cables`, some lossy ones are not given."""
    random = Random(seed)
    day = random.choice(DAYS)
    if shipped:
        topology, minutes = read_topology(shipped), random.choice([15, 15, 60])
    else:
        topology = Topology.model_validate(random_topology(random, day, open_cables))
        minutes = random.choice([60, 60, 60, 30, 15])
    conditions = Conditions(
        congestion=random.choice([0.03, 0.3, 1, 1, 4]),
        surplus=random.choice([0, 0, 0.3, 0.7]),
        forced_flows=not shipped and random.random() < 0.3,
    )
    return cleared_day(
        topology, day, minutes, seed, conditions, lambda: random.random() < 0.1, lambda: random.random() < 0.25
    )


def cleared_day(topology, day, minutes, seed, conditions, is_given, has_flow_based_positions):
    """`is_given` is asked for each border that does not require its exchange."""
    network, mtus = network_on(topology, day), day_mtus(day, minutes)
    before = flows_before(topology, day, seed, minutes, conditions)
    market = couple(network, hours_of(mtus), seed, conditions, before, joining=False)
    given = [n for n, b in network.borders.items() if b.require_given_exchange or is_given()]
    tables = result_tables(network, mtus, market, seed, given)
    if before:
        rows = _given_rows(network, mtus[0] - timedelta(minutes=minutes), before)
        tables[GIVEN_EXCHANGES.name] = pd.concat([rows, tables[GIVEN_EXCHANGES.name]], ignore_index=True)
    if has_flow_based_positions():
        rows = _flow_based_positions(network, mtus, market)
        tables[NET_POSITIONS.name] = pd.concat([tables[NET_POSITIONS.name], rows], ignore_index=True)
    return RandomDay(
        day, topology, {name: frame for name, frame in tables.items() if len(frame)}, market, minutes, before
    )


def _rounded(network, values):
    return np.round(np.rint(values / network.settings.tick_mw) * network.settings.tick_mw, 9)


def _given_rows(network, start, flows):
    rows = []
    for name, sent in flows.items():
        ends = network.borders[name].from_zone, network.borders[name].to_zone
        rows.append((start, name, *(ends if sent >= 0 else ends[::-1]), _rounded(network, abs(sent)), np.nan))
    return pd.DataFrame(rows, columns=GIVEN_EXCHANGES.column_names)


def _flow_based_positions(network, mtus, market):
    totals = {zone: np.zeros(len(mtus)) for zone in network.zones}
    for border, sent, received in zip(network.borders.values(), market.sent.T, market.received.T, strict=True):
        if border.approach == "flow_based":
            totals[border.from_zone] += np.where(sent > 0, sent, received)
            totals[border.to_zone] -= np.where(sent > 0, received, sent)
    columns = ((mtus, "flow_based", zone, _rounded(network, values)) for zone, values in totals.items())
    return pd.concat(pd.DataFrame(dict(zip(NET_POSITIONS.column_names, own, strict=True))) for own in columns)
