import random
from datetime import date, timedelta
from importlib.resources import files

import pandas as pd
import pytest

from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.formats.topology_file import parse_topology
from dasec_pipeline.generator.results import generate_day
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.market.topology_checks.entries import topology_faults
from dasec_pipeline.validation.inputs.alignment import align
from dasec_pipeline.validation.inputs.input_checks import check_inputs
from dasec_pipeline.validation.results.result_checks import check_result
from tests.calculation.days import triangle
from tests.validation.inputs.input_rows import input_rows

SDAC = parse_topology((files("dasec_pipeline") / "topologies" / "sdac.toml").read_bytes(), "sdac.toml")


def random_topology(seed, day):
    pick = random.Random(seed)
    zones = [f"Z{n}" for n in range(pick.randint(2, 6))]
    pairs = [(pick.choice(zones[:n]), zones[n]) for n in range(1, len(zones))]
    pairs += [pick.sample(zones, 2) for _ in range(pick.randint(0, 3))]
    borders = [
        {
            "name": f"B{n}",
            "from": start,
            "to": end,
            "ccr": "R",
            "linear_cost": pick.choice([0, 2]),
            "quadratic_cost": 0.01,
        }
        | {"approach": pick.choice(["cntc", "flow_based"]), "loss": pick.choice([0, 0, 0, 0.03])}
        | {"hvdc": pick.random() < 0.3, "intuitive": pick.random() < 0.2, "use_given_exchange": pick.random() < 0.9}
        | {"ramp_mw": pick.choice([None, None, None, None, 150])}
        for n, (start, end) in enumerate(pairs)
    ]
    own = [border for border in borders if "Z0" in (border["from"], border["to"])]
    group = {"name": "G", "from": "Z0", "borders": [border["name"] for border in own]}
    group |= pick.choice([{"ramp_mw": 300}, {"export_capacity_mw": 500}, {"export_capacity_mw": -50}])
    area_borders = [{"name": "inner", "from": "a", "to": "b", "linear_cost": 0, "quadratic_cost": 1}] + [
        {"name": b["name"] + area, "from": area, "to": b["to" if b["from"] == "Z0" else "from"], "border": b["name"]}
        | {"thermal_capacity_mw": pick.randint(1, 5)}
        for b in own
        for area in "ab"
    ]
    hubs = [
        {"name": f"{area}:{nemo}", "area": area, "nemo": nemo, "ccp": nemo, "virtual": pick.random() < 0.1}
        for area in ("a", "Z1")
        for nemo in "XYW"
    ]
    lines = [{"from": "a:X", "to": "a:Y"}, {"from": "a:W", "to": "a:X", "one_way": True}]
    decoupling = {"valid_from": day - timedelta(days=1), "valid_to": day}
    return Topology(
        format=1,
        settings={"tick_mw": pick.choice([0.1, 0.1, 1.0, 0.001])},
        zones=[{"name": zone, "virtual": pick.random() < 0.1} for zone in [*zones, "island"]],
        areas=[{"name": area, "zone": "Z0"} for area in "ab"],
        hubs=hubs,
        borders=borders,
        area_borders=area_borders,
        border_groups=[group] * (pick.random() < 0.4),
        hub_lines=lines * (pick.random() < 0.4),
        decouplings=[decoupling | pick.choice([{"borders": "B0"}, {"zones": zones[-1]}, {"nemo": "W"}])]
        * (pick.random() < 0.3),
    )


def rows_after_the_day_before(topology, day, seed):
    before, tables = (generate_day(topology, day - timedelta(days=back), seed) for back in (1, 0))
    return input_rows(day, {name: pd.concat([before[name], tables[name]]) for name in tables})


@pytest.mark.parametrize("seed", range(20))
def test_any_topology_gets_a_day_that_can_be_calculated(seed):
    day = [date(2025, 3, 30), date(2024, 10, 27), date(2025, 6, 2), date(2025, 9, 30)][seed % 4]
    topology = random_topology(seed, day)
    assert topology_faults(topology) == []
    inputs = align(rows_after_the_day_before(topology, day, seed), network_on(topology, day), day)
    result = calculate(inputs)
    assert [fault for check in check_result(inputs, result) if check.blocking for fault in check.faults] == []


def test_ramps_hold_across_midnight_and_the_change_of_mtu():
    border = {"name": "A-B", "from": "A", "to": "B", "ccr": "R", "approach": "cntc", "loss": 0.03, "ramp_mw": 25}
    border |= {"linear_cost": 0, "quadratic_cost": 1}
    topology = Topology(format=1, zones=[{"name": "A"}, {"name": "B"}], borders=[border])
    days = [date(2025, 9, 27) + timedelta(days=n) for n in range(8)]
    given = pd.concat([generate_day(topology, day)["given_exchanges"] for day in days])
    sent = given.pivot(index="mtu_start", columns="from_zone", values="sent_mw")
    assert (sent["A"] - sent["B"]).diff().abs().max() == pytest.approx(25)


@pytest.mark.parametrize(
    ("day", "mtus"),
    [(date(2023, 3, 26), 23), (date(2025, 9, 30), 24), (date(2025, 10, 1), 96), (date(2025, 10, 26), 100)],
)
def test_a_european_day_passes_every_input_check(day, mtus):
    checks, inputs = check_inputs(input_rows(day, generate_day(SDAC, day)), network_on(SDAC, day), day, as_suite=False)
    assert [fault for check in checks for fault in check.faults] == []
    assert len(inputs.mtus) == mtus
    cntc = [border for border in inputs.network.borders.values() if border.approach == "cntc"]
    equal = pd.concat([inputs.prices[border.from_zone] == inputs.prices[border.to_zone] for border in cntc])
    assert 0.2 < equal.mean() < 0.8


def test_the_seed_alone_decides():
    one, same, other = (generate_day(SDAC, date(2026, 4, 21), seed)["net_positions"] for seed in (1, 1, 2))
    assert one.equals(same) and not one.equals(other)


def test_a_fully_decoupled_day_has_no_sample_and_the_ramped_day_after_it_has_one():
    outage = date(2026, 1, 14)
    topology = Topology(
        format=1,
        zones=[{"name": zone} for zone in "ABC"],
        borders=triangle({"ramp_mw": 100.0}, approach="cntc"),
        decouplings=[{"valid_from": outage, "valid_to": outage, "all": True}],
    )
    with pytest.raises(Refusal, match="the whole market is decoupled"):
        generate_day(topology, outage)
    assert len(generate_day(topology, outage + timedelta(days=1), minutes=60)["net_positions"]) == 3 * 24
