"""Binding ramps on loops, against the markets that made the days. For a long run, see docs/evidence.md."""

import os
from random import Random

import numpy as np
import pytest

from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.calculation.zones.step import calculate_zones
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.review.verify.optimality import distances
from dasec_pipeline.review.verify.solving import Solvers
from dasec_pipeline.validation.exchange_arrays import zone_flows
from dasec_pipeline.validation.results.result_checks import check_result
from dasec_pipeline.validation.rules.gains import price_gains
from tests.oracle.ramped_loops import (
    cheapest_equal_market,
    held_mtus,
    ramped_loop_day,
    rounded_the_other_way,
    with_a_gain,
)

FIRST = int(os.environ.get("DASEC_FIRST_SEED", "0"))
COUNT = int(os.environ.get("DASEC_RAMPED_DAYS", "5"))
PRICES_TRIED = 3


def signed(inputs, zones):
    return zone_flows(inputs, zones.exchanges).signed(len(inputs.network.borders))


def cautions(zones):
    return {warning.code for warning in zones.warnings if warning.caution}


def rounding_mw(inputs):
    """A tick for each net position, and one for the exchange. Their sum fixes the losses, which magnifies that."""
    loss = max(border.loss for border in inputs.network.borders.values())
    return (len(inputs.network.zones) + 1) * inputs.network.settings.tick_mw / (loss or 1)


@pytest.mark.parametrize("seed", range(FIRST, FIRST + COUNT))
def test_a_ramped_loop_follows_its_market_and_no_cent_moves_it_in_silence(seed, record_property):
    case, inputs = ramped_loop_day(seed)
    result = calculate(inputs)
    ours, cautioned = signed(inputs, result.zones), cautions(result.zones)
    record_property("cautions", sorted(cautioned))
    assert [str(check.faults[0]) for check in check_result(inputs, result) if not check.passed] == []
    assert [str(level.faults[0]) for level in distances(inputs, result, Solvers(), hubs=False) if level.faults] == []

    is_open = inputs.flow_based_positions.isna().all(axis=None) and any(
        border.approach == "flow_based" for border in inputs.network.borders.values()
    )
    assert cautioned <= {"flow_rests_on_a_cent", *["flow_undetermined_by_prices"] * bool(is_open)}
    # Where a flow-based route is open and no direction pays, the method goes by costs and not by the market.
    determined = with_a_gain(case) if is_open else np.ones(ours.shape, dtype=bool)
    off = np.abs(ours - cheapest_equal_market(case))[determined].max()
    record_property("off_mw", float(off))
    assert off <= rounding_mw(inputs) or "flow_undetermined_by_prices" in cautioned

    is_lossy = np.array([border.loss > 0 for border in inputs.network.borders.values()])
    random, held, moves = Random(seed), held_mtus(case), []
    for _ in range(PRICES_TRIED):
        other = rounded_the_other_way(case, inputs, random.choice(held), random.randrange(len(inputs.network.zones)))
        try:
            zones = calculate_zones(other)
        except Refusal:
            # A price that is over half a cent off can turn a lossy border that breaks even into a sure loss.
            assert (price_gains(other).negative & ~price_gains(inputs).negative & is_lossy).any()
            continue
        moves.append((np.abs(signed(other, zones) - ours).max(), bool(cautioned | cautions(zones))))
    record_property("moves", repr(moves))
    assert max((mw for mw, told in moves if not told), default=0) <= 1
