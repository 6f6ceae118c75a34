from dataclasses import replace

import pandas as pd
import pytest

from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.market.tables import RESIDUALS
from dasec_pipeline.validation.results.result_checks import RESULT_CHECKS, check_result
from tests.calculation.days import DAY, day, from_noon, triangle
from tests.validation.results.tampering import NOON, POSITIONS, divided_day, shifted, with_exchanges

LEVELS = {"zone": ("A-C", "A", "C"), "area": ("A-C1", "A", "C1"), "hub": ("A-C1", "A:X", "C1:X")}
DECOUPLED = {"decouplings": [{"valid_from": DAY, "valid_to": DAY, "borders": "A-B"}]}


@pytest.fixture(scope="module")
def result():
    return calculate(divided_day())


def failures(inputs, result):
    return {check.name: check for check in check_result(inputs, result) if not check.passed}


def test_an_honest_result_passes_every_declared_check(result):
    checks = check_result(divided_day(), result)
    assert [check.name for check in checks if check.passed] == [check.name for check in RESULT_CHECKS]


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize(
    ("rule", "spoil"),
    [
        ("rows", lambda rows, line: pd.concat([rows, rows[rows["mtu_start"] == NOON]])),
        ("rows", lambda rows, line: shifted(rows, ("nowhere", *line[1:], 1))),
        ("rows", lambda rows, line: rows.assign(sent_mw=rows["sent_mw"].mask(rows["mtu_start"] == NOON))),
        ("tick_grid", lambda rows, line: shifted(rows, (*line, 0.03))),
        ("never_negative", lambda rows, line: shifted(rows, (*line, -5000))),
        ("one_direction", lambda rows, line: shifted(rows, (*line, 1), (line[0], line[2], line[1], 1))),
        ("losses", lambda rows, line: shifted(rows, (*line, 0.1), columns=["sent_mw"])),
        ("balance", lambda rows, line: shifted(rows, (*line, 0.1))),
        ("residual_allowance", lambda rows, line: shifted(rows, (*line, 0.4))),
    ],
)
def test_a_spoilt_table_fails_and_names_the_mtu(result, level, rule, spoil):
    spoilt = with_exchanges(result, f"{level}s", lambda rows: spoil(rows, LEVELS[level]))
    check = failures(divided_day(), spoilt)[f"{level}_{rule}"]
    assert check.blocking
    assert set(check.rows["mtu_start"]) == {fault.mtu for fault in check.faults} == {"2026-01-15T11:00:00Z"}


@pytest.mark.parametrize("level", ["zone", "area"])
def test_a_row_of_zeros_may_not_be_left_out(result, level):
    spoilt = with_exchanges(result, f"{level}s", lambda rows: rows.drop(rows["sent_mw"].idxmin()))
    assert list(failures(divided_day(), spoilt)) == [f"{level}_rows"]


@pytest.mark.parametrize("level", ["area", "hub"])
def test_parts_must_add_up_to_the_level_above(result, level):
    spoilt = with_exchanges(result, f"{level}s", lambda rows: shifted(rows, (*LEVELS[level], 0.1)))
    assert f"{level}_sums" in failures(divided_day(), spoilt)


def group(**limits):
    return {"border_groups": [{"name": "G", "from": "C", "borders": ["A-C", "B-C"], **limits}]}


@pytest.mark.parametrize(
    ("name", "stricter", "message"),
    [
        ("given_exchanges", divided_day(given={"A-C": 599.9}), "carries 600 MW, but 599.9 MW is given"),
        ("capacities", divided_day(forward={"A-C": 599.99}), "passes its capacity by 0.1 MW"),
        ("capacities", divided_day(backward={"A-C": -700}), "passes its capacity by 100 MW"),
        ("capacities", divided_day(tables=group(import_capacity_mw=850.0)), "passes its capacity by 50 MW"),
        ("capacities", divided_day(tables=group(), backward={"G": 880}), "passes its capacity by 20 MW"),
        ("capacities", divided_day({"installed_mw": 550.0}), "passes its capacity by 50 MW"),
        ("ramps", divided_day({"ramp_mw": 99.0}, before={"A-C": 500}), "changes by 100 MW"),
        ("ramps", divided_day(tables=group(ramp_mw=9.0), before={"A-C": 595, "B-C": 295}), "changes by 10 MW"),
        ("intuitiveness", divided_day({"intuitive": True}, prices={"A": 20.01, "B": 15, "C": 20}), "600 MW toward"),
        ("cntc", divided_day({"approach": "cntc"}, forward={"A-C": 800}), "200 MW off what the prices ask"),
        ("cntc", divided_day({"approach": "cntc", "tariff_eur_per_mwh": 11.0}), "600 MW off what the prices ask"),
        ("ramps", divided_day({"ramp_backward_mw": 99.0}, before={"A-C": 700}), "100 MW, where 99 MW is allowed"),
        ("flow_based_balance", divided_day({"approach": "cntc"}, flow_based={"A": 300.1}), "add up to 300 MW"),
        ("losses", divided_day({"loss": 0.05}), "570 MW should arrive"),
        ("losses", divided_day(given={"A-C": 600}, received={"A-C": 599.9}), "599.9 MW should arrive"),
        ("decoupling", divided_day(tables=DECOUPLED), "though decoupled"),
    ],
)
def test_a_rule_that_the_result_ignores_fails(result, name, stricter, message):
    assert message in str(failures(stricter, result)[f"zone_{name}"].faults[0])


def test_a_ramp_is_checked_between_mtus():
    positions = {"A": from_noon(0, 900), "B": 0, "C": from_noon(0, -900)}
    found = failures(day(triangle({"ramp_mw": 599.9}), positions), calculate(day(triangle(), positions)))
    assert [fault.mtu for fault in found["zone_ramps"].faults] == ["2026-01-15T11:00:00Z"]


def test_a_border_keeps_one_value_through_its_period():
    positions = {"A": [0, 900] * 24, "B": 0, "C": [0, -900] * 24}
    swinging = calculate(day(triangle(), positions, minutes=30))
    found = failures(day(triangle({"resolution_minutes": 60}), positions, minutes=30), swinging)
    assert [fault.mtu[-6:] for fault in found["zone_ramps"].faults] == ["30:00Z"] * 24


def test_a_decoupled_area_border_carries_nothing(result):
    assert "area_decoupling" in failures(divided_day(tables=DECOUPLED), result)


def test_a_balanced_split_against_thermal_capacity_fails(result):
    loop = ("A-C1", "A", "C1", 1), ("C1-C2", "C1", "C2", 1), ("A-C2", "A", "C2", -1)
    found = failures(divided_day(), with_exchanges(result, "areas", lambda rows: shifted(rows, *loop)))
    assert [name for name in found if name.startswith("area")] == ["area_thermal_split"]


def test_a_hub_line_that_the_topology_leaves_out_fails(result):
    restricted = divided_day(tables={"hub_lines": [{"from": "A:Y", "to": "C1:X"}]})
    assert "allows no such line" in str(failures(restricted, result)["hub_rows"].faults[0])


def test_a_stated_residual_balances_its_node_and_a_stray_one_fails():
    inputs, exact = day(triangle(), POSITIONS | {"A": 900.1}), calculate(day(triangle(), POSITIONS))

    def stating(*rows):
        residuals = pd.DataFrame([(mtu, *row) for mtu in inputs.mtus for row in rows], columns=RESIDUALS.column_names)
        return list(failures(inputs, replace(exact, zones=replace(exact.zones, residuals=residuals))))

    assert stating(("zone", "A", -0.1)) == []
    assert stating(("zone", "A", 0.1)) == stating(("zone", "A", -0.1), ("zone", "Q", 0.1)) == ["zone_balance"]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda rows: rows.assign(nfe_eur=rows["nfe_eur"] + 0.01),
        lambda rows: rows.iloc[:0],
        lambda rows: pd.concat([rows, rows.assign(ccp_b="Z")]),
    ],
)
def test_stated_exposure_must_follow_from_the_exchanges(result, spoil):
    assert list(failures(divided_day(), replace(result, exposures=spoil(result.exposures)))) == ["hub_stated_exposure"]


def test_a_degraded_result_fails_one_check_that_does_not_block(result):
    (check,) = failures(divided_day(), replace(result, hubs=replace(result.hubs, degraded="out of time"))).values()
    assert (check.name, check.blocking, str(check.faults[0])) == ("hub_not_degraded", False, "out of time")
