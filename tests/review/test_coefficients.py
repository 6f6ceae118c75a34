import json
import tomllib
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
import tomlkit
from click.testing import CliRunner

from dasec_pipeline.api import calculate_day
from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.calculation.zones import calculate_zones
from dasec_pipeline.cli.main import main
from dasec_pipeline.market.clock import days_between
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.review.coefficients.calibration import calibrate
from dasec_pipeline.review.coefficients.comparison import totals
from dasec_pipeline.review.coefficients.rules import coefficient_findings
from dasec_pipeline.review.reconciliation import reconcile
from tests.calculation.days import DAY, MTUS, border, day, triangle
from tests.reference import shared

POSITIONS = {"A": 900, "B": 0, "C": -900}


def dasec(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def entries(borders, **settings):
    return {"format": 1, "settings": settings, "zones": [{"name": zone} for zone in "ABC"], "borders": borders}


def as_official(exchanges):
    return exchanges.assign(file="official.csv", row=range(2, len(exchanges) + 2), minutes=0)


@pytest.fixture
def home(tmp_path):
    (tmp_path / "inbox").mkdir()
    (tmp_path / "topology.toml").write_text(tomlkit.dumps(entries(triangle())))
    rows = [f"{mtu.isoformat()},zone,{zone},{mw}" for mtu in MTUS for zone, mw in POSITIONS.items()]
    (tmp_path / "inbox" / "positions.csv").write_text("\n".join(["mtu_start,level,name,net_position_mw", *rows, ""]))
    return tmp_path


def calibrated_on_core(tmp_path, alegro_given):
    case, random = shared("cases/core-2026"), np.random.default_rng(7)
    topology = tomllib.loads((case / "topology.toml").read_text())
    for entry in topology["borders"]:
        entry["quadratic_cost"] = float(np.exp(random.uniform(-2.5, 2.5)))
        entry["use_given_exchange"] = alegro_given or not entry.get("hvdc")
    (tmp_path / "topology.toml").write_text(tomlkit.dumps(topology))
    sources = ("--official", case / "official_exchanges.csv", "--input", case / "input", "--home", tmp_path)
    result = dasec("calibrate", "2026-01-02", "2026-01-08", "--output", tmp_path / "fitted.toml", *sources)
    assert result.exit_code == 0, result.output
    return case, result.stdout


def test_one_week_of_core_reproduces_the_others(tmp_path):
    case, said = calibrated_on_core(tmp_path, alegro_given=True)
    assert "Unexplained" not in said
    assert "no loop of free borders: BE-DE_LU, HR-HU, HR-SI, HU-RO\n" in said
    tables = {path.stem: pd.read_csv(path) for path in (case / "input").glob("*.csv")}
    days = days_between(date(2026, 1, 9), date(2026, 1, 31))
    ours = pd.concat(calculate_day(each, tmp_path / "fitted.toml", **tables).zone_exchanges for each in days)
    both = ours.merge(pd.read_csv(case / "official_exchanges.csv", parse_dates=["mtu_start"]), on=list(ours)[:4])
    assert len(both) == len(ours)
    assert (both["sent_mw_x"] - both["sent_mw_y"]).abs().max() <= 1


def test_alegro_is_unexplained(tmp_path):
    _, said = calibrated_on_core(tmp_path, alegro_given=False)
    assert "best supplied as given: BE-DE_LU\n" in said


def test_unequal_costs_are_recovered_despite_a_bad_day():
    random, names = np.random.default_rng(3), ["A-B", "A-C", "A-D", "B-C", "B-D", "C-D", "D-E"]
    true = {name: (random.uniform(50, 300), random.uniform(0.5, 3)) for name in names}
    days, official = [], []
    for n in range(7):
        positions = random.integers(-3000, 3000, (5, 24))
        positions[0] -= positions.sum(axis=0)
        borders = [border(name, linear_cost=lc, quadratic_cost=qc) for name, (lc, qc) in true.items()]
        exchanges = calculate_zones(day(borders, dict(zip("ABCDE", positions, strict=True)))).exchanges
        exchanges["sent_mw"] *= random.uniform(0.5, 2, len(exchanges)) if n == 1 else 1
        official.append(exchanges.assign(mtu_start=exchanges["mtu_start"] + pd.Timedelta(days=n)))
        start = day([border(name) for name in names], dict(zip("ABCDE", positions, strict=True)))
        shifted = {k: v.shift(n, freq="D") for k, v in vars(start).items() if isinstance(v, pd.DataFrame)}
        days.append(replace(start, day=DAY.replace(day=DAY.day + n), **shifted))
    found = calibrate(days, as_official(pd.concat(official)))
    assert (found.undetermined, found.unexplained) == (["D-E"], [])
    ratios = np.array([np.divide(found.costs[name], true[name]) for name in names[:-1]])
    assert ratios == pytest.approx(np.full((6, 2), ratios[0, 1]), rel=0.005)
    assert np.prod([cost[1] for cost in found.costs.values()]) == pytest.approx(1, rel=1e-4)
    assert max(found.held_out_errors_mw.values()) < 0.5


@pytest.mark.parametrize(
    ("borders", "reviewed", "articles"),
    [
        (triangle(), date(2024, 1, 15), []),
        (triangle(), date(2024, 1, 14), ["6(9)"]),
        (triangle({"quadratic_cost": 2.0}), None, ["6(7)"]),
        (triangle({"hvdc": True, "loss": 0.03}), None, ["6(5)(iv)"]),
        (triangle({"hvdc": True, "loss": 0.03, "linear_cost": 100.0}), None, []),
        (triangle({"valid_from": DAY}), date(2025, 1, 1), ["6(8)"]),
    ],
)
def test_coefficient_rules(borders, reviewed, articles):
    findings = coefficient_findings(Topology.model_validate(entries(borders, coefficients_reviewed=reviewed)), DAY)
    assert [finding.message.split("Art. ")[1][:-1] for finding in findings] == articles


def test_compare_and_topology_check(home):
    other = home / "other.toml"
    other.write_text(tomlkit.dumps(entries(triangle({"quadratic_cost": 2.0}))))
    assert dasec("topology", "check", "--home", home).exit_code == 0
    assert dasec("topology", "check", other).exit_code == 3
    lines = [
        line.split() for line in dasec("compare", DAY, DAY, "--against", other, "--home", home).stdout.splitlines()
    ]
    # Through B go 300 MW, then 450 MW.
    assert ["transit_mwh", "7,200.0", "10,800.0", "3,600.0"] in lines
    assert ["A-C", "150.0", "150.0"] in lines
    assert not list((home / "published").iterdir())


def test_loops_are_measured():
    inputs = day(triangle(), POSITIONS, given={"A-C": -100})
    assert totals(inputs, calculate(inputs))["loops_mwh"] == pytest.approx(24 * 3 * 100)


def test_reconcile(home):
    assert dasec("run", DAY, "--home", home).exit_code == 0
    rows = [f"{mtu.isoformat()},A-C,A,C,{612.5 if mtu == MTUS[5] else 600}" for mtu in MTUS]
    (home / "theirs.csv").write_text("\n".join(["mtu_start,border,from_zone,to_zone,sent_mw", *rows, ""]))
    arguments = ("reconcile", DAY, "2026-01-16", "--official", home / "theirs.csv", "--home", home)
    found = json.loads(dasec(*arguments, "--json").stdout)
    assert found["max_error_mw"] == 12.5
    assert (found["worst"][0]["mtu_start"], found["worst"][0]["error_mw"]) == ("2026-01-15T04:00:00Z", -12.5)
    assert found["mtus_without_official"] == {"A-B": 24, "B-C": 24}
    assert found["skipped_days"] == {"2026-01-16": "not published"}
    assert (home / "reconciliation.png").read_bytes().startswith(b"\x89PNG")
    assert dasec(*arguments, "--tolerance", 1).exit_code == 3


def test_reconcile_refuses_nothing_to_compare_and_rows_that_disagree():
    ours = calculate_zones(day(triangle(), POSITIONS)).exchanges
    with pytest.raises(Refusal, match="no official exchange"):
        reconcile(ours, as_official(ours.iloc[:0]))
    with pytest.raises(Refusal, match="official rows disagree"):
        reconcile(ours, as_official(pd.concat([ours, ours.iloc[:1].assign(sent_mw=1.0)])))
