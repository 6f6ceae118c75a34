"""Areas and hubs against schedules solved analytically, and against the reference case."""

import json
from datetime import date

import pandas as pd
import pytest

from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.calculation.zones.step import calculate_zones
from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.review.coefficients.days import checked_inputs
from dasec_pipeline.review.reconcile.agreement import compare_day, official_agreement
from dasec_pipeline.review.reconcile.levels import TABLES, in_zone_words
from dasec_pipeline.review.reconcile.official_tables import official_rows
from tests.calculation.days import DAY, MTUS, border, day, triangle
from tests.reference import shared
from tests.review.commands import POSITIONS, as_official, dasec
from tests.review.versions import published

HUBS = [{"name": f"{zone}:{ccp}", "area": zone, "nemo": ccp, "ccp": ccp} for zone in "AB" for ccp in "XY"]
BEST = [("", "A:X", "A:Y", 100), ("A-B", "A:Y", "B:Y", 100)]  # X sells to Y at 10 EUR/MWh
DIRECT = [("A-B", "A:X", "B:Y", 100)]  # and here at 20
AREAS = {
    "areas": [{"name": "D1", "zone": "D"}, {"name": "D2", "zone": "D"}],
    "area_borders": [
        {"name": "F-D1", "from": "F", "to": "D1", "border": "F-D", "thermal_capacity_mw": 3000},
        {"name": "F-D2", "from": "F", "to": "D2", "border": "F-D", "thermal_capacity_mw": 1000},
        {"name": "D1-D2", "from": "D1", "to": "D2", "linear_cost": 0, "quadratic_cost": 1},
    ],
}
NO_NAMES = Topology(format=1)


def table(level, lines):
    rows = [(mtu, *line, float(mw), float(mw)) for mtu in MTUS for *line, mw in lines]
    return pd.DataFrame(rows, columns=TABLES[level].column_names)


def hub_day(objective="absolute"):
    positions = {"A:X": 100, "A:Y": 0, "B:X": 0, "B:Y": -100}
    tables = {"hubs": HUBS, "settings": {"hub_objective": objective}}
    return day([border("A-B")], {"A": 100, "B": -100}, tables, hubs=positions, prices={"A": 10, "B": 20})


def compared(inputs, ours, theirs):
    official = as_official(table("hub", theirs).rename(columns=in_zone_words("hub")))
    return compare_day("hub", inputs, table("hub", ours), official)


@pytest.mark.parametrize(
    ("objective", "best", "direct"),
    [
        ("absolute", 2 * 24_000 + 0.001 * (4800 + 2400), 2 * 48_000 + 0.001 * 2400),
        ("euphemia", 24_000 + 0.001 * 4800 + 2400, 48_000 + 0.001 * 2400),
        ("quadratic", 24_000**2, 48_000**2),
    ],
)
def test_hub_schedules_are_judged_under_the_topologys_objective(objective, best, direct):
    found = compared(hub_day(objective), BEST, DIRECT)
    assert found.exposures.to_numpy().tolist() == [["X", "Y", 24_000, 48_000, -24_000]]
    assert (found.standing.ours, found.standing.official) == pytest.approx((best, direct))
    assert (found.standing.balanced, found.standing.verdict, found.found.max_error_mw) == (True, "worse", 100)
    assert compared(hub_day(objective), DIRECT, BEST).standing.verdict == "better"


def test_other_lines_with_the_same_exposure_are_equal():
    by_way_of_b_x = [("", "A:X", "A:Y", 100), ("A-B", "A:Y", "B:X", 100), ("", "B:X", "B:Y", 100)]
    found = compared(hub_day("quadratic"), BEST, by_way_of_b_x)
    assert (found.standing.verdict, found.found.max_error_mw) == ("equal", 100)


def test_a_schedule_that_is_not_balanced_is_never_better():
    standing = compared(hub_day(), BEST, BEST[1:]).standing
    assert (standing.balanced, standing.max_imbalance_mw, standing.verdict) == (False, 100, "not comparable")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (("", "A:X", "A:Q", 1), "no such hubs"),
        (("", "A:X", "B:X", 1), "does not join them"),
        (("A-B", "A:X", "B:X", -1), "never negative"),
        (("A-B", "A:X", "B:X", "nan"), "or empty"),
        (("", "A:X", "A:Y", 99), "disagree"),
    ],
)
def test_an_impossible_hub_row_is_a_fault(tmp_path, line, message):
    table("hub", [*BEST, line]).to_csv(tmp_path / "theirs.csv", index=False)
    faults = official_agreement("hub", hub_day(), table("hub", BEST), tmp_path, NO_NAMES).faults
    assert faults and all(fault.file == "theirs.csv" and fault.row and message in fault.message for fault in faults)


@pytest.mark.parametrize(
    "save",
    [
        lambda rows, path: rows.to_csv(path / "a.csv", index=False),
        lambda rows, path: rows.iloc[::-1, -2::-1].to_csv(path / "a.txt", sep=";", decimal=",", encoding="utf-16"),
        lambda rows, path: rows.to_parquet(path / "a.parquet"),
    ],
)
def test_the_check_reads_our_layout_and_is_skipped_without_it(tmp_path, save):
    def check(level):
        return official_agreement(level, hub_day(), table("hub", BEST), tmp_path, NO_NAMES)

    assert check("hub") is None
    save(table("hub", BEST), tmp_path)
    assert (check("hub").faults, check("area")) == ((), None)
    save(table("hub", DIRECT), tmp_path)
    assert "balanced, and worse" in check("hub").faults[0].message


def test_another_split_of_a_border_shows_at_the_area_level(tmp_path):
    inputs = day([border("F-D")], {"F": 1000, "D": -1000}, AREAS, areas={"D1": -600, "D2": -400})
    ours = calculate(inputs).area_exchanges
    theirs = table("area", [("F-D1", "F", "D1", 700), ("F-D2", "F", "D2", 300), ("D1-D2", "D1", "D2", 100)])
    standing = compare_day("area", inputs, ours, as_official(theirs.rename(columns=in_zone_words("area")))).standing
    assert (standing.ours, standing.official) == (24 * 150**2, 24 * 100**2)
    assert (standing.verdict, standing.max_fixed_difference_mw) == ("not comparable", 50)
    theirs.to_csv(tmp_path / "areas.csv", index=False)
    assert "by up to 50 MW" in official_agreement("area", inputs, ours, tmp_path, NO_NAMES).faults[0].message


def test_volume_counts_where_exposure_is_the_same():
    round_trip = [("", "A:X", "A:Y", 150), ("", "A:Y", "A:X", 50), BEST[1]]
    assert compared(hub_day(), BEST, round_trip).standing.verdict == "worse"


def test_what_a_small_imbalance_saves_is_not_better():
    standing = compared(hub_day(), BEST, [("", "A:X", "A:Y", 99.1), BEST[1]]).standing
    assert (standing.balanced, standing.verdict) == (True, "equal")


def test_a_small_imbalance_does_not_make_another_schedule_equal():
    """Moving 2 MW to the cheaper route gains 2 * 24 * 2 * 10 EUR. Slack of 0.9 MW on each line might gain as much."""
    ours = [("", "A:X", "A:Y", 98), ("A-B", "A:Y", "B:Y", 98), ("A-B", "A:X", "B:Y", 2)]
    assert compared(hub_day(), ours, BEST).standing.verdict == "better"
    standing = compared(hub_day(), ours, [("", "A:X", "A:Y", 100.9), BEST[1]]).standing
    assert (standing.balanced, standing.verdict) == (True, "not comparable")


@pytest.mark.parametrize("level", ["zone", "area"])
def test_what_the_other_schedule_says_arrives_must_balance(level):
    inputs = day([border("A-B", loss=0.03)], {"A": 100, "B": -97})
    ours = table(level, [("A-B", "A", "B", 100)]).assign(received_mw=97.0)

    def judged(received):
        theirs = as_official(ours.rename(columns=in_zone_words(level))).assign(received_mw=received)
        found = compare_day(level, inputs, ours, theirs).standing
        return found.max_imbalance_mw, found.verdict, found.broken_rules_mw

    assert judged(97.0) == judged(float("nan")) == (0, "equal", {})
    assert judged(100.0) == (3, "not comparable", {"losses": 3})


def test_the_area_check_fails_on_power_sent_both_ways_and_on_missing_borders(tmp_path):
    inputs = day([border("F-D")], {"F": 1000, "D": -1000}, AREAS, areas={"D1": -600, "D2": -400})
    lines = [("F-D1", "F", "D1", 750), ("F-D2", "F", "D2", 250), ("D1-D2", "D1", "D2", 150)]

    def said(theirs):
        table("area", theirs).to_csv(tmp_path / "areas.csv", index=False)
        return list(map(str, official_agreement("area", inputs, table("area", lines), tmp_path, NO_NAMES).faults))

    assert said(lines) == []
    assert said(lines[:2]) == ["D1-D2: has no official value in 24 MTUs"]
    (both_ways,) = said([*lines[:2], ("D1-D2", "D1", "D2", 200), ("D1-D2", "D2", "D1", 50)])
    assert f"worse: its objective is {24 * (200**2 + 50**2):,.2f}" in both_ways


def test_reconcile_passes_on_our_cautions_and_refuses_edited_inputs(tmp_path, no_plot):
    own = published(tmp_path, warnings=[Fault(message="signs may be reversed", caution=True)]).path
    arguments = ("reconcile", DAY, DAY, "--official", own / "hub_exchanges.csv", "--home", tmp_path, "--level", "hub")
    assert f"CAUTION on our {DAY}: signs may be reversed" in dasec(*arguments).stderr
    prices = own / "inputs" / "prices.parquet"
    pd.read_parquet(prices).assign(price_eur_per_mwh=0.0).to_parquet(prices)
    refused = dasec(*arguments)
    assert (refused.exit_code, str(prices) in refused.stderr) == (3, True)


def test_a_hub_line_that_the_topology_bars_is_not_better():
    tables = {"hubs": HUBS, "hub_lines": [{"from": "A:X", "to": "B:Y"}]}
    positions = {"A:X": 100, "A:Y": 0, "B:X": 0, "B:Y": -100}
    inputs = day([border("A-B")], {"A": 100, "B": -100}, tables, hubs=positions, prices={"A": 10, "B": 20})
    standing = compared(inputs, DIRECT, BEST).standing
    assert (standing.verdict, standing.broken_rules_mw) == ("not comparable", {"the topology's hub lines": 100})


CNTC, SPREAD = {"approach": "cntc"}, {"prices": {"A": 10, "C": 20}, "forward": {"A-C": 800}}


@pytest.mark.parametrize(
    ("keys", "series", "rule", "mw"),
    [
        ({}, {"forward": {"A-C": 500}}, "capacities", 100),
        ({"installed_mw": 550}, {}, "capacities", 50),
        ({"ramp_mw": 100}, {"before": {"A-C": 0}}, "ramps", 500),
        ({}, {"given": {"A-C": 400}}, "given exchanges", 200),
        ({"intuitive": True}, {"prices": {"A": 20, "C": 10}}, "intuitiveness", 600),
        (CNTC, SPREAD, "the CNTC rule", 200),
        (CNTC | {"ramp_mw": 1000}, SPREAD, "the greatest gain on CNTC borders", 200),
        (CNTC, {"prices": {"A": 10, "C": 10}, "flow_based": {"A": 400}}, "flow-based net positions", 100),
    ],
)
def test_a_zone_schedule_that_is_cheaper_by_breaking_a_rule_is_not_better(keys, series, rule, mw):
    inputs = day(triangle(keys), POSITIONS, **series)
    theirs = table("zone", [("A-B", "A", "B", 300), ("B-C", "B", "C", 300), ("A-C", "A", "C", 600)])
    standing = compare_day("zone", inputs, calculate_zones(inputs).exchanges, as_official(theirs)).standing
    assert standing.balanced and standing.official < standing.ours
    assert (standing.verdict, standing.broken_rules_mw) == ("not comparable", {rule: mw})


def test_reconcile_leads_with_exposure_for_hubs(tmp_path, no_plot):
    own = published(tmp_path).path
    arguments = ("reconcile", DAY, DAY, "--official", own / "hub_exchanges.csv", "--home", tmp_path, "--level", "hub")
    assert dasec(*arguments).stdout.startswith("NFE by CCP pair")
    found = json.loads(dasec(*arguments, "--json").stdout)
    assert [each["official_eur"] for each in found["exposures"]] == [24 * 600 * 20]
    assert [(each["balanced"], each["verdict"]) for each in found["schedules"]] == [(True, "equal")]


def test_the_reference_day_is_equal_at_every_level():
    case, when = shared("cases/europe"), date(2026, 4, 21)
    topology = read_topology(case / "topology.toml")
    inputs = checked_inputs(InputFolder(case / "input", topology), when)
    result = calculate(inputs)
    for level, most in (("zone", 0.2), ("area", 0.5), ("hub", 1)):
        theirs = official_rows(level, case / f"expected/{level}_exchanges.csv", topology, [when])
        found = compare_day(level, inputs, getattr(result, f"{level}_exchanges"), theirs)
        assert found.found.max_error_mw <= most
        assert (found.standing.balanced, found.standing.verdict) == (True, "equal")
    stated = pd.read_csv(case / "expected/exposures.csv").merge(found.exposures)
    assert len(stated) == len(found.exposures)
    assert stated["official_eur"].tolist() == pytest.approx(stated["nfe_eur"].tolist(), abs=0.011)
