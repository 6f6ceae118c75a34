"""A loss that is out of date leads the refusal, and nothing else is taken for one."""

import os
import re
from datetime import date

import numpy as np
import pandas as pd
import pytest

from dasec_pipeline.formats.topology_file import parse_topology, read_topology, shipped_content
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.validation.inputs.alignment import align
from dasec_pipeline.validation.inputs.input_checks import check_inputs
from tests.calculation.days import border
from tests.real_flows import as_received, hourly_means, real_flows, tables
from tests.reference import shared
from tests.validation.inputs.input_rows import input_rows

DAY = date(2026, 5, 5)
EUROPE = network_on(read_topology("sdac-zones"), DAY)
CABLES = [name for name, each in EUROPE.borders.items() if each.hvdc]
EVERY_DAY = bool(os.environ.get("DASEC_TEST_EVERY_DAY"))
HOURS = real_flows(0, DAY).index


def faults(frames, network=EUROPE):
    try:
        align(input_rows(DAY, frames), network, DAY)
    except Refusal as refusal:
        return refusal.faults
    return ()


def named(found):
    """The losses that the first fault names, in per cent."""
    if not found or found[0].code != "loss_out_of_date":
        assert not any(fault.code == "loss_out_of_date" for fault in found)
        return {}
    return {name: float(loss) for loss, name in re.findall(r"a loss of ([\d.]+)% on (\S+)", found[0].message)}


def days_of_flows():
    if EVERY_DAY:
        return [real_flows(n, DAY, shared("cases/europe-2026/official_exchanges.csv")) for n in range(30)]
    return [real_flows(1, DAY)]


@pytest.mark.parametrize("cable", CABLES)
def test_a_loss_that_the_topology_lacks_or_overstates_is_named(cable):
    random, stated = np.random.default_rng(CABLES.index(cable)), EUROPE.borders[cable].loss
    for flows in days_of_flows():
        lacking = stated + random.uniform(0.01, 0.04)
        for true in [lacking, *([random.uniform(0, stated - 0.01)] if stated else [])]:
            found = named(faults(tables(EUROPE, flows, {cable: true})))
            # The largest group of zones may be off by under 3 MW through rounding.
            if (flows[cable].abs() * abs(true - stated) > 3).sum() >= 2:
                assert found[cable] == pytest.approx(100 * true, abs=0.1)
            else:
                assert not found or cable in found


def test_a_mistyped_net_position_is_never_blamed_on_a_loss():
    random = np.random.default_rng(0)
    for flows in days_of_flows():
        good = tables(EUROPE, flows)
        for trial in range(12):
            positions = good["net_positions"].copy()
            zone = random.choice(["DK1", "DK2", "NO2", "SE4", "NL", "GR", "EE"])
            rows = random.choice(np.flatnonzero(positions["name"] == zone), [1, 1, 3, 24][trial % 4], replace=False)
            positions.loc[rows, "net_position_mw"] += random.choice([-1, 1], len(rows)) * random.uniform(8, 30)
            found = faults(good | {"net_positions": positions})
            assert found and not any(fault.leads for fault in found)


def test_the_entry_that_the_refusal_gives_mends_the_day():
    frames = tables(EUROPE, real_flows(1, DAY), {"DK1-DK2": 0.03})
    checks, inputs = check_inputs(input_rows(DAY, frames), EUROPE, DAY, as_suite=False)
    (fault,) = (fault for check in checks for fault in check.faults if fault.leads)
    assert inputs is None and fault.elements == ("DK1-DK2",) and "valid_to = 2026-05-04" in fault.message
    text = shipped_content("sdac-zones").decode()
    text = text.replace("valid_from = 2026-04-09\n", "valid_from = 2026-04-09\nvalid_to = 2026-05-04\n")
    entry = fault.message[fault.message.index("[[borders]]") :]
    assert not faults(frames, network_on(parse_topology((text + entry).encode(), "t.toml"), DAY))


def small(*borders):
    zones = sorted({zone for each in borders for zone in (each["from"], each["to"])})
    return network_on(Topology(format=1, zones=[{"name": zone} for zone in zones], borders=borders), DAY)


def cable(name, **keys):
    return border(name, hvdc=True, **keys)


def flows_of(**columns):
    return pd.DataFrame({name.replace("_", "-"): mw for name, mw in columns.items()}, HOURS, dtype=float)


RISING = np.arange(24) * 20.0 + 100


def test_a_cable_that_runs_for_one_hour_cannot_be_told_from_a_mistyped_value():
    network = small(cable("A-B"))
    found = faults(tables(network, flows_of(A_B=[500] + [0] * 23), {"A-B": 0.02}), network)
    assert found and not named(found)


def test_what_the_flows_cannot_tell_apart_is_said():
    network = small(cable("A-C"), cable("B-C"))
    (fault, *_) = found = faults(tables(network, flows_of(A_C=RISING, B_C=RISING / 2), {"A-C": 0.02}), network)
    assert named(found) == {"A-C": 2, "B-C": 4} and "cannot tell those borders apart" in fault.message
    (fault, *_) = faults(tables(network, flows_of(A_C=500, B_C=0), {"A-C": 0.02}), network)
    assert "cannot tell a loss from a net position that is off all day" in fault.message


def test_stated_arrivals_show_the_loss_or_rule_it_out():
    network = small(cable("A-B", loss=0.025))
    frames = tables(network, flows_of(A_B=RISING), {"A-B": 0.0})
    for kept, expected in ((1, {"A-B": 0}), (0.975, {})):
        frames["given_exchanges"]["received_mw"] = kept * frames["given_exchanges"]["sent_mw"]
        assert named(faults(frames, network)) == expected


def test_a_loss_that_only_a_full_cntc_border_reveals_is_named():
    """The island allows 1.6 MW. B alone allows 0.1 MW, and its other border is full."""
    chain = [border(f"Z{n:02}-Z{n + 1:02}", use_given_exchange=False) for n in range(13)]
    network = small(cable("A-B"), border("B-Z00", approach="cntc"), *chain)
    flows = flows_of(A_B=RISING / 10, B_Z00=300, **{each["name"]: 0 for each in chain})
    frames = tables(network, flows, {"A-B": 0.02})
    frames["given_exchanges"] = frames["given_exchanges"].query("border == 'A-B'")
    prices = [
        {"mtu_start": hour, "zone": z, "price_eur_per_mwh": 10 if z == "B" else 20}
        for hour in HOURS
        for z in network.zones
    ]
    line = {"mtu_start": HOURS, "border": "B-Z00", "from_zone": "B", "to_zone": "Z00", "capacity_mw": 300}
    found = faults(frames | {"prices": prices, "capacities": line}, network)
    assert len(found) == 1 and named(found) == {"A-B": pytest.approx(2, abs=0.1)}


def test_flow_based_net_positions_sharpen_the_sums():
    chain = [border(f"Z{n:02}-Z{n + 1:02}", use_given_exchange=False) for n in range(19)]
    network = small(cable("A-Z00", approach="cntc"), *chain)
    frames = tables(network, flows_of(A_Z00=RISING / 10, **{each["name"]: 0 for each in chain}), {"A-Z00": 0.03})
    assert not faults(frames, network)
    within = frames["net_positions"].query("name != 'A'").assign(level="flow_based", net_position_mw=0.0)
    frames["net_positions"] = pd.concat([frames["net_positions"], within])
    assert named(faults(frames, network)) == {"A-Z00": pytest.approx(3, abs=0.1)}


@pytest.mark.parametrize("true", [0.0, 0.02, 0.071])
def test_a_loss_is_named_where_the_source_states_the_receiving_end(true):
    frames = as_received(tables(EUROPE, real_flows(1, DAY), {"DE_LU-NO2": true}), "DE_LU-NO2", true, 0.031)
    assert named(faults(frames)) == {"DE_LU-NO2": pytest.approx(100 * true)}


def test_the_finding_lists_every_mtu_that_is_off():
    network = small(cable("A-B"))
    (fault, *_) = faults(tables(network, flows_of(A_B=RISING * (np.arange(24) % 2)), {"A-B": 0.02}), network)
    assert len(fault.mtus) == 12 and fault.message.endswith("valid_from = 2026-05-05")


TURNING = np.linspace(-4130, 5370, 96).clip(-600, 600)  # within the eleventh hour


def test_hourly_means_in_which_a_cable_turns_are_named_and_hide_no_loss():
    network = small(cable("A-B", loss=0.03), cable("B-C"))
    quarters = {"A-B": TURNING, "B-C": np.linspace(100, 900, 96)}
    (fault, *_) = faults(hourly_means(network, quarters, HOURS), network)
    assert (fault.code, fault.elements, len(fault.mtus)) == ("cable_turned", ("A-B",), 1)
    for border_name, true in (("B-C", 0.018), ("A-B", 0.01)):
        found = faults(hourly_means(network, quarters, HOURS, {border_name: true}), network)
        assert named(found) == {border_name: pytest.approx(100 * true)}
        assert "cable_turned" in {fault.code for fault in found}


def test_a_slip_in_the_hour_of_a_turn_is_not_put_down_to_it():
    network = small(cable("A-B", loss=0.03))
    frames = hourly_means(network, {"A-B": TURNING}, HOURS)
    frames["net_positions"].loc[20, "net_position_mw"] += 5
    found = faults(frames, network)
    assert found and not any(fault.leads for fault in found)
