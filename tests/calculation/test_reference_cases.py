"""Against official exchanges, and against an answer computed elsewhere from the method."""

from datetime import date

import pandas as pd
import pytest

from dasec_pipeline.api import calculate_day
from dasec_pipeline.market.clock import days_between
from tests.reference import shared


def calculated(case, days):
    folder = shared(f"cases/{case}")
    tables = {path.stem: pd.read_csv(path) for path in (folder / "input").glob("*.csv")}
    return [calculate_day(day, folder / "topology.toml", **tables) for day in days]


def distance(ours, path):
    theirs = pd.read_csv(shared(f"cases/{path}"), keep_default_na=False, parse_dates=["mtu_start"])
    assert set(theirs["mtu_start"]) == set(ours["mtu_start"])
    keys = list(theirs.columns[:4])
    return theirs.set_index(keys).sub(ours.set_index(keys)[theirs.columns[4:]], fill_value=0).abs().max().max()


@pytest.mark.parametrize(
    ("case", "first", "last", "allowed"),
    [
        ("core-2026", date(2026, 1, 2), date(2026, 1, 31), 0.35),
        ("italy-2025-04", date(2025, 4, 1), date(2025, 4, 7), 0),
    ],
)
def test_official_exchanges(case, first, last, allowed):
    ours = pd.concat(result.zone_exchanges for result in calculated(case, days_between(first, last)))
    assert distance(ours, f"{case}/official_exchanges.csv") <= allowed


def test_europe():
    (result,) = calculated("europe", [date(2026, 4, 21)])
    assert not result.degraded
    assert result.residuals.empty
    for table, allowed in (("zone_exchanges", 0.2), ("area_exchanges", 0.5), ("hub_exchanges", 1)):
        assert distance(getattr(result, table), f"europe/expected/{table}.csv") <= allowed + 1e-9
    expected = pd.read_csv(shared("cases/europe/expected/exposures.csv"))
    assert result.exposures[["ccp_a", "ccp_b"]].equals(expected[["ccp_a", "ccp_b"]])
    assert (result.exposures["nfe_eur"] - expected["nfe_eur"]).abs().max() < 200  # a tick for a day is worth that
