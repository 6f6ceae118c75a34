"""No known mishap gives other numbers in silence. DASEC_MISHAP_ROUNDS sets how many victims each one picks."""

import os

import pytest

from tests.validation.codes import listed_codes
from tests.validation.mishaps import known
from tests.validation.mishaps.harness import QUIET, Trial, mishaps_in

pytestmark = pytest.mark.slow
FIRST_SEED, ROUNDS = int(os.environ.get("DASEC_FIRST_SEED", 0)), int(os.environ.get("DASEC_MISHAP_ROUNDS", 1))
MISHAPS = mishaps_in(vars(known))


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    return Trial(tmp_path_factory.mktemp("mishaps"))


@pytest.mark.parametrize("seed", range(FIRST_SEED, FIRST_SEED + ROUNDS))
@pytest.mark.parametrize("name", MISHAPS)
def test_a_mishap_is_noticed(trial, name, seed):
    outcome = trial.outcome(MISHAPS[name], seed)
    assert outcome.kind in ("wait", "refusal", "caution"), outcome
    assert outcome.codes <= listed_codes()


def test_the_harness_tells_right_numbers_from_quiet_wrong_ones(trial):
    def hubs_swapped(delivery):
        delivery.net_positions["name"] = delivery.net_positions["name"].replace(
            {"FR:EPEX": "FR:NordPool", "FR:NordPool": "FR:EPEX"}
        )

    assert trial.outcome(lambda _: None).kind == "right"
    assert trial.outcome(hubs_swapped).kind == QUIET
