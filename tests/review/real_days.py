"""January 2026 in all of Europe, read once for all the tests that need it."""

import os
from datetime import date
from functools import cache

from dasec_pipeline.arithmetic.signed_flows import signed, zone_ends
from dasec_pipeline.calculation.zones.step import calculate_zones
from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.formats.inbox.official_files import read_official
from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.market.clock import days_between
from dasec_pipeline.market.network import network_on
from dasec_pipeline.review.coefficients.days import checked_inputs
from tests.reference import shared

STEP = 1 if os.environ.get("DASEC_TEST_EVERY_DAY") else 2  # of the tests that go through the month


@cache
def _case():
    case, topology = shared("cases/europe-2026"), read_topology("sdac-zones")
    days = days_between(date(2026, 1, 2), date(2026, 1, 31))
    rows = read_official(case / "official_exchanges.csv", topology, days)
    flows = signed(rows, zone_ends(network_on(topology, days[0])))
    return InputFolder(case / "input", topology), rows, flows


def official_rows():
    return _case()[1]


@cache
def inputs(day_of_month):
    return checked_inputs(_case()[0], date(2026, 1, day_of_month))


def official(day_of_month):
    return _case()[2].loc[inputs(day_of_month).mtus]


@cache
def ours(day_of_month):
    return calculated(inputs(day_of_month))


def calculated(day):
    return signed(calculate_zones(day).exchanges, zone_ends(day.network))
