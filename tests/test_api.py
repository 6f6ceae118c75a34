import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from dasec_pipeline.api import Refusal, calculate_day, read_topology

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


def test_the_documented_example_runs_without_dagster():
    page = (ROOT / "docs" / "reference" / "api.md").read_text()
    code, shown = (re.search(f"```{kind}\n(.*?)```", page, re.DOTALL)[1] for kind in ("python", "text"))
    code += "import sys; assert not {'dagster', 'great_expectations'} & set(sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == shown
