"""Withholding, release, roll-back, resending and decoupling, as commands."""

import getpass
import json
import shutil
from datetime import datetime, time, timedelta

import pytest

from dasec_pipeline.market.clock import MARKET_TIME
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.outbox.sending import notify
from dasec_pipeline.storage.record.record_file import record_path
from tests.orchestration.triangle import DAY, TOPOLOGY, dasec, deliver, exports, publish_quickly, query
from tests.storage.record.parties import (
    PARTIES,
    WITHHOLD,
    collect,
    history,
    home_with_parties,
    publish_and_send,
    status,
)

EVE = DAY - timedelta(days=1)
WHY = ("--reason", "agreed by telephone")


@pytest.fixture(scope="module")
def doubted(tmp_path_factory):
    """v1 has been sent and collected. v2 has a caution, and is withheld."""
    home = home_with_parties(tmp_path_factory.mktemp("doubted"), WITHHOLD)
    publish_and_send(home, 90, prices=40)
    publish_and_send(home, 120, prices=40)
    assert collect(home) == ["a v1", "c v1"]
    return home


@pytest.fixture
def home(doubted, tmp_path, monkeypatch):
    monkeypatch.delenv("SUDO_USER", raising=False)
    return Home(shutil.copytree(doubted.path, tmp_path / "home"))


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_withheld_version_goes_out_once_when_a_person_releases_it(home):
    assert (status(home)["withheld"], status(home)["sent"]) == (True, {"a": 1, "c": 1})
    assert dasec(home, "release", DAY).exit_code == dasec(home, "release", DAY, "--reason", " ").exit_code == 2
    assert "which is v2" in dasec(home, "release", DAY, "--version", 1, *WHY).stderr
    assert collect(home) == []
    assert dasec(home, "release", DAY, *WHY).exit_code == 0
    assert (collect(home), status(home)["withheld"]) == (["a v2", "c v2"], False)
    [released] = [event for event in history(home) if event["event"] == "released"]
    assert (released["version"], released["by"], released["reason"]) == (2, getpass.getuser(), WHY[1])
    assert (dasec(home, "release", DAY, *WHY).exit_code, collect(home)) == (3, [])


def test_a_clean_later_version_is_sent_at_once_and_the_withheld_one_never(home):
    publish_and_send(home, 120, prices=50)
    assert (collect(home), status(home)["withheld"]) == (["a v3", "c v3"], False)
    home.recipients_file.write_text(PARTIES + '[[recipients]]\nname = "new"\nzones = ["B"]')
    assert notify(home, DAY).sent == ["new v1", "new v3"]


def test_the_hour_releases_it_in_market_time_on_the_day_before(home):
    home.recipients_file.write_text(f'{WITHHOLD}release_at = "15:15"\n{PARTIES}')
    due = datetime.combine(EVE, time(15, 15), MARKET_TIME)
    assert notify(home, DAY, now=due - timedelta(seconds=1)).sent == []
    assert notify(home, DAY, now=due).sent == ["a v2", "c v2"]
    assert [event["by"] for event in history(home) if event["event"] == "released"] == ["release_at"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (PARTIES + WITHHOLD, "at the top of the file"),
        (f'withhold_on_caution = "yes"\n{PARTIES}', "true or false"),
        (f'{WITHHOLD}release_at = "25:00"\n{PARTIES}', "a market time"),
        (f"withold_on_caution = true\n{PARTIES}", "no key withold_on_caution"),
    ],
)
def test_rules_that_are_in_doubt_send_nothing(home, content, words):
    record_path(home, DAY).unlink()  # so that v2 has yet to be judged
    home.recipients_file.write_text(content)
    assert words in notify(home, DAY).troubles[0]
    assert collect(home) == []


def test_a_roll_back_publishes_the_same_results_under_the_next_number(home):
    dasec(home, "release", DAY, *WHY)
    collect(home)
    assert dasec(home, "rollback", DAY, "v1", *WHY).exit_code == 0
    assert (exports(home), collect(home)) == ([90, 120, 90], ["a v3", "c v3"])
    first, third = (files(home.published / str(DAY) / version) for version in ("v1", "v3"))
    assert all(third[name] == content for name, content in first.items() if name.suffix == ".csv")
    assert query(home, "SELECT DISTINCT net_position_mw FROM net_positions WHERE name = 'A'") == [(90,)]
    assert "v3 is verified" in dasec(home, "verify", DAY).output
    assert (status(home)["inbox_differs"], status(home)["chosen_by"]) == (True, getpass.getuser())
    [decision] = [event for event in history(home) if event["event"] == "rolled_back"]
    assert (decision["version"], decision["restores"], decision["reason"]) == (3, 1, WHY[1])
    assert [dasec(home, "rollback", DAY, version, *WHY).exit_code for version in (1, 3, 9, "x")] == [0, 3, 3, 2]
    assert (exports(home), collect(home)) == ([90, 120, 90], [])


def test_a_party_gets_again_what_it_last_got_whether_or_not_it_was_collected(home):
    parcel = home.outbox / "a" / str(DAY) / "v1"
    assert dasec(home, "resend", DAY, "a", *WHY).exit_code == 0
    whole = files(parcel)
    (parcel / "zone_exchanges.csv").unlink()
    assert dasec(home, "resend", DAY, "a", *WHY).exit_code == 0
    assert (files(parcel), collect(home), notify(home, DAY).sent) == (whole, ["a v1"], [])
    assert "its parties are a, c" in dasec(home, "resend", DAY, "b", *WHY).stderr
    assert "no version" in dasec(home, "resend", EVE, "a", *WHY).stderr


@pytest.mark.parametrize("ledger_too", [False, True])
def test_after_a_restore_nothing_superseded_is_sent_and_a_run_has_a_caution(home, tmp_path, ledger_too):
    restored = [home.published, *[home.ledger] * ledger_too]
    for folder in restored:
        shutil.copytree(folder, tmp_path / folder.name)
    publish_and_send(home, 150, prices=60)
    for folder in restored:
        shutil.rmtree(folder)
        shutil.copytree(tmp_path / folder.name, folder)
    home.recipients_file.write_text(PARTIES + '[[recipients]]\nname = "new"\nzones = ["B"]')
    assert [dasec(home, *words, *WHY).exit_code for words in (("release", DAY), ("resend", DAY, "a"))] == [3, 3]
    assert notify(home, DAY).sent == []
    deliver(home.inbox, export=120)
    again = publish_quickly(home)
    assert again.version == 4 and "later_version_lost" in {fault.code for fault in again.findings if fault.caution}
    assert again.manifest["largest_change"] == "not known, as v3 is lost"


def test_a_decoupling_keeps_the_comments_and_is_declared_once(home):
    home.topology_file.write_text(f"# agreed in March\n{TOPOLOGY}")
    for _ in range(2):
        assert dasec(home, "decouple", DAY, "--borders", "A-B", *WHY).exit_code == 0
    text = home.topology_file.read_text()
    assert text.startswith("# agreed in March") and text.count("[[decouplings]]") == 1
    assert [event["reason"] for event in history(home) if event["event"] == "decoupled"] == [WHY[1]]
    mistakes = (["--zones", "Q"], [], ["--all", "--zones", "A"])
    assert [dasec(home, "decouple", DAY, *extent, *WHY).exit_code for extent in mistakes] == [3, 2, 2]
    assert home.topology_file.read_text() == text


def test_a_garbled_record_sends_nothing_and_is_mended(home):
    record_path(home, DAY).write_bytes(b"\xfe garbled\n")
    assert (status(home)["state"], notify(home, DAY).sent) == ("damaged", [])
    assert dasec(home, "repair").exit_code == 0
    assert (status(home)["state"], status(home)["withheld"], collect(home)) == ("published", True, [])
    assert [event["version"] for event in history(home) if event["event"] == "published"] == [1, 2]
    assert json.loads(record_path(home, DAY).read_text().splitlines()[0])["event"] == "published"
