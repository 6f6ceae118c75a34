"""Zone A has two areas and three hubs, and its cable to C loses a tenth."""

import csv
import errno
import json
import os
import shutil
import signal
from unittest import mock

import pytest
from lxml import etree

from dasec_pipeline.formats.entsoe.cim_syntax import fields
from dasec_pipeline.storage.outbox.owed import owed_days
from dasec_pipeline.storage.outbox.sending import notify
from tests.orchestration.forks import warm_forks
from tests.orchestration.test_cautions import price, write
from tests.orchestration.triangle import DAY, deliver, make_home, publish_quickly
from tests.reference import shared

TOPOLOGY = """
format = 1
zones = [{name = "A"}, {name = "B"}, {name = "C"}]
areas = [{name = "A1", zone = "A"}, {name = "A2", zone = "A"}]
hubs = [
  {name = "A1.x", area = "A1", nemo = "x", ccp = "X", eic = "11XNEMO-X------A"},
  {name = "A1.y", area = "A1", nemo = "y", ccp = "Y"},
  {name = "A2.x", area = "A2", nemo = "x", ccp = "X"},
  {name = "B.y", area = "B", nemo = "y", ccp = "Y"},
  {name = "C.z", area = "C", nemo = "z", ccp = "Z"},
]
area_borders = [
  {name = "A1-A2", from = "A1", to = "A2", linear_cost = 0.0, quadratic_cost = 1.0},
  {name = "A1-B", from = "A1", to = "B", border = "A-B", thermal_capacity_mw = 1.0},
  {name = "A2-C", from = "A2", to = "C", border = "A-C", thermal_capacity_mw = 1.0},
]
[[borders]]
name = "A-B"
from = "A"
to = "B"
ccr = "r"
approach = "flow_based"
linear_cost = 0.0
quadratic_cost = 1.0
[[borders]]
name = "A-C"
from = "A"
to = "C"
ccr = "r"
approach = "flow_based"
linear_cost = 0.0
quadratic_cost = 1.0
loss = 0.1
"""
RECIPIENTS = """
[[recipients]]
name = "tso-b"
eic = "10XTSO-B-------A"
zones = ["B"]
document_type = "A30"
receiver_role = "A04"
codes = {B = "north"}
coding_scheme = "NNO"
[[recipients]]
name = "tso-a2"
areas = ["A2"]
[[recipients]]
name = "ccp-z"
ccps = ["Z"]
"""
NAMES = ("tso-b", "tso-a2", "ccp-z")
KILLS = int(os.environ.get("DASEC_TEST_KILLS", 6))


def deliver_positions(home, to_b):
    """A2 sends 100 MW to C, and A1's hub x sends `to_b` to B, by way of hub y, since power is cheaper in A."""
    positions = {"zone": {"A": 100 + to_b, "B": -to_b, "C": -90}, "area": {"A1": to_b, "A2": 100}}
    positions["hub"] = {"A1.x": to_b, "A1.y": 0}
    rows = [f"{level},{name},{mw}" for level, nodes in positions.items() for name, mw in nodes.items()]
    write(home.inbox / "positions.csv", "level,name,net_position_mw", *rows)
    price(home.inbox)


def clear(home, to_b):
    deliver_positions(home, to_b)
    return publish_quickly(home)


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """Two versions, and nothing sent yet. The correction turns the exchange with B round."""
    home = make_home(tmp_path_factory.mktemp("published"))
    home.topology_file.write_text(TOPOLOGY)
    home.recipients_file.write_text(RECIPIENTS)
    for to_b in (50, -20):
        clear(home, to_b)
    return home


@pytest.fixture
def home(published, tmp_path):
    return type(published)(shutil.copytree(published.path, tmp_path / "home"))


def folder(home, name, version=1):
    return home.outbox / name / str(DAY) / f"v{version}"


def pairs(path, first=2):
    with path.open() as file:
        return {tuple(row[first : first + 2]) for row in list(csv.reader(file))[1:]}


def series(path):
    """By mRID: the labels, and the one value that every MTU has."""
    found = {}
    for each in etree.parse(path).iterfind("{*}TimeSeries"):
        [value] = {float(quantity.text) for quantity in each.iter("{*}quantity")}
        labels = {key: text for key, text in fields(each).items() if key not in ("version", "Period", "Reason")}
        assert found.setdefault(labels["mRID"], (labels, value)) == (labels, value)
    return found


def contents(root):
    return {str(path.relative_to(root)): path.read_bytes() for path in root.rglob("*") if path.is_file()}


def test_each_party_gets_what_touches_it_and_nothing_else(home):
    assert notify(home, DAY).sent == [f"{name} v{version}" for name in NAMES for version in (1, 2)]
    tables = ("zone_exchanges", "area_exchanges", "hub_exchanges")
    assert {name: [pairs(folder(home, name) / f"{table}.csv") for table in tables] for name in NAMES} == {
        "tso-b": [{("A", "B"), ("B", "A")}, {("A1", "B"), ("B", "A1")}, {("A1.y", "B.y")}],
        "tso-a2": [{("A", "C"), ("C", "A")}, {("A1", "A2"), ("A2", "A1"), ("A2", "C"), ("C", "A2")}, {("A2.x", "C.z")}],
        "ccp-z": [set(), set(), {("A2.x", "C.z")}],
    }
    exposures = [pairs(folder(home, name) / "exposures.csv", 0) for name in NAMES]
    assert exposures[:2] == [set(), set()] and ("X", "Z") in exposures[2] and ("X", "Y") not in exposures[2]
    assert not any(b"C.z" in content or b"A2.x" in content for content in contents(home.outbox / "tso-b").values())
    assert owed_days(home) == {}


def test_documents_are_valid_and_carry_what_was_agreed(home):
    notify(home, DAY)
    schemas = {
        level: etree.XMLSchema(etree.parse(shared(f"xsd/iec62325-451-{name}.xsd")))
        for level, name in (("hub", "2-schedule_v5_2"), ("zone", "3-publication_v7_3"), ("area", "3-publication_v7_3"))
    }
    for path in home.path.rglob("cim/*.xml"):
        schemas[path.name.split("_")[0]].assertValid(etree.parse(path))
        assert b'codingScheme="A02"' not in path.read_bytes()
    document = folder(home, "tso-b") / "cim" / "zone_exchanges.xml"
    head = fields(etree.parse(document).getroot())
    assert (head["type"], head["receiver_MarketParticipant.marketRole.type"]) == ("A30", "A04")
    assert head["receiver_MarketParticipant.mRID"] == "10XTSO-B-------A"
    assert '<in_Domain.mRID codingScheme="NNO">north<' in document.read_text()


def test_a_lossy_border_has_both_ends_and_a_nemo_has_one_code(home):
    documents = home.published / str(DAY) / "v1" / "cim"
    for level in ("zone", "area", "hub"):
        found = {
            (labels["businessType"], mw) for labels, mw in series(documents / f"{level}_exchanges.xml").values() if mw
        }
        assert found - {("A02", 50)} == {("A06", 50), ("B68", 100), ("B67", 90)}
    hubs = series(documents / "hub_exchanges.xml").values()
    assert {labels["out_MarketParticipant.mRID"] for labels, mw in hubs if labels["businessType"] != "A06"} == {
        "11XNEMO-X------A"
    }


def test_a_correction_keeps_every_series_with_its_parties(home):
    notify(home, DAY)
    for root in (home.published, home.outbox / "tso-b"):
        old, new = (series(root / str(DAY) / version / "cim" / "hub_exchanges.xml") for version in ("v1", "v2"))
        assert all(new[mrid][0] == labels for mrid, (labels, _) in old.items())
        assert {new[mrid][1] for mrid, (_, mw) in old.items() if mw == 50} == {0}
        assert 20 in [mw for mrid, (_, mw) in new.items() if mrid not in old]


def test_a_version_is_sent_once_even_if_a_courier_takes_it_away(home):
    notify(home, DAY)
    shutil.rmtree(home.outbox)
    home.recipients_file.write_text(RECIPIENTS + '[[recipients]]\nname = "new"\nzones = "C"')
    assert notify(home, DAY).sent == ["new v1", "new v2"]
    assert clear(home, -20).version == 2


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ('name = "typo"\nzones = ["Q"]', "no zone 'Q'"),
        ('name = "../up"\nzones = ["A"]', "no slash"),
        ('name = "key"\nzone = ["A"]', "no key zone"),
        ('name = "idle"', "lists no zones"),
    ],
)
def test_a_faulty_entry_costs_only_its_own_party(home, entry, words):
    home.recipients_file.write_text(f"{RECIPIENTS}[[recipients]]\n{entry}")
    assert len(notify(home, DAY).sent) == 6
    assert words in owed_days(home)[DAY]


def test_made_up_days_and_edited_files_go_to_nobody(home, tmp_path):
    (home.published / str(DAY) / "v2" / "exposures.csv").write_text("ccp_a,ccp_b,nfe_eur\n")
    outcome = notify(home, DAY)
    assert outcome.sent == [f"{name} v1" for name in NAMES] and "has changed" in outcome.troubles[0]
    rehearsal = make_home(tmp_path / "rehearsal")
    rehearsal.recipients_file.write_text('[[recipients]]\nname = "tso"\nzones = ["A"]')
    deliver(rehearsal.inbox / "made-up")
    publish_quickly(rehearsal)
    assert (notify(rehearsal, DAY).sent, rehearsal.outbox.exists(), owed_days(rehearsal)) == ([], False, {})


def test_a_version_that_was_mended_late_is_not_sent_after_its_successor(home):
    damaged = home.published / str(DAY) / "v1" / "exposures.csv"
    content = damaged.read_bytes()
    damaged.write_text("edited")
    assert notify(home, DAY).sent == [f"{name} v2" for name in NAMES]
    damaged.write_bytes(content)
    assert (notify(home, DAY).sent, owed_days(home)) == ([], {})


def test_a_border_that_a_party_no_longer_gets_is_not_stated_as_zero(home):
    home.recipients_file.write_text('[[recipients]]\nname = "tso"\nzones = ["B", "C"]')
    notify(home, DAY)
    home.recipients_file.write_text('[[recipients]]\nname = "tso"\nzones = ["B"]')
    clear(home, 30)
    assert notify(home, DAY).sent == ["tso v3"]
    assert sorted(mw for _, mw in series(folder(home, "tso", 3) / "cim" / "zone_exchanges.xml").values()) == [0, 30]


def test_an_outbox_that_cannot_be_entered_is_noted_for_the_alarm(home, monkeypatch):
    def stat(path, real=os.stat, **options):  # no permission stops root
        if str(path).startswith(f"{home.outbox}/"):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
        return real(path, **options)

    monkeypatch.setattr(os, "stat", stat)
    assert notify(home, DAY).sent == []
    assert [line.split(":")[0] for line in owed_days(home)[DAY].splitlines()] == list(NAMES)


def test_the_series_of_a_lost_version_are_continued(home):
    lost = series(home.published / str(DAY) / "v2" / "cim" / "hub_exchanges.xml")
    shutil.rmtree(home.published / str(DAY))
    assert series(clear(home, 50).path / "cim" / "hub_exchanges.xml").keys() == lost.keys()


@pytest.mark.parametrize("harm", [os.remove, lambda path: os.truncate(path, 9)], ids=["lost", "cut"])
def test_the_series_of_a_damaged_receipt_are_continued(home, harm):
    notify(home, DAY)
    for receipt in home.ledger.glob("*/sent/*.json"):
        harm(receipt)
    clear(home, 50)
    assert notify(home, DAY).sent == [f"{name} v3" for name in NAMES]
    old, new = (series(folder(home, "tso-b", version) / "cim" / "hub_exchanges.xml") for version in (2, 3))
    assert {mrid: labels for mrid, (labels, _) in new.items()} == {mrid: labels for mrid, (labels, _) in old.items()}


def notify_until(home, last_step):
    """Dies at that one of its steps on disk. Returns their number if it lives."""
    steps = []

    def counted(real):
        def step(*arguments, **options):
            steps.append(real)
            if len(steps) == last_step:
                os.kill(os.getpid(), signal.SIGKILL)
            return real(*arguments, **options)

        return step

    with mock.patch.multiple(os, **{name: counted(getattr(os, name)) for name in ("fsync", "rename", "replace")}):
        notify(home, DAY)
    return len(steps)


def collect(home, taken):
    """As a courier does, it moves away all that it sees."""
    for parcel in home.outbox.glob("[!.]*/*/v*"):
        taken.append((str(parcel.relative_to(home.outbox)), contents(parcel)))
        shutil.rmtree(parcel)


def test_a_kill_at_any_step_loses_cuts_and_doubles_nothing(home, tmp_path):
    """DASEC_TEST_KILLS sets the number of kill points."""
    home.recipients_file.write_text(RECIPIENTS.partition('[[recipients]]\nname = "ccp-z"')[0])
    whole, expected = type(home)(shutil.copytree(home.path, tmp_path / "whole")), []
    steps = notify_until(whole, 0)
    collect(whole, expected)
    assert [json.loads(files["manifest.json"])["version"] for _, files in sorted(expected)] == [1, 2, 1, 2]
    for point in range(min(KILLS, steps)):
        struck, taken = type(home)(shutil.copytree(home.path, tmp_path / str(point))), []
        step = steps - point * steps // KILLS if steps > KILLS else point + 1
        process = warm_forks().Process(target=notify_until, args=(struck, step))
        process.start()
        process.join()
        assert process.exitcode == -signal.SIGKILL
        collect(struck, taken)
        assert list(owed_days(struck)) == [DAY]
        notify(struck, DAY)
        collect(struck, taken)
        assert sorted(taken) == sorted(expected)
    print(f"{min(KILLS, steps)} kills among {steps} steps")
