import tomllib
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
import tomlkit

from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.calculation.zones.step import calculate_zones
from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.review.coefficients.calibration import calibrate, with_costs
from dasec_pipeline.review.coefficients.comparison import totals
from dasec_pipeline.review.coefficients.days import checked_inputs
from dasec_pipeline.review.coefficients.rules import coefficient_findings
from tests.calculation.days import DAY, MTUS, border, day, triangle
from tests.reference import shared
from tests.review import real_days
from tests.review.commands import POSITIONS, as_official, dasec, entries


def scrambled_core(tmp_path, alegro_given=True, most_linear_cost=0.0):
    case, random = shared("cases/core-2026"), np.random.default_rng(7)
    topology = tomllib.loads((case / "topology.toml").read_text())
    for entry in topology["borders"]:
        entry["quadratic_cost"] = float(np.exp(random.uniform(-2.5, 2.5)))
        entry["linear_cost"] = float(random.uniform(0, most_linear_cost))
        entry["use_given_exchange"] = alegro_given or not entry.get("hvdc")
    (tmp_path / "start.toml").write_text(tomlkit.dumps(topology))
    return case, tmp_path / "start.toml"


def test_one_week_of_core_reproduces_the_others_from_wrong_costs(tmp_path):
    case, start = scrambled_core(tmp_path, most_linear_cost=1e8)
    said = calibrated(case, start, "2026-01-08", tmp_path)
    assert "Unexplained" not in said
    assert "no loop of free borders: BE-DE_LU, HR-HU, HR-SI, HU-RO\n" in said
    assert errors_of(tmp_path / "fitted.toml", case, [date(2026, 1, n) for n in (13, 21, 29)]).max() <= 1


def test_alegro_is_unexplained(tmp_path):
    said = calibrated(*scrambled_core(tmp_path, alegro_given=False), "2026-01-04", tmp_path)
    assert "best supplied as given: BE-DE_LU\n" in said


def test_one_day_does_not_spoil_costs_that_fit_it(tmp_path):
    case = shared("cases/core-2026")
    assert "no fit is clearly better: AT-CZ" in calibrated(case, case / "topology.toml", "2026-01-02", tmp_path)
    assert read_topology(tmp_path / "fitted.toml") == read_topology(case / "topology.toml")


def test_entries_for_other_dates_are_kept_and_named(home):
    later_entry = border("A-C", valid_from=date(2027, 1, 1))
    (home / "topology.toml").write_text(tomlkit.dumps(entries([*triangle({"valid_to": DAY}), later_entry])))
    official_triangle([450] * 24).iloc[:, :5].to_csv(home / "theirs.csv", index=False)
    said = dasec(
        "calibrate", DAY, DAY, "--official", home / "theirs.csv", "--output", home / "new.toml", "--home", home
    )
    assert "may not suit the new coefficients: A-C\n" in said.stdout and "any day: 0.0 MW" in said.stdout
    now, later = (b for b in read_topology(home / "new.toml").borders if b.name == "A-C")
    assert now.quadratic_cost != later.quadratic_cost == 1


def later(inputs, days):
    frames = {k: v.shift(days, freq="D") for k, v in vars(inputs).items() if isinstance(v, pd.DataFrame)}
    return replace(inputs, day=DAY.replace(day=DAY.day + days), **frames)


def official_triangle(direct):
    """A sends 900 MW to C, this much of it directly in each hour."""
    rows = [
        (mtu, name, *name.split("-")[::way], float(sent if name == "A-C" else 900 - sent) * (way == 1))
        for mtu, sent in zip(MTUS, direct, strict=True)
        for name in ("A-B", "A-C", "B-C")
        for way in (1, -1)
    ]
    return as_official(pd.DataFrame(rows, columns=["mtu_start", "border", "from_zone", "to_zone", "sent_mw"]))


def test_mtus_at_capacity_do_not_hide_that_no_costs_fit_the_others():
    inputs = day(triangle(), POSITIONS, forward={"A-C": [100] * 16 + [2000] * 8})
    found = calibrate([inputs], official_triangle([100] * 16 + [100, 200, 300, 400, 500, 600, 700, 800]))
    assert found.unexplained == ["A-B", "A-C", "B-C"]
    assert found.typical_error_mw >= 200


@pytest.mark.parametrize(
    "inputs",
    [
        day(triangle(), POSITIONS, forward={"A-C": 500}),
        day(triangle(), POSITIONS, backward={"A-C": -500}),
        day(triangle(), POSITIONS, given={"A-C": 500}),
        day(triangle({"ramp_mw": 0.0}), POSITIONS),
        day(triangle({"ramp_backward_mw": 0.0}), POSITIONS),
        day(triangle({"approach": "cntc"}), POSITIONS, prices={"A": 10, "C": 20}),
        day(triangle({"approach": "cntc"}), POSITIONS, flow_based={"A": 400}),
        day(
            triangle(),
            POSITIONS,
            {"border_groups": [{"name": "G", "from": "C", "borders": ["A-C"]}]},
            backward={"G": 500},
        ),
    ],
)
def test_a_flow_that_a_limit_holds_says_nothing_about_costs(inputs):
    found = calibrate([inputs], official_triangle([500] * 24))
    assert (found.costs, found.undetermined) == ({}, ["A-B", "A-C", "B-C"])


def test_a_decoupling_on_the_last_day_costs_only_that_day():
    usual = day(triangle(), POSITIONS)
    decoupled = day(triangle(), POSITIONS, {"decouplings": [{"valid_from": DAY, "valid_to": DAY, "borders": "A-C"}]})
    rows = official_triangle([600] * 24)
    official = pd.concat(rows.assign(mtu_start=rows["mtu_start"] + pd.Timedelta(days=n)) for n in range(3))
    found = calibrate([usual, later(usual, 1), later(decoupled, 2)], official)
    assert (found.fitted_days, found.held_out_errors_mw) == ([DAY], {date(2026, 1, 16): 0})
    assert found.skipped == {date(2026, 1, 17): "its borders differ from those of 2026-01-16"}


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
        days.append(later(start, n))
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
    assert (home / "dasec.duckdb").exists()
    assert dasec("topology", "check", other).exit_code == 3
    lines = [
        line.split() for line in dasec("compare", DAY, DAY, "--against", other, "--home", home).stdout.splitlines()
    ]
    # Through B go 300 MW, then 450 MW.
    assert ["transit_mwh", "7,200.0", "10,800.0", "3,600.0"] in lines
    assert ["A-C", "150.0", "150.0"] in lines
    assert not list((home / "published").iterdir())


def test_compare_names_the_topology_that_refuses_a_day(home):
    other = home / "other.toml"
    other.write_text(tomlkit.dumps(entries([border("A-B")])))
    outcome = dasec("compare", DAY, DAY, "--against", other, "--home", home)
    assert outcome.exit_code == 3
    assert f"2026-01-15: left out; under {other}: " in outcome.stderr


@pytest.mark.parametrize("command", ["compare", "calibrate"])
def test_doubtful_or_made_up_input_is_named(home, command):
    official_triangle([600] * 24).iloc[:, :5].to_csv(home / "theirs.csv", index=False)
    options = {
        "compare": ["--against", home / "topology.toml"],
        "calibrate": ["--official", home / "theirs.csv", "--output", home / "new.toml"],
    }

    def said():
        outcome = dasec(command, DAY, DAY, *options[command], "--home", home)
        assert outcome.exit_code == 0, outcome.output
        return outcome.stderr

    assert said() == ""
    (home / "inbox" / "capacities.csv").write_text(
        f"mtu_start,border,from_zone,to_zone,capacity_mw\n{MTUS[0].isoformat()},A-C,A,C,2000\n"
    )
    assert said().count("2026-01-15 CAUTION: ") == 1
    (home / "inbox" / "capacities.csv").unlink()
    (home / "inbox" / "made-up").mkdir()
    (home / "inbox" / "positions.csv").rename(home / "inbox" / "made-up" / "positions.csv")
    assert said() == "These results come from made-up input. Do not nominate or settle on them.\n"


def test_loops_are_measured():
    inputs = day(triangle(), POSITIONS, given={"A-C": -100})
    assert totals(inputs, calculate(inputs))["loops_mwh"] == pytest.approx(24 * 3 * 100)


def errors_of(topology, case, days):
    """Absolute MW by border and MTU, from a file as a user would run it."""
    folder = InputFolder(case / "input", read_topology(topology))
    ours = pd.concat(calculate_zones(checked_inputs(folder, each)).exchanges for each in days)
    both = ours.merge(pd.read_csv(case / "official_exchanges.csv", parse_dates=["mtu_start"]), on=list(ours)[:4])
    assert len(both) == len(ours)
    return (both["sent_mw_x"] - both["sent_mw_y"]).abs().groupby([both["border"], both["mtu_start"]]).sum()


def calibrated(case, topology, last, home):
    sources = ("--official", case / "official_exchanges.csv", "--input", case / "input", "--topology", topology)
    result = dasec("calibrate", "2026-01-02", last, "--output", home / "fitted.toml", "--home", home, *sources)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_twenty_days_of_europe_give_the_nordic_exchanges_of_the_next_ten():
    equal = dict.fromkeys(real_days.inputs(2).network.borders, (0.0, 0.001))
    found = calibrate(
        [with_costs(real_days.inputs(n), equal) for n in range(2, 22, real_days.STEP)], real_days.official_rows()
    )
    assert not found.unexplained
    errors = pd.concat(
        (real_days.calculated(with_costs(real_days.inputs(n), equal | found.costs)) - real_days.official(n)).abs()
        for n in range(22, 32, real_days.STEP)
    )
    nordic = pd.read_csv(shared("facts/nordic_costs.csv"))["border"].tolist()
    assert errors[nordic].mean(axis=None) <= 6
    assert errors.drop(columns=nordic).max(axis=None) <= 1


def test_the_reported_error_is_the_written_files_even_with_an_unexplained_border(tmp_path):
    """The shipped topology calculates HR-SI, whose series in this case carries an offset."""
    case = shared("cases/core-2026")
    said = calibrated(case, "core", "2026-01-02", tmp_path)
    largest = errors_of(tmp_path / "fitted.toml", case, [date(2026, 1, 2)]).max()
    assert f"Largest error on any day: {largest:.1f} MW" in said
    assert largest > 10


def test_an_idle_border_is_evidence_of_a_linear_cost():
    inputs = day(triangle(), POSITIONS)
    found = calibrate([inputs], official_triangle([900] * 24))
    (direct, slope), detour = found.costs["A-C"], found.costs["A-B"][0] + found.costs["B-C"][0]
    assert detour >= direct + 2 * slope * 900
    assert (found.unexplained, found.errors_mw.max().max()) == ([], 0)
