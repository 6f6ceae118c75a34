"""Days for all of Europe that strain a solver's accuracy."""

import tomllib
from dataclasses import replace
from datetime import date
from importlib.resources import files

import numpy as np
import pytest

from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.calculation.solving import solvers
from dasec_pipeline.formats.inbox.frames import rows_from_frames
from dasec_pipeline.generator.results import generate_day
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.review.verify.optimality import distances
from dasec_pipeline.review.verify.solving import Solvers
from dasec_pipeline.validation.exchange_arrays import hub_flows
from dasec_pipeline.validation.inputs.alignment import align
from tests.oracle.comparison import disagreements
from tests.oracle.days import random_day


def europe(day, objective="absolute", prices=lambda prices: prices, quadratic_cost=lambda: 1.0):
    entries = tomllib.loads((files("dasec_pipeline") / "topologies" / "sdac.toml").read_text())
    entries["settings"] = {"hub_objective": objective}
    topology = Topology.model_validate(entries)
    rows = rows_from_frames(day, topology, **generate_day(topology, day, minutes=60))
    inputs = align(rows, network_on(topology, day), day)
    for border in entries["borders"]:  # flow-based, so that any prices are feasible
        border.update(approach="flow_based", intuitive=False, quadratic_cost=quadratic_cost())
    return replace(inputs, prices=prices(inputs.prices), network=network_on(Topology.model_validate(entries), day))


def faults(inputs):
    result = calculate(inputs)
    assert not result.degraded
    return [fault for level in distances(inputs, result, Solvers()) for fault in level.faults]


def test_high_prices_leave_no_unused_line_open_to_the_2018_tie_break():
    assert faults(europe(date(2026, 10, 25), "quadratic", lambda prices: prices + 3500)) == []


def test_spreads_of_cents_do_not_fail_the_2018_tie_break():
    assert faults(europe(date(2026, 4, 21), "quadratic", lambda prices: (80 + prices / 1000).round(2))) == []


def test_a_trace_that_verifys_own_solver_leaves_is_not_taken_for_a_tie():
    assert disagreements(random_day(3005, "sdac"), Solvers(), ["quadratic"]) == []


@pytest.mark.parametrize("seed", [70023, 70243], ids=["one huge exchange", "no exposure left"])
def test_verify_stays_exact_on_ill_conditioned_days(seed):
    assert disagreements(random_day(seed), Solvers(), ["quadratic"]) == []


def test_where_the_solver_stops_does_not_decide_the_2018_tie_break(monkeypatch):
    inputs = europe(date(2026, 12, 11), "quadratic")
    results = []
    for gap in (1e-15, 1e-12):
        monkeypatch.setattr(solvers, "_AIMED_GAP", gap)
        results.append(hub_flows(inputs, calculate(inputs).hub_exchanges).sent)
    assert np.abs(results[0] - results[1]).max() < 1


def test_costs_that_differ_by_a_million():
    draws = np.random.default_rng(7)
    assert faults(europe(date(2026, 3, 29), quadratic_cost=lambda: float(10 ** draws.uniform(-3, 3)))) == []
