"""No known mishap gives other numbers in silence.

DASEC_MISHAP_ROUNDS sets how many victims each one picks, and DASEC_UNFORESEEN_MISHAPS=1 adds fifty more mishaps.
"""

import os

import pytest

from tests.validation.codes import listed_codes
from tests.validation.mishaps import known, unforeseen
from tests.validation.mishaps.harness import QUIET, Trial, mishaps_in

pytestmark = pytest.mark.slow
FIRST_SEED, ROUNDS = int(os.environ.get("DASEC_FIRST_SEED", 0)), int(os.environ.get("DASEC_MISHAP_ROUNDS", 1))
MISHAPS = mishaps_in(vars(known))
UNFORESEEN = mishaps_in(vars(unforeseen)) if os.environ.get("DASEC_UNFORESEEN_MISHAPS") else {}
# The manual lists their kinds under "What nothing can reveal".
UNREVEALED = {
    *("every_price_with_vat", "system_price_for_swedish_zones", "fennoskan_with_one_pole_only"),
    *("nemos_swapped_in_france", "tennet_and_transnet_swapped_with_their_hubs"),
    *("latvia_and_lithuania_swapped_throughout", "border_expires_without_a_successor"),
    "border_dated_today_with_a_cost_off_by_a_thousand",
}


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    return Trial(tmp_path_factory.mktemp("mishaps"))


@pytest.mark.parametrize("seed", range(FIRST_SEED, FIRST_SEED + ROUNDS))
@pytest.mark.parametrize("name", MISHAPS)
def test_a_mishap_is_noticed(trial, name, seed):
    outcome = trial.outcome(MISHAPS[name], seed)
    assert outcome.kind in ("wait", "refusal", "caution"), outcome
    assert outcome.codes <= listed_codes()


@pytest.mark.parametrize("name", UNFORESEEN)
def test_an_unforeseen_mishap_is_noticed_if_it_leaves_evidence(trial, name):
    assert (trial.outcome(UNFORESEEN[name]).kind == QUIET) == (name in UNREVEALED)


def test_the_harness_tells_right_numbers_from_quiet_wrong_ones(trial):
    def hubs_swapped(delivery):
        delivery.net_positions["name"] = delivery.net_positions["name"].replace(
            {"FR:EPEX": "FR:NordPool", "FR:NordPool": "FR:EPEX"}
        )

    assert trial.outcome(lambda _: None).kind == "right"
    assert trial.outcome(hubs_swapped).kind == QUIET
