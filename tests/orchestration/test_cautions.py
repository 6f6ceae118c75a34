"""Deliveries that are incomplete or mislabelled, as the commands and the sensor meet them."""

import json
import shutil
from datetime import UTC, datetime, timedelta

import dagster as dg
import pytest

from dasec_pipeline.market.clock import mtu_starts, stamp
from dasec_pipeline.orchestration.graph.deliveries import Source
from dasec_pipeline.orchestration.history.instance import open_instance
from dasec_pipeline.orchestration.runs import run_day
from dasec_pipeline.orchestration.service.arrivals import look
from dasec_pipeline.orchestration.service.sensor_state import SensorState
from dasec_pipeline.orchestration.service.watching.alerts import current_alerts
from tests.orchestration.triangle import DAY, TOPOLOGY, dasec, deliver, exports, publish_quickly

EVE = DAY - timedelta(days=1)
MORNING = datetime(EVE.year, EVE.month, EVE.day, 9, tzinfo=UTC)
CABLE = TOPOLOGY + "hvdc = true\n"  # A-C is the last border
REQUIRED = CABLE + "require_given_exchange = true\ninstalled_mw = 100.0\n"
CNTC = "cntc".join(TOPOLOGY.rsplit("flow_based", 1))


def write(path, header, *rows, day=DAY):
    lines = [f"{stamp(mtu)},{row}" for mtu in mtu_starts(day, 60) for row in rows]
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n".join([f"mtu_start,{header}", *lines]) + "\n")
    return path


def give(home, sent=20, day=DAY):
    return write(home.inbox / "cable.csv", "border,from_zone,to_zone,sent_mw", f"A-C,A,C,{sent}", day=day)


def price(folder, header="zone,price_eur_per_mwh"):
    return write(folder / "prices.csv", header, "A,10", "B,20", "C,30")


def manifest(home, version=1):
    return json.loads((home.published / str(DAY) / f"v{version}" / "manifest.json").read_text())


def alerts(home):
    with dg.DagsterInstance.ephemeral() as instance:
        return current_alerts(home, instance, MORNING)


@pytest.fixture
def started(home):
    """The days that the sensor starts once the inbox is at rest."""
    known = SensorState()
    return lambda: [day for _ in range(2) for day in look(Source.of(home), known, EVE)[0]]


@pytest.mark.parametrize("cable", ["absent", "empty", "misdated"])
def test_without_a_required_exchange_the_sensor_waits_and_a_run_refuses(home, started, cable):
    home.topology_file.write_text(REQUIRED)
    deliver(home.inbox)
    if cable == "empty":
        (home.inbox / "cable.csv").write_text("mtu_start,border,from_zone,to_zone,sent_mw\n")
    elif cable == "misdated":
        give(home, day=EVE)
    assert (started(), alerts(home)) == ([], [])
    refused = dasec(home, "run", DAY)
    assert refused.exit_code == 3 and "A-C" in refused.stderr and "requires it" in refused.stderr
    give(home)
    assert started() == [DAY]


def test_an_exchange_beyond_the_cable_is_refused(home):
    home.topology_file.write_text(REQUIRED)
    deliver(home.inbox)
    give(home, 200)
    refused = dasec(home, "run", DAY)
    assert refused.exit_code == 3 and "A-C" in refused.stderr and "installed_mw is 100" in refused.stderr


def test_the_sensor_waits_for_the_capacity_that_a_spread_fills(home, started):
    home.topology_file.write_text(CNTC)
    deliver(home.inbox)
    price(home.inbox)
    assert (started(), alerts(home)) == ([], [])
    assert "no capacity that way" in dasec(home, "status", "--json").stdout
    write(home.inbox / "limits.csv", "border,from_zone,to_zone,capacity_mw", "A-C,A,C,50", "A-C,C,A,50")
    assert started() == [DAY]


def test_a_caution_comes_first_and_whole_everywhere(home, warm_workers):
    home.topology_file.write_text(CABLE)
    deliver(home.inbox)
    ran = dasec(home, "run", DAY)
    [caution] = manifest(home)["cautions"]
    assert "A-C" in caution and "cable's exchange is not given" in caution
    assert manifest(home)["warnings"][0] == caution
    for output in (ran.output, dasec(home, "status").output, dasec(home, "backfill", DAY, DAY).output):
        assert output.splitlines()[0].endswith(f"CAUTION: {caution}")
    assert "may be far from the coupling" in (home.published / str(DAY) / "v1" / "report.html").read_text()
    assert [caution in alert.text for alert in alerts(home) if alert.kind == "caution"] == [True]
    with open_instance(home) as instance:
        key = dg.AssetCheckKey(dg.AssetKey("publication"), "no_cautions")
        evaluation = instance.get_latest_asset_check_evaluation_record(key).evaluation
    assert (evaluation.passed, evaluation.description) == (False, caution)


def test_a_series_that_vanishes_is_no_correction_unless_a_person_says_so(home, started):
    deliver(home.inbox)
    given = give(home)
    dasec(home, "run", DAY)
    assert manifest(home)["cautions"] == [] and not any("price" in line for line in manifest(home)["warnings"])
    given.unlink()
    assert started() == []
    [alert] = alerts(home)
    assert alert.severity == "alarm" and "A-C" in alert.text and "cable.csv" in alert.text
    late = run_day(Source.of(home), DAY, tags={"dagster/sensor_name": "arrivals"})  # it went after the sensor looked
    assert not late.added and [alert.kind for alert in alerts(home)] == ["vanished_series"]
    give(home)
    assert (started(), alerts(home), exports(home)) == ([], [], [30])
    given.unlink()
    assert dasec(home, "run", DAY).exit_code == 0
    [caution] = manifest(home, 2)["cautions"]
    assert "A-C" in caution and "given exchange that v1" in caution


def test_our_own_result_in_the_inbox_gets_a_caution(home):
    deliver(home.inbox)
    dasec(home, "run", DAY)
    shutil.copy(home.published / str(DAY) / "v1" / "zone_exchanges.csv", home.inbox / "old.csv")
    deliver(home.inbox)
    assert "CAUTION: old.csv: this is our own result v1/zone_exchanges.csv" in dasec(home, "run", DAY).stderr


@pytest.mark.parametrize("mixed", [False, True])
def test_made_up_input_marks_every_output_and_a_mixture_gets_a_caution(home, mixed):
    price(home.inbox / "made-up")
    deliver(home.inbox if mixed else home.inbox / "made-up")
    dasec(home, "run", DAY)
    assert manifest(home)["made_up"] is True
    assert ["made-up/prices.csv" in caution for caution in manifest(home)["cautions"]] == [True] * mixed
    folder = home.published / str(DAY) / "v1"
    for path in (folder / "report.html", *folder.glob("cim/*.xml")):
        assert "come from made-up input" in path.read_text()
    assert "made-up" in dasec(home, "status").stdout


def test_real_input_confirms_a_made_up_day_and_made_up_input_replaces_no_real_one(home, started):
    made_up = deliver(home.inbox / "made-up")
    assert started() == [DAY]
    publish_quickly(home)
    real = made_up.rename(home.inbox / made_up.name)
    assert started() == [DAY]
    assert [publish_quickly(home).version for _ in range(2)] == [2, 2]
    assert manifest(home, 2)["made_up"] is False
    real.unlink()
    deliver(home.inbox / "made-up", export=120)
    assert started() == []
    assert ["made-up input replaces the real input of v2" in alert.text for alert in alerts(home)] == [True]


def test_files_that_leave_no_doubt_lift_a_caution_on_the_same_values(home, started):
    deliver(home.inbox)
    given = give(home, "20.00")
    whole = given.read_text()
    given.write_text(whole.removesuffix("0\n"))
    assert started() == [DAY]
    [caution] = publish_quickly(home).manifest["cautions"]
    assert "may be cut short" in caution
    deliver(home.inbox, zones="CBA")
    assert (started(), publish_quickly(home).version) == ([], 1)
    given.write_text(whole)
    assert started() == [DAY]
    assert (publish_quickly(home).version, manifest(home, 2)["cautions"], alerts(home)) == (2, [], [])
    given.write_text(whole.removesuffix("0\n"))
    assert (started(), publish_quickly(home).version) == ([], 2)


def test_taking_an_unreadable_file_away_adds_no_version(home, started):
    deliver(home.inbox)
    (home.inbox / "capacities.xml").write_text("<Publication_MarketDocument><mRID>")
    assert publish_quickly(home).manifest["cautions"]
    (home.inbox / "capacities.xml").unlink()
    assert (started(), publish_quickly(home).version) == ([], 1)


def test_a_garbled_file_that_comes_after_the_publication_is_an_alert(home, started):
    deliver(home.inbox)
    publish_quickly(home)
    (home.inbox / "capacities.xml").write_text("<Publication_MarketDocument><mRID>")
    (home.inbox / "notes.txt").write_text("Call the NEMO.")
    assert started() == []
    [alert] = alerts(home)
    assert (alert.kind, "capacities.xml" in alert.text, "notes" in alert.text) == ("unread_file", True, False)
    deliver(home.inbox, export=120)
    publish_quickly(home)
    assert [alert.kind for alert in alerts(home)] == ["caution"]


def test_a_refusal_gives_its_cause_before_its_effects(home):
    home.topology_file.write_text(CNTC)
    deliver(home.inbox)
    write(home.inbox / "z.csv", "zone,price,currency", "A,10,PLN", "B,20,PLN", "C,30,PLN")
    cause, *effects = dasec(home, "run", DAY).stderr.splitlines()
    assert "PLN" in cause and all("the price is missing" in effect for effect in effects) and effects
