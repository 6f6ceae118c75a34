"""Neither the order of rows and entries, the choice of names nor a solver's last digits may reach the result."""

from dataclasses import replace
from random import Random

import numpy as np
import pandas as pd
import pytest

from dasec_pipeline.api import calculate_day
from dasec_pipeline.calculation.exchanges import level_below
from dasec_pipeline.calculation.zones import step
from dasec_pipeline.formats.publishing.csv_output import csv_bytes
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.tables import AREA_EXCHANGES, HUB_EXCHANGES, OUTPUT_TABLES, ZONE_EXCHANGES
from dasec_pipeline.market.topology import Topology
from tests.oracle.days import random_day


def result_of(case):
    return calculate_day(case.day, case.topology, **case.tables)


@pytest.mark.parametrize("seed", range(6))
def test_shuffling_rows_and_entries_changes_no_byte(seed):
    case = random_day(seed)
    entries = {name: tuple(Random(seed).sample(rows, len(rows))) for name, rows in case.topology.tables().items()}
    tables = {name: frame.sample(frac=1, random_state=seed) for name, frame in case.tables.items()}
    one, other = (
        result_of(case),
        result_of(replace(case, topology=case.topology.model_copy(update=entries), tables=tables)),
    )
    for table in OUTPUT_TABLES:
        assert csv_bytes(table, getattr(one, table.name)) == csv_bytes(table, getattr(other, table.name))


@pytest.mark.parametrize("seed", range(6, 12))
def test_renaming_zones_and_hubs_moves_no_exchange_beyond_rounding(seed):
    case = random_day(seed)
    network = network_on(case.topology, case.day)
    nodes = sorted({*network.zones, *network.areas, *network.hubs}, reverse=True)
    names = {node: f"n{number:02} é" for number, node in enumerate(nodes)}

    def renamed(value):
        if isinstance(value, dict):
            return {key: renamed(entry) for key, entry in value.items()}
        return [renamed(entry) for entry in value] if isinstance(value, tuple) else names.get(value, value)

    topology = Topology.model_validate(renamed(case.topology.model_dump(exclude_unset=True)))
    tables = {name: frame.replace(names) for name, frame in case.tables.items()}
    one, other = result_of(case), result_of(replace(case, topology=topology, tables=tables))
    # Each of the two may lie its rounding away from the optimum.
    for table, ticks in ((ZONE_EXCHANGES, 2), (AREA_EXCHANGES, 10), (HUB_EXCHANGES, 20)):
        before, after = getattr(one, table.name).replace(names), getattr(other, table.name)
        both = pd.concat([before, after.assign(sent_mw=-after["sent_mw"])])
        assert both.groupby(table.key_names)["sent_mw"].sum().abs().max() <= ticks * network.settings.tick_mw


@pytest.mark.parametrize("seed", range(12, 18))
def test_noise_in_the_optima_changes_no_byte(seed, monkeypatch):
    case, draws, real = random_day(seed), np.random.default_rng(seed), step.nearest_on_grid
    one = result_of(case)

    def noisy(program, optimum, *rest):
        return real(program, optimum + draws.normal(0, 1e-9, len(optimum)), *rest)

    for module in (step, level_below):
        monkeypatch.setattr(module, "nearest_on_grid", noisy)
    other = result_of(case)
    for table in OUTPUT_TABLES:
        assert csv_bytes(table, getattr(one, table.name)) == csv_bytes(table, getattr(other, table.name))
