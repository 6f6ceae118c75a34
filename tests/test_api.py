import re
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from dasec_pipeline import api
from dasec_pipeline.api import Fault, Refusal, calculate_day, read_topology
from dasec_pipeline.calculation.day import calculate
from tests.calculation.days import DAY, flow
from tests.review.versions import frames, published, topology_text

ROOT = Path(__file__).parents[1]
TOPOLOGY = ROOT / "data" / "example" / "topology.toml"


def table(name):
    return pd.read_csv(TOPOLOGY.parent / "made-up" / "2025-06-02" / f"{name}.csv")


def test_a_triangle_of_equal_costs_carries_a_third_of_each_difference():
    positions = table("net_positions")
    exchanges = calculate_day("2025-06-02", str(TOPOLOGY), positions, table("prices")).zone_exchanges
    zones = positions.pivot(index="mtu_start", columns="name", values="net_position_mw")
    sent = exchanges.query("border == 'North-South'").pivot(index="mtu_start", columns="from_zone", values="sent_mw")
    expected = (zones["North"] - zones["South"]) / 3
    assert (sent["North"] - sent["South"]).tolist() == pytest.approx(expected.tolist(), abs=0.1)


def test_an_instant_stands_for_its_delivery_day():
    midnight = pd.Timestamp("2025-06-01T22:00:00Z")
    result = calculate_day(midnight, read_topology(str(TOPOLOGY)), table("net_positions"), table("prices"))
    assert result.zone_exchanges["mtu_start"].min() == midnight


def test_bad_input_is_refused_with_every_fault():
    with pytest.raises(Refusal) as refusal:
        calculate_day("2025-06-02", TOPOLOGY, table("net_positions").query("name != 'West'"))
    assert {fault.element for fault in refusal.value.faults} == {"North", "South", "West"}


def test_warnings_of_the_input_checks_reach_the_result():
    result = calculate_day("2025-06-02", TOPOLOGY, table("net_positions"), table("prices").query("zone != 'West'"))
    assert [warning.element for warning in result.warnings] == ["West"]


def test_a_calculation_uses_one_blas_thread_and_gives_the_others_back(monkeypatch):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    during = []
    monkeypatch.setattr(f"{calculate.__module__}.calculate", lambda day: during.append(threads()) or calculate(day))
    with threadpool_limits(2, "blas"):
        before = threads()
        calculate_day("2025-06-02", TOPOLOGY, table("net_positions"), table("prices"))
        assert (during, threads()) == ([{1}], before)
    assert 2 in before


def test_the_documented_example_runs_without_dagster():
    page = (ROOT / "docs" / "reference" / "api.md").read_text()
    code, shown = (re.search(f"```{kind}\n(.*?)```", page, re.DOTALL)[1] for kind in ("python", "text"))
    code = f"import sys, dasec_pipeline.api; assert not {{'pyomo', 'duckdb'}} & set(sys.modules)\n{code}"
    code += "assert not {'dagster', 'great_expectations'} & set(sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == shown


def test_a_range_raises_for_a_refused_day_unless_told_to_set_it_aside(tmp_path):
    (tmp_path / "topology.toml").write_text(topology_text())
    days = [DAY + timedelta(days=n) for n in range(3)]
    first, last = frames(days[0]), frames(days[2], export=300)
    arguments = days[0], days[2], tmp_path / "topology.toml", *(pd.concat([first[n], last[n]]) for n in first)
    with pytest.raises(Refusal, match=f"The delivery day is {days[1]}"):
        api.calculate_range(*arguments)
    found = api.calculate_range(*arguments, skip_refused=True)
    assert list(found.refused) == [days[1]]
    # Two thirds of the export, at 20 EUR for 24 hours.
    assert found.table("exposures").to_numpy().tolist() == [[days[0], "X", "Y", 288000], [days[2], "X", "Y", 96000]]
    with pytest.raises(ValueError, match="is before first"):
        api.calculate_range(days[2], days[0], *arguments[2:])


def test_a_range_names_its_degraded_days(tmp_path):
    hurried = f"\n[[settings]]\nhub_time_limit_seconds = 0\nvalid_from = {DAY}\n"
    usual = f"\n[[settings]]\nvalid_to = {DAY - timedelta(days=1)}\n"
    (tmp_path / "topology.toml").write_text(topology_text().replace("[settings]", usual + hurried))
    first, last = frames(DAY - timedelta(days=1)), frames(DAY)
    tables = (pd.concat([first[name], last[name]]) for name in first)
    assert api.calculate_range(DAY - timedelta(days=1), DAY, tmp_path / "topology.toml", *tables).degraded == [DAY]


def test_publications_are_read_with_their_cautions_and_only_while_intact(tmp_path):
    first = published(tmp_path)
    doubt = Fault(code="odd", message="odd signs", caution=True, elements=("A", "C"), mtus=("2026-04-20T22:00:00Z",))
    published(tmp_path, export=300, warnings=[doubt], made_up=True)
    assert api.published_versions(tmp_path) == {DAY: [1, 2]}
    assert flow(api.read_day(tmp_path, DAY, 1).zone_exchanges, "A", "C") == [600] * 24
    found = api.read_range(str(tmp_path), str(DAY), DAY + timedelta(days=1), skip_refused=True)
    assert flow(found.table("zone_exchanges").drop(columns="delivery_day"), "A", "C") == [200] * 24
    assert (found.cautions[DAY][0], [fault.code for fault in found.cautions[DAY]]) == (doubt, ["odd", "made_up_input"])
    assert "is not published" in str(found.refused[DAY + timedelta(days=1)])
    (first.path / "exposures.csv").write_text("ccp_a,ccp_b,nfe_eur\nX,Y,1.0\n")
    with pytest.raises(Refusal, match="has changed"):
        api.read_day(tmp_path, DAY, 1)
    with pytest.raises(Refusal, match="is not a home"):
        api.read_range(tmp_path / "typo", DAY, DAY, skip_refused=True)


def test_the_manual_names_everything_that_is_public():
    page = (ROOT / "docs" / "reference" / "api.md").read_text()
    assert [name for name in api.__all__ if f"`{name}" not in page] == []
