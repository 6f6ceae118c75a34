"""What a party is told. Zone A has two areas and borders B and C, as in test_outbox.py."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from dasec_pipeline.arithmetic.largest_change import largest_changes
from dasec_pipeline.formats.publishing.cim_series import EXCHANGES
from dasec_pipeline.market.clock import mtu_starts
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.storage.decisions.decoupling import Extent, decouple
from dasec_pipeline.storage.outbox.parcels import Parcels
from dasec_pipeline.storage.outbox.recipients import Recipient
from dasec_pipeline.storage.outbox.sending import notify
from dasec_pipeline.storage.published.publications import open_publication
from dasec_pipeline.storage.record.events import Actor
from tests.orchestration.triangle import DAY, dasec, make_home, publish_quickly
from tests.reference import shared
from tests.storage.test_outbox import RECIPIENTS, TOPOLOGY, clear, contents, deliver_positions, folder

TSO_B, TSO_A2 = Recipient(name="tso-b", zones=("B",)), Recipient(name="tso-a2", areas=("A2",))
TSO_A, CCP_Z = Recipient(name="tso-a", zones=("A",)), Recipient(name="ccp-z", ccps=("Z",))
SECRET = "C.z has 4711 MW in secret.csv"


def new_home(path):
    home = make_home(path)
    home.topology_file.write_text(TOPOLOGY)
    return home


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A sends B 50 MW, then takes 20 from it, then takes 30. What it sends C never changes."""
    home = new_home(tmp_path_factory.mktemp("home"))
    for to_b in (50, -20, -30):
        clear(home, to_b)
    return home


def packed(home, recipient, *versions, **stated):
    """The files of the last of these versions, for a party that got them all. `stated` goes into their manifests."""
    earlier, last_sent = [], None
    for version in versions:
        publication = open_publication(home, DAY, version)
        publication = replace(publication, manifest=publication.manifest | stated)
        files, series = Parcels(home, publication).pack(recipient, earlier, last_sent)
        earlier, last_sent = series + earlier, version
    return files


def told(files):
    return json.loads(files["manifest.json"])


def caution(*elements, code="unheard_of"):
    return Fault(file="secret.csv", message=SECRET, code=code, caution=True, elements=elements).as_data()


def hub_versions(content):
    series = etree.fromstring(content).iterfind("{*}TimeSeries")
    return {each.findtext("{*}Reason/{*}text").split(" on ")[0]: int(each.findtext("{*}version")) for each in series}


@pytest.mark.parametrize(
    ("elements", "b", "a2", "z"),
    [
        ((), "The whole day", "The whole day", "The whole day"),
        (("a column's heading",), "The whole day", "The whole day", "The whole day"),
        (("A-B", "A-C"), "A-B", "A-C", "A-C"),
        (("B > A",), "A-B", None, None),
        (("A",), None, "A", None),
        (("C.z",), None, None, "C.z"),
        (("X", "Z"), None, None, "Z"),
        (("A1.x",), None, None, None),
    ],
)
def test_a_party_is_told_the_cautions_on_its_own_elements_or_the_whole_day(home, elements, b, a2, z):
    for recipient, subject in ((TSO_B, b), (TSO_A2, a2), (CCP_Z, z)):
        files = packed(home, recipient, 1, findings=[caution(*elements)])
        assert [line.split(":")[0] for line in told(files)["cautions"]] == [subject] * bool(subject)
        for name in ("report.html", "cim/hub_exchanges.xml"):
            assert (b"Caution" in files[name]) == bool(subject)
        assert not any(word in content for content in files.values() for word in (b"4711", b"secret", b"heading"))


def test_a_known_code_has_its_own_sentence(home):
    [line] = told(packed(home, TSO_B, 1, findings=[caution("B", code="signs_reversed")]))["cautions"]
    assert line == "B: the signs of the net positions may be reversed"


def test_a_full_decoupling_corrects_each_party_to_zero(home, tmp_path):
    copy = type(home)(shutil.copytree(home.path, tmp_path / "home"))
    decouple(copy, DAY, Extent(everything=True), Actor("command", "operator", "the coupling failed"))
    assert publish_quickly(copy).version == 4
    for recipient, mw in ((TSO_B, 30), (TSO_A2, 100), (CCP_Z, 100)):
        files = packed(copy, recipient, 3, 4)
        documents = [etree.fromstring(content) for name, content in files.items() if name.startswith("cim/")]
        assert {each.text for document in documents for each in document.iter("{*}quantity")} == {"0.0"}
        assert told(files)["largest_change_mw"] == mw
    assert told(packed(copy, CCP_Z, 4, findings=[caution("C.z", "B.y")]))["findings"][0]["elements"] == ["C.z"]
    assert "A-C 96 100.0 2400.0" in " ".join(dasec(copy, "diff", DAY).stdout.split())
    assert all("Decoupled" in dasec(copy, "explain", DAY, name).stdout for name in ("A", "A-B", "A1-A2", "C.z"))


def test_a_remark_is_not_told_and_a_degraded_version_is(home):
    remark = Fault(message="a remark", code="remark").as_data()
    assert told(packed(home, TSO_B, 1, findings=[remark]))["cautions"] == []
    assert [each["code"] for each in told(packed(home, TSO_B, 1, degraded=True))["findings"]] == ["degraded"]


def test_the_text_of_an_earlier_release_is_not_passed_on(home):
    publication = open_publication(home, DAY, 1)
    del publication.manifest["findings"]
    publication.manifest["cautions"] = [SECRET]
    files, _ = Parcels(home, publication).pack(TSO_B, [], None)
    assert len(told(files)["cautions"]) == 1
    assert not any(b"C.z" in content or b"secret" in content for content in files.values())


def test_documents_with_many_cautions_stay_valid(home):
    names = ("A", "A1", "A2", "A-B", "A-C", "A1-B", "A2-C", "A1.x", "A1.y", "A2.x")
    files = packed(home, TSO_A, 1, 2, findings=[caution(name, code=f"code_{n}") for n, name in enumerate(names)])
    for level, schema in (("hub", "2-schedule_v5_2"), ("zone", "3-publication_v7_3")):
        document = etree.fromstring(files[f"cim/{level}_exchanges.xml"])
        etree.XMLSchema(etree.parse(shared(f"xsd/iec62325-451-{schema}.xsd"))).assertValid(document)
        assert len(document.xpath("comment()")) == len(names) + 1
        assert all("Caution. A:" in reason.text for reason in document.iter("{*}text"))


def test_a_correction_gives_the_partys_own_largest_change_since_the_version_that_it_got(home):
    def change(recipient, *versions):
        stated = told(packed(home, recipient, *versions))
        return stated["corrects"], stated["largest_change_mw"]

    assert [change(TSO_B, 1, 2), change(TSO_B, 2, 3), change(TSO_B, 1, 3)] == [(1, 70), (2, 10), (1, 80)]
    assert [change(CCP_Z, 1, 2), change(TSO_B, 2)] == [(1, 0), (None, None)]
    page = packed(home, TSO_B, 1, 2)["report.html"].decode()
    assert "corrects version 1" in page and "70 MW, A &gt; B on A-B at 2026-03-10 00:00 CET" in page


def test_the_change_from_a_lost_version_is_not_called_none(home, tmp_path):
    copy = type(home)(shutil.copytree(home.path, tmp_path / "home"))
    shutil.rmtree(copy.published / str(DAY) / "v2")
    stated = told(Parcels(copy, open_publication(copy, DAY, 3)).pack(CCP_Z, [], 2)[0])
    assert (stated["corrects"], stated["largest_change_mw"]) == (2, None) and "not known" in stated["largest_change"]


def test_a_series_keeps_the_version_in_which_it_last_changed(home):
    document = "cim/hub_exchanges.xml"
    for content in ((home.published / str(DAY) / "v3" / document).read_bytes(), packed(home, TSO_A, 1, 2, 3)[document]):
        versions = hub_versions(content)
        assert (versions["A2.x > C.z"], versions["A1.y > B.y"], max(versions.values())) == (1, 2, 3)
    assert hub_versions(packed(home, TSO_A, 2, 3)[document])["A2.x > C.z"] == 2


def test_the_page_does_not_repeat_an_area_row_for_its_sole_hubs(home):
    page = packed(home, TSO_A2, 1)["report.html"].decode()
    assert page.count("2,400.00") == 2 and "A2.x" not in page  # A > C, and A2 > C


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(*[st.lists(st.integers(-600, 600), min_size=count, max_size=count) for count in (2, 8)])
def test_a_change_is_measured_on_signed_flows_at_the_finer_resolution(hours, quarters):
    def frames(flows, minutes):
        pairs = zip(mtu_starts(DAY, minutes), flows, strict=False)
        rows = [(mtu, "line", *("PQ" if mw > 0 else "QP"), float(abs(mw)), float(abs(mw))) for mtu, mw in pairs]
        return {table: pd.DataFrame(rows, columns=table.column_names) for table in EXCHANGES}

    expected = max(abs(mw - hours[n // 4]) for n, mw in enumerate(quarters))
    found = largest_changes(frames(hours, 60), frames(quarters, 15), 60, 15)
    assert [change.mw for change in found] == [expected] * 3 * bool(expected)


@pytest.mark.slow
@pytest.mark.parametrize("release", ["03a6338"], indirect=True)
def test_an_earlier_home_sends_nothing_again_and_its_series_keep_their_versions(release, tmp_path):
    home = new_home(tmp_path / "home")
    home.recipients_file.write_text(RECIPIENTS)
    deliver_positions(home, 50)
    command = [sys.executable, "-m", "dasec_pipeline", "run", str(DAY), "--home", home.path]
    subprocess.run(command, cwd=release, env=os.environ | {"PYTHONPATH": str(release)}, check=True)
    assert folder(home, "tso-b").exists()
    shutil.rmtree(home.outbox)
    assert (dasec(home, "run", DAY).exit_code, contents(home.outbox)) == (0, {})
    clear(home, -20)
    notify(home, DAY)
    for version in (home.published / str(DAY) / "v2", folder(home, "ccp-z", 2)):
        assert hub_versions((version / "cim" / "hub_exchanges.xml").read_bytes())["A2.x > C.z"] == 1
    assert json.loads((folder(home, "tso-b", 2) / "manifest.json").read_text())["largest_change_mw"] == 70
