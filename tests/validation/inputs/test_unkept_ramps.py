from dataclasses import replace

import pytest

from dasec_pipeline.validation.inputs.warnings.unkept_ramps import without_unkept_ramps
from tests.calculation.days import day, from_noon, triangle


def with_ramps_everywhere(step, ramp=100, **keys):
    inputs = day(triangle({"ramp_mw": 600}, **keys), {"A": from_noon(0, step), "B": 0, "C": from_noon(0, -step)})
    ramps = inputs.forward_capacities.fillna(ramp)
    kept, (requirement,) = without_unkept_ramps(replace(inputs, forward_ramps=ramps, backward_ramps=ramps))
    return kept.supplied_ramps, list(requirement.faults(requirement.offending(), 60))


@pytest.mark.parametrize("step", [900, -900])
def test_ramps_that_the_net_positions_rule_out_are_set_aside_unless_the_topology_has_one(step):
    kept, faults = with_ramps_everywhere(step)
    assert kept == {"A-C"}
    assert [(f.code, f.caution, f.elements) for f in faults] == [
        ("ramp_not_kept", True, ("A", "A-B")),
        ("ramp_not_kept", True, ("C", "B-C")),
    ]
    assert "700 MW more" in faults[0].message and faults[0].mtus == ("2026-01-15T11:00:00Z",)


@pytest.mark.parametrize(("step", "keys"), [(200.2, {}), (900, {"ramp": 1e20}), (900, {"ramp_mw": 600})])
def test_other_ramps_stay(step, keys):
    assert with_ramps_everywhere(step, **keys) == ({"A-B", "A-C", "B-C"}, [])
