"""Cleared days from end to end. For a long run, see docs/evidence.md."""

import os

import pytest

from dasec_pipeline.review.verify.solving import Solvers
from tests.oracle.comparison import OBJECTIVES, disagreements
from tests.oracle.days import random_day
from tests.oracle.solvers import OtherSolvers

FIRST = int(os.environ.get("DASEC_FIRST_SEED", "0"))
COUNT = int(os.environ.get("DASEC_RANDOM_DAYS", "12"))
SHIPPED = os.environ.get("DASEC_RANDOM_TOPOLOGY")
LONG_RUN = "DASEC_RANDOM_DAYS" in os.environ


@pytest.mark.parametrize("seed", range(FIRST, FIRST + COUNT))
def test_a_cleared_day_agrees_with_its_market_and_is_verified(seed):
    solvers, objectives = (Solvers(), OBJECTIVES) if LONG_RUN else (OtherSolvers(), [OBJECTIVES[seed % 3]])
    assert disagreements(random_day(seed, SHIPPED), solvers, objectives) == []


@pytest.mark.parametrize("seed", [5, 9, 12, 37])
def test_lossy_cables_that_are_not_given_follow_the_market(seed):
    assert disagreements(random_day(seed, open_cables=True), Solvers(), ["absolute"]) == []
