"""Sound days in a row get no caution. DASEC_SAMPLE_DAYS sets how many sample days are tried."""

import os
from datetime import date, timedelta

import pandas as pd
import pytest

from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.generator.results import generate_day
from dasec_pipeline.market.clock import days_between
from dasec_pipeline.market.network import network_on
from dasec_pipeline.validation.comparison.networks import dated_changes
from dasec_pipeline.validation.comparison.profiles import DayProfile, OtherDay
from dasec_pipeline.validation.comparison.series import series_cautions
from dasec_pipeline.validation.inputs.input_checks import check_inputs
from tests.reference import shared
from tests.validation.inputs.input_rows import case_tables, input_rows

JANUARY = days_between(date(2026, 1, 2), date(2026, 1, 31))
APRIL = days_between(date(2025, 4, 1), date(2025, 4, 7))


def cautions(topology, days, tables_of):
    """Each day is compared with the two weeks before it, and with the day before alone."""
    found, before = [], []
    for day in days:
        results, inputs = check_inputs(input_rows(day, tables_of(day)), network_on(topology, day), day, as_suite=False)
        faults = [fault for result in results for fault in result.faults]
        assert inputs is not None, faults
        faults += [*series_cautions(inputs, before[:14]), *series_cautions(inputs, before[:1])]
        faults += dated_changes(topology, day - timedelta(days=1), day)
        found += [f"{day}: {fault}" for fault in faults if fault.caution]
        profile = DayProfile.of(inputs)
        before.insert(0, OtherDay(day, (), lambda profile=profile: profile))
    return found


@pytest.mark.slow
@pytest.mark.parametrize(("name", "days"), [("core-2026", JANUARY), ("europe-2026", JANUARY), ("italy-2025-04", APRIL)])
def test_real_days(name, days):
    case = shared(f"cases/{name}")
    tables = {n: t.assign(mtu_start=pd.to_datetime(t["mtu_start"], utc=True)) for n, t in case_tables(case).items()}
    assert cautions(read_topology(case / "topology.toml"), days, lambda _: tables) == []


def test_real_prices_with_the_official_exchanges_given_and_an_exposure_in_every_zone():
    case = shared("cases/italy-2025-04")
    topology = read_topology(case / "topology.toml")
    hubs = [{"name": zone.name, "area": zone.name, "nemo": zone.name, "ccp": zone.name} for zone in topology.zones]
    with_hubs = type(topology).model_validate(topology.model_dump(exclude_unset=True) | {"hubs": hubs})
    tables = case_tables(case) | {"given_exchanges": pd.read_csv(case / "official_exchanges.csv")}
    assert cautions(with_hubs, APRIL, lambda _: tables) == []


def test_sample_days():
    """They cross a clock change; 300 also cross the change of MTU and that to hybrid coupling."""
    count, topology = int(os.environ.get("DASEC_SAMPLE_DAYS", 3)), read_topology("sdac")
    first = date(2026, 3, 29) - timedelta(days=count * 2 // 3)
    days = days_between(first, first + timedelta(days=count - 1))
    assert cautions(topology, days, lambda day: generate_day(topology, day)) == []
