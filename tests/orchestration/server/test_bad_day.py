"""A bad day, handled in a browser with no shell. The coupling and a courier are played by the test."""

import csv
import re
import shutil
from contextlib import contextmanager
from dataclasses import dataclass
from urllib.parse import urljoin

import pytest
from playwright.sync_api import Page, expect

from dasec_pipeline.orchestration.server.launchpad import BESIDE_THE_UI, Launchpad
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.record.record_file import read_record
from tests.browsers import browser  # noqa: F401
from tests.orchestration.service.running import serving, until
from tests.orchestration.test_cautions import EVE, price
from tests.orchestration.triangle import COMMAND, DAY, deliver

PARTIES = {"tso-a": "A", "tso-c": "C"}
RECIPIENTS = "withhold_on_caution = true\n" + "".join(
    f'[[recipients]]\nname = "{name}"\nzones = ["{zone}"]\n' for name, zone in PARTIES.items()
)
PATIENCE_MS = 300_000


@dataclass
class Operator:
    home: Home
    desk: Page  # it is never reloaded
    heard: list[dict]  # by the webhook

    def sees(self, text, where="h2"):
        expect(self.desk.locator(f"#tomorrow {where}")).to_contain_text(text, timeout=PATIENCE_MS)

    def hears(self, kind, text):
        until(lambda: [event for event in self.heard if event["kind"] == kind and text in event["text"]], 300)

    @contextmanager
    def launches(self, button):
        with self.desk.expect_popup() as opened:
            self.desk.locator("#tomorrow").get_by_text(button, exact=True).first.click()
        yield opened.value
        launch(opened.value)

    def decides(self, button, reason, edit=("", "")):
        with self.launches(button) as launchpad:
            editor = launchpad.locator(".CodeMirror", has_text=str(DAY)).first
            text = editor.evaluate("editor => editor.CodeMirror.getValue()").replace(*edit)
            editor.click()
            launchpad.keyboard.press("Control+a")
            launchpad.keyboard.insert_text(text.replace('by: ""', "by: operator").replace('""', reason))
        self.sees(reason, ".record")

    def finds_agreement(self, in_force, got, direct_mw):
        """`got` are the versions that each party was ever sent, and A sends C `direct_mw` in the last of them."""
        self.sees("in force", f"[data-version='{in_force}']")
        self.hears("correction" if in_force > 1 else "publication", f"v{in_force} is published")
        record = read_record(self.home, DAY)
        assert record.last("published").version == in_force
        for name in PARTIES:
            self.sees(f"v{got[-1]}" if got else "nothing sent", f"[data-party='{name}']")
            parcels = sorted((self.home.outbox / name / str(DAY)).glob("v*"))
            assert [int(parcel.name[1:]) for parcel in parcels] == record.versions_sent(name) == got
            assert not got or direct_flows(parcels[-1]) == {direct_mw}
        shown = self.desk.locator("#tomorrow .entry")
        expect(shown.first).to_be_visible()
        until(lambda: shown.count() == len(read_record(self.home, DAY).events), 300)


def launch(launchpad):
    launchpad.get_by_role("button", name="Launch Run").click()
    launchpad.wait_for_url(re.compile("/runs/"))
    launchpad.get_by_text("Success", exact=True).first.wait_for()
    launchpad.close()


def direct_flows(parcel):
    with (parcel / "zone_exchanges.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["border"] == "A-C"]
    return {float(row["sent_mw"]) * (1 if row["from_zone"] == "A" else -1) for row in rows} - {0} or {0}


@pytest.fixture
def operator(home, webhook, browser):  # noqa: F811
    home.recipients_file.write_text(RECIPIENTS)
    with serving(COMMAND, home, now=f"{EVE}T12:55", DASEC_TICK_SECONDS="2") as url:
        context = browser.new_context(viewport={"width": 1366, "height": 768})
        context.set_default_timeout(PATIENCE_MS)
        context.route(re.compile(f"^(?!{re.escape(url)})"), lambda route: route.abort())
        desk = context.new_page()
        desk.goto(f"{url}/desk")
        yield Operator(home, desk, webhook.taken)
        context.close()


@pytest.mark.slow
def test_a_bad_day(home, operator):
    """Two thirds of A's export go the direct way to C. A is the cheapest zone, so an import there is doubtful."""
    operator.sees("Not out: no input has come")
    price(home.inbox)
    deliver(home.inbox, zones="AB")
    operator.sees("Not out: 1 series is missing")
    operator.sees("C", ".chip")

    deliver(home.inbox, export=-90)
    operator.sees("Not out: v1 is withheld")
    operator.sees("signs reversed", ".cautions")
    operator.sees("Alarm", ".alerts")
    operator.hears("withheld", "ALARM")
    operator.finds_agreement(1, [], None)

    deliver(home.inbox, export=90)
    operator.sees("Out: every party has v2")
    operator.hears("cleared", "withheld")
    operator.finds_agreement(2, [2], 60)

    launchpad = operator.desk.context.new_page()  # as "Run the day" opens it, which a sound day does not offer
    launchpad.goto(urljoin(operator.desk.url, Launchpad(BESIDE_THE_UI).action("run", DAY)))
    launch(launchpad)
    operator.sees("The input equals that of v2", ".record")

    deliver(home.inbox, export=900)
    operator.finds_agreement(3, [2, 3], 600)
    operator.decides("Roll back to v2", "that was a test file")
    operator.hears("rollback", "By operator: that was a test file")
    operator.sees("operator chose it over the inbox", ".advice")
    operator.finds_agreement(4, [2, 3, 4], 60)

    shutil.rmtree(home.outbox / "tso-a" / str(DAY) / "v4")
    operator.decides("Send again", "their server lost it")
    operator.hears("resend", "tso-a")
    operator.finds_agreement(4, [2, 3, 4], 60)

    operator.decides("Declare a decoupling", "the coupling was called off", edit=("all: false", "all: true"))
    operator.hears("decoupling", "the whole market")
    operator.sees("The correction is not out: v5 is withheld")  # as the inbox still shows trade
    operator.finds_agreement(5, [2, 3, 4], 60)
    operator.decides("Release v5", "those results are void")
    operator.hears("release", "By operator")
    operator.sees("Out: every party has v5, with cautions")
    operator.finds_agreement(5, [2, 3, 4, 5], 0)

    decisions = read_record(home, DAY).of_kind("rolled_back", "resent", "released", "decoupled")
    assert [(event.by, event.trigger, bool(event.run_id)) for event in decisions] == [("operator", "job", True)] * 4
    assert [event for event in operator.heard if event["kind"] == "failed_run"] == []
    assert len({event["id"] for event in operator.heard}) == len(operator.heard)
