"""`dasec calibrate --losses`, on real flows whose net positions hold losses that we chose."""

from datetime import date

import numpy as np
import pytest

from dasec_pipeline.formats.topology_file import read_topology, shipped_content
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.topology_checks.changes import topology_changes
from tests.real_flows import as_received, hourly_means, real_flows, tables, write_tables
from tests.review.commands import dasec

SHIPPED = read_topology("sdac-zones")


def may(day):
    return date(2026, 5, day)


@pytest.fixture
def calibrated(tmp_path):
    """Takes the true losses of each day from 1 May, and changes to flows and tables by day."""

    def calibrate(losses, flows=None, spoil=None, made=tables):
        for number, own in enumerate(losses, start=1):
            real = real_flows(number % 3, may(number)).assign(**(flows or {}).get(number, {}))
            frames = made(network_on(SHIPPED, may(number)), real, own)
            if number == spoil:
                frames["net_positions"].loc[7, "net_position_mw"] += 9
            write_tables(tmp_path / f"inbox/{number}", frames)
        output = tmp_path / "new/topology.toml"
        options = "--losses", "--output", output, "--topology", "sdac-zones", "--home", tmp_path
        result = dasec("calibrate", may(1), may(len(losses)), *options)
        changes = topology_changes(SHIPPED, read_topology(output))
        return result, [(c.element, c.after, c.valid_from, c.valid_to) for c in changes], output.read_bytes()

    return calibrate


def test_losses_that_are_right_leave_the_file_as_it_is(calibrated):
    result, _, content = calibrated([{}] * 2)
    assert result.exit_code == 0 and content == shipped_content("sdac-zones")
    assert "DE_LU-NO2: 3.1% from 2026-05-01 to 2026-05-02, as in the topology" in result.stdout
    assert "IT_CNOR-IT_SARD" in result.stdout.split("cannot tell the losses")[1]  # it is idle


def test_several_cables_change_on_their_own_days(calibrated):
    new, gone = {"DK1-NL": 0.023}, {"DK1-SE3": 0.0}
    result, changes, content = calibrated([{}, gone, gone | new, new, new])
    assert result.exit_code == 0 and "5 of 5 days add up" in result.stdout
    assert changes == [("border DK1-NL", 0.023, may(3), None), ("border DK1-SE3", 0.0, may(2), may(3))]
    assert all(line in content for line in shipped_content("sdac-zones").splitlines())


def test_a_change_on_an_idle_cable_cannot_be_dated(calibrated):
    result, changes, _ = calibrated([{}, *[{"DK1-NL": 0.02}] * 2], {2: {"DK1-NL": 0.0}})
    assert changes == [("border DK1-NL", 0.02, may(3), None)]
    assert "cannot tell on which day of 2026-05-02 to 2026-05-03 it began" in result.stdout


def test_cables_in_step_are_told_apart_only_by_another_day(calibrated):
    in_step = {"DK1-NL": 500.0, "DE_LU-DK2": -500.0}
    result, changes, _ = calibrated([{"DK1-NL": 0.02}] * 2, {1: in_step})
    assert result.exit_code == 0 and changes == [("border DK1-NL", 0.02, may(1), None)]


def test_cables_in_step_on_every_day_are_named_and_kept(calibrated):
    result, changes, _ = calibrated([{"DK1-NL": 0.02}], {1: {"DK1-NL": 500.0, "DE_LU-DK2": -500.0}})
    assert result.exit_code == 3 and not changes
    assert (
        "cannot tell apart" in result.stderr and "2% on DK1-NL" in result.stderr and "2% on DE_LU-DK2" in result.stderr
    )


def test_a_mistyped_net_position_changes_no_loss(calibrated):
    result, changes, _ = calibrated([{}] * 3, spoil=2)
    assert result.exit_code == 3 and not changes
    assert "2026-05-02: it does not add up, and no loss explains that" in result.stderr


def test_a_cable_that_is_stated_at_the_receiving_end_changes_too(calibrated):
    def made(network, flows, losses):
        return as_received(tables(network, flows, losses), "DE_LU-NO2", losses.get("DE_LU-NO2", 0.031), 0.031)

    result, changes, _ = calibrated([{}, *[{"DE_LU-NO2": 0.065}] * 2], made=made)
    assert result.exit_code == 0 and changes == [("border DE_LU-NO2", 0.065, may(2), None)]


def test_hourly_means_in_which_cables_turn_still_date_a_change(calibrated):
    def made(network, flows, losses):
        quarters = {name: np.repeat(flows[name].to_numpy(), 4) for name in flows}
        quarters["DK1-NO2"] = np.linspace(-9000, 10500, 96).clip(-1500, 1500)
        quarters["DK1-DK2"] = np.linspace(3000, -8000, 96).clip(-590, 590)
        return hourly_means(network, quarters, flows.index, losses)

    result, changes, _ = calibrated([{}, *[{"DK1-DK2": 0.03}] * 2], made=made)
    assert result.exit_code == 0 and changes == [("border DK1-DK2", 0.03, may(2), None)]
    assert "in which a cable turns: 2026-05-01 to 2026-05-03" in result.stdout


def test_a_net_position_that_is_off_all_day_is_no_loss_of_a_cable_that_is_full_all_day(calibrated):
    def made(network, flows, losses):
        frames = tables(network, flows)
        positions = frames["net_positions"]
        positions.loc[positions["name"] == "NL", "net_position_mw"] += losses.get("slip", 0)
        return frames

    result, changes, _ = calibrated([{}, {"slip": 14}], {2: {"DK1-NL": 700.0}}, made=made)
    assert result.exit_code == 3 and not changes and "a net position that is off all day" in result.stderr
