import json
from datetime import date, timedelta

import pandas as pd
import pytest

from dasec_pipeline.calculation.zones.step import calculate_zones
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.review.coefficients.calibration import with_costs
from dasec_pipeline.review.reconcile.agreement import official_agreement
from dasec_pipeline.review.reconcile.cost_misses import cost_test
from dasec_pipeline.review.reconcile.least_cost import (
    AGREES,
    CLOSE,
    COEFFICIENTS,
    NOT_LEAST_COST,
    OURS,
    UNBALANCED,
    verdicts,
)
from tests.calculation.days import DAY, MTUS, day, triangle
from tests.review import real_days
from tests.review.commands import POSITIONS, dasec
from tests.review.versions import published

WEST = {"BE-FR": 30, "DE_LU-FR": -30, "DE_LU-NL": 30, "BE-NL": -30}
NORTH = {"NO3-NO4": 200, "NO4-SE2": 200, "NO3-SE2": -200}


def flows(direct, total=900):
    frame = pd.DataFrame({"A-C": direct}, index=MTUS, dtype=float)
    return frame.assign(**dict.fromkeys(("A-B", "B-C"), total - frame["A-C"]))[["A-B", "A-C", "B-C"]]


@pytest.mark.parametrize(
    ("official", "expected"),
    [
        ([flows(600), flows(900), flows(600)], [AGREES, NOT_LEAST_COST, AGREES]),
        ([flows(600), flows(605)], [AGREES, NOT_LEAST_COST]),
        ([flows(600), flows([900] * 11 + [600] * 13)], [AGREES, COEFFICIENTS]),
        ([flows(700), flows(900)], [COEFFICIENTS, COEFFICIENTS]),
        ([flows(900)], [COEFFICIENTS]),
        ([flows(600), flows(800, total=1200)], [AGREES, UNBALANCED]),
        ([flows(600), flows(600).assign(**{"A-C": 800.0})], [AGREES, UNBALANCED]),
        ([flows(600), flows(900), flows(900), flows(900)], [AGREES, *[NOT_LEAST_COST] * 3]),
    ],
)
def test_whose_fault_a_difference_is(official, expected):
    """We send 600 MW of 900 directly, as is cheapest."""
    inputs = day(triangle(), POSITIONS)
    tests = {DAY + timedelta(days=n): cost_test(inputs, flows(600), theirs) for n, theirs in enumerate(official)}
    assert list(verdicts(tests).values()) == expected


def test_a_balanced_official_schedule_of_least_cost_speaks_against_ours():
    assert verdicts({DAY: cost_test(day(triangle(), POSITIONS), flows(800), flows(600))}) == {DAY: OURS}


def test_a_linear_cost_that_shows_on_one_day_only_is_not_blamed_on_the_official_calculator():
    """Officially A-C costs 300 EUR more for each MW. While B alone exports, A-C is idle under any costs."""
    from_b = pd.DataFrame({"A-B": -450.0, "A-C": 0.0, "B-C": 450.0}, index=MTUS)
    quiet = cost_test(day(triangle(), {"A": -450, "B": 900, "C": -450}), from_b, from_b)
    busy = cost_test(day(triangle(), POSITIONS), flows(600), flows(550))
    assert verdicts({DAY: quiet, DAY + timedelta(days=1): busy}) == {DAY: AGREES, date(2026, 1, 16): COEFFICIENTS}


def moved(flows, by):
    return flows + pd.Series(by, index=flows.columns, dtype=float).fillna(0.0)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({6: {}, 30: {}}, [AGREES, CLOSE]),
        ({26: {}, 28: {}, 30: {}}, [CLOSE] * 3),
        ({22: {}, 24: WEST}, [CLOSE, NOT_LEAST_COST]),
        ({22: {}, 24: NORTH}, [CLOSE, NOT_LEAST_COST]),
        ({22: {}, 24: {"AT-CZ": 200}}, [CLOSE, UNBALANCED]),
        ({10: {"HU-RO": 20}}, [UNBALANCED]),  # though Nordic errors are ten times that
    ],
)
def test_real_days(changes, expected):
    tests = {
        n: cost_test(real_days.inputs(n), real_days.ours(n), moved(real_days.official(n), by))
        for n, by in changes.items()
    }
    assert list(verdicts(tests).values()) == expected


def test_a_wrong_nordic_cost_is_not_blamed_on_the_official_calculator():
    days = {n: with_costs(real_days.inputs(n), {"NO1-SE3": (10.0, 0.001)}) for n in (12, 14, 20)}
    tests = {n: cost_test(each, real_days.calculated(each), real_days.official(n)) for n, each in days.items()}
    assert list(verdicts(tests).values()) == [COEFFICIENTS, COEFFICIENTS, AGREES]


@pytest.mark.parametrize(
    ("change", "words"),
    [({}, ""), (WEST, "not the cheapest"), (NORTH, "not the cheapest"), ({"HU-RO": 20}, "net positions")],
)
def test_the_check_passes_the_worst_real_day_and_names_what_else_differs(monkeypatch, change, words):
    inputs, rows = real_days.inputs(22), real_days.official_rows()
    net = moved(real_days.official(22), change).rename_axis(index="mtu_start", columns="border").stack()
    rows = rows.join(net.rename("net"), on=["mtu_start", "border"], how="inner")
    forward = rows["from_zone"] == rows["border"].str.split("-").str[0]
    rows["sent_mw"] = rows["net"].where(forward, -rows["net"]).clip(lower=0)
    monkeypatch.setattr("dasec_pipeline.review.reconcile.agreement.official_rows", lambda *_: rows)
    found = official_agreement("zone", inputs, calculate_zones(inputs).exchanges, None, Topology(format=1))
    assert [words in fault.message for fault in found.faults] == [True] * bool(change)
    assert not change or set(found.rows["border"]) <= set(change)


def test_reconcile_names_the_day(home, no_plot):
    days = DAY, date(2026, 1, 16)
    for each in days:
        published(home, each)
    rows = [
        f"{(mtu + pd.Timedelta(days=n)).isoformat()},{name},{name[0]},{name[2]},{mw}"
        for n, direct in enumerate((600, 800))
        for (mtu, name), mw in flows(direct).stack().items()
    ]
    (home / "theirs.csv").write_text("\n".join(["mtu_start,border,from_zone,to_zone,sent_mw", *rows, ""]))
    arguments = ("reconcile", *days, "--official", home / "theirs.csv", "--home", home)
    found = json.loads(dasec(*arguments, "--json").stdout)
    assert (found["not_least_cost_days"], found["max_error_mw"]) == (["2026-01-16"], 200)
    assert [each["verdict"] for each in found["schedules"]] == ["equal", "worse"]
    assert "On 2026-01-16, the official exchanges miss least cost" in dasec(*arguments).stdout
