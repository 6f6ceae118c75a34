"""Deliveries, runs, decisions, topology edits, restores and kills, in a seeded random order.

The test keeps its own account of what was delivered, decided and collected, and compares the home with that.
DASEC_TEST_STORIES sets the number of seeds, and DASEC_FIRST_SEED the first.
"""

import json
import os
import random
import shutil
from collections import Counter, defaultdict
from contextlib import suppress
from datetime import timedelta

import pytest

from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.orchestration.decisions import actions
from dasec_pipeline.storage.decisions.decoupling import Extent
from dasec_pipeline.storage.published.versions import versions_of
from dasec_pipeline.storage.record.events import Actor
from dasec_pipeline.storage.record.record_file import read_record
from tests.orchestration.triangle import DAY, deliver
from tests.storage.record.parties import WITHHOLD, collect, deliver_prices, home_with_parties
from tests.storage.record.service import Service, killed_at

FIRST_SEED, STORIES = int(os.environ.get("DASEC_FIRST_SEED", 0)), int(os.environ.get("DASEC_TEST_STORIES", 2))
STEPS = 50
PERSON = Actor("job", "operator", "a test")
EXPORTS = (90, 105, 120, 135)
WEIGHTS = {
    "clearing": 5,
    "half_a_clearing": 2,
    "bad_delivery": 1,
    "same_values_again": 1,
    "idle_edit": 2,
    "new_network": 1,
    "tick": 4,
    "work": 3,
    "serve": 8,
    "cancel": 1,
    "wait": 2,
    "run_inbox": 1,
    "run_other_input": 2,
    "roll_back": 3,
    "release": 2,
    "resend": 2,
    "back_up": 1,
    "restore": 1,
    "lose_state": 1,
}
KILLABLE = ("tick", "work", "serve", "run_inbox", "run_other_input", "roll_back", "release", "resend")


class Story:
    def __init__(self, path, seed):
        self.random, self.path = random.Random(seed), path
        self.home = home_with_parties(path / "home", WITHHOLD)
        self.service = Service(self.home)
        self.inbox, self.prices = None, 0  # the export that it holds, if it is sound
        self.manifests = {}  # of every version that there has been
        self.got = defaultdict(list)
        self.released, self.resends = set(), Counter()
        self.decided = None  # the version that a person chose, until there is news
        self.seen = Counter()

    def clearing(self):
        self.inbox = self.random.choice(EXPORTS)
        self.prices = 40 + self.inbox // 15
        deliver(self.home.inbox, export=self.inbox)
        deliver_prices(self.home.inbox, self.prices)
        self.decided = None

    def half_a_clearing(self):
        self.inbox, self.decided = self.random.choice(EXPORTS), None
        deliver(self.home.inbox, export=self.inbox)

    def bad_delivery(self):
        deliver(self.home.inbox, **self.random.choice([{"imbalance": 500}, {"zones": "AB"}]))
        self.inbox = self.decided = None

    def same_values_again(self):
        if self.inbox:
            deliver(self.home.inbox, export=self.inbox, zones=self.random.sample("ABC", 3))

    def idle_edit(self):
        if self.random.random() < 0.5:
            self.home.topology_file.write_text(f"# a comment\n{self.home.topology_file.read_text()}")
        else:
            actions.declare_decoupling(self.home, DAY + timedelta(days=9), Extent(everything=True), PERSON)

    def new_network(self):
        text = self.home.topology_file.read_text()
        old, new = ("2.0", "1.0") if "quadratic_cost = 2.0" in text else ("1.0", "2.0")
        self.home.topology_file.write_text(text.replace(f"quadratic_cost = {old}", f"quadratic_cost = {new}"))
        self.decided = None

    def tick(self):
        self.service.tick()

    def work(self):
        self.service.work()

    def serve(self):
        self.service.settle()

    def cancel(self):
        self.service.cancel()

    def wait(self):
        self.service.now += timedelta(minutes=6)

    def run_inbox(self):
        self.decided = None
        self.service.run()

    def run_other_input(self):
        export = self.random.choice((60, 75, 90))
        deliver(self.path / "other", export=export)
        deliver_prices(self.path / "other", 40 + export // 15)
        if self.service.run(folder=self.path / "other"):
            self.decided = self.in_force

    def roll_back(self):
        if self.in_force:
            actions.roll_back_day(self.home, DAY, self.random.choice(versions_of(self.home, DAY)), PERSON)
            self.decided = self.in_force

    def release(self):
        self.released.add(self.in_force)
        actions.release_day(self.home, DAY, PERSON)

    def resend(self):
        party = self.random.choice("ac")
        self.resends[party] += 1
        actions.resend_day(self.home, DAY, party, PERSON)

    def back_up(self):
        shutil.rmtree(self.path / "backup", ignore_errors=True)
        shutil.copytree(self.home.published, self.path / "backup")

    def restore(self):
        if (self.path / "backup").exists():
            self.service.follow_up()  # a version that a kill kept even from the ledger cannot be missed
            shutil.rmtree(self.home.published)
            shutil.copytree(self.path / "backup", self.home.published)
            self.decided = self.decided if self.in_force == self.decided else None

    def lose_state(self):
        shutil.rmtree(self.home.state)
        self.home.create()
        self.service.cursor = None

    @property
    def in_force(self):
        return max(versions_of(self.home, DAY), default=None)

    @property
    def is_superseded(self):
        return self.in_force != max(self.manifests, default=None)

    def take(self, step):
        before, was_superseded = self.in_force, self.is_superseded
        fatal = self.random.randint(1, 12) if step in KILLABLE and self.random.random() < 0.4 else 0
        with killed_at(fatal) as dead, suppress(Refusal):
            getattr(self, step)()
        self.service.notice_death()
        if dead and step in ("run_other_input", "roll_back") and self.in_force != before:
            self.decided = self.in_force
        self.seen.update(kills=bool(dead), protected=step == "serve" and bool(self.decided))
        if was_superseded and step in ("tick", "work", "serve"):
            assert self.in_force == before, "the service published after a restore"
        self.check()

    def check(self):
        for version in versions_of(self.home, DAY):
            manifest = json.loads((self.home.published / str(DAY) / f"v{version}" / "manifest.json").read_text())
            assert self.manifests.setdefault(version, manifest) == manifest, "a number was used twice"
        assert self.decided in (None, self.in_force), "a decision was undone"
        for parcel in collect(self.home):
            party, version = parcel[0], int(parcel[3:])
            assert version in self.released or not self.manifests[version]["cautions"], "a withheld version went out"
            assert version >= max(self.got[party], default=0), "a version came after its successor"
            if version in self.got[party]:
                self.resends[party] -= 1
                assert self.resends[party] >= 0, "a version came twice unasked"
            self.got[party].append(version)

    def end(self):
        """Nothing is lost: a last, new clearing reaches every party, and the record agrees with the courier."""
        deliver(self.home.inbox, export=150)
        deliver_prices(self.home.inbox, 52)
        self.decided = None
        if self.is_superseded:
            self.service.run()
        for _ in range(2):
            self.service.settle()
        self.check()
        folder = self.home.published / str(DAY) / f"v{self.in_force}"
        assert ",A-C,A,C,100.0," in (folder / "zone_exchanges.csv").read_text()
        if self.manifests[self.in_force]["cautions"]:
            self.release()
            self.check()
        record = read_record(self.home, DAY)
        assert record.sent == dict.fromkeys("ac", self.in_force)
        for party, versions in self.got.items():
            assert [event.version for event in record.of_kind("sent") if event.recipient == party] == versions
        assert [event.version for event in record.of_kind("published")] == sorted(self.manifests)
        self.seen.update(event.event for event in record.events)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(FIRST_SEED, FIRST_SEED + STORIES))
def test_no_order_of_events_sends_what_it_must_not_or_undoes_a_decision(tmp_path, seed):
    story = Story(tmp_path, seed)
    for step in ["clearing", "serve", *story.random.choices(list(WEIGHTS), list(WEIGHTS.values()), k=STEPS)]:
        # Left to chance, a new delivery would mostly come before the service could undo a decision.
        for each in [step, *["idle_edit", "serve"] * (step in ("run_other_input", "roll_back"))]:
            print(each, end=" ")
            story.take(each)
    story.end()
    print(f"\nseen: {json.dumps(story.seen)}")
