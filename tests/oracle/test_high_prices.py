"""Where prices are high and spreads small, a cent of NFE is worth hundreds of MW to the 2018 objective's tie-break."""

import tomllib
from dataclasses import replace
from datetime import date
from importlib.resources import files

from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.formats.frames import rows_from_frames
from dasec_pipeline.generator.results import generate_day
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.review.verify.optimality import distances
from dasec_pipeline.review.verify.solving import Solvers
from dasec_pipeline.validation.alignment import align

DAY = date(2026, 10, 25)


def test_the_tie_break_uses_no_line_that_the_least_exposure_leaves_empty():
    entries = tomllib.loads((files("dasec_pipeline") / "topologies" / "sdac.toml").read_text())
    entries["settings"] = {"hub_objective": "quadratic"}
    topology = Topology.model_validate(entries)
    inputs = align(rows_from_frames(DAY, topology, **generate_day(topology, DAY)), network_on(topology, DAY), DAY)
    for border in entries["borders"]:  # so that any prices are feasible
        border.update(approach="flow_based", intuitive=False)
    inputs = replace(
        inputs,
        prices=inputs.prices + 3500,
        network=network_on(Topology.model_validate(entries), DAY),
        flow_based_positions=inputs.flow_based_positions * float("nan"),
    )
    result = calculate(inputs)
    assert not result.degraded
    assert [level.faults for level in distances(inputs, result, Solvers())] == [[], [], []]
