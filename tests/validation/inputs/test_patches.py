"""Hours that do not fit the rest of their day, beside what real markets do."""

from itertools import pairwise

import numpy as np
import pytest

from dasec_pipeline.validation.inputs.input_checks import check_inputs
from tests.validation.inputs.two_zones import BORDER, Day, looped

ZONES, HOURS = "ABCDE", np.arange(24)
CHANCE = np.random.default_rng(3)
CURVE, TRADE = CHANCE.integers(4000, 12000, 24) / 100, CHANCE.integers(100, 900, 24) + 0.1
EVENING, LATE = (HOURS >= 17) & (HOURS < 19), HOURS >= 12


def cautions(day):
    results, inputs = check_inputs(*day.arguments(), as_suite=False)
    assert inputs is not None
    found = [fault for result in results for fault in result.faults if fault.caution]
    return [(fault.code, fault.elements, len(fault.mtus)) for fault in found]


def chain(price=CURVE, others=CURVE, trade=TRADE):
    """Every zone's price is in an exposure. B has `price`, and imports four times `trade`."""
    day = Day(positions=(trade, -4 * trade), prices=(others, price), zones=[{"name": zone} for zone in ZONES])
    for zone in ZONES[2:]:
        day.position("zone", zone, trade).add("prices", zone=zone, price_eur_per_mwh=others)
    ends = [{"name": f"{a}-{b}", "from": a, "to": b, "approach": "flow_based"} for a, b in pairwise(ZONES)]
    day.topology["borders"] = [BORDER | each for each in ends]
    day.topology["hubs"] = [{"name": zone, "area": zone, "nemo": zone, "ccp": zone} for zone in ZONES]
    return day


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        (chain(np.where(EVENING, 0.0, CURVE)), ("price_contradicts_trade", ("B",), 2)),
        (chain(np.where(HOURS == 9, 900.0, CURVE), trade=-TRADE), ("price_contradicts_trade", ("B",), 1)),
        (chain(np.where(LATE, 130.0, CURVE)), ("price_frozen", ("B",), 12)),
        (chain(trade=np.where(HOURS == 8, TRADE[7], TRADE)), ("hours_copied", tuple(ZONES), 2)),
    ],
)
def test_a_patch_is_named_with_its_mtus(day, expected):
    assert cautions(day) == [expected]


@pytest.mark.parametrize(
    "day",
    [
        pytest.param(chain(np.where(EVENING, 0.0, CURVE), trade=-TRADE), id="an exporter's price falls to zero"),
        pytest.param(chain(np.where(EVENING, -500.0, CURVE), trade=-TRADE), id="or to the floor"),
        pytest.param(chain(np.where(EVENING, 1900.0, CURVE)), id="an importer's price spikes"),
        pytest.param(chain(np.where(EVENING, 0.0, CURVE), np.where(EVENING, 3.0, CURVE)), id="all are near zero"),
        pytest.param(chain(*[np.where(LATE, 130.0, CURVE)] * 2), id="one bid sets all prices for hours"),
        pytest.param(chain(np.where(LATE, 1.5, CURVE), trade=-TRADE), id="a low price stands still"),
        pytest.param(chain(130.0), id="a price is flat all day"),
        pytest.param(chain(trade=np.where(HOURS < 5, 700.0, TRADE)), id="all borders are full at night"),
    ],
)
def test_what_real_markets_do_gets_no_caution(day):
    assert cautions(day) == []


@pytest.mark.parametrize(("capacity", "expected"), [(900.0, [("filled_with_zeros", ("A-B",), 24)]), (0.0, [])])
def test_a_cable_is_idle_all_day_only_if_it_has_no_capacity(capacity, expected):
    assert cautions(looped({"hvdc": True}).given(0.0).given(0.0, "BA").capacity(capacity)) == expected
