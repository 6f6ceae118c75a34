"""DASEC_RANDOM_DAYS sets how many days are compared, and DASEC_FIRST_SEED where they start."""

import os

import pytest

from tests.oracle.comparison import calculated, disagreements
from tests.oracle.days import random_day

FIRST = int(os.environ.get("DASEC_FIRST_SEED", "0"))
COUNT = int(os.environ.get("DASEC_RANDOM_DAYS", "30"))
ONCE_FAILED = (
    [] if "DASEC_RANDOM_DAYS" in os.environ else [37, 82, 94, 98, 122, 173, 415, 495, 513, 715, 811, 968, 1077]
)


@pytest.mark.parametrize("seed", [*range(FIRST, FIRST + COUNT), *ONCE_FAILED])
def test_a_random_day_balances_exactly_and_agrees_with_other_solvers(seed):
    case = random_day(seed)
    assert disagreements(case, *calculated(case)) == []
