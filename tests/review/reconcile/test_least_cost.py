import json
from datetime import date, timedelta

import pandas as pd
import pytest

from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.formats.inbox.official_files import read_official
from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.market.clock import days_between
from dasec_pipeline.review.coefficients.days import checked_inputs
from dasec_pipeline.review.reconcile.least_cost import AGREES, COEFFICIENTS, NOT_LEAST_COST, OURS, cost_test, verdicts
from dasec_pipeline.review.reconcile.official_exchanges import official_flows
from dasec_pipeline.review.signed_flows import zone_ends
from tests.calculation.days import DAY, MTUS, day, triangle
from tests.reference import shared
from tests.review.commands import POSITIONS, dasec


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
        ([flows(600), flows(800, total=1200)], [AGREES, OURS]),
    ],
)
def test_whose_fault_a_difference_is(official, expected):
    """We send 600 MW of 900 directly, as is cheapest."""
    inputs = day(triangle(), POSITIONS)
    tests = {DAY + timedelta(days=n): cost_test(inputs, flows(600), theirs) for n, theirs in enumerate(official)}
    assert list(verdicts(tests).values()) == expected


def test_of_real_days_only_those_with_a_loop_flow_added_stand_out():
    case, topology = shared("cases/europe-2026"), read_topology("sdac-zones")
    folder, days = InputFolder(case / "input", topology), days_between(date(2026, 1, 22), date(2026, 1, 31))
    official = read_official(case / "official_exchanges.csv", topology, days)
    loops = {
        days[3]: {"BE-FR": 30, "DE_LU-FR": -30, "DE_LU-NL": 30, "BE-NL": -30},
        days[6]: {"NO3-NO4": 900, "NO4-SE2": 900, "NO3-SE2": -900},
    }
    tests = {}
    for each in days:
        inputs = checked_inputs(folder, each)
        real = official_flows(official, zone_ends(inputs.network), inputs.mtus)
        theirs = real + pd.Series(loops.get(each, {}), index=real.columns, dtype=float).fillna(0.0)
        tests[each] = cost_test(inputs, real + 2, theirs)  # no day agrees outright
    assert [each for each, verdict in verdicts(tests).items() if verdict == NOT_LEAST_COST] == list(loops)


def test_reconcile_names_the_day(home):
    first = pd.read_csv(home / "inbox" / "positions.csv", parse_dates=["mtu_start"])
    first.assign(mtu_start=first["mtu_start"] + pd.Timedelta(days=1)).to_csv(home / "inbox/second.csv", index=False)
    days = (DAY, "2026-01-16")
    assert [dasec("run", each, "--home", home).exit_code for each in days] == [0, 0]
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
