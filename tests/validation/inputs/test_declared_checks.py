import pytest

from dasec_pipeline.validation.inputs import input_checks
from dasec_pipeline.validation.inputs.requirements import PRICE_LIMITS
from tests.validation.inputs.two_zones import Day


def test_the_faults_of_a_check_that_is_not_declared_are_not_lost(monkeypatch):
    case = Day(prices=(10.0, 1e6))
    case.check()
    assert PRICE_LIMITS.name in {fault.code for fault in case.faults}
    monkeypatch.setattr(input_checks, "INPUT_CHECKS", tuple(set(input_checks.INPUT_CHECKS) - {PRICE_LIMITS}))
    with pytest.raises(LookupError, match=PRICE_LIMITS.name):
        input_checks.check_inputs(*case.arguments(), as_suite=False)
