"""Decisions, edits, restores and deliveries in the combinations of a bad day."""

import json
import os
import shutil
import time

import pytest

from dasec_pipeline.market.clock import mtu_starts, stamp
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.orchestration.decisions import actions
from dasec_pipeline.storage.decisions.decoupling import Extent
from dasec_pipeline.storage.outbox.party_cautions import in_lines
from dasec_pipeline.storage.outbox.sending import notify
from dasec_pipeline.storage.record.events import Actor
from dasec_pipeline.storage.record.record_file import read_record
from tests.orchestration.triangle import DAY, TOPOLOGY, deliver, exports
from tests.storage.record import test_news
from tests.storage.record.parties import PARTIES, WITHHOLD, collect, deliver_prices, status
from tests.storage.record.service import EVE, Service
from tests.storage.record.test_news import PERSON, alerts, cautions, clear

home, service = test_news.home, test_news.service
DEARER = TOPOLOGY.replace("quadratic_cost = 1.0", "quadratic_cost = 2.0")
RELABELLED = TOPOLOGY.replace('name = "A"', 'name = "A"\naliases = ["Alpha"]').replace("ring", "loop")


@pytest.fixture
def chosen(home, service, tmp_path):
    """v2 was made from other input, and the inbox still holds that of v1."""
    clear(tmp_path / "other", 120)
    service.run(folder=tmp_path / "other")
    assert collect(home) == ["a v2", "c v2"]


@pytest.mark.usefixtures("chosen")
def test_labels_undo_no_choice_and_input_that_is_set_aside_is_known_in_other_files(home, service):
    home.topology_file.write_text(RELABELLED)
    assert (service.settle(), status(home)["chosen_by"], alerts(service)) == ([], "operator", {})
    deliver(home.inbox, export=90, zones="CBA")
    home.topology_file.write_text(DEARER)
    assert service.settle() == [DAY] and "set_aside_input" in cautions(home)


@pytest.mark.usefixtures("chosen")
def test_a_backfill_brings_back_input_that_was_set_aside_only_with_a_caution(home, service):
    service.run(Actor("backfill", "analyst"))
    assert (exports(home), cautions(home)) == ([90, 120, 90], ["set_aside_input"])


def test_rolling_back_an_edit_of_the_topology_puts_no_doubt_on_the_input(home, service):
    home.topology_file.write_text(DEARER)
    service.settle()
    actions.roll_back_day(home, DAY, 1, PERSON)
    home.topology_file.write_text(DEARER.replace("2.0", "3.0"))
    assert (service.settle(), cautions(home)) == ([DAY], [])


def test_a_party_that_lags_never_gets_a_version_that_was_taken_back(home, service):
    home.recipients_file.write_text(f"{PARTIES}zone = 1")  # a mistake in the entry of c
    clear(home.inbox, 120)
    service.settle()
    actions.roll_back_day(home, DAY, 1, PERSON)
    home.recipients_file.write_text(PARTIES)
    assert notify(home, DAY).sent == ["c v3"]


def test_a_correction_whose_prices_come_first_ends_without_a_caution(home, service):
    deliver_prices(home.inbox, 48)
    service.settle()
    deliver(home.inbox, export=120)
    assert (service.settle(), exports(home)[-1], cautions(home)) == ([DAY], 120, [])


def test_a_person_can_release_after_the_hour_while_the_service_is_down(home, service):
    home.recipients_file.write_text(f'{WITHHOLD}release_at = "15:15"\n{PARTIES}')
    deliver(home.inbox, export=120)
    service.run()
    assert collect(home) == []
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DASEC_NOW", f"{EVE}T16:00")
        assert actions.release_day(home, DAY, PERSON).notified.sent == ["a v2", "c v2"]
    assert [event.by for event in read_record(home, DAY).of_kind("released")] == [PERSON.by]


def test_a_lost_version_that_only_a_parcel_proves_stays_known_once_that_is_collected(home, service, tmp_path):
    for folder in (home.published, home.ledger):
        shutil.copytree(folder, tmp_path / folder.name)
    clear(home.inbox, 120)
    service.settle()
    for folder in (home.published, home.ledger):
        shutil.rmtree(folder)
        shutil.copytree(tmp_path / folder.name, folder)
    service.settle()
    assert collect(home) == ["a v2", "c v2"]
    clear(home.inbox, 135)
    assert (service.settle(), status(home)["state"]) == ([], "damaged")


def test_taking_back_a_full_decoupling_raises_an_alarm_until_the_input_comes(home):
    service = Service(home)
    actions.declare_decoupling(home, DAY, Extent(everything=True), PERSON)
    service.settle()
    home.topology_file.write_text(TOPOLOGY)
    assert (service.settle(), status(home)["state"], [*alerts(service).values()]) == ([], "held", ["alarm"])
    clear(home.inbox, 90)
    assert (service.settle(), exports(home), cautions(home), alerts(service)) == ([DAY], [0, 90], [], {})


def test_a_decoupling_of_a_day_that_left_the_inbox_raises_an_alarm_unless_it_is_full(home, service):
    for file in home.inbox.glob("*.csv"):
        file.unlink()
    actions.declare_decoupling(home, DAY, Extent(borders=("A-B",)), PERSON)
    assert (service.settle(), [*alerts(service).values()]) == ([], ["alarm"])
    actions.declare_decoupling(home, DAY, Extent(everything=True), PERSON)
    assert (service.settle(), exports(home), alerts(service)) == ([DAY], [90, 0], {})
    actions.roll_back_day(home, DAY, 1, PERSON)
    assert (service.settle(), exports(home), alerts(service)) == ([], [90, 0, 90], {})


def test_a_decoupled_zone_is_no_longer_waited_for(home):
    service = Service(home)
    deliver(home.inbox, zones="AC")
    assert service.settle() == []
    actions.declare_decoupling(home, DAY, Extent(zones=("B",)), PERSON)
    assert (service.settle(), collect(home), alerts(service)) == ([DAY], ["a v1", "c v1"], {})


def test_confirming_an_edit_makes_the_sensor_lift_its_caution_once(home):
    service = Service(home)
    deliver(home.inbox, EVE, export=60)
    service.settle()
    (home.inbox / f"{EVE}.csv").unlink()
    home.topology_file.write_text(DEARER)
    deliver(home.inbox, export=90)
    assert (service.settle(), cautions(home)) == ([DAY], ["network_edited"])
    home.topology_file.write_text(f"# a comment\n{DEARER}")
    assert service.settle() == []
    home.topology_file.write_text(f"{DEARER}[settings]\nedits_confirmed_through = {EVE}\n")
    assert (service.settle(), cautions(home), service.settle()) == ([DAY], [], [])


@pytest.mark.usefixtures("chosen")
@pytest.mark.parametrize(
    ("export", "copied", "written", "is_news"),
    [(90, 0, 5, False), (135, 0, 5, True), (135, 3600, 3605, False), (135, 3600, 7200, True)],
)
def test_a_home_without_a_record_that_lost_its_files_times_keeps_its_version(home, export, copied, written, is_news):
    shutil.rmtree(home.ledger)
    clear(home.inbox, export)
    for path in home.published.glob("*/*/manifest.json"):  # as earlier releases wrote them
        path.write_text(json.dumps({k: v for k, v in json.loads(path.read_text()).items() if k != "origin"}))
        os.utime(path, (time.time() + copied,) * 2)
    for path in home.inbox.glob("*.csv"):
        os.utime(path, (time.time() + written,) * 2)
    service = Service(home)
    assert (service.tick(), "inbox_differs" in alerts(service)) == ([DAY] * is_news, not is_news)


def test_a_party_is_told_when_a_caution_applies():
    mtus = tuple(map(stamp, mtu_starts(DAY, 60)))
    cautions = [Fault(message="doubt", elements=("A",), mtus=mtus[3:4]), Fault(message="doubt", mtus=mtus[5:8])]
    one, three, every = in_lines([*cautions, Fault(message="doubt", mtus=mtus)], DAY, 60)
    assert one == "A: doubt; this concerns the MTU at 2026-03-10 03:00 CET (2026-03-10T02:00:00Z)"
    assert three.startswith("All exchanges: doubt; this concerns 3 MTUs, the first at 2026-03-10 05:00 CET")
    assert every == "The whole day: doubt"
