"""What the sensor takes for news, and what the status and the alerts say meanwhile."""

import shutil
from datetime import timedelta

import pytest

from dasec_pipeline.orchestration.decisions import actions
from dasec_pipeline.orchestration.graph.deliveries import Snapshot
from dasec_pipeline.orchestration.service.watching.day_alerts import day_alerts
from dasec_pipeline.storage.decisions.decoupling import Extent
from dasec_pipeline.storage.published.publications import open_publication
from dasec_pipeline.storage.record.events import Actor
from tests.orchestration.triangle import DAY, TOPOLOGY, dasec, deliver, exports
from tests.storage.record.parties import PARTIES, WITHHOLD, collect, deliver_prices, home_with_parties, status
from tests.storage.record.service import Service, killed_at

PERSON = Actor("job", "operator", "a test")


@pytest.fixture
def home(tmp_path):
    return home_with_parties(tmp_path / "home")


@pytest.fixture
def service(home):
    """It has published and sent an export of 90 MW."""
    service = Service(home)
    clear(home.inbox, 90)
    assert (service.settle(), collect(home)) == ([DAY], ["a v1", "c v1"])
    return service


def clear(folder, export):
    deliver(folder, export=export)
    deliver_prices(folder, 40 + export // 15)


def alerts(service):
    return {alert.kind: alert.severity for alert in day_alerts(service.home, service.now)}


def cautions(home):
    return [finding.code for finding in open_publication(home, DAY).findings if finding.caution]


@pytest.mark.parametrize("decision", ["other input", "roll-back"])
def test_a_chosen_version_stays_until_there_is_news(home, service, tmp_path, decision):
    clear(home.inbox, 120)
    if decision == "other input":
        service.tick()  # its run is still queued when the person decides
        clear(tmp_path / "other", 105)
        service.run(folder=tmp_path / "other")
    else:
        service.settle()
        actions.roll_back_day(home, DAY, 1, PERSON)
    chosen = exports(home)
    service.work()
    home.topology_file.write_text(f"# a comment\n{TOPOLOGY}")
    deliver(home.inbox, export=120, zones="CBA")
    service.cursor = None
    assert (service.settle(), exports(home)) == ([], chosen)
    assert (status(home)["state"], status(home)["inbox_differs"], alerts(service)) == ("published", True, {})
    clear(home.inbox, 135)
    assert (service.settle(), exports(home), status(home)["inbox_differs"]) == ([DAY], [*chosen, 135], False)


def test_a_backfill_leaves_a_roll_back_and_a_new_network_brings_back_its_input_with_a_caution(home, service):
    clear(home.inbox, 120)
    service.settle()
    actions.roll_back_day(home, DAY, 1, PERSON)
    service.run(Actor("backfill", "analyst"))
    assert exports(home) == [90, 120, 90]
    home.topology_file.write_text(TOPOLOGY.replace("quadratic_cost = 1.0", "quadratic_cost = 2.0"))
    assert service.settle() == [DAY] and "set_aside_input" in cautions(home)


def test_a_cancelled_correction_is_neither_started_again_nor_forgotten(home, service):
    clear(home.inbox, 120)
    assert service.tick() == [DAY]
    service.cancel()
    service.cursor = None
    assert service.settle() == []
    assert (status(home)["inbox_differs"], alerts(service)) == (True, {"inbox_differs": "warning"})
    service.run()
    assert (exports(home), alerts(service)) == ([90, 120], {})


def test_a_killed_run_is_started_again(home, service):
    clear(home.inbox, 120)
    service.tick()
    with killed_at(2):
        service.work()
    service.notice_death()
    assert (status(home)["state"], exports(home)) == ("failed", [90])
    assert (service.settle(), exports(home), collect(home)) == ([DAY], [90, 120], ["a v2", "c v2"])


def test_a_correction_that_comes_file_by_file_is_sent_once(home, service):
    deliver(home.inbox, export=120)
    assert (service.settle(), status(home)["state"], alerts(service)) == ([], "waiting", {})
    service.now += timedelta(minutes=4)
    assert service.settle() == []
    clear(home.inbox, 120)
    assert (service.settle(), collect(home), cautions(home)) == ([DAY], ["a v2", "c v2"], [])


def test_half_a_correction_is_published_after_five_minutes_with_a_caution_and_an_alarm(home, service):
    home.recipients_file.write_text(WITHHOLD + PARTIES)
    for export, minutes, started in ((120, 0, []), (135, 4, []), (135, 1, [DAY])):
        deliver(home.inbox, export=export)
        service.now += timedelta(minutes=minutes)
        assert service.settle() == started
    assert (cautions(home), collect(home), alerts(service)) == (["half_delivered"], [], {"withheld": "alarm"})
    deliver(home.inbox, export=90)  # putting the old file back is no new clearing
    assert (service.settle(), collect(home), alerts(service)) == ([DAY], ["a v3", "c v3"], {})


def test_after_a_restore_the_sensor_publishes_nothing(home, service):
    clear(home.inbox, 120)
    service.settle()
    shutil.rmtree(home.published / str(DAY) / "v2")
    for export in (90, 135):
        clear(home.inbox, export)
        assert (service.settle(), status(home)["state"]) == ([], "damaged")


def test_a_topology_edit_reads_only_the_days_that_it_affects(home, service, monkeypatch):
    for offset in range(1, 4):
        deliver(home.inbox, DAY - timedelta(days=offset), export=90 + offset)
    assert len(service.settle()) == 3
    read, real = set(), Snapshot.delivery
    monkeypatch.setattr(Snapshot, "delivery", lambda snapshot, day: read.add(day) or real(snapshot, day))
    actions.declare_decoupling(home, DAY, Extent(borders=("A-B",)), PERSON)
    assert (service.tick(), read) == ([DAY], {DAY})


@pytest.mark.parametrize("had_a_version", [False, True])
def test_a_fully_decoupled_day_needs_no_input_and_is_sent_as_zeros(home, had_a_version):
    service = Service(home)
    if had_a_version:
        clear(home.inbox, 90)
        service.settle()
        collect(home)
    actions.declare_decoupling(home, DAY, Extent(everything=True), PERSON)
    version = 1 + had_a_version
    assert (service.settle(), exports(home)[-1], collect(home)) == ([DAY], 0, [f"a v{version}", f"c v{version}"])
    assert (service.settle(), status(home)["state"], status(home)["inbox_differs"]) == ([], "published", False)
    assert "is verified" in dasec(home, "verify", DAY).output
