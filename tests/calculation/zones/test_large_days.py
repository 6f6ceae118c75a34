"""The least residuals of a large day come from the interior-point solver, which small days are made to use here."""

from dataclasses import replace

import pytest

from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.calculation.solving import solvers
from tests.calculation.days import day, steady, triangle


@pytest.mark.parametrize("noise", [0.0, 2e-8], ids=["exact duals", "noise that rules out every residual"])
def test_a_day_that_needs_a_residual_is_solved(monkeypatch, noise):
    exact = solvers._interior_optimum

    def noisy(program, cost):
        found = exact(program, cost)
        return replace(found, reduced_costs=found.reduced_costs + noise * (cost > 0))

    monkeypatch.setattr(solvers, "_SIMPLEX_COLUMNS", 0)
    monkeypatch.setattr(solvers, "_interior_optimum", noisy)
    result = calculate(day(triangle(), {"A": 900.04, "B": 0, "C": -900}))
    assert steady(result.zone_exchanges, "A", "C") == 600
    assert set(zip(result.zones.residuals["name"], result.zones.residuals["residual_mw"], strict=True)) == {
        ("A", -0.04)
    }
